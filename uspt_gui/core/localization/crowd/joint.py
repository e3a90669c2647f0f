"""Several elliptical spots on one background, fitted together by the Levenberg-Marquardt method.

Groups differ in size, so here the lanes hold 16 pixels of one group, not one pixel of 16 spots. The
parameters are ln background, and then each member's x, y, ln photons, ln width, stretch and shear.
"""

import math
from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.likelihood import (
    MIN_EXPECTED,
    LikelihoodTable,
    pixel_derivatives,
    pixel_log_ratio,
    table_row,
)
from uspt_gui.core.kernels import ZERO, inlined, kernel
from uspt_gui.core.lanes.functions import exp
from uspt_gui.core.lanes.sums import sum_lanes
from uspt_gui.core.lanes.vector import SINGLE_LANES, LaneArray, as_lanes, padded_length, single_lanes, spread
from uspt_gui.core.localization.cholesky import factorize, solve
from uspt_gui.core.localization.elliptical import ellipse_of, falloff, peak_of, slopes_at
from uspt_gui.core.localization.workspace import LOG_PHOTONS, LOG_WIDTH, SHEAR, STRETCH, X, Y

MEMBER_PARAMETERS = (X, Y, LOG_PHOTONS, LOG_WIDTH, STRETCH, SHEAR)
_PER_MEMBER = len(MEMBER_PARAMETERS)
_FREEDOM = 4.0
"""Every prior is Student's t, so that it gives way to a spot unlike the others."""
_MOST_EVALUATIONS = 30
_TOLERANCE = 0.02
"""Squared length of the last step, in standard errors."""
_LONGEST_STEP = (1.0, 1.0, 0.7, 0.3, 0.3, 0.3)
# The rows of the list of pixels.
_X, _Y, _DATA, _USED, _SHAPE, _OTHERS, _EXTRA, _ROW, _EXPECTED, _TRIED, _SCORE, _CURVATURE = range(12)


class Groups(NamedTuple):
    """Groups of one size. The first four are squares, and positions count from their centres."""

    data: Floats
    shape: Floats
    """The background's, which exp(ln background) multiplies."""
    others: Floats
    extra_variance: Floats
    """As in `Patches`: empty if it is zero."""
    anchors: Floats
    """Group, anchor, xy: the pixels within a window's radius of any anchor are fitted."""
    prior_centre: Floats
    prior_spread: Floats


class _Work(NamedTuple):
    slopes: LaneArray
    """Of the model: parameter, pixels."""
    member: LaneArray
    tried: Floats
    gradient: LaneArray
    step: LaneArray
    factor: LaneArray
    """These three hold the same number in every lane."""


def fit_groups(
    groups: Groups, start: Floats, table: LikelihoodTable, window_radius: int
) -> tuple[Floats, Floats, Floats]:
    """Each group's parameters, its Gauss-Newton information with the priors, and its ln likelihood.

    The likelihoods of two fits of the same pixels can be compared.
    """
    count, size = start.shape
    vectors = padded_length(groups.data.shape[1] ** 2) // SINGLE_LANES
    parameters, information = start.astype(np.float32, order="C"), np.zeros((count, size, size), np.float32)
    log_likelihood = np.zeros(count, np.float32)
    memory = (
        single_lanes(_CURVATURE + 1, vectors),
        single_lanes(size, vectors),
        single_lanes(3, max(size, SHEAR + 1)),
        single_lanes(size, size),
    )
    singles = Groups(*(np.ascontiguousarray(field, np.float32) for field in groups))
    tried = np.zeros(size, np.float32)
    _fit_groups(singles, table, window_radius, memory, tried, parameters, information, log_likelihood)
    return parameters.astype(float), information.astype(float), log_likelihood.astype(float)


