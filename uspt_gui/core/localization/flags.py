"""The columns of 0 and 1 that mark a spot as doubtful."""

FLAGS = {
    "close_neighbour": "with a close neighbour",
    "on_structure": "on a structure",
}
"""Each with the words that follow "points" in a count."""
