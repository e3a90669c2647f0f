"""Diffusion that switches between states, as a camera with a shutter sees it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.errors import InputError
from uspt_gui.core.timing import Timing

PATH_POINTS = 32
"""Points on the path within one exposure. The smear's variance is then right to 0.1%."""


@dataclass(frozen=True)
class Switching:
    """Diffusion states and the Markov chain between them. A state lasts whole frames."""

    d_um2_s: Floats
    transition: Floats
    """Probability per frame of going from the row's state to the column's."""
    shares: Floats | None = None
    """The share of each state, where it does not follow from the transitions."""

    @classmethod
    def of(cls, d_um2_s: float | Sequence[float], leaving: float | Sequence[float] | Floats) -> "Switching":
        """`leaving` is the probability per frame, one for all states or one each, or the whole matrix."""
        d = np.atleast_1d(np.asarray(d_um2_s, dtype=float))
        given = np.asarray(leaving, dtype=float)
        if given.ndim == 2:
            transition = given
        elif len(d) == 1:
            transition = np.ones((1, 1))
        else:
            leave = np.broadcast_to(given, d.shape)[:, None]
            transition = np.where(np.eye(len(d), dtype=bool), 1 - leave, leave / (len(d) - 1))
        if not np.all(np.isfinite(d) & (d >= 0)):
            raise InputError("A diffusion constant must be zero or positive.")
        if transition.shape != (len(d), len(d)) or transition.min() < 0:
            raise InputError("Each state needs a row of transition probabilities between 0 and 1.")
        if not np.allclose(transition.sum(axis=1), 1):
            raise InputError("Each row of transition probabilities must add up to 1.")
        return cls(d, transition)

    @classmethod
    def of_two(
        cls, d_slow_um2_s: float, d_fast_um2_s: float, slow_share: float, leaving: float
    ) -> "Switching":
        """The slow state is left with `leaving` per frame, and entered as often as keeps its share."""
        returning = min(leaving * slow_share / (1 - slow_share), 1) if leaving else 0
        chain = cls.of([d_slow_um2_s, d_fast_um2_s], [leaving, returning])
        return cls(chain.d_um2_s, chain.transition, np.array([slow_share, 1 - slow_share]))

    @property
    def occupancy(self) -> Floats:
        """The stationary probability of each state; equal shares if nothing tells them."""
        if self.shares is not None:
            return self.shares
        count = len(self.d_um2_s)
        balance = np.vstack([self.transition.T - np.eye(count), np.ones(count)])
        shares = np.linalg.lstsq(balance, np.eye(count + 1)[-1], rcond=None)[0].clip(0)
        return shares / shares.sum()


def draw_lives(
    molecules: float, lifetime_frames: float, frames: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """First frames and lengths. Molecules light up as fast as they bleach, so the density is steady."""
    births = rng.poisson(molecules / lifetime_frames, frames)
    births[0] = round(molecules)
    first_frame = np.repeat(np.arange(frames), births)
    lengths = rng.geometric(1 / lifetime_frames, len(first_frame))
    return first_frame, np.minimum(lengths, frames - first_frame)


def draw_states(switching: Switching, starts: Ints, rng: np.random.Generator) -> Ints:
    """The state index (from 0) in every frame of tracks laid end to end; track k starts at `starts[k]`."""
    states = np.empty(starts[-1], dtype=np.int64)
    chance = rng.random(starts[-1])
    rows, ends = starts[:-1], starts[1:]
    # The last threshold is left out, so that rounding cannot select a state that does not exist.
    states[rows] = np.searchsorted(np.cumsum(switching.occupancy)[:-1], chance[rows], side="right")
    thresholds = np.cumsum(switching.transition, axis=1)[:, :-1]
    while len(rows):
        going_on = rows + 1 < ends
        rows, ends = rows[going_on] + 1, ends[going_on]
        states[rows] = (chance[rows, None] >= thresholds[states[rows - 1]]).sum(axis=1)
    return states


def positions_before(steps: Floats, starts: Ints) -> Floats:
    """Where each step begins, with every track starting at zero."""
    before = np.cumsum(steps, axis=0) - steps
    return before - np.repeat(before[starts[:-1]], np.diff(starts), axis=0)


def draw_blurred_steps(
    step_variance_nm2: Floats, timing: Timing, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each frame's step, and its exposure-averaged position from the frame's start, along two axes.

    Their joint law is Gaussian and drawn exactly (Lindén et al. 2017, S2.1).
    """
    scale = np.sqrt(step_variance_nm2)[:, None]
    step, bridge = scale * rng.standard_normal((2, len(scale), 2))
    return step, timing.tau * step + np.sqrt(timing.beta) * bridge


def draw_paths(exposure_variance_nm2: Floats, axes: int, rng: np.random.Generator) -> Floats:
    """Brownian paths from zero, at the middles of equal parts of the exposure: (paths, points, axes).

    `exposure_variance_nm2` is 2·D·exposure for each path.
    """
    durations = np.full((PATH_POINTS, 1), 1 / PATH_POINTS)
    durations[0] /= 2
    steps = rng.standard_normal((len(exposure_variance_nm2), PATH_POINTS, axes))
    return np.cumsum(steps * np.sqrt(exposure_variance_nm2[:, None, None] * durations), axis=1)


def draw_paths_within_steps(
    steps_nm: Floats, step_variance_nm2: Floats, timing: Timing, rng: np.random.Generator
) -> Floats:
    """As `draw_paths`, given that each path ends the frame at `steps_nm`: Brownian bridges."""
    time_in_frames = timing.exposed_fraction * (np.arange(PATH_POINTS)[:, None] + 0.5) / PATH_POINTS
    free = draw_paths(step_variance_nm2 * timing.exposed_fraction, steps_nm.shape[1], rng)
    rest = np.sqrt(step_variance_nm2[:, None] * (1 - time_in_frames[-1]))
    free_end = free[:, -1] + rest * rng.standard_normal(steps_nm.shape)
    return free + time_in_frames * (steps_nm - free_end)[:, None]


def reflect(values: Floats, low: float | Floats, high: float | Floats) -> Floats:
    """Fold free motion into the motion between two reflecting walls."""
    width = np.maximum(np.subtract(high, low), 1e-12)
    return low + width - np.abs((values - low) % (2 * width) - width)