@kernel
def _fit_groups(
    groups: Groups,
    table: LikelihoodTable,
    window_radius: int,
    memory: tuple[Floats, ...],
    tried: Floats,
    parameters: Floats,
    information: Floats,
    log_likelihood: Floats,
) -> None:
    pixels, vectors, size = as_lanes(memory[0]), as_lanes(memory[2]), len(tried)
    work = _Work(
        as_lanes(memory[1]), vectors[0], tried, vectors[1][:size], vectors[2][:size], as_lanes(memory[3])
    )
    for group in range(len(parameters)):
        count = _list_pixels(groups, group, window_radius, memory[0])
        for at in range(count):
            pixels[_ROW, at] = table_row(table, pixels[_DATA, at])
        prior = groups.prior_centre[group], groups.prior_spread[group]
        _climb(table, pixels, count, prior, work, parameters[group], information[group])
        total = spread(ZERO)
        for at in range(count):
            near_best = max(pixels[_DATA, at], 0) + 0.5
            total += pixels[_USED, at] * pixel_log_ratio(
                table, pixels[_ROW, at], pixels[_EXTRA, at], pixels[_EXPECTED, at], near_best
            )
        log_likelihood[group] = sum_lanes(total)


@inlined
def _list_pixels(groups: Groups, group: int, window_radius: int, pixels: Floats) -> int:
    """Returns how many vectors they fill. Spare lanes are harmless and unused."""
    data, anchors = groups.data[group], groups.anchors[group]
    radius, count = len(data) // 2, 0
    for row in range(len(data)):
        for column in range(len(data)):
            x, y, near = column - radius, row - radius, False
            for anchor in range(len(anchors)):
                near |= max(abs(x - anchors[anchor, 0]), abs(y - anchors[anchor, 1])) < window_radius + 0.5
            if near and abs(data[row, column]) < math.inf:
                pixel = pixels[:, count // SINGLE_LANES, count % SINGLE_LANES]
                pixel[_X], pixel[_Y], pixel[_DATA], pixel[_USED] = x, y, data[row, column], 1
                pixel[_SHAPE], pixel[_OTHERS] = (
                    groups.shape[group, row, column],
                    groups.others[group, row, column],
                )
                if len(groups.extra_variance):
                    pixel[_EXTRA] = groups.extra_variance[group, row, column]
                count += 1
    while count % SINGLE_LANES:
        for field in range(_ROW):
            pixels[field, count // SINGLE_LANES, count % SINGLE_LANES] = 0
        count += 1
    return count // SINGLE_LANES


@inlined
def _climb(
    table: LikelihoodTable,
    pixels: LaneArray,
    count: int,
    prior: tuple[Floats, Floats],
    work: _Work,
    parameters: Floats,
    information: Floats,
) -> None:
    """`information` and the expected pixels end as those of the final `parameters`."""
    damping = 0.01
    for index in range(len(parameters)):
        work.tried[index] = parameters[index]
    for evaluation in range(_MOST_EVALUATIONS):
        _draw(pixels, count, work)
        if evaluation == 0 or _rise(table, pixels, count, prior, work.tried, parameters) > 0:
            for index in range(len(parameters)):
                parameters[index] = work.tried[index]
            _sum_derivatives(table, pixels, count, work, information)
            _add_priors(prior, parameters, work.gradient, information)
            damping /= 4
        else:
            damping = max(8 * damping, 0.05)
        if not _propose(information, damping, parameters, work) > _TOLERANCE:
            break


@inlined
def _draw(pixels: LaneArray, count: int, work: _Work) -> None:
    """The expected pixels at the tried parameters, and their slopes."""
    background = exp(spread(work.tried[0]))
    for at in range(count):
        work.slopes[0, at] = background * pixels[_SHAPE, at]
        pixels[_TRIED, at] = MIN_EXPECTED + work.slopes[0, at] + pixels[_OTHERS, at]
    for first in range(1, len(work.tried), _PER_MEMBER):
        for index in range(_PER_MEMBER):
            work.member[MEMBER_PARAMETERS[index]] = spread(work.tried[first + index])
        e = ellipse_of(work.member, 0)
        peak = peak_of(e, work.member[LOG_PHOTONS])
        for at in range(count):
            x, y = pixels[_X, at] - e.x, pixels[_Y, at] - e.y
            # The floor keeps the products of far tails from becoming slow, denormal numbers.
            spot = peak * max(falloff(e, x, y), 1e-9)
            slopes = slopes_at(e, x, y, spot, background)
            pixels[_TRIED, at] += spot
            for index in range(_PER_MEMBER):
                work.slopes[first + index, at] = slopes[MEMBER_PARAMETERS[index]]


@inlined
def _rise(
    table: LikelihoodTable,
    pixels: LaneArray,
    count: int,
    prior: tuple[Floats, Floats],
    tried: Floats,
    parameters: Floats,
) -> float:
    """Of the ln posterior."""
    total = spread(ZERO)
    for at in range(count):
        total += pixels[_USED, at] * pixel_log_ratio(
            table, pixels[_ROW, at], pixels[_EXTRA, at], pixels[_TRIED, at], pixels[_EXPECTED, at]
        )
    centre, scale = prior
    ratio = 1.0
    for index in range(len(tried)):
        width = _FREEDOM * scale[index] ** 2
        ratio *= (width + (parameters[index] - centre[index]) ** 2) / (
            width + (tried[index] - centre[index]) ** 2
        )
    return sum_lanes(total) + (_FREEDOM + 1) / 2 * math.log(ratio)


@inlined
def _sum_derivatives(
    table: LikelihoodTable, pixels: LaneArray, count: int, work: _Work, information: Floats
) -> None:
    for at in range(count):
        pixels[_EXPECTED, at] = pixels[_TRIED, at]
        score, curvature = pixel_derivatives(table, pixels[_ROW, at], pixels[_EXTRA, at], pixels[_TRIED, at])
        pixels[_SCORE, at], pixels[_CURVATURE, at] = score * pixels[_USED, at], curvature * pixels[_USED, at]
    for row in range(len(information)):
        total = spread(ZERO)
        for at in range(count):
            total += pixels[_SCORE, at] * work.slopes[row, at]
            pixels[_TRIED, at] = pixels[_CURVATURE, at] * work.slopes[row, at]
        work.gradient[row] = spread(sum_lanes(total))
        for column in range(row + 1):
            total = spread(ZERO)
            for at in range(count):
                total += pixels[_TRIED, at] * work.slopes[column, at]
            information[row, column] = information[column, row] = sum_lanes(total)


@inlined
def _add_priors(
    prior: tuple[Floats, Floats], parameters: Floats, gradient: LaneArray, information: Floats
) -> None:
    centre, scale = prior
    for index in range(len(parameters)):
        offset = parameters[index] - centre[index]
        precision = (_FREEDOM + 1) / (_FREEDOM * scale[index] ** 2 + offset**2)
        gradient[index] -= offset * precision
        information[index, index] += precision


@inlined
def _propose(information: Floats, damping: float, parameters: Floats, work: _Work) -> float:
    """Set the parameters to try next, and return the step's squared length in standard errors."""
    for row in range(len(information)):
        for column in range(row + 1):
            work.factor[row, column] = spread(information[row, column])
        work.factor[row, row] *= 1 + damping
    factorize(work.factor)
    solve(work.factor, work.gradient, work.step)
    length, excess = 0.0, 1.0
    for index in range(len(parameters)):
        work.tried[index] = sum_lanes(work.step[index]) / SINGLE_LANES
        length += work.tried[index] * sum_lanes(work.gradient[index]) / SINGLE_LANES
        excess = max(abs(work.tried[index]) / _LONGEST_STEP[(index - 1) % _PER_MEMBER], excess)
    for index in range(len(parameters)):
        work.tried[index] = parameters[index] + work.tried[index] / excess
    return length
