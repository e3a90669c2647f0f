"""A rotated elliptical Gaussian spot.

ln spot = ln(N k / 2π) - k (c r² - stretch (x² - y²) - 2 shear x y) / 2, with c² = 1 + stretch² + shear².
Every value of the parameters is an ellipse of the same area, and none is singular when the spot is
round. It cannot be integrated axis by axis, so the pixel enters as extra variance: 1 / k = width² + 1/12.
"""

import math
from typing import NamedTuple

from uspt_gui.core.kernels import ONE, inlined
from uspt_gui.core.lanes.functions import exp, sqrt
from uspt_gui.core.lanes.sums import add_outer, add_scaled, zero_sums
from uspt_gui.core.lanes.vector import LaneArray, Lanes, spread
from uspt_gui.core.localization.workspace import (
    CURVATURE,
    LOG_PHOTONS,
    LOG_WIDTH,
    SCORE,
    SHEAR,
    SLOPE,
    SPOT,
    STRETCH,
    Workspace,
    X,
    Y,
    store_triangle,
    store_vector,
)


class Ellipse(NamedTuple):
    x: Lanes
    """The centre, in pixels from the window's first."""
    y: Lanes
    k: Lanes
    share: Lanes
    """The width's share of 1 / k."""
    stretch: Lanes
    shear: Lanes
    c: Lanes


@inlined
def ellipse_of(parameters: LaneArray, origin: int) -> Ellipse:
    """`origin` is added to the centre's x and y."""
    variance = exp(2 * parameters[LOG_WIDTH])
    k = 1 / (variance + 1 / 12)
    stretch, shear = parameters[STRETCH], parameters[SHEAR]
    c = sqrt(1 + stretch * stretch + shear * shear)
    return Ellipse(parameters[X] + origin, parameters[Y] + origin, k, variance * k, stretch, shear, c)


@inlined
def peak_of(e: Ellipse, log_photons: Lanes) -> Lanes:
    return exp(log_photons) * e.k * (0.5 / math.pi)


@inlined
def falloff(e: Ellipse, x: Lanes, y: Lanes) -> Lanes:
    """The spot over its peak, at this distance from the centre."""
    by_x, by_y = _pulls(e, x, y)
    return exp(-0.5 * (x * by_x + y * by_y))


@inlined
def _pulls(e: Ellipse, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """d ln spot by the centre's x and y, at this distance from it."""
    xy = e.k * e.shear
    return e.k * (e.c - e.stretch) * x - xy * y, e.k * (e.c + e.stretch) * y - xy * x


@inlined
def draw(work: Workspace) -> None:
    """Fill the window's SPOT."""
    e = ellipse_of(work.parameters, len(work.window) // 2)
    peak = peak_of(e, work.parameters[LOG_PHOTONS])
    for row in range(len(work.window)):
        for column in range(len(work.window)):
            work.window[row, column, SPOT] = peak * falloff(e, column - e.x, row - e.y)


@inlined
def sum_derivatives(work: Workspace, background: Lanes) -> None:
    """Fill the gradient and both parts of the Hessian.

    With L = d ln spot, the model's slopes are spot L, and its second derivatives spot (L Lᵀ + dL).
    One loop for both would run out of registers.
    """
    window, e = work.window, ellipse_of(work.parameters, len(work.window) // 2)
    gradient, information, misfit, moments = zero_sums(7), zero_sums(28), zero_sums(28), zero_sums(3)
    for row in range(len(window)):
        for column in range(len(window)):
            slopes = slopes_at(
                e, column - e.x, row - e.y, window[row, column, SPOT], background * window[row, column, SLOPE]
            )
            gradient = add_scaled(gradient, window[row, column, SCORE], slopes)
            information = add_outer(information, window[row, column, CURVATURE], slopes)
    for row in range(len(window)):
        for column in range(len(window)):
            x, y, weight = column - e.x, row - e.y, window[row, column, SCORE] * window[row, column, SPOT]
            misfit = add_outer(misfit, weight, slopes_at(e, x, y, spread(ONE), background))
            moments = add_scaled(moments, weight, (x, y, x * x + y * y))
    store_vector(gradient, work.gradient)
    store_triangle(information, work.information)
    store_triangle(misfit, work.misfit)
    _add_slopes_of_slopes(e, work.gradient, moments, work.misfit)


@inlined
def slopes_at(e: Ellipse, x: Lanes, y: Lanes, spot: Lanes, by_background: Lanes) -> tuple[Lanes, ...]:
    by_x, by_y = _pulls(e, x, y)
    half_r2, per_c = 0.5 * (x * x + y * y), 1 / e.c
    return (
        spot * by_x,
        spot * by_y,
        by_background,
        spot,
        spot * (e.share * (x * by_x + y * by_y - 2)),
        spot * (e.k * (0.5 * (x * x - y * y) - e.stretch * per_c * half_r2)),
        spot * (e.k * (x * y - e.shear * per_c * half_r2)),
    )


@inlined
def _add_slopes_of_slopes(
    e: Ellipse, gradient: LaneArray, moments: tuple[Lanes, ...], misfit: LaneArray
) -> None:
    """Add the sum of score × spot × dL. It is quadratic in x and y, so a few moments give it."""
    _, _, k, share, stretch, shear, c = e
    total = gradient[LOG_PHOTONS]
    sum_x, sum_y, sum_r2 = moments
    misfit[X, X] -= k * (c - stretch) * total
    misfit[Y, Y] -= k * (c + stretch) * total
    misfit[Y, X] += k * shear * total
    misfit[LOG_WIDTH, X] -= 2 * share * gradient[X]
    misfit[LOG_WIDTH, Y] -= 2 * share * gradient[Y]
    misfit[LOG_WIDTH, LOG_WIDTH] += (2 - 4 * share) * gradient[LOG_WIDTH] - 4 * share * share * total
    misfit[STRETCH, X] += k * (stretch / c - 1) * sum_x
    misfit[STRETCH, Y] += k * (stretch / c + 1) * sum_y
    misfit[SHEAR, X] += k * (shear / c * sum_x - sum_y)
    misfit[SHEAR, Y] += k * (shear / c * sum_y - sum_x)
    misfit[STRETCH, LOG_WIDTH] -= 2 * share * gradient[STRETCH]
    misfit[SHEAR, LOG_WIDTH] -= 2 * share * gradient[SHEAR]
    bend = k * sum_r2 / (2 * c * c * c)
    misfit[STRETCH, STRETCH] -= bend * (1 + shear * shear)
    misfit[SHEAR, SHEAR] -= bend * (1 + stretch * stretch)
    misfit[SHEAR, STRETCH] += bend * stretch * shear
