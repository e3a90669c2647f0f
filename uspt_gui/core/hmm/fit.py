"""From tracks to diffusion states: chooses the errors and the number of states, and runs an engine."""

from dataclasses import dataclass, replace

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.hmm.bundles import bundle_tracks
from uspt_gui.core.hmm.estimates import Estimates, estimates_of
from uspt_gui.core.hmm.intervals import Uncertainty
from uspt_gui.core.hmm.likelihood import log_likelihood
from uspt_gui.core.hmm.model import Model, Posterior
from uspt_gui.core.hmm.search import (
    Problem,
    Summit,
    curvature_at,
    invert_curvature,
    search,
    settle,
    squared_steps_nm2,
)
from uspt_gui.core.hmm.settings import MOST_STATES, StatesSettings
from uspt_gui.core.hmm.smoother import smooth, state_probability
from uspt_gui.core.hmm.step_lengths import StepLengths, step_lengths
from uspt_gui.core.hmm.variational import fit_variational, variational_posterior
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.packed import PackedTracks
from uspt_gui.core.wording import count_of

_STEPS_PER_PARAMETER = 2
_ERROR_TO_SCALE_NM = 5.0
"""One fitted error is a fitted scale on this."""


@dataclass(frozen=True)
class Candidate:
    """The switching filter's best fit with one number of states."""

    states: int
    log_likelihood: float
    bic: float
    converged: bool


@dataclass(frozen=True)
class StatesFit:
    model: Model
    estimates: Estimates
    errors: str
    """Where the position errors came from: "given", "typed", "scaled" or "fitted"."""
    log_likelihood: float
    """The switching filter's, with either engine: the log-density of the steps in nm."""
    bic: float
    converged: bool
    candidates: tuple[Candidate, ...]
    """The numbers of states that were tried."""
    preferred_error_scale: float
    """About the factor that a fit would put on given or typed errors; 1 unless it differs beyond doubt."""
    step_lengths: StepLengths | None
    lower_bound: Floats | None = None
    """The variational engine's bound after each round."""
    kalman_d_um2_s: Floats | None = None
    """What the default engine found, if the variational one was asked for."""


def fit_states(
    tracks: PackedTracks, timing: Timing, settings: StatesSettings, progress: Progress = SILENT
) -> tuple[StatesFit, Posterior]:
    problem = _pose(tracks, timing, settings, progress)
    fit, _, posterior = _fit(problem, timing, settings, progress, wants_posterior=True)
    assert posterior is not None
    return fit, _with_own_errors(posterior, problem.tracks, settings)


def fit_model(
    tracks: PackedTracks, timing: Timing, settings: StatesSettings, progress: Progress = SILENT
) -> tuple[StatesFit, Floats]:
    """The same fit in less memory: with each row's state probabilities, and no refined positions."""
    problem = _pose(tracks, timing, settings, progress)
    return _fit(problem, timing, settings, progress, wants_posterior=False)[:2]


def posterior_under(
    fit: StatesFit, tracks: PackedTracks, settings: StatesSettings, progress: Progress = SILENT
) -> Posterior:
    """What a model, fitted with these settings to a pool of tracks, says about some of them."""
    tracks = _with_errors(tracks, fit.errors, settings)
    batches = bundle_tracks(tracks, progress)
    posterior = smooth(batches, fit.model, progress)
    if _is_variational(settings):
        posterior = variational_posterior(
            batches, fit.model, posterior.probability, settings.max_iterations, progress
        )
    return _with_own_errors(posterior, tracks, settings)


def _fit(
    problem: Problem, timing: Timing, settings: StatesSettings, progress: Progress, wants_posterior: bool
) -> tuple[StatesFit, Floats, Posterior | None]:
    _require_steps(problem, settings.states or 1)
    variational = _is_variational(settings)
    kalman = progress.part(0, 0.4 if variational else 1)
    compare = _add_states if settings.states is None else _fit_with_rival
    summits = compare(problem, settings, kalman.part(0, 0.8))
    best = summits[settings.states or min(summits, key=lambda n: _candidate(problem, summits[n]).bic)]

    kalman.part(0.8, 0.9, "Finding the intervals").report(0)
    best, covariance = settle(problem, best, settings.max_iterations, progress)
    summits[best.model.states] = best
    uncertainty = Uncertainty(problem.coordinates(best.model), best.model, covariance)
    preferred_scale = _preferred_error_scale(problem, best.model, progress)
    refining = kalman.part(0.9, 1, "Refining positions")
    posterior = smooth(problem.batches, best.model, refining) if wants_posterior else None
    probability = (
        posterior.probability if posterior else state_probability(problem.batches, best.model, refining)
    )

    bound = kalman_d = None
    if variational:
        kalman_d = estimates_of(problem, best.model, probability, uncertainty, timing, settings).d_um2_s
        best, posterior, bound = _variational(problem, best, probability, settings, progress.part(0.4, 1))
        probability = posterior.probability
    progress.check()
    estimates = estimates_of(problem, best.model, probability, uncertainty, timing, settings)
    progress.check()
    steps = step_lengths(problem.tracks, probability, best.model)
    candidates = tuple(_candidate(problem, summit) for summit in summits.values())
    scores = best.log_likelihood, _candidate(problem, best).bic, best.converged
    fit = StatesFit(
        best.model, estimates, problem.errors, *scores, candidates, preferred_scale, steps, bound, kalman_d
    )
    return fit, probability, posterior


