"""Simulated molecules, added to a real movie, test its detection and its error bars."""
