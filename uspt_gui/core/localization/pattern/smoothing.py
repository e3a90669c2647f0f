"""Taking the noise out of a mean image, and filling its holes."""

import numpy as np
from scipy import ndimage

from uspt_gui.core.arrays import Floats

_SIGNIFICANCE = 2.2
"""In standard deviations: detail below this is dropped, and above it kept more and more."""
_FLAT_SIGNIFICANCE = 5.0
_SPOT_TILES = 4
_SURROUNDING_TILES = 5


def denoise(image: Floats, precision: Floats, width_px: float) -> Floats:
    """From coarse to fine, add the detail that exceeds its noise. `precision` is 0 in a hole."""
    estimate = np.full_like(image, np.average(image, weights=precision + 1e-12))
    for scale_px in width_px * np.array([8, 4, 2, 1, 0.5]):
        weight = blurred(precision, scale_px) + np.float32(1e-12)
        detail = blurred(precision * (image - estimate), scale_px) / weight
        # Judged with its surroundings, so that an edge is kept along its whole length.
        power = blurred(detail**2 * weight, scale_px) * np.float32(max(4 * np.pi * scale_px**2, 1))
        # Deep in a hole, a fine scale knows only the noise of the rim.
        support = np.minimum(4 * weight / (blurred(weight, 2 * scale_px) + np.float32(1e-12)), 1)
        estimate += detail * support * np.maximum(1 - _SIGNIFICANCE**2 / (power + np.float32(1e-12)), 0)
    return estimate


def is_flat(image: Floats, precision: Floats, width_px: float) -> bool:
    """Whether nothing larger than a spot stands out from its surroundings. A slope or broad hill is flat."""
    side = max(round(3 * width_px), 3)
    weight, light = _binned(precision, side), _binned(precision * image, side)

    def around(tiles: Floats) -> Floats:
        return ndimage.uniform_filter(tiles, _SURROUNDING_TILES, mode="constant") * _SURROUNDING_TILES**2

    excess = light - weight * around(light) / (around(weight) + 1e-9)
    stands_out = excess**2 > _FLAT_SIGNIFICANCE**2 * weight + 1e-9
    return bool(around(stands_out.astype(float)).max() < _SPOT_TILES + 0.5)


def blurred(image: Floats, scale_px: float) -> Floats:
    """By about a Gaussian. Running means do a wide one at no greater cost."""
    if scale_px < 2.5:
        return ndimage.gaussian_filter(image, scale_px, truncate=3)
    side = 2 * round((np.sqrt(6 * scale_px**2 + 1) - 1) / 2) + 1
    return ndimage.uniform_filter(ndimage.uniform_filter(image, side), side)


def _binned(image: Floats, side: int) -> Floats:
    rows = np.add.reduceat(image, np.arange(0, image.shape[0], side), axis=0)
    return np.add.reduceat(rows, np.arange(0, image.shape[1], side), axis=1).astype(float)
