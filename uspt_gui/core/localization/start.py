"""Preparing a fit: the window's pixels, and parameters to start from."""

import math

from uspt_gui.core.camera.likelihood import LikelihoodTable, table_row
from uspt_gui.core.kernels import ZERO, inlined
from uspt_gui.core.lanes.functions import exp, log, sqrt
from uspt_gui.core.lanes.sums import zero_sums
from uspt_gui.core.lanes.vector import LaneArray, Mask, spread
from uspt_gui.core.localization.background import Background, usable
from uspt_gui.core.localization.workspace import (
    EXTRA_VARIANCE,
    LOG_BACKGROUND,
    LOG_PHOTONS,
    LOG_WIDTH,
    OTHERS,
    SLOPE,
    TABLE_ROW,
    USED,
    Workspace,
    X,
    Y,
)

_LEAST_SLOPE = 0.2
_DARKEST_SHARE = 0.02


@inlined
def load_window(
    patch: LaneArray,
    relief: LaneArray,
    others: LaneArray,
    extra_variance: LaneArray,
    background: Background,
    table: LikelihoodTable,
    window: LaneArray,
) -> Mask:
    """Take the middle of the patch; true where it holds a saturated pixel."""
    middle, radius = len(patch) // 2, len(window) // 2
    highest, per_level = spread(ZERO), 1 / background.level
    for y in range(-radius, radius + 1):
        for x in range(-radius, radius + 1):
            pixel = window[y + radius, x + radius]
            highest = max(patch[middle + y, middle + x], highest)
            pixel[USED], u = usable(patch[middle + y, middle + x])
            pixel[TABLE_ROW] = table_row(table, u)
            plane = max(1 + background.slope_x * x + background.slope_y * y, _LEAST_SLOPE)
            pixel[SLOPE] = max(plane + relief[middle + y, middle + x] * per_level, _DARKEST_SHARE)
            pixel[OTHERS] = others[middle + y, middle + x]
            pixel[EXTRA_VARIANCE] = extra_variance[middle + y, middle + x]
    return highest == math.inf


@inlined
def first_guess(patch: LaneArray, background: Background, width_px: float, work: Workspace) -> None:
    """From the moments of the light above the background, seen through a Gaussian of the expected width."""
    middle, radius = len(patch) // 2, len(work.window) // 2
    falloff = spread(ZERO) - 0.5 / width_px**2
    total, sum_x, sum_y, sum_r2 = zero_sums(4)
    for row in range(-radius, radius + 1):
        for column in range(-radius, radius + 1):
            used, u = usable(patch[middle + row, middle + column])
            r2 = row * row + column * column
            light = used * (u - background.level) * exp(falloff * r2)
            total += light
            sum_x += light * column
            sum_y += light * row
            sum_r2 += light * r2
    total = max(total, 1)
    x, y = sum_x / total, sum_y / total
    # A spot of variance v shows v / (v + width²) of the Gaussian's variance, and the rest of its own light.
    narrowing = min(max((sum_r2 / total - x * x - y * y) * (0.5 / width_px**2), 0.35), 0.7)
    for parameter in range(len(work.parameters)):
        work.parameters[parameter] = work.last_move[parameter] = spread(ZERO)
    work.parameters[X] = min(max(x / (1 - narrowing), -width_px), width_px)
    work.parameters[Y] = min(max(y / (1 - narrowing), -width_px), width_px)
    work.parameters[LOG_BACKGROUND] = log(background.level)
    work.parameters[LOG_PHOTONS] = log(total / (1 - narrowing))
    work.parameters[LOG_WIDTH] = log(width_px * sqrt(narrowing / (1 - narrowing)))
