"""The variational EM of Lindén et al. 2017 (S4), which takes states and true positions as independent.

Where the paper maximises the bound over each λ numerically, this takes one EM step toward that maximum,
with the blur and the position error as further hidden variables. The fixed points are the same, and
the bound still cannot fall.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.hmm.bundles import Batch, Layout
from uspt_gui.core.hmm.chains import TruePath, state_chain, true_path
from uspt_gui.core.hmm.coordinates import INITIAL_PRIOR_COUNT, log_prior
from uspt_gui.core.hmm.model import Model, Posterior
from uspt_gui.core.hmm.path import most_likely_path
from uspt_gui.core.hmm.smoother import gather
from uspt_gui.core.progress import Progress
from uspt_gui.core.threads import map_chunks
from uspt_gui.core.tracking.packed import PackedTracks

_GAIN_PER_ROUND = 1e-4
"""The bound has converged when a plain round raises it by less."""
_STRIDE_GROWTH = 1.5
_TINY = 1e-12


@dataclass(frozen=True)
class VariationalFit:
    model: Model
    posterior: Posterior
    bound: Floats
    """The lower bound after each round, the prior of the initial probabilities included."""
    converged: bool


class _Round(NamedTuple):
    """The outcome of updating q(y) and then q(s), for one batch."""

    probability: Floats
    """(states, rows)."""
    bound: float
    entering: Floats
    """Expected transitions, and in the last row the expected first states."""
    step_sums: Floats
    """(2, states): the squares that estimate each λ, and how many there are."""
    error_sums: Floats
    """Likewise for the variance scale."""


def fit_variational(
    batches: Sequence[Batch],
    start: Model,
    probability: Floats,
    fits_scale: bool,
    rounds: int,
    progress: Progress,
) -> VariationalFit:
    """Start from a model and its (rows, states) probabilities.

    EM crawls when errors rival steps, so its steps are lengthened for as long as that raises the bound.
    """
    model, stride, converged = start, 1.0, False
    layouts = [batch.layout() for batch in batches]
    done = _play(layouts, model, [probability[layout.rows].T for layout in layouts], progress)
    bound = [_bound(done, model)]
    for played in range(rounds):
        progress.report(played / (played + 100))
        proposed = _stretch(model, _reestimate(model, done, fits_scale), stride)
        tried = _play(layouts, proposed, [part.probability for part in done], progress)
        gain = _bound(tried, proposed) - bound[-1]
        if gain >= 0:
            model, done = proposed, tried
            bound.append(_bound(done, model))
        if stride == 1 and gain < _GAIN_PER_ROUND:
            converged = bool(gain > -_GAIN_PER_ROUND)
            break
        stride = stride * _STRIDE_GROWTH if gain >= _GAIN_PER_ROUND else 1.0
    order = np.argsort(model.step_variance_nm2, kind="stable")
    model = model.slowest_first()
    posterior = _whole_posterior(layouts, model, [part.probability[order] for part in done], progress)
    return VariationalFit(model, posterior, np.array(bound), converged)


def variational_posterior(
    batches: Sequence[Batch], model: Model, probability: Floats, rounds: int, progress: Progress
) -> Posterior:
    """Under a model that stays as it is, starting from these (rows, states) probabilities."""
    layouts = [batch.layout() for batch in batches]
    parts, bound = [probability[layout.rows].T for layout in layouts], -np.inf
    for _ in range(rounds):
        done = _play(layouts, model, parts, progress)
        parts, before, bound = [part.probability for part in done], bound, _bound(done, model)
        if bound - before < _GAIN_PER_ROUND:
            break
    return _whole_posterior(layouts, model, parts, progress)


def _whole_posterior(
    layouts: list[Layout], model: Model, probability: list[Floats], progress: Progress
) -> Posterior:
    parts = map_chunks(
        lambda job: (job[0].rows, _posterior(job[0].tracks, job[1], model)),
        list(zip(layouts, probability, strict=True)),
        progress=Progress(None, progress.is_cancelled),
    )
    return gather(parts, sum(len(layout.rows) for layout in layouts), model.states)


def _play(layouts: list[Layout], model: Model, probability: list[Floats], progress: Progress) -> list[_Round]:
    jobs = [(layout.tracks, part) for layout, part in zip(layouts, probability, strict=True)]
    quiet = Progress(None, progress.is_cancelled)
    return list(map_chunks(lambda job: _round(*job, model), jobs, progress=quiet))


def _bound(done: list[_Round], model: Model) -> float:
    return sum(part.bound for part in done) + log_prior(model)


class _Update(NamedTuple):
    precision: Floats
    """(states, 2, rows): 1 / (v + βλ), and 0 in gaps."""
    path: TruePath
    pairs: Floats
    probability: Floats
    bound: float


def _update(tracks: PackedTracks, probability: Floats, model: Model) -> _Update:
    step_variance, observed = model.step_variance_nm2[:, None], tracks.observed
    noise = model.variance_scale * np.ascontiguousarray(tracks.variance_nm2.T)
    spread = noise + model.beta * step_variance[:, None] + ~observed
    precision = observed / spread
    stiffness = (probability / step_variance).sum(axis=0)
    path = true_path(tracks, stiffness, (probability[:, None] * precision).sum(axis=0), model.tau)
    minus_twice_log = (
        2 * np.log(2 * np.pi * step_variance)
        + path.squared_step / step_variance
        + observed * np.log((2 * np.pi) ** 2 * spread[:, 0] * spread[:, 1])
        + (precision * path.squared_miss).sum(axis=1)
    )
    pairs, probability, log_normaliser = state_chain(-0.5 * minus_twice_log, tracks.starts, model)
    return _Update(precision, path, pairs, probability, log_normaliser + path.entropy)


def _round(tracks: PackedTracks, before: Floats, model: Model) -> _Round:
    precision, path, pairs, probability, bound = _update(tracks, before, model)
    first = tracks.starts[:-1]
    entering = np.vstack([pairs.sum(axis=0) - pairs[first].sum(axis=0), probability[:, first].sum(axis=1)])
    # A hidden Gaussian part of the miss, of variance u, has the mean square u + u² · excess.
    excess = probability[:, None] * precision * (precision * path.squared_miss - 1)
    step_variance, blurs = model.step_variance_nm2, 2 * (probability @ tracks.observed) * (model.beta > 0)
    squares = probability @ path.squared_step + step_variance * blurs
    squares += model.beta * step_variance**2 * excess.sum(axis=(1, 2))
    scale, errors = model.variance_scale, 2 * tracks.n_points
    error_squares = scale * errors + scale**2 * np.vdot(excess.sum(axis=0), tracks.variance_nm2.T)
    step_sums = np.array([squares, 2 * probability.sum(axis=1) + blurs])
    return _Round(probability, bound, entering, step_sums, np.array([error_squares, errors]))


def _reestimate(model: Model, done: list[_Round], fits_scale: bool) -> Model:
    entering = np.sum([part.entering for part in done], axis=0) + _TINY
    entering[-1] += INITIAL_PRIOR_COUNT
    entering /= entering.sum(axis=1, keepdims=True)
    squares, counts = np.sum([part.step_sums for part in done], axis=0)
    error_squares, errors = np.sum([part.error_sums for part in done], axis=0)
    return replace(
        model,
        step_variance_nm2=(squares + _TINY * model.step_variance_nm2) / (counts + _TINY),
        transition=entering[:-1],
        initial=entering[-1],
        variance_scale=error_squares / errors if fits_scale else model.variance_scale,
    )


def _stretch(old: Model, new: Model, stride: float) -> Model:
    """Go `stride` times as far as EM did, in the logarithms, but add no more than a factor of e."""

    def further(before: Floats | float, after: Floats | float) -> Floats:
        return after * np.exp(np.clip((stride - 1) * np.log(after / before), -1, 1))

    transition, initial = further(old.transition, new.transition), further(old.initial, new.initial)
    return replace(
        new,
        step_variance_nm2=further(old.step_variance_nm2, new.step_variance_nm2),
        transition=transition / transition.sum(axis=1, keepdims=True),
        initial=initial / initial.sum(),
        variance_scale=float(further(old.variance_scale, new.variance_scale)),
    )


def _posterior(tracks: PackedTracks, before: Floats, model: Model) -> Posterior:
    """The refined position of S4.4, with the variance of that mixture."""
    precision, path, pairs, probability, _ = _update(tracks, before, model)
    blur = model.beta * model.step_variance_nm2[:, None, None]
    trust = blur * precision
    means = path.mean + trust * np.nan_to_num(tracks.position_nm.T - path.mean)
    variances = blur * (1 - trust) + (1 - trust) ** 2 * path.variance
    mean = (probability[:, None] * means).sum(axis=0)
    variance = (probability[:, None] * (variances + (means - mean) ** 2)).sum(axis=0)
    return Posterior(probability.T, most_likely_path(pairs, tracks.starts), mean.T, variance.T)