def _is_variational(settings: StatesSettings) -> bool:
    """Without errors and blur the positions are known, and there is nothing to approximate."""
    return settings.engine == "variational" and settings.model != "no-error"


def _with_own_errors(posterior: Posterior, tracks: PackedTracks, settings: StatesSettings) -> Posterior:
    """The model without errors refines nothing."""
    return replace(posterior, variance_nm2=tracks.variance_nm2) if settings.model == "no-error" else posterior


def _with_errors(tracks: PackedTracks, errors: str, settings: StatesSettings) -> PackedTracks:
    if errors in ("typed", "fitted"):
        return tracks.with_common_error(settings.error_nm or _ERROR_TO_SCALE_NM)
    return tracks


def _pose(tracks: PackedTracks, timing: Timing, settings: StatesSettings, progress: Progress) -> Problem:
    errors = settings.errors if tracks.has_errors else "fitted"
    if settings.error_nm is not None:
        errors = "typed"
    tracks = _with_errors(tracks, errors, settings)
    batches = bundle_tracks(tracks, progress)
    squares = squared_steps_nm2(batches)
    scale = None if errors in ("scaled", "fitted") else 1.0
    if settings.model == "no-error":
        if scale is None:
            raise InputError(
                "The model without errors cannot fit them, but needs them to correct its D. Type a position "
                "error (--error), or use the table's errors as given."
            )
        scale = 0.0
    tau, beta = (timing.tau, timing.beta) if settings.model == "full" else (0.0, 0.0)
    mean_variance = float(tracks.variance_nm2.sum(dtype=np.float64)) / (2 * tracks.n_points)
    return Problem(tracks, batches, squares, errors, mean_variance, scale, tau, beta)


def _fit_with_rival(problem: Problem, settings: StatesSettings, progress: Progress) -> dict[int, Summit]:
    """One state fewer is fitted too, because a needless state can look quite convincing."""
    states, summits = settings.states or 1, {}
    if states > 1:
        summits[states - 1] = search(problem, states - 1, settings, progress.part(0, 0.3, _stage(states - 1)))
    summits[states] = search(problem, states, settings, progress.part(0.3, 1, _stage(states)))
    return summits


def _add_states(problem: Problem, settings: StatesSettings, progress: Progress) -> dict[int, Summit]:
    """Add states until the BIC rises."""
    summits: dict[int, Summit] = {}
    least_bic = np.inf
    for states in range(1, MOST_STATES + 1):
        if not _has_steps_for(problem, states):
            break
        part = progress.part(((states - 1) / MOST_STATES) ** 2, (states / MOST_STATES) ** 2, _stage(states))
        summits[states] = search(problem, states, settings, part)
        bic = _candidate(problem, summits[states]).bic
        if bic >= least_bic:
            break
        least_bic = bic
    return summits


def _stage(states: int) -> str:
    return f"Fitting {count_of(states, 'state')}"


def _require_steps(problem: Problem, states: int) -> None:
    if not _has_steps_for(problem, states):
        raise InputError(
            f"Too few steps ({problem.n_steps}) to fit {count_of(states, 'state')}. "
            f"Use more or longer tracks{', or fewer states' * (states > 1)}."
        )


def _parameters(problem: Problem, states: int) -> int:
    return states * (states + 1) - 1 + (problem.variance_scale is None)


def _has_steps_for(problem: Problem, states: int) -> bool:
    return problem.n_steps >= _STEPS_PER_PARAMETER * _parameters(problem, states)


def _candidate(problem: Problem, summit: Summit) -> Candidate:
    states = summit.model.states
    bic = _parameters(problem, states) * np.log(problem.n_steps) - 2 * summit.log_likelihood
    return Candidate(states, float(summit.log_likelihood), float(bic), bool(summit.converged))


def _preferred_error_scale(problem: Problem, model: Model, progress: Progress) -> float:
    """One Newton step in the scale of the errors, if it is worth more than four standard errors."""
    if problem.variance_scale != 1:
        return 1.0
    coordinates = replace(problem.coordinates(model), fits_scale=True)
    gradient, curvature = curvature_at(problem, coordinates, model, progress)
    covariance = invert_curvature(curvature)
    step = covariance @ gradient
    if step[-1] ** 2 < 16 * covariance[-1, -1]:
        return 1.0
    return float(np.sqrt(coordinates.model(coordinates.vector(model) + step).variance_scale))


def _variational(
    problem: Problem, start: Summit, probability: Floats, settings: StatesSettings, progress: Progress
) -> tuple[Summit, Posterior, Floats]:
    found = fit_variational(
        problem.batches,
        start.model,
        probability,
        problem.variance_scale is None,
        settings.max_iterations,
        progress.part(0, 1, "Variational EM"),
    )
    value = log_likelihood(problem.batches, found.model, progress).value
    converged = found.converged and start.converged  # the intervals rest on the filter's fit
    return Summit(found.model, value, converged, len(found.bound)), found.posterior, found.bound
