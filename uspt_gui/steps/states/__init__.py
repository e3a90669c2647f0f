"""The States step."""
