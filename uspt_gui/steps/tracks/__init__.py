"""The Tracks step, and the super-resolution image."""
