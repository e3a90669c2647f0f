"""How much noisier than its calibration a movie is at the scale of a spot.

A gain that is too low, or pixels that bleed into their neighbours, would let many times the promised number
of false spots through. Detection therefore raises its thresholds by this factor.
"""

from itertools import product

import numpy as np

from uspt_gui.core.arrays import Counts
from uspt_gui.core.camera.likelihood import pixel_variance
from uspt_gui.core.localization.block import Block, Instrument

_FEWEST_SQUARES = 50
_LEAST_FREE_SHARE = 0.4
"""In a denser crowd, faint molecules would pass for noise."""
_MOST_EXCESS = 1.6
_TOLERANCE = 1.03
_MEDIAN_DEVIATION = 0.6745
_MEDIAN_ERROR = 1.17
"""Relative error of a median deviation, times the root of the number of values."""


def noise_excess(counts: Counts, instrument: Instrument) -> float:
    """From the checkerboard contrast of four boxes, which cancels slopes and stripes. At least 1."""
    frames, height, width = counts.shape
    side, sensor = max(round(3 * instrument.geometry.width_px), 3), instrument.sensor
    rows, columns = height // (2 * side), width // (2 * side)
    if frames * rows * columns < 2 * _FEWEST_SQUARES:
        return 1.0
    whole = np.s_[: 2 * side * rows, : 2 * side * columns]
    photons = sensor.photoelectrons(counts[:, whole[0], whole[1]], whole)
    strips = photons.reshape(frames, 2 * rows, side, -1).sum(axis=2)
    boxes = strips.reshape(frames, rows, 2, columns, 2, side).sum(axis=5, dtype=float)
    contrast = boxes[:, :, 0, :, 0] - boxes[:, :, 0, :, 1] - boxes[:, :, 1, :, 0] + boxes[:, :, 1, :, 1]
    level = boxes.mean(axis=(2, 4)) / side**2
    free = np.isfinite(level)
    places = Block(counts, instrument).detect().places
    for corner in product((-side, side), repeat=2):
        row, column = np.clip((places[:, 1:] + corner) // (2 * side), 0, (rows - 1, columns - 1)).T
        free[places[:, 0], row, column] = False
    if free.sum() < _LEAST_FREE_SHARE * free.size:
        return 1.0
    # The brighter squares hold the spots that were too faint to be found.
    dark = free & (level <= np.median(np.nan_to_num(level), axis=(1, 2), keepdims=True))
    if dark.sum() < _FEWEST_SQUARES:
        return 1.0
    variance = pixel_variance(instrument.table, level)
    if len(sensor.extra_variance):
        variance += sensor.extra_variance[whole].reshape(rows, 2 * side, columns, -1).mean(axis=(1, 3))
    deviations = np.abs(contrast[dark]) / (2 * side * np.sqrt(variance[dark]))
    excess, error = np.median(deviations) / _MEDIAN_DEVIATION, _MEDIAN_ERROR / np.sqrt(dark.sum())
    return min(float(excess), _MOST_EXCESS) if excess > _TOLERANCE + 3 * error else 1.0
