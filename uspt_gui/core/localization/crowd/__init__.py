"""Spots that lie close together: fitting them together, and telling one spot from two."""
