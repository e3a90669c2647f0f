"""One frame's contrast image: stabilized, less its background, and smoothed by the spot's shape.

Rows are padded to whole vectors, and margins of zeros spare the loops all edge cases.
"""

from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Counts, Floats
from uspt_gui.core.kernels import ZERO, inlined
from uspt_gui.core.lanes.functions import gather_four, sqrt, whole_part
from uspt_gui.core.lanes.vector import (
    SINGLE_LANES,
    Lanes,
    load,
    padded_length,
    single_lanes,
    spread,
    store,
    where,
)
from uspt_gui.core.localization.sensor import Sensor
from uspt_gui.core.localization.threshold import LEVEL_BANDS, Detector


class Glow(NamedTuple):
    """One frame's learnt background in photoelectrons, as `Pattern` describes it."""

    pattern: Floats
    """Empty if there is none. Rows are padded to whole vectors."""
    knots: Floats
    lighting: Floats
    """The offset, and a slope for each knot."""


class Images(NamedTuple):
    """Scratch space for one frame. The level is kept once for each band of a few rows."""

    stabilized: Floats
    """Only the rows still needed, so that they stay in the cache: row r is at r modulo its length."""
    contrast: Floats
    thresholds: Floats
    """Per band and column."""
    band_sums: Floats
    """Likewise, with a margin of half the level's box above and below."""
    band_glow: Floats
    """Per band and column: the level that was taken off with the pattern."""
    band_shares: Floats
    """One over the height of each band's box."""
    columns: Floats
    """Rows of one value per column: 1 inside the frame, one over the box's width, and scratch."""
    wide_row: Floats
    """With a margin of half the level's box left and right."""


_INSIDE, _SHARE, _SCRATCH = range(3)
_LAG_BANDS = LEVEL_BANDS // 2 + 1
"""A band's level is known once the rows have been read this far beyond its top."""


def new_images(height: int, width: int, detector: Detector) -> Images:
    radius, band, half_box = len(detector.weights) - 1, detector.band_px, detector.half_box_px
    padded = padded_length(width)
    tops, x = np.arange(0, height, band) - LEVEL_BANDS // 2 * band, np.arange(width)
    columns = _rows(3, padded)
    columns[_INSIDE, :width] = 1
    columns[_SHARE, :width] = 1 / (np.minimum(x + half_box + 1, width) - np.maximum(x - half_box, 0))
    return Images(
        _rows(1 << (_LAG_BANDS * band + 2 * radius).bit_length(), padded),
        _rows(height, padded),
        _rows(len(tops), padded),
        _rows(len(tops) + LEVEL_BANDS - 1, padded),
        _rows(len(tops), padded),
        (1 / (np.minimum(tops + LEVEL_BANDS * band, height) - np.maximum(tops, 0))).astype(np.float32),
        columns,
        np.zeros(padded + 2 * half_box, np.float32),
    )


