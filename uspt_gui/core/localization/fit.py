"""Fitting patches of photoelectrons, each with one spot near its centre."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.camera.likelihood import MIN_EXPECTED, LikelihoodTable
from uspt_gui.core.kernels import inlined, kernel
from uspt_gui.core.lanes.vector import SINGLE_LANES, LaneArray, as_lanes, padded_length, single_lanes, where
from uspt_gui.core.localization.background import measure_background
from uspt_gui.core.localization.cholesky import invert_diagonal
from uspt_gui.core.localization.geometry import Geometry
from uspt_gui.core.localization.model import PARAMETER_COUNTS
from uspt_gui.core.localization.newton import maximize
from uspt_gui.core.localization.outcomes import ACCEPTED, IMPRECISE, NOT_CONVERGED, SATURATED, TOO_NARROW
from uspt_gui.core.localization.priors import Priors
from uspt_gui.core.localization.residual import NO_SEARCH, Search, fill_residual, highest_place
from uspt_gui.core.localization.rows import Rows
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.localization.start import first_guess, load_window
from uspt_gui.core.localization.workspace import (
    LOG_BACKGROUND,
    LOG_WIDTH,
    OTHERS,
    SLOPE,
    SPOT,
    Workspace,
    X,
    Y,
    workspace_in,
    workspace_memory,
)

_USUAL_EVALUATIONS = 4
_MOST_EVALUATIONS = 40
_MAX_ERROR_PX = 2.0
# The Airy spot has 0.73 of the expected width; cosmic rays and hot pixels fit far below this.
_NARROWEST_SHARE = 0.4
_CALM_READ_VARIANCES = 3.0
"""A pixel with more extra variance than this would add more noise to a plain mean than it takes away."""
# The rows of one batch's results. The parameters follow, and then their variances.
_OUTCOME, _LEVEL, _SPREAD, _SLOPE_X, _SLOPE_Y, _COVARIANCE, _LEFTOVER = range(7)
_PARAMETERS = _LEFTOVER + 3
# The layers of a batch of patches.
_DATA, _RELIEF, _OTHERS, _EXTRA_VARIANCE, _PLAIN, _CALM, _RESIDUAL, _SMOOTHED = range(8)
_NO_PATCHES = np.zeros((0, 0, 0), np.float32)


class Patches(NamedTuple):
    """Float32 (spots, side, side) squares of photoelectrons. A known part is empty if it is zero."""

    data: Floats
    """NaN is an unusable pixel, and infinity a saturated one."""
    relief: Floats = _NO_PATCHES
    """The learnt background, less its value at the centre."""
    others: Floats = _NO_PATCHES
    """The models of the neighbouring spots."""
    extra_variance: Floats = _NO_PATCHES
    """Each pixel's read variance, less the camera's usual one."""

    def take(self, rows: Ints) -> "Patches":
        return Patches(*(layer[rows] if len(layer) else layer for layer in self))


class _Options(NamedTuple):
    width_px: float
    use_priors: bool
    evaluations: int
    has_noisy_pixels: bool


@dataclass(frozen=True)
class Fits(Rows):
    """One row per patch, in pixels and photoelectrons. Only accepted rows hold a meaningful fit."""

    outcome: Ints
    parameters: Floats
    variance: Floats
    """Of each parameter, by the Laplace approximation."""
    xy_covariance: Floats
    background_around: Floats
    background_spread: Floats
    """With `background_around`, the prior of ln background."""
    background_slope: Floats
    """Its relative change per pixel along x and y, beside the learnt relief."""
    leftover: Floats
    """Contrast, x and y of the residual's highest place. Zero unless it was searched."""


def fit_patches(
    patches: Patches,
    table: LikelihoodTable,
    geometry: Geometry,
    settings: LocalizeSettings,
    search: Search = NO_SEARCH,
) -> Fits:
    rows, _ = _fit(patches, table, geometry, settings, search, _USUAL_EVALUATIONS)
    # A slow fit would hold up its whole batch, so the slow ones start again together.
    slow = np.flatnonzero(rows[_OUTCOME] == NOT_CONVERGED)
    if len(slow):
        rows[:, slow], _ = _fit(patches.take(slow), table, geometry, settings, search, _MOST_EVALUATIONS)
    outcome, count = rows[_OUTCOME].astype(np.int8), PARAMETER_COUNTS[settings.psf]
    parameters, variance = rows[_PARAMETERS:-count].T, rows[-count:].T
    accepted = outcome == ACCEPTED
    outcome[accepted & (parameters[:, LOG_WIDTH] < math.log(_NARROWEST_SHARE * geometry.width_px))] = (
        TOO_NARROW
    )
    outcome[accepted & ~(np.maximum(variance[:, X], variance[:, Y]) <= _MAX_ERROR_PX**2)] = IMPRECISE
    return Fits(
        outcome,
        parameters,
        variance,
        rows[_COVARIANCE],
        rows[_LEVEL],
        rows[_SPREAD],
        rows[_SLOPE_X : _SLOPE_Y + 1].T,
        rows[_LEFTOVER:_PARAMETERS].T,
    )


