"""Finds the model with the highest filter likelihood, from several seeded starting guesses."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from uspt_gui.core.arrays import Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.hmm.bundles import Batch, bundle_tracks
from uspt_gui.core.hmm.coordinates import Coordinates, log_prior
from uspt_gui.core.hmm.likelihood import log_likelihood
from uspt_gui.core.hmm.model import Model
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.progress import Progress
from uspt_gui.core.tracking.packed import PackedTracks

_TRIAL_ROWS_PER_STATE_PAIR = 2500
"""The starting guesses compete on a sample of the tracks, of this many rows times the states squared."""
_TRIAL_TOLERANCE, _FINAL_TOLERANCE = 0.05, 0.01
"""Largest slope at which a climb ends, in log-likelihood per typical standard error."""
_GAIN_LEFT = 0.02
"""A fit has converged when Newton's method promises no more log-likelihood than this."""
_POLISHES = 3
_SURVEYED_BATCHES = 32
_LEAST_CURVATURE = 1e-2


@dataclass(frozen=True)
class Problem:
    """Tracks, and all that is fixed about the model."""

    tracks: PackedTracks
    batches: list[Batch]
    squared_steps_nm2: Floats
    """A sample, per axis and frame, sorted and without the zeros."""
    errors: str
    """Where the position errors came from: "given", "typed", "scaled" or "fitted"."""
    mean_variance_nm2: float
    variance_scale: float | None
    """None if it is fitted."""
    tau: float
    beta: float

    @property
    def n_steps(self) -> int:
        return sum(batch.n_points for batch in self.batches) - self.tracks.n_tracks

    def squared_step_nm2(self, quantile: float) -> float:
        return float(self.squared_steps_nm2[int(quantile * len(self.squared_steps_nm2))])

    def coordinates(self, model: Model) -> Coordinates:
        return Coordinates(model, 0.1 * self.squared_step_nm2(0.5), self.variance_scale is None)


@dataclass(frozen=True)
class Summit:
    model: Model
    log_likelihood: float
    converged: bool
    iterations: int


