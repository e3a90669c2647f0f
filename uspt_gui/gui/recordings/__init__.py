"""The list of recordings: adding to it, showing it, and editing it as a table."""
