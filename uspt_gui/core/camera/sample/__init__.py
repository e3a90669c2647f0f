"""Estimating a camera from movies of a sample."""
