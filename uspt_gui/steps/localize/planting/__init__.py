"""The check of a movie with planted molecules."""
