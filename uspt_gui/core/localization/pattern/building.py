"""From the masked mean of some frames to the pattern of their background."""

import numpy as np
from scipy import ndimage

from uspt_gui.core.camera.likelihood import LikelihoodTable, pixel_variance
from uspt_gui.core.localization.pattern.model import Pattern, new_pattern
from uspt_gui.core.localization.pattern.shapes import filaments, level_along_lines, ridge_heights, still_spots
from uspt_gui.core.localization.pattern.smoothing import denoise, is_flat
from uspt_gui.core.localization.pattern.sums import MaskedMean

_LEAST_SEEN_SHARE = 0.25
"""Of a typical pixel's frames. One that a spot covers more often may also hold it when it is not found."""
# In standard deviations. A still molecule stands out of the mean, and is faintly there in one frame.
_HILL_IN_MEAN = 4.5
_HILL_IN_FRAME = 1.0
_FILAMENT_IN_PIXEL = 0.7
"""In standard deviations of one pixel in one frame: a lower filament would not pass for spots."""


def build_pattern(
    mean: MaskedMean, table: LikelihoodTable, noise_excess: float, width_px: float
) -> Pattern | None:
    """None for a background so even that the plane around each spot describes it."""
    image, frames = mean.result()
    typical_frames = float(np.median(frames[::3, ::3]))
    if not typical_frames > 0:
        return None
    covered = frames < _LEAST_SEEN_SHARE * typical_frames
    unmasked = mean.unmasked()
    image[covered], frames[covered] = unmasked[covered], typical_frames
    level = ndimage.uniform_filter(image, 2 * round(2 * width_px) + 1) + np.float32(0.02)
    variance = np.float32(noise_excess**2) * pixel_variance(table, level).astype(np.float32)
    variance += mean.extra_variance
    precision = frames / variance
    if is_flat(image, precision, width_px):
        return None
    least_hill = max(_HILL_IN_MEAN, _HILL_IN_FRAME * mean.frames**0.5)
    holes = covered | still_spots(image, precision, least_hill, width_px)
    # A filament gives peaks in every frame, and so was masked like a row of molecules.
    on_filament, on_any_filament = filaments(unmasked, _FILAMENT_IN_PIXEL * np.sqrt(variance), width_px)
    image[on_filament], holes[on_filament] = unmasked[on_filament], False
    glow = denoise(image, precision * ~holes, width_px)
    glow[holes] = np.maximum(glow[holes], level_along_lines(image, holes, width_px))
    if is_flat(glow, precision, width_px) and not on_any_filament.any():
        return None
    ridge_height = np.where(on_any_filament, np.inf, ridge_heights(np.maximum(glow, image), width_px))
    return new_pattern(glow, ridge_height, ~holes)
