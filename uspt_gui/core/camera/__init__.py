"""The noise of cameras, and its calibration from dark frames, even light or a sample."""
