"""Telling the kind of camera from its noise."""

import math

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.dark.outliers import hot_pixels
from uspt_gui.core.camera.sampling import frame_quantiles
from uspt_gui.core.camera.settings import KIND_NEEDED
from uspt_gui.core.errors import InputError

_TAIL_NOISES = 4.0
_RAREST_ELECTRONS = 1e-4
"""Per pixel and frame. Rarer events are cosmic rays."""
_FRAMES_FOR_OFFSETS = 5
_FEWEST_LOW_VALUES = 20
_COMMON_LOW_VALUES = 5e-4
"""Gaussian noise has 3e-5 of its values in each tail, and an EMCCD's hot pixels add about 1e-4."""


class KindNeeded(InputError):
    """The movies cannot tell the kind of camera, on which the gain depends."""

    def __init__(self, why: str) -> None:
        super().__init__(f"{why} {KIND_NEEDED} (--kind emccd, scmos or ccd).")


def dark_tails(frames: Floats) -> str:
    """What lies beyond the read noise in dark frames: "electrons", "noisy pixels", or "" for nothing.

    An EMCCD's single electrons only add counts, and fall on all pixels. A noisy pixel errs both ways.
    """
    residuals = frames - frame_quantiles(frames, 0.5)
    if len(frames) >= _FRAMES_FOR_OFFSETS:
        # Half of the frames give the offsets for the others, whose noise then keeps its shape.
        residuals = residuals[::2] - np.median(residuals[1::2], axis=0)
    else:
        residuals -= np.median(residuals, axis=(0, 2))[:, None]
        residuals -= np.median(residuals, axis=(0, 1))
    low, middle = np.quantile(residuals.ravel()[:: residuals.size // 200_000 | 1], (0.16, 0.5))
    limit = _TAIL_NOISES * max(middle - low + 0.1, 1)
    above, below = (residuals > middle + limit).sum(axis=0), (residuals < middle - limit).sum(axis=0)
    if below.sum() > max(_COMMON_LOW_VALUES * residuals.size, above.sum() / 2, _FEWEST_LOW_VALUES):
        return "noisy pixels"
    calm = ~hot_pixels((above + below).astype(float), len(residuals))
    high_values, low_values = int(above[calm].sum()), int(below[calm].sum())
    least = max(_RAREST_ELECTRONS * residuals.size, 3 * math.sqrt(high_values + 4 * low_values))
    return "electrons" if high_values - 2 * low_values > least else ""