def fitted_model(
    patch: Patches, table: LikelihoodTable, geometry: Geometry, settings: LocalizeSettings
) -> Floats:
    """The expected photoelectrons in the first patch's window, as of the fit's last evaluation."""
    rows, window = _fit(patch, table, geometry, settings, NO_SEARCH, _MOST_EVALUATIONS)
    background, first = np.exp(rows[_PARAMETERS + LOG_BACKGROUND, 0]), window[..., 0]
    return MIN_EXPECTED + background * first[:, :, SLOPE] + first[:, :, OTHERS] + first[:, :, SPOT]


def _fit(
    patches: Patches,
    table: LikelihoodTable,
    geometry: Geometry,
    settings: LocalizeSettings,
    search: Search,
    evaluations: int,
) -> tuple[Floats, Floats]:
    """The results with a column per patch, and the last batch's window."""
    spots, count = len(patches.data), PARAMETER_COUNTS[settings.psf]
    results = single_lanes(padded_length(spots) // SINGLE_LANES, _PARAMETERS + 2 * count)
    memory = workspace_memory(geometry.window_radius, count)
    options = _Options(
        geometry.width_px, settings.estimator == "map", evaluations, len(patches.extra_variance) > 0
    )
    batch = single_lanes(_SMOOTHED + 1, *patches.data.shape[1:])
    _fit_batches(patches, table, options, search, batch, memory, results)
    rows = results.transpose(1, 0, 2).astype(np.float64, order="C")
    return rows.reshape(len(rows), -1)[:, :spots], memory[0]


@kernel
def _fit_batches(
    patches: Patches,
    table: LikelihoodTable,
    options: _Options,
    search: Search,
    batch: Floats,
    memory: tuple[Floats, ...],
    results: Floats,
) -> None:
    work, layers = workspace_in(memory), as_lanes(batch)
    for index in range(len(results)):
        for layer in range(len(patches)):
            if len(patches[layer]):
                _transpose(patches[layer], index * SINGLE_LANES, batch[layer])
        _fit_batch(layers, table, options, search, work, as_lanes(results)[index])


@inlined
def _transpose(patches: Floats, first: int, batch: Floats) -> None:
    """The last patch fills any spare lanes."""
    for lane in range(SINGLE_LANES):
        patch = patches[min(first + lane, len(patches) - 1)]
        for row in range(patch.shape[0]):
            for column in range(patch.shape[1]):
                batch[row, column, lane] = patch[row, column]


@inlined
def _leave_out_noisy(patch: LaneArray, extra_variance: LaneArray, limit: float, calm: LaneArray) -> None:
    for row in range(len(patch)):
        for column in range(len(patch)):
            calm[row, column] = where(extra_variance[row, column] > limit, math.nan, patch[row, column])


@inlined
def _fit_batch(
    layers: LaneArray,
    table: LikelihoodTable,
    options: _Options,
    search: Search,
    work: Workspace,
    results: LaneArray,
) -> None:
    width_px, use_priors, evaluations, has_noisy_pixels = options
    data, relief, others, plain = layers[_DATA], layers[_RELIEF], layers[_OTHERS], layers[_PLAIN]
    for row in range(len(data)):
        for column in range(len(data)):
            plain[row, column] = data[row, column] - relief[row, column] - others[row, column]
    extra_variance, calm = layers[_EXTRA_VARIANCE], layers[_CALM if has_noisy_pixels else _PLAIN]
    if has_noisy_pixels:
        _leave_out_noisy(plain, extra_variance, _CALM_READ_VARIANCES * table.noise**2, calm)
    background = measure_background(calm, len(work.window) // 2, table)
    saturated = load_window(data, relief, others, extra_variance, background, table, work.window)
    first_guess(plain, background, width_px, work)
    priors = Priors(use_priors, math.log(width_px), work.parameters[LOG_BACKGROUND], background.spread)
    results[_OUTCOME] = maximize(table, priors, work, where(saturated, SATURATED, NOT_CONVERGED), evaluations)
    results[_LEVEL], results[_SPREAD], results[_SLOPE_X], results[_SLOPE_Y] = background
    count = len(work.parameters)
    for parameter in range(count):
        results[_PARAMETERS + parameter] = work.parameters[parameter]
    results[_COVARIANCE] = invert_diagonal(work.factor, work.step, results[_PARAMETERS + count :])
    if len(search.weights):
        fill_residual(data, plain, extra_variance, work.parameters, search, layers[_RESIDUAL])
        highest_place(layers[_RESIDUAL], search, layers[_SMOOTHED], results[_LEFTOVER:_PARAMETERS])
