"""Telling still molecules and filaments from the glow in a mean image, by shape and not by brightness."""

import numpy as np
from scipy import ndimage

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.localization.pattern.smoothing import blurred

_DIRECTIONS = np.arange(16) * np.pi / 8
# A hill or crest is narrow if it has made this share of its whole fall by half the distance.
_SPOT_NARROWNESS = 0.5
_CHAIN_NARROWNESS = 0.8
_RIDGE_NARROWNESS = 0.6
_FILAMENT_NARROWNESS = 0.7
# A crest's range along itself, over its height.
_EVEN = 0.3
_BEADED = 0.65
_SHORTEST = 14
"""Of a filament, in widths."""
_LINES = 12
_LINE_ENDS = np.array([2.8, 3.5, 4.3, 5])
"""In widths from the centre."""
_MOST_UNEVENNESS = 0.8
"""Of a line's height above the lowest line."""


def still_spots(image: Floats, precision: Floats, deviations: float, width_px: float) -> Bools:
    """The pixels of every hill that falls on all sides within a few widths, as a cell's end does not.

    Its least fall must exceed so many standard `deviations` of the smoothed image.
    """
    smooth = ndimage.gaussian_filter(image, 0.8 * width_px)
    rows, columns = np.nonzero(smooth == ndimage.maximum_filter(smooth, 3))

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
    least = deviations / np.sqrt(4 * np.pi * (0.8 * width_px) ** 2 * precision[rows, columns])
    is_spot = (near > least) & (near > _SPOT_NARROWNESS * far)
    # A few molecules in a row make a hill that is narrow only across.
    is_spot |= (far > least) & (far > 0.6 * far_across) & (near_across > _CHAIN_NARROWNESS * far_across)
    narrowness = near / np.maximum(far, least)
    spots = np.zeros(image.shape, bool)
    for widths, below in ((3, np.inf), (4.5, 0.9), (6.5, 0.7)):
        chosen = is_spot & (narrowness < below)
        spots |= _within(image.shape, rows[chosen], columns[chosen], widths * width_px)
    return spots


def filaments(image: Floats, least_height: Floats, width_px: float) -> tuple[Bools, Bools]:
    """The pixels on or beside a long crest about as narrow as a spot: an even one, and any.

    An uneven one may as well be a row of molecules.
    """
    near_px = max(2 * width_px, 2)
    shifts, unevenness = _Shifts(image, width_px, 2 * near_px), np.full_like(image, np.inf)
    for angle in _DIRECTIONS[:8]:
        near = shifts.fall(angle, near_px)
        is_crest = (near > least_height) & (near > _FILAMENT_NARROWNESS * shifts.fall(angle, 2 * near_px))
        along = [shifts.by(angle + np.pi / 2, side * near_px)[is_crest] for side in (-1, -0.6, 0, 0.6, 1)]
        unevenness[is_crest] = np.minimum(unevenness[is_crest], np.ptp(along, axis=0) / near[is_crest])

    def long_crests(most_unevenness: float) -> Bools:
        crest = unevenness < most_unevenness
        if not crest.any():
            return crest
        labels, _ = ndimage.label(ndimage.maximum_filter(crest, 3))
        boxes = ndimage.find_objects(labels)
        extent_px = np.array([0, *(np.hypot(*(side.stop - side.start for side in box)) for box in boxes)])
        rows, columns = np.nonzero(crest & (extent_px[labels] > _SHORTEST * width_px))
        return _within(image.shape, rows, columns, 3 * width_px)

    return long_crests(_EVEN), long_crests(_BEADED)


def ridge_heights(image: Floats, width_px: float) -> Floats:
    """By how much a filament or a narrow cell at or beside each pixel stands above both its sides."""
    shifts, heights = _Shifts(image, width_px, 8 * width_px), np.zeros_like(image)
    for angle in _DIRECTIONS[:8:2]:
        across = shifts.fall(angle, 4 * width_px)
        # The fall along the crest is taken off, so that a hill does not count.
        along = np.maximum(*(shifts.fall(angle + np.pi / 2, widths * width_px) for widths in (4, 7)))
        crest = across - 2 * np.maximum(along, 0)
        np.maximum(
            heights, crest * (across > _RIDGE_NARROWNESS * shifts.fall(angle, 8 * width_px)), out=heights
        )
    return ndimage.maximum_filter(heights, 2 * round(4 * width_px) + 1)


def level_along_lines(image: Floats, holes: Bools, width_px: float) -> Floats:
    """For each pixel of `holes`, the highest level that the image keeps along a straight line centred on it.

    The line is longer than a spot, and its ends must be even. So a cell, an edge or a filament keeps its
    level, and neither a molecule nor a row of them does.
    """
    steps = width_px * np.concatenate([_LINE_ENDS, -_LINE_ENDS, [-1.5, 0, 1.5]])
    reach = round(steps.max()) + 1
    padded = np.pad(blurred(image, width_px / 2), reach, mode="edge")
    rows, columns = np.nonzero(holes)
    centres = (rows + reach) * padded.shape[1] + columns + reach
    lowest, unevenness = np.empty((2, _LINES, len(rows)), image.dtype)
    for line, angle in enumerate(np.arange(_LINES) * np.pi / _LINES):
        offsets = np.rint(steps * np.sin(angle)) * padded.shape[1] + np.rint(steps * np.cos(angle))
        levels = padded.take(centres + offsets.astype(np.intp)[:, None])
        lowest[line] = levels.min(axis=0)
        unevenness[line] = levels[: 2 * len(_LINE_ENDS)].max(axis=0) - lowest[line]
    floor = lowest.min(axis=0)
    return np.where(unevenness < _MOST_UNEVENNESS * (lowest - floor), lowest, floor).max(axis=0)


class _Shifts:
    """An image, a little smoothed, as seen from a distance in some direction."""

    def __init__(self, image: Floats, width_px: float, farthest_px: float) -> None:
        self.centre, self._reach = blurred(image, width_px / 2), round(farthest_px) + 1
        self._padded = np.pad(self.centre, self._reach, mode="edge")

    def by(self, angle: float, distance_px: float) -> Floats:
        top, left = (self._reach + round(distance_px * share) for share in (np.sin(angle), np.cos(angle)))
        return self._padded[top : top + self.centre.shape[0], left : left + self.centre.shape[1]]

    def fall(self, angle: float, distance_px: float) -> Floats:
        """The lesser of those to both sides."""
        return self.centre - np.maximum(self.by(angle, distance_px), self.by(angle, -distance_px))


def _within(shape: tuple[int, ...], rows: Ints, columns: Ints, radius_px: float) -> Bools:
    reach = int(radius_px)
    near = np.zeros(np.add(shape, 2 * reach), bool)
    down, across = np.nonzero(np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= radius_px)
    near[rows[:, None] + down, columns[:, None] + across] = True
    return near[reach : reach + shape[0], reach : reach + shape[1]]
