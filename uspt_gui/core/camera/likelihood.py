"""The camera's likelihood as the spot fit sees it: two derivatives per pixel.

This is the seam between the kinds of camera: the fit knows only the public functions below.

An EMCCD's come from a table, spaced by fourth roots, which resolve the read-noise peak and still span the
whole range. In any other camera, a pixel u with a read variance v is taken as u + v ~ Poisson(E + v). That
has the right mean and variance, so the score (u - E) / (E + v) is unbiased even where u + v is negative.
`extra_variance` is a pixel's v less the camera's usual one.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.emccd import posterior_moments
from uspt_gui.core.kernels import inlined
from uspt_gui.core.lanes.functions import gather_four, magnitude, sqrt, whole_part
from uspt_gui.core.lanes.vector import Lanes, where

MIN_EXPECTED = 0.005
"""Fewest photoelectrons per pixel that a model may predict; about a good camera's spurious charge."""

_U_STEP = 0.0125
_EXPECTED_STEP = 0.02
_MAX_NODES = 1500
_LOWEST_U_IN_NOISES = 40.0
_FIRST_ROOT = MIN_EXPECTED**0.25


class LikelihoodTable(NamedTuple):
    derivatives: Floats
    """Flattened (u, E, 2): the score and the curvature. Without rows, the law is Poisson's."""
    rows: int
    columns: int
    noise: float
    zero_row: int
    rows_per_root: float
    columns_per_root: float
    excess_noise: float = 2.0


def poisson_table(noise: float) -> LikelihoodTable:
    """For a camera without an EM register, whose usual read noise is `noise` photoelectrons."""
    return LikelihoodTable(np.zeros(0, np.float32), 0, 0, noise, 0, 0.0, 0.0, 1.0)


@lru_cache(maxsize=4)
def likelihood_table(noise: float, top: float) -> LikelihoodTable:
    """An EMCCD's table for u up to `top`, where `noise` is the read noise; both in photoelectrons."""
    highest_root = (1 + top / noise) ** 0.25 - 1
    u_step = max(_U_STEP, highest_root / _MAX_NODES)
    zero_row = int(((1 + _LOWEST_U_IN_NOISES) ** 0.25 - 1) / u_step)
    roots = u_step * np.arange(-zero_row, int(highest_root / u_step) + 3)
    u = np.sign(roots) * noise * ((1 + np.abs(roots)) ** 4 - 1)

    # A fit on its way to the optimum may overshoot the brightest pixel.
    highest_expected_root = max(2 * top, 10) ** 0.25
    expected_step = max(_EXPECTED_STEP, highest_expected_root / _MAX_NODES)
    expected = np.arange(_FIRST_ROOT, highest_expected_root + expected_step, expected_step) ** 4

    mean, deficit = posterior_moments(u, expected, noise)
    derivatives = np.stack([mean / expected - 1, deficit / expected**2], axis=-1).astype(np.float32).ravel()
    return LikelihoodTable(derivatives, u.size, expected.size, noise, zero_row, 1 / u_step, 1 / expected_step)


@inlined
def table_row(table: LikelihoodTable, u: Lanes) -> Lanes:
    """Where a measured pixel falls in the table; this is found once per spot."""
    if not table.rows:
        return u
    root = sqrt(sqrt(1 + magnitude(u) * (1 / table.noise))) - 1
    return _within(table.zero_row + where(u > 0, root, -root) * table.rows_per_root, table.rows)


@inlined
def pixel_derivatives(
    table: LikelihoodTable, row: Lanes, extra_variance: Lanes, expected: Lanes
) -> tuple[Lanes, Lanes]:
    """The score d ln q / dE and the curvature -d² ln q / dE²."""
    if not table.rows:
        read_variance = table.noise**2 + extra_variance
        weight = 1 / (expected + read_variance)
        return (row - expected) * weight, (row + read_variance) * weight * weight
    column = _within((sqrt(sqrt(expected)) - _FIRST_ROOT) * table.columns_per_root, table.columns)
    down, across = row - whole_part(row), column - whole_part(column)
    entry = 2 * (whole_part(row) * table.columns + whole_part(column))
    upper = gather_four(table.derivatives, entry)
    lower = gather_four(table.derivatives[2 * table.columns :], entry)
    score = _between(_between(upper[0], upper[2], across), _between(lower[0], lower[2], across), down)
    curvature = _between(_between(upper[1], upper[3], across), _between(lower[1], lower[3], across), down)
    return score, curvature


@inlined
def pixel_log_ratio(
    table: LikelihoodTable, row: Lanes, extra_variance: Lanes, expected: Lanes, rival: Lanes
) -> Lanes:
    """ln q(expected) - ln q(rival), by Gauss's two-point rule in √E, in which the score is almost linear."""
    shift = extra_variance + (0.0 if table.rows else table.noise**2)
    root, rival_root = sqrt(expected + shift), sqrt(rival + shift)
    middle, half = 0.5 * (root + rival_root), 0.5 * (root - rival_root)
    low, high = middle - 3**-0.5 * half, middle + 3**-0.5 * half
    low_score, high_score = (
        pixel_derivatives(table, row, extra_variance, low * low - shift)[0],
        pixel_derivatives(table, row, extra_variance, high * high - shift)[0],
    )
    return 2 * half * (low * low_score + high * high_score)


def pixel_variance(table: LikelihoodTable, expected: Floats) -> Floats:
    """Of the photoelectrons of a pixel with the usual read noise."""
    return table.excess_noise * np.maximum(expected, 0) + table.noise**2


@inlined
def _within(node: Lanes, nodes: int) -> Lanes:
    """A NaN, too, lands inside the table."""
    return min(max(node, 0), nodes - 2)


@inlined
def _between(first: Lanes, second: Lanes, share: Lanes) -> Lanes:
    return first + share * (second - first)
