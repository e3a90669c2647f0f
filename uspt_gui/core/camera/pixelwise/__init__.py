"""Calibration pixel by pixel: offset and variance in the dark, and the gain in even light."""