def squared_steps_nm2(batches: list[Batch]) -> Floats:
    parts = []
    for batch in batches[:: 1 + len(batches) // _SURVEYED_BATCHES]:
        tracks = batch.layout().tracks
        rows = np.flatnonzero(tracks.observed)
        steps = np.diff(tracks.position_nm[rows], axis=0)
        squares = (steps[:, 0] ** 2 + steps[:, 1] ** 2) / (2 * np.diff(rows))
        parts.append(squares[(np.diff(tracks.track_of_row[rows]) == 0) & (squares > 0)])
    squares = np.sort(np.concatenate(parts))
    if len(squares) == 0:
        raise InputError("No point moves at all. Check that the x and y columns hold the positions.")
    return squares


def search(problem: Problem, states: int, settings: StatesSettings, progress: Progress) -> Summit:
    rng = np.random.default_rng([settings.seed, states])
    sample = _sample(problem, _TRIAL_ROWS_PER_STATE_PAIR * states**2, rng, progress)
    restarts = settings.restarts if states > 1 else 1
    trials = []
    for restart in range(restarts):
        progress.report(restart / (restarts + 1))
        guess = _guess(problem, states, rng if restart else None)
        trials.append(_climb(sample, guess, None, _TRIAL_TOLERANCE, settings.max_iterations, progress))
    best, inverse = max(trials, key=lambda trial: trial[0].log_likelihood)
    progress.report(restarts / (restarts + 1))
    inverse = inverse * sample.n_steps / problem.n_steps
    summit, _ = _climb(problem, best.model, inverse, _FINAL_TOLERANCE, settings.max_iterations, progress)
    return replace(summit, model=summit.model.slowest_first(), iterations=best.iterations + summit.iterations)


def settle(
    problem: Problem, summit: Summit, most_iterations: int, progress: Progress
) -> tuple[Summit, Floats]:
    """Check with the true curvature that this is the top, and climb on if not. Adds the covariance."""
    coordinates = problem.coordinates(summit.model)
    for polishes_left in range(_POLISHES, -1, -1):
        gradient, curvature = curvature_at(problem, coordinates, summit.model, progress)
        covariance = invert_curvature(curvature)
        converged = bool(gradient @ covariance @ gradient / 2 < _GAIN_LEFT)
        if converged or not polishes_left or summit.iterations >= most_iterations:
            break
        iterations_left = most_iterations - summit.iterations
        higher, _ = _climb(
            problem, summit.model, covariance, _FINAL_TOLERANCE / 30, iterations_left, progress
        )
        summit = replace(
            higher, model=higher.model.slowest_first(), iterations=summit.iterations + higher.iterations
        )
    return replace(summit, converged=converged), covariance


def curvature_at(
    problem: Problem, coordinates: Coordinates, model: Model, progress: Progress
) -> tuple[Floats, Floats]:
    """The gradient, and minus the Hessian from differences of it."""
    vector, nudge = coordinates.vector(model), 1e-6
    gradient = _height(problem, coordinates, vector, progress)[1]
    nudged = [
        _height(problem, coordinates, vector + step, progress)[1] for step in nudge * np.eye(len(vector))
    ]
    curvature = (gradient - np.array(nudged)) / nudge
    return gradient, (curvature + curvature.T) / 2


def invert_curvature(curvature: Floats) -> Floats:
    """A direction that is flat or curves upward is not determined, and gets a huge variance."""
    values, vectors = np.linalg.eigh(curvature)
    inverse = vectors / np.maximum(values, _LEAST_CURVATURE) @ vectors.T
    return (inverse + inverse.T) / 2


def _height(
    problem: Problem, coordinates: Coordinates, vector: Floats, progress: Progress
) -> tuple[float, Floats]:
    model = coordinates.model(vector)
    likelihood = log_likelihood(problem.batches, model, progress)
    return likelihood.value + log_prior(model), coordinates.gradient(vector, model, likelihood)


def _climb(
    problem: Problem,
    start: Model,
    inverse: Floats | None,
    tolerance: float,
    iterations: int,
    progress: Progress,
) -> tuple[Summit, Floats]:
    """BFGS, from a guess at the inverse curvature if there is one. Also returns its own last guess."""
    coordinates, steps = problem.coordinates(start), problem.n_steps
    # In these units the first steps have about the right length, for any amount of data.
    stretch = np.sqrt(coordinates.typical_information(steps, problem.tracks.n_tracks) / steps)
    to_stretched = steps * np.outer(stretch, stretch)

    def depth(stretched: Floats) -> tuple[float, Floats]:
        value, gradient = _height(problem, coordinates, stretched / stretch, progress)
        return -value / steps, -gradient / (steps * stretch)

    options = {"gtol": tolerance / np.sqrt(steps), "maxiter": iterations}
    if inverse is not None:
        options["hess_inv0"] = invert_curvature(np.linalg.pinv(inverse * to_stretched, hermitian=True))
    found = minimize(depth, coordinates.vector(start) * stretch, jac=True, method="BFGS", options=options)
    model = coordinates.model(found.x / stretch)
    summit = Summit(model, -found.fun * steps - log_prior(model), found.nit < iterations, found.nit)
    return summit, found.hess_inv / to_stretched


def _sample(problem: Problem, rows: int, rng: np.random.Generator, progress: Progress) -> Problem:
    tracks = problem.tracks
    if tracks.starts[-1] < 1.5 * rows:
        return problem
    order = rng.permutation(tracks.n_tracks)
    enough = np.searchsorted(np.cumsum(np.diff(tracks.starts)[order]), rows) + 1
    chosen = tracks.select(order[: max(enough, 200)])  # long tracks may each stay in one state
    return replace(problem, tracks=chosen, batches=bundle_tracks(chosen, progress))


def _guess(problem: Problem, states: int, rng: np.random.Generator | None) -> Model:
    """Step variances spread over the range of the measured steps: evenly, or at random."""
    scale = problem.variance_scale
    if scale is None:
        scale = 0.5 * problem.squared_step_nm2(0.25) / problem.mean_variance_nm2
    typical = problem.squared_step_nm2(0.25)
    slowest = max(typical - scale * problem.mean_variance_nm2, 0.2 * typical)
    fastest = max(problem.squared_step_nm2(0.95), 3 * slowest)
    if rng is None:
        places, leaving = (np.arange(states) + 0.5) / states, 0.1
    else:
        places, leaving = np.sort(rng.uniform(-0.3, 1.1, states)), np.exp(rng.uniform(-4, -1))
    transition = np.where(np.eye(states), 1 - leaving, leaving / max(states - 1, 1))
    transition /= transition.sum(axis=1, keepdims=True)
    step_variance_nm2 = slowest * (fastest / slowest) ** places
    return Model(step_variance_nm2, transition, np.full(states, 1 / states), scale, problem.tau, problem.beta)
