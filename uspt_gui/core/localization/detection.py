"""Finding the spots: one peak of the contrast image for each."""

from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Bools, Counts, Floats, Ints
from uspt_gui.core.kernels import inlined, kernel
from uspt_gui.core.lanes.vector import SINGLE_LANES, any_lane, load
from uspt_gui.core.localization.filtering import Glow, Images, filter_frame, new_images
from uspt_gui.core.localization.sensor import Sensor
from uspt_gui.core.localization.threshold import Detector

# The kernels list peaks as rows of frame, row, column and these.
_KIND, _SHOULDERS, _HEIGHT = 3, 4, 5
_HEIGHT_STEPS = 10_000
_SPOT, _RIDGE, _SHOULDER = range(3)
_DIRECTIONS = tuple((np.sin(angle), np.cos(angle)) for angle in np.arange(16) * np.pi / 8)
# In thresholds, which are some five standard deviations of the contrast.
_CLEAR_OF_NOISE = 0.3
_LEAST_DIP = 0.15
"""Of the lower peak's height."""

NO_GLOW = Glow(np.zeros((0, 0), np.float32), np.zeros(0, np.float32), np.zeros((1, 1), np.float32))


class Peaks(NamedTuple):
    places: Ints
    """Sorted rows of (frame, row, column)."""
    on_ridge: Bools
    """It only crowns a bright ridge or edge."""
    height: Floats
    """In thresholds."""
    has_shoulder: Bools
    """A lower peak beside it was not counted as a spot of its own."""


