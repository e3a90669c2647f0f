"""The filter's log-likelihood and its exact gradient, from one pass forward and one back (the adjoint)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.hmm.bundles import X_VARIANCE, Y_VARIANCE, Batch, X, Y
from uspt_gui.core.hmm.filter import (
    WEIGHT,
    Rules,
    Tape,
    Update,
    blank_tape,
    forward_rules,
    run_filter,
    seen,
    sources_of,
    tape_as_lanes,
    update,
)
from uspt_gui.core.hmm.model import Model
from uspt_gui.core.kernels import inlined, kernel
from uspt_gui.core.lanes.vector import DOUBLE_LANES, LaneArray, Lanes, as_lanes, spread
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.threads import map_chunks

_VALUE, _BY_SCALE = range(2)


@dataclass(frozen=True)
class Likelihood:
    """The log-density of all steps, with lengths in nm, and its derivatives."""

    value: float
    by_step_variance: Floats
    by_log_entering: Floats
    """By the logarithm of each entry of `Rules.entering`."""
    by_variance_scale: float


class _Sums(NamedTuple):
    totals: LaneArray
    by_step_variance: LaneArray
    by_log_entering: LaneArray


class _Slopes(NamedTuple):
    """Derivatives of the log-likelihood by the inputs of one update along one axis."""

    mean: Lanes
    variance: Lanes
    step_variance: Lanes
    point_variance: Lanes


def log_likelihood(batches: Sequence[Batch], model: Model, progress: Progress = SILENT) -> Likelihood:
    """`progress` is only asked whether to stop, since a fit calls this many times."""
    rules, states = forward_rules(model), model.states

    def score(batch: Batch) -> Floats:
        flat = np.zeros((2 + states + rules.entering.size, DOUBLE_LANES))
        sums = _Sums(flat[:2], flat[2 : 2 + states], flat[2 + states :].reshape(-1, states, DOUBLE_LANES))
        slopes = np.empty((2, states, 5, DOUBLE_LANES))
        _score_bundles(batch.points, batch.starts, rules, blank_tape(batch.longest, states), slopes, sums)
        return flat.sum(axis=1)

    total = np.sum(list(map_chunks(score, batches, progress=Progress(None, progress.is_cancelled))), axis=0)
    steps = sum(batch.n_points - len(batch.chosen) for batch in batches)
    return Likelihood(
        float(total[_VALUE] - steps * np.log(2 * np.pi)),
        total[2 : 2 + states],
        total[2 + states :].reshape(-1, states),
        float(total[_BY_SCALE]),
    )


@kernel
def _score_bundles(
    points: Floats, starts: Ints, rules: Rules, tape: Tape, slopes: Floats, sums: _Sums
) -> None:
    lane_points, lane_tape, lane_slopes = as_lanes(points), tape_as_lanes(tape), as_lanes(slopes)
    lane_sums = _Sums(as_lanes(sums.totals), as_lanes(sums.by_step_variance), as_lanes(sums.by_log_entering))
    for bundle in range(len(starts) - 1):
        first, frames = starts[bundle], starts[bundle + 1] - starts[bundle]
        lane_sums.totals[_VALUE] += run_filter(lane_points, first, 1, frames, rules, lane_tape)
        _start_backward(lane_tape.belief[frames], lane_slopes[frames % 2])
        for frame in range(frames - 1, -1, -1):
            later, earlier = lane_slopes[(frame + 1) % 2], lane_slopes[frame % 2]
            _step_back(lane_points[first + frame], frame, rules, lane_tape, later, earlier, lane_sums)


@inlined
def _start_backward(last_belief: LaneArray, slopes: LaneArray) -> None:
    """`slopes` holds the derivatives by each column of each belief; for WEIGHT, by its logarithm."""
    for state in range(len(slopes)):
        for column in range(WEIGHT):
            slopes[state, column] = spread(0.0)
        slopes[state, WEIGHT] = last_belief[state, WEIGHT]


@inlined
def _step_back(
    point: LaneArray, frame: int, rules: Rules, tape: Tape, later: LaneArray, earlier: LaneArray, sums: _Sums
) -> None:
    x_seen, y_seen = seen(point, rules.variance_scale)
    sources, row = sources_of(frame, len(later))
    for source in range(sources):
        belief = tape.belief[frame, source]
        by_x = by_y = by_x_variance = by_y_variance = by_weight = by_scale = spread(0.0)
        for state in range(len(later)):
            x, y = update(belief, x_seen, y_seen, rules.step_variance_nm2[state], rules.tau, rules.beta)
            merged, by, share = tape.belief[frame + 1, state], later[state], tape.share[frame, source, state]
            x_pull, by_x_mean = _unmerge(x, merged[X], merged[X_VARIANCE], by[X], by[X_VARIANCE])
            y_pull, by_y_mean = _unmerge(y, merged[Y], merged[Y_VARIANCE], by[Y], by[Y_VARIANCE])
            by_pair = share * (by[WEIGHT] + x_pull + y_pull)
            dx = _undo(x, by_pair, share * by_x_mean, share * by[X_VARIANCE], rules.tau, rules.beta)
            dy = _undo(y, by_pair, share * by_y_mean, share * by[Y_VARIANCE], rules.tau, rules.beta)
            by_x, by_x_variance = by_x + dx.mean, by_x_variance + dx.variance
            by_y, by_y_variance = by_y + dy.mean, by_y_variance + dy.variance
            by_weight += by_pair
            by_scale += dx.point_variance * point[X_VARIANCE] + dy.point_variance * point[Y_VARIANCE]
            sums.by_step_variance[state] += dx.step_variance + dy.step_variance
            sums.by_log_entering[row + source, state] += by_pair
        earlier[source, X], earlier[source, X_VARIANCE] = by_x, by_x_variance
        earlier[source, Y], earlier[source, Y_VARIANCE] = by_y, by_y_variance
        earlier[source, WEIGHT] = by_weight
        sums.totals[_BY_SCALE] += by_scale


@inlined
def _unmerge(
    part: Update, mean: Lanes, variance: Lanes, by_mean: Lanes, by_variance: Lanes
) -> tuple[Lanes, Lanes]:
    """Derivatives, through a merged belief, by one part's log-weight and mean, per unit of its share."""
    offset = part.mean - mean
    pull = by_mean * offset + by_variance * (part.variance + offset * offset - variance)
    return pull, by_mean + 2.0 * by_variance * offset


@inlined
def _undo(
    done: Update, by_log_weight: Lanes, by_mean: Lanes, by_variance: Lanes, tau: float, beta: float
) -> _Slopes:
    """The chain rule through S = P + (τ² + β)λ + v, C = P + τλ, m' = m + Cr/S and P' = P + λ - C²/S."""
    pull = done.residual * done.precision
    by_density = 0.5 * by_log_weight * (pull * pull - done.precision)
    by_spread = by_density + done.gain * (by_variance * done.gain - by_mean * pull)
    by_covariance = by_mean * pull - 2.0 * done.gain * by_variance
    return _Slopes(
        by_log_weight * pull + by_mean * (1.0 - done.gain),
        by_spread + by_covariance + by_variance,
        (tau * tau + beta) * by_spread + tau * by_covariance + by_variance,
        by_spread,
    )
