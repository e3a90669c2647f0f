"""Recordings, their settings and results, and what runs the steps on them. No Qt."""
