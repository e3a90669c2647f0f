"""The Beads step."""