def _rows(count: int, padded: int) -> Floats:
    return single_lanes(count, padded // SINGLE_LANES).reshape(count, padded)


@inlined
def _slot(ring: Floats, row: int) -> int:
    return row & (len(ring) - 1)


@inlined
def filter_frame(counts: Counts, sensor: Sensor, glow: Glow, detector: Detector, images: Images) -> None:
    """Fill `images.contrast` and `images.thresholds`. The three stages follow each other down the frame."""
    height, radius, band_px = len(counts), len(detector.weights) - 1, detector.band_px
    lag = _LAG_BANDS * band_px + radius
    for row in range(-radius, height + lag):
        if 0 <= row < height:
            _stabilize(counts[row], row, sensor, glow, detector, images)
        else:
            for x in range(0, images.stabilized.shape[1], SINGLE_LANES):
                store(images.stabilized[_slot(images.stabilized, row)], x, spread(ZERO))
        if row % band_px == 0 and 0 <= row // band_px - _LAG_BANDS < len(images.thresholds):
            _subtract_level(row // band_px - _LAG_BANDS, sensor, detector, images)
        if row >= lag:
            _smooth(images.stabilized, row - lag, detector, images.wide_row, images.contrast[row - lag])


@inlined
def _stabilize(
    counts: Counts, row: int, sensor: Sensor, glow: Glow, detector: Detector, images: Images
) -> None:
    scratch, out = images.columns[_SCRATCH], images.stabilized[_slot(images.stabilized, row)]
    for column in range(len(counts)):
        scratch[column] = counts[column]
    sums = images.band_sums[row // detector.band_px + LEVEL_BANDS // 2]
    starts_band, floor = row % detector.band_px == 0, detector.shift / 4
    for x in range(0, len(out), SINGLE_LANES):
        count = min(sensor.saturation_count, load(scratch, x))
        u = (count - load(sensor.offset[row], x)) * sensor.per_gain
        if len(sensor.per_relative_gain):
            u *= load(sensor.per_relative_gain[row], x)
        value = sqrt(max(where(u == u, u, 0) + detector.shift, floor))
        if len(glow.pattern):
            level = _mean_stabilized(glow, load(glow.pattern[row], x), detector)
            value = where(u == u, value - level, 0)
            if row % detector.band_px <= detector.band_px // 2:
                store(images.band_glow[row // detector.band_px], x, level)
        value *= load(images.columns[_INSIDE], x)
        store(out, x, value)
        store(sums, x, value if starts_band else value + load(sums, x))


@inlined
def _mean_stabilized(glow: Glow, pattern: Lanes, detector: Detector) -> Lanes:
    expected = spread(glow.lighting[0])
    for knot in range(len(glow.knots)):
        expected += glow.lighting[1 + knot] * max(pattern - glow.knots[knot], 0)
    root = sqrt(max(expected, 0) + detector.shift)
    return root - _look_up(detector.shortfalls, root, detector)


@inlined
def _look_up(values: Floats, level: Lanes, detector: Detector) -> Lanes:
    node = whole_part(min(max(level * detector.thresholds_per_level, 0), len(values) - 4))
    return gather_four(values, node)[1]


@inlined
def _subtract_level(band: int, sensor: Sensor, detector: Detector, images: Images) -> None:
    """Subtract the mean of the surrounding box from one band, and set its thresholds.

    Each pixel is then scaled to the usual one's noise, so that one threshold holds on and off noisy pixels.
    """
    height, padded = images.contrast.shape
    for x in range(0, padded, SINGLE_LANES):
        total = load(images.band_sums[band], x)
        for below in range(1, LEVEL_BANDS):
            total += load(images.band_sums[band + below], x)
        store(images.wide_row, x + detector.half_box_px, total)
    for x in range(0, padded, SINGLE_LANES):
        total = load(images.wide_row, x)
        for right in range(1, 2 * detector.half_box_px + 1, 2):
            total += load(images.wide_row, x + right) + load(images.wide_row, x + right + 1)
        level = total * load(images.columns[_SHARE], x) * images.band_shares[band]
        whole_level = level + load(images.band_glow[band], x)
        store(images.thresholds[band], x, _look_up(detector.thresholds, whole_level, detector))
        for row in range(band * detector.band_px, min((band + 1) * detector.band_px, height)):
            pixels = images.stabilized[_slot(images.stabilized, row)]
            contrast = load(pixels, x) - level
            if len(sensor.extra_variance):
                usual = max(whole_level * whole_level - detector.shift, 0) + 0.25 + sensor.read_variance
                contrast *= sqrt(usual / (usual + load(sensor.extra_variance[row], x)))
            store(pixels, x, contrast)


@inlined
def _smooth(image: Floats, row: int, detector: Detector, wide_row: Floats, out: Floats) -> None:
    """Down, then across. The three taps that every filter has come first, so that they unroll."""
    weights, margin = detector.weights, detector.half_box_px
    for x in range(0, len(out), SINGLE_LANES):
        total = weights[0] * load(image[_slot(image, row)], x)
        for tap in range(1, 4):
            total += weights[tap] * (
                load(image[_slot(image, row - tap)], x) + load(image[_slot(image, row + tap)], x)
            )
        for tap in range(4, len(weights)):
            total += weights[tap] * (
                load(image[_slot(image, row - tap)], x) + load(image[_slot(image, row + tap)], x)
            )
        store(wide_row, x + margin, total)
    for x in range(margin, len(out) + margin, SINGLE_LANES):
        total = weights[0] * load(wide_row, x)
        for tap in range(1, 4):
            total += weights[tap] * (load(wide_row, x - tap) + load(wide_row, x + tap))
        for tap in range(4, len(weights)):
            total += weights[tap] * (load(wide_row, x - tap) + load(wide_row, x + tap))
        store(out, x - margin, total)
