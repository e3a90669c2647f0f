"""States and positions given whole tracks: the filter is run from both ends, and the two are joined."""

from collections.abc import Iterable, Sequence

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.hmm.bundles import X_VARIANCE, Y_VARIANCE, Batch, X, Y
from uspt_gui.core.hmm.filter import (
    MISFIT,
    WEIGHT,
    Gaussian,
    Rules,
    Tape,
    Update,
    backward_rules,
    blank_tape,
    forward_rules,
    misfit,
    run_filter,
    seen,
    sources_of,
    tape_as_lanes,
    update,
)
from uspt_gui.core.hmm.model import Model, Posterior
from uspt_gui.core.hmm.path import most_likely_path
from uspt_gui.core.kernels import inlined, kernel
from uspt_gui.core.lanes.functions import exp, sqrt
from uspt_gui.core.lanes.vector import DOUBLE_LANES, LaneArray, Lanes, as_lanes, spread
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.threads import map_chunks


def smooth(batches: Sequence[Batch], model: Model, progress: Progress = SILENT) -> Posterior:
    parts = map_chunks(lambda batch: _smooth_batch(batch, model), batches, progress=progress)
    return gather(parts, batches[0].all_tracks.starts[-1], model.states)


def state_probability(batches: Sequence[Batch], model: Model, progress: Progress = SILENT) -> Floats:
    """The (rows, states) probabilities alone, which take a fraction of the whole posterior's memory."""
    probability = np.empty((batches[0].all_tracks.starts[-1], model.states))
    for rows, part in map_chunks(lambda batch: _smooth_batch(batch, model), batches, progress=progress):
        probability[rows] = part.probability
    return probability


def gather(parts: Iterable[tuple[Ints, Posterior]], n_rows: int, states: int) -> Posterior:
    """Put the posteriors of the batches, each with its rows, back into the order of the packed tracks."""
    whole = Posterior(np.empty((n_rows, states)), np.empty(n_rows, np.int64), *np.empty((2, n_rows, 2)))
    for rows, part in parts:
        for name, values in vars(part).items():
            getattr(whole, name)[rows] = values
    return whole


def _smooth_batch(batch: Batch, model: Model) -> tuple[Ints, Posterior]:
    states, (tracks, rows, step, lane) = model.states, batch.layout()
    pairs = np.zeros((len(batch.points), states, states, DOUBLE_LANES))
    refined = np.empty((len(batch.points), 4, DOUBLE_LANES))
    rules = forward_rules(model), backward_rules(model)
    tapes = blank_tape(batch.longest, states), blank_tape(batch.longest, states)
    triples = np.empty((states, states, states, 6, DOUBLE_LANES))
    _smooth_bundles(batch.points, batch.starts, rules, tapes, triples, pairs, refined)
    pairs, refined = pairs[step, :, :, lane], refined[step, :, lane]
    origin_nm = tracks.position_nm[tracks.starts[tracks.track_of_row]]
    path = most_likely_path(pairs, tracks.starts)
    return rows, Posterior(pairs.sum(axis=1), path, refined[:, :2] + origin_nm, refined[:, 2:])


@kernel
def _smooth_bundles(
    points: Floats,
    starts: Ints,
    rules: tuple[Rules, Rules],
    tapes: tuple[Tape, Tape],
    triples: Floats,
    pairs: Floats,
    refined: Floats,
) -> None:
    lane_points, lane_triples = as_lanes(points), as_lanes(triples)
    for bundle in range(len(starts) - 1):
        first, frames = starts[bundle], starts[bundle + 1] - starts[bundle]
        for back in range(2):
            end = first + back * (frames - 1)
            run_filter(lane_points, end, 1 - 2 * back, frames, rules[back], tape_as_lanes(tapes[back]))
        for frame in range(frames):
            left, row = frames - 1 - frame, first + frame
            past, future = as_lanes(tapes[0].belief)[frame], as_lanes(tapes[1].belief)[left]
            least_misfit = _join(lane_points[row], frame, left, past, future, rules, lane_triples)
            _average(frame, left, least_misfit, lane_triples, as_lanes(pairs)[row], as_lanes(refined)[row])


