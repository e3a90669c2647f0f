"""Searching what a fit leaves of its patch for another spot, with the filter of the detection."""

from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.kernels import ZERO, inlined
from uspt_gui.core.lanes.functions import exp, sqrt
from uspt_gui.core.lanes.sums import zero_sums
from uspt_gui.core.lanes.vector import LaneArray, spread, where
from uspt_gui.core.localization.background import usable
from uspt_gui.core.localization.elliptical import ellipse_of, falloff, peak_of
from uspt_gui.core.localization.workspace import LOG_BACKGROUND, LOG_PHOTONS


class Search(NamedTuple):
    shift: np.float32
    weights: Floats
    """Both as in `Detector`."""
    step_px: int
    """Between the places that are tried."""


NO_SEARCH = Search(np.float32(0), np.zeros(0, np.float32), 1)


@inlined
def fill_residual(
    data: LaneArray,
    plain: LaneArray,
    extra_variance: LaneArray,
    parameters: LaneArray,
    search: Search,
    residual: LaneArray,
) -> None:
    """Stabilized data less stabilized model. `plain` is the data less all that was known beforehand."""
    e = ellipse_of(parameters, len(data) // 2)
    peak, background = peak_of(e, parameters[LOG_PHOTONS]), exp(parameters[LOG_BACKGROUND])
    for row in range(len(data)):
        for column in range(len(data)):
            used, u = usable(data[row, column])
            known = data[row, column] - plain[row, column]
            expected = max(known + background + peak * falloff(e, column - e.x, row - e.y), 0)
            shift = search.shift + extra_variance[row, column]
            residual[row, column] = used * (sqrt(max(u + shift, 0.25 * shift)) - sqrt(expected + shift))


@inlined
def highest_place(residual: LaneArray, search: Search, smoothed: LaneArray, found: LaneArray) -> None:
    """Fill `found` with the highest contrast, and its x and y from the centre."""
    side, taps = len(residual), len(search.weights) - 1
    first = (side // 2 - 1) % search.step_px + 1
    for row in range(side):
        for column in range(first, side - 1, search.step_px):
            total = spread(ZERO)
            for x in range(max(column - taps, 0), min(column + taps + 1, side)):
                total += search.weights[abs(x - column)] * residual[row, x]
            smoothed[row, column] = total
    highest, best_x, best_y = zero_sums(3)
    for row in range(first, side - 1, search.step_px):
        for column in range(first, side - 1, search.step_px):
            total = spread(ZERO)
            for y in range(max(row - taps, 0), min(row + taps + 1, side)):
                total += search.weights[abs(y - row)] * smoothed[y, column]
            best_x = where(total > highest, column - side // 2, best_x)
            best_y = where(total > highest, row - side // 2, best_y)
            highest = max(total, highest)
    found[0], found[1], found[2] = highest, best_x, best_y
