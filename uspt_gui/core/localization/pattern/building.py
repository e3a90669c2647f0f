"""From the masked mean of some frames to the pattern of their background."""

import numpy as np
from scipy import ndimage

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.likelihood import LikelihoodTable, pixel_variance
from uspt_gui.core.localization.pattern.model import Pattern, new_pattern
from uspt_gui.core.localization.pattern.shapes import lines_through, ridge_heights, still_spots
from uspt_gui.core.localization.pattern.smoothing import denoise, is_flat
from uspt_gui.core.localization.pattern.sums import MaskedMean

_LEAST_SEEN_SHARE = 0.2
"""A pixel that a spot covers more often probably also holds it when it is too dim to be found."""


def build_pattern(
    mean: MaskedMean, table: LikelihoodTable, noise_excess: float, width_px: float
) -> Pattern | None:
    """None for a background so even that the plane around each spot describes it."""
    image, frames = mean.result()
    frames[frames < _LEAST_SEEN_SHARE * mean.frames] = 0
    if not frames.any():
        return None
    variance = noise_excess**2 * pixel_variance(table, _local_level(image, frames, width_px))
    precision = (frames / variance).astype(np.float32)
    if is_flat(image, precision, width_px):
        return None
    filled = np.where(frames > 0, image, denoise(image, precision, width_px))
    precision[still_spots(filled, precision, width_px)] = 0
    if is_flat(image, precision, width_px):
        return None
    whole = np.where(frames > 0, image, mean.unmasked())
    glow, holes = denoise(image, precision, width_px), precision == 0
    glow[holes] = np.maximum(glow[holes], lines_through(whole, holes, width_px))
    return new_pattern(glow, ridge_heights(glow, width_px), ~holes)


def _local_level(image: Floats, frames: Floats, width_px: float) -> Floats:
    side = 2 * round(2 * width_px) + 1
    light, weight = ndimage.uniform_filter(image * frames, side), ndimage.uniform_filter(frames, side)
    return light / np.maximum(weight, np.float32(1e-3)) + np.float32(0.02)
