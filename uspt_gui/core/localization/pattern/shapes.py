"""Telling still molecules and filaments from the glow in a mean image, by shape and not by brightness."""

import numpy as np
from scipy import ndimage

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.localization.pattern.smoothing import blurred

_SIGNIFICANCE = 3.0
"""Of a hill's least fall, in standard deviations of the smoothed image."""
_DIRECTIONS = np.arange(16) * np.pi / 8
# A hill or crest is narrow if it has made this share of its whole fall by half the distance.
_SPOT_NARROWNESS = 0.5
_CHAIN_NARROWNESS = 0.8
_RIDGE_NARROWNESS = 0.6
_HALF_LINE_WIDTHS = 5.0


def still_spots(image: Floats, precision: Floats, width_px: float) -> Bools:
    """The pixels of every hill that falls on all sides within a few widths, as a cell's end does not."""
    smooth = ndimage.gaussian_filter(image, 0.8 * width_px)
    rows, columns = np.nonzero((smooth == ndimage.maximum_filter(smooth, 3)) & (precision > 0))

    def falls(*widths: float) -> tuple[Floats, Floats]:
        """The least and the greatest over the directions."""
        reach = width_px * np.array(widths)[:, None, None]
        places = rows + reach * np.sin(_DIRECTIONS)[:, None], columns + reach * np.cos(_DIRECTIONS)[:, None]
        around = ndimage.map_coordinates(smooth, places, order=1, cval=np.nan)
        # A side that lies outside the frame is taken to be like the opposite one.
        around = np.where(np.isnan(around), np.roll(around, len(_DIRECTIONS) // 2, axis=1), around)
        fall = smooth[rows, columns] - np.nan_to_num(around, nan=smooth.min()).min(axis=0)
        return fall.min(axis=0), fall.max(axis=0)

    (near, near_across), (far, far_across) = falls(1.5, 2.2, 3), falls(3, 4.5, 6)
    least = _SIGNIFICANCE / np.sqrt(4 * np.pi * (0.8 * width_px) ** 2 * precision[rows, columns])
    is_spot = (near > least) & (near > _SPOT_NARROWNESS * far)
    # A few molecules in a row make a hill that is narrow only across.
    is_spot |= (far > least) & (far > 0.6 * far_across) & (near_across > _CHAIN_NARROWNESS * far_across)
    narrowness = near / np.maximum(far, least)
    spots = np.zeros(image.shape, bool)
    for widths, below in ((3, np.inf), (4.5, 0.9), (6.5, 0.7)):
        chosen = is_spot & (narrowness < below)
        spots |= _within(image.shape, rows[chosen], columns[chosen], widths * width_px)
    return spots


def ridge_heights(image: Floats, width_px: float) -> Floats:
    """By how much a filament or a narrow cell at or beside each pixel stands above both its sides."""
    reach, (height, width) = round(8 * width_px) + 1, image.shape
    padded = np.pad(blurred(image, width_px / 2), reach, mode="edge")

    def shifted(down: int, across: int) -> Floats:
        return padded[reach + down : reach + down + height, reach + across : reach + across + width]

    def fall(angle: float, widths: float) -> Floats:
        down, across = round(widths * width_px * np.sin(angle)), round(widths * width_px * np.cos(angle))
        return shifted(0, 0) - np.maximum(shifted(down, across), shifted(-down, -across))

    heights = np.zeros_like(image)
    for angle in _DIRECTIONS[:8:2]:
        across = fall(angle, 4)
        # The fall along the crest is taken off, so that a hill does not count.
        crest = across - 2 * np.maximum(fall(angle + np.pi / 2, 4), 0)
        np.maximum(heights, crest * (across > _RIDGE_NARROWNESS * fall(angle, 8)), out=heights)
    return ndimage.maximum_filter(heights, 2 * round(4 * width_px) + 1)


def lines_through(image: Floats, holes: Bools, width_px: float) -> Floats:
    """For each pixel of `holes`, the highest level that the image keeps along a straight line through it.

    The line is longer than a spot, so a cell, an edge or a filament keeps its level and a molecule does not.
    """
    steps = width_px * np.linspace(-_HALF_LINE_WIDTHS, _HALF_LINE_WIDTHS, 11)
    reach = round(steps[-1]) + 1
    padded = np.pad(blurred(image, width_px / 2), reach, constant_values=-np.inf)
    rows, columns = np.nonzero(holes)
    centres = (rows + reach) * padded.shape[1] + columns + reach
    highest = np.full(len(rows), -np.inf, image.dtype)
    for angle in np.arange(12) * np.pi / 12:
        offsets = np.rint(steps * np.sin(angle)) * padded.shape[1] + np.rint(steps * np.cos(angle))
        np.maximum(highest, padded.take(centres + offsets.astype(np.intp)[:, None]).min(axis=0), out=highest)
    return highest


def _within(shape: tuple[int, ...], rows: Ints, columns: Ints, radius_px: float) -> Bools:
    reach = int(radius_px)
    near = np.zeros(np.add(shape, 2 * reach), bool)
    down, across = np.nonzero(np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= radius_px)
    near[rows[:, None] + down, columns[:, None] + across] = True
    return near[reach : reach + shape[0], reach : reach + shape[1]]