def detect(counts: Counts, sensor: Sensor, detector: Detector, glow: Glow = NO_GLOW) -> Peaks:
    """Here the lighting of `glow` has a row for each frame."""
    frames, height, width = counts.shape
    # No two peaks touch, which bounds their number.
    peaks = np.empty((frames * ((height + 1) // 2) * ((width + 1) // 2), 6), np.int32)
    images = new_images(height, width, detector)
    peaks = peaks[: _detect_frames(counts, sensor, glow, detector, images, peaks)]
    peaks = peaks[peaks[:, _KIND] != _SHOULDER]
    places, heights = np.ascontiguousarray(peaks[:, :3]), peaks[:, _HEIGHT] / _HEIGHT_STEPS
    return Peaks(places, peaks[:, _KIND] == _RIDGE, heights, peaks[:, _SHOULDERS] > 0)


def given_peaks(places: Ints) -> Peaks:
    """For places that were known, and so not selected by their height."""
    on_ridge, has_shoulder = np.zeros((2, len(places)), bool)
    return Peaks(np.ascontiguousarray(places, np.int32), on_ridge, np.full(len(places), np.inf), has_shoulder)


@kernel
def _detect_frames(
    counts: Counts,
    sensor: Sensor,
    glow: Glow,
    detector: Detector,
    images: Images,
    peaks: Ints,
) -> int:
    found = 0
    for frame in range(len(counts)):
        lit = Glow(glow.pattern, glow.knots, glow.lighting[min(frame, len(glow.lighting) - 1)])
        filter_frame(counts[frame], sensor, lit, detector, images)
        in_frame = _list_maxima(images, counts.shape[2], detector.band_px, frame, peaks[found:])
        _classify(
            images.contrast[:, : counts.shape[2]],
            images.thresholds,
            detector,
            peaks[found : found + in_frame],
        )
        found += in_frame
    return found


@inlined
def _list_maxima(images: Images, width: int, band_px: int, frame: int, peaks: Ints) -> int:
    contrast, last_row = images.contrast, len(images.contrast) - 1
    found = 0
    for row in range(last_row + 1):
        thresholds = images.thresholds[row // band_px]
        for first in range(0, width, SINGLE_LANES):
            value = load(contrast[row], first)
            rival = max(load(contrast[max(row - 1, 0)], first), load(contrast[min(row + 1, last_row)], first))
            if not any_lane((value > load(thresholds, first)) & ~(value < rival)):
                continue
            for column in range(first, min(first + SINGLE_LANES, width)):
                if contrast[row, column] > thresholds[column] and _is_summit(
                    contrast[:, :width], row, column
                ):
                    peaks[found, 0], peaks[found, 1], peaks[found, 2] = frame, row, column
                    peaks[found, _SHOULDERS] = 0
                    height = min(contrast[row, column] / thresholds[column], 1000)
                    peaks[found, _HEIGHT] = round(height * _HEIGHT_STEPS)
                    found += 1
    return found


@inlined
def _is_summit(image: Floats, row: int, column: int) -> bool:
    """Of equal neighbours, the first in reading order wins."""
    value = image[row, column]
    for y in range(max(row - 1, 0), min(row + 2, image.shape[0])):
        for x in range(max(column - 1, 0), min(column + 2, image.shape[1])):
            if image[y, x] > value or (image[y, x] == value and (y < row or (y == row and x < column))):
                return False
    return True


@inlined
def _classify(contrast: Floats, thresholds: Floats, detector: Detector, peaks: Ints) -> None:
    first_near = 0
    for peak in range(len(peaks)):
        row, column = peaks[peak, 1], peaks[peak, 2]
        threshold = thresholds[row // detector.band_px, column]
        while peaks[first_near, 1] < row - 2 * detector.reach_px:
            first_near += 1
        ridge = _ridge_height(contrast, row, column, detector.reach_px)
        parent = _parent(contrast, peaks[first_near:], peak - first_near, detector.reach_px, threshold)
        if parent >= 0:
            peaks[peak, _KIND] = _SHOULDER
            peaks[first_near + parent, _SHOULDERS] += 1
        elif ridge > _CLEAR_OF_NOISE * threshold and contrast[row, column] - ridge < 1.1 * threshold:
            peaks[peak, _KIND] = _RIDGE
        else:
            peaks[peak, _KIND] = _SPOT


@inlined
def _ridge_height(contrast: Floats, row: int, column: int, reach: int) -> float:
    """How high the image stays on both sides of a peak, as along a cell, or far to one side, as at its end.

    A neighbouring spot does neither.
    """
    highest = 0.0
    for sine, cosine in _DIRECTIONS:
        down, across = reach * sine, reach * cosine
        near = _sample(contrast, row + down, column + across)
        if near > highest:
            far = near
            for reaches in (1.5, 2.0, 2.5):
                far = min(far, _sample(contrast, row + reaches * down, column + reaches * across))
            highest = max(highest, far, min(near, _sample(contrast, row - down, column - across)))
    return highest


@inlined
def _sample(image: Floats, y: float, x: float) -> float:
    """The nearest pixel, or 0 outside."""
    inside = -0.5 <= y < image.shape[0] - 0.5 and -0.5 <= x < image.shape[1] - 0.5
    return image[int(y + 0.5), int(x + 0.5)] if inside else 0.0


@inlined
def _parent(contrast: Floats, peaks: Ints, peak: int, reach: int, threshold: float) -> int:
    """A higher peak nearby that can be reached without crossing a real dip, or -1."""
    row, column = peaks[peak, 1], peaks[peak, 2]
    height = contrast[row, column]
    dip = max(_CLEAR_OF_NOISE * threshold, _LEAST_DIP * height)
    for other in range(len(peaks)):
        down, across = peaks[other, 1] - row, peaks[other, 2] - column
        if down > 2 * reach:
            break
        if abs(across) > 2 * reach:
            continue
        rival = contrast[row + down, column + across]
        higher = rival > height or (rival == height and other < peak)
        if higher and _lowest_between(contrast, row, column, down, across) > height - dip:
            return other
    return -1


@inlined
def _lowest_between(image: Floats, row: int, column: int, down: int, across: int) -> float:
    steps = max(abs(down), abs(across))
    lowest = image[row, column]
    for step in range(1, steps):
        lowest = min(lowest, image[row + round(down * step / steps), column + round(across * step / steps)])
    return lowest
