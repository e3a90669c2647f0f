"""The Camera step."""
