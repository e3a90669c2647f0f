"""A fitted model in the units that people report, with 95% intervals."""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.hmm.intervals import Uncertainty, expected_occupancy
from uspt_gui.core.hmm.model import Model
from uspt_gui.core.hmm.search import Problem
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.timing import Timing


@dataclass(frozen=True)
class Estimates:
    """One entry per state, slowest first. A 95% interval has (low, high) along its last axis."""

    d_um2_s: Floats
    """For a comparison model, after the correction for what it leaves out."""
    d_interval_um2_s: Floats
    uncorrected_d_um2_s: Floats
    transition: Floats
    """Probability per frame of going from the row's state to the column's."""
    transition_interval: Floats
    dwell_s: Floats
    """Mean time before a state is left; infinite with one state."""
    dwell_interval_s: Floats
    occupancy: Floats
    """Share of the observed points."""
    occupancy_interval: Floats
    error_nm: float
    """Root mean square of the position errors, after any fitted scale."""
    error_interval_nm: Floats
    error_scale: float
    """The fitted factor on the table's errors; 1 unless one was fitted."""

    @property
    def d_texts(self) -> list[str]:
        """A still state is fitted with a tiny D whose digits mean nothing; it reads as 0."""
        is_still = np.abs(self.d_um2_s) < 0.001 * np.minimum(self.d_interval_um2_s[:, 1], 0.1)
        return [f"{d:.3g}" for d in np.where(is_still, 0, self.d_um2_s)]


def estimates_of(
    problem: Problem,
    model: Model,
    probability: Floats,
    uncertainty: Uncertainty,
    timing: Timing,
    settings: StatesSettings,
) -> Estimates:
    def as_d(step_variance_nm2: Floats) -> Floats:
        """With the paper's corrections for the models that lack blur, or blur and errors."""
        noise_nm2 = 2 * problem.mean_variance_nm2 if settings.model == "no-error" else 0
        blur = 1 if settings.model == "full" else 1 - 2 * timing.blur_r
        return (step_variance_nm2 - noise_nm2) / (blur * timing.step_variance_nm2(1.0))

    step_interval = uncertainty.of_variance(
        lambda other: other.step_variance_nm2, model.step_variance_nm2, uncertainty.coordinates.unit_nm2
    )
    transition_interval = uncertainty.of_probability(lambda other: other.transition, model.transition)
    with np.errstate(divide="ignore"):
        dwell_s = timing.frame_time_s / (1 - np.diag(model.transition))
        dwell_interval_s = timing.frame_time_s / (1 - np.diagonal(transition_interval).T)
    scale = 1.0
    scale_interval: Floats = np.ones(2)
    if problem.variance_scale is None:
        scale = model.variance_scale
        scale_interval = uncertainty.of_variance(
            lambda other: np.array(other.variance_scale), np.array(scale), 1
        )
    return Estimates(
        as_d(model.step_variance_nm2),
        as_d(step_interval),
        model.step_variance_nm2 / timing.step_variance_nm2(1.0),
        model.transition,
        transition_interval,
        dwell_s,
        dwell_interval_s,
        *_occupancy(problem, probability, uncertainty),
        float(np.sqrt(scale * problem.mean_variance_nm2)),
        np.sqrt(scale_interval * problem.mean_variance_nm2),
        float(np.sqrt(scale)) if problem.errors == "scaled" else 1.0,
    )


def _occupancy(problem: Problem, probability: Floats, uncertainty: Uncertainty) -> tuple[Floats, Floats]:
    """The interval is for the share that many more tracks of these lengths would show."""
    tracks = problem.tracks
    points_by_age = np.zeros(problem.batches[0].longest, np.int64)
    for batch in problem.batches:
        points_by_age[: batch.longest] += batch.points_by_age
    observed = tracks.observed
    occupancy = np.array([column.sum(where=observed) for column in probability.T]) / tracks.n_points
    return occupancy, uncertainty.of_probability(
        lambda other: expected_occupancy(other, points_by_age), occupancy
    )
