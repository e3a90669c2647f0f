"""The Localize step."""