@inlined
def _join(
    point: LaneArray,
    frame: int,
    frames_left: int,
    past: LaneArray,
    future: LaneArray,
    rules: tuple[Rules, Rules],
    triples: LaneArray,
) -> Lanes:
    """Weight and position for each previous, present and next state. Returns the least misfit."""
    ahead, behind = rules
    sources, row = sources_of(frame, len(past))
    targets, back_row = sources_of(frames_left, len(past))
    x_seen, y_seen = seen(point, ahead.variance_scale)
    least = spread(np.inf)
    for source in range(sources):
        belief = past[source]
        for state in range(len(past)):
            step = ahead.step_variance_nm2[state]
            x, y = update(belief, x_seen, y_seen, step, ahead.tau, ahead.beta)
            blur = (ahead.tau * ahead.tau + ahead.beta) * step
            weight = belief[WEIGHT] * ahead.entering[row + source, state] * sqrt(x.precision * y.precision)
            for target in range(targets):
                then, triple = future[target], triples[source, state, target]
                x_precision, x_misfit = _meet(x, x_seen, belief, blur, then, X, triple)
                y_precision, y_misfit = _meet(y, y_seen, belief, blur, then, Y, triple)
                onward = then[WEIGHT] * behind.entering[back_row + target, state]
                triple[WEIGHT] = weight * onward * sqrt(x_precision * y_precision)
                triple[MISFIT] = belief[MISFIT] + misfit(x, y) + x_misfit + y_misfit + then[MISFIT]
                least = min(least, triple[MISFIT])
    return least


@inlined
def _meet(
    done: Update, point: Gaussian, past: LaneArray, blur: float, future: LaneArray, axis: int, out: LaneArray
) -> tuple[Lanes, Lanes]:
    """Correct the exposure's mean position by what the future says of the frame's end, along one axis."""
    variance = X_VARIANCE + axis
    trust = (past[variance] + blur) * done.precision
    covariance = done.gain * point.variance
    precision = 1.0 / (done.variance + future[variance])
    surprise = future[axis] - done.mean
    out[axis] = past[axis] + trust * done.residual + covariance * precision * surprise
    out[variance] = max(trust * point.variance - covariance * covariance * precision, 0.0)
    return precision, 0.5 * surprise * surprise * precision


@inlined
def _average(
    frame: int,
    frames_left: int,
    least_misfit: Lanes,
    triples: LaneArray,
    pairs: LaneArray,
    refined: LaneArray,
) -> None:
    states = len(triples)
    sources, targets = sources_of(frame, states)[0], sources_of(frames_left, states)[0]
    total = x = y = x_variance = y_variance = spread(0.0)
    for source in range(sources):
        for state in range(states):
            for target in range(targets):
                triple = triples[source, state, target]
                triple[WEIGHT] *= exp(least_misfit - triple[MISFIT])
                total += triple[WEIGHT]
                x, y = x + triple[WEIGHT] * triple[X], y + triple[WEIGHT] * triple[Y]
    per_total = 1.0 / total
    x, y = x * per_total, y * per_total
    for source in range(sources):
        for state in range(states):
            for target in range(targets):
                triple = triples[source, state, target]
                share = triple[WEIGHT] * per_total
                pairs[source, state] += share
                x_variance += share * (triple[X_VARIANCE] + (triple[X] - x) * (triple[X] - x))
                y_variance += share * (triple[Y_VARIANCE] + (triple[Y] - y) * (triple[Y] - y))
    refined[X], refined[X_VARIANCE] = x, x_variance
    refined[Y], refined[Y_VARIANCE] = y, y_variance
