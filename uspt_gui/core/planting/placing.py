"""Where molecules are planted: where the movie's own have been, as crowded as those, and apart."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.localization.rows import Rows
from uspt_gui.core.planting.excerpt import Method, Run, in_space_and_time
from uspt_gui.core.planting.motion import NEAR_WIDTHS, RESOLVED_WIDTHS, Motion
from uspt_gui.core.simulation.motion import positions_before
from uspt_gui.core.timing import Timing

FEWEST_OWN_SPOTS = 20
"""Fewer tell nothing of the sample, and may all be false."""
_STILL_STEP = 0.5
_APART = 10.0
_SCATTERS = 1.0, 4.0, 16.0
_RINGS = np.array([0, RESOLVED_WIDTHS / 2, RESOLVED_WIDTHS, NEAR_WIDTHS])
"""These four in spot widths."""
_ENOUGH_KEPT = 0.2
_PIXELS_PER_MOLECULE = 5000
"""Where the movie has fewer spots of its own."""


@dataclass(frozen=True)
class Places(Rows):
    """One row per planted molecule and frame."""

    molecule: Ints
    frame: Ints
    xy_nm: Floats
    """The mean over the exposure."""
    d_um2_s: Floats

    @property
    def points(self) -> Floats:
        return in_space_and_time(self.frame, *self.xy_nm.T)


@dataclass(frozen=True)
class Habits:
    motion: Motion
    stay_frames: float
    """Of a still molecule, which might be learnt as background. A moving one is new in each frame."""
    neighbours_per_nm2: float


def room_in(run: Run) -> int:
    """For as many planted spots as it has own ones, unless it has hardly any."""
    return max(len(run.own.spots.frame), len(run.counts) * (1 + run.counts[0].size // _PIXELS_PER_MOLECULE))


def draw_places(
    run: Run, method: Method, habits: Habits, timing: Timing, count: int, rng: np.random.Generator
) -> Places:
    """About `count`, less those that would be too crowded."""
    own = run.own.spots
    tree = KDTree(in_space_and_time(own.frame, own.x_nm, own.y_nm))
    for scatter in _SCATTERS:  # the later ones if the own molecules never leave their places
        places = _lives(run, method, habits, timing, count, scatter * method.width_nm, rng)
        chance = _chance_to_keep(places, tree, habits.neighbours_per_nm2, method.width_nm)
        if chance.sum() >= _ENOUGH_KEPT * len(chance):
            break
    places = places[rng.random(len(chance)) < chance]
    return places[_apart(places, _APART * method.width_nm)]


def _lives(
    run: Run,
    method: Method,
    habits: Habits,
    timing: Timing,
    count: int,
    scatter_nm: float,
    rng: np.random.Generator,
) -> Places:
    """Each begins near one own spot, in the frame of another, so that none shines while the laser is off."""
    own, frames, area, motion = run.own.spots, len(run.counts), method.settings.region, habits.motion
    assert area is not None
    step_nm = np.sqrt(timing.step_variance_nm2(1.0) * np.array(motion.d_um2_s))
    stays = np.where(step_nm < _STILL_STEP * method.width_nm, habits.stay_frames, 1.0)
    kind = np.repeat(np.arange(len(stays)), np.ceil(count * np.array(motion.shares) / stays).astype(int))
    kind = rng.permutation(kind)
    low_nm = method.optics.pixel_size_nm * np.array([area.x, area.y])
    high_nm = low_nm + method.optics.pixel_size_nm * np.array([area.width - 1, area.height - 1])
    if len(own.frame) >= FEWEST_OWN_SPOTS:
        first, lit = rng.choice(own.frame, len(kind)), np.unique(own.frame)[[0, -1]]
        start_nm = rng.normal(rng.choice(np.column_stack([own.x_nm, own.y_nm]), len(kind)), scatter_nm)
    else:
        first, lit = rng.integers(0, frames, len(kind)), np.array([0, frames - 1])
        start_nm = rng.uniform(low_nm, high_nm, (len(kind), 2))
    lit_frames = lit[1] - lit[0] + 1
    lengths = np.minimum(rng.geometric(1 / stays[kind]), lit_frames)
    starts, molecule = np.append(0, np.cumsum(lengths)), np.repeat(np.arange(len(kind)), lengths)
    age = np.arange(len(molecule)) - starts[molecule]
    steps_nm = step_nm[kind[molecule], None] * rng.standard_normal((len(molecule), 2))
    places = Places(
        molecule,
        lit[0] + (first[molecule] - lit[0] + age) % lit_frames,
        start_nm[molecule] + positions_before(steps_nm, starts),
        np.array(motion.d_um2_s)[kind[molecule]],
    )
    return places[np.all((places.xy_nm >= low_nm) & (places.xy_nm <= high_nm), axis=1)]


def _chance_to_keep(places: Places, own: KDTree, wanted_per_nm2: float, width_nm: float) -> Floats:
    """Thins the places that have neighbours, until they have no more of them than the own spots have."""
    edges_nm, points = _RINGS * width_nm, places.points
    within = [own.query_ball_point(points, radius_nm, return_length=True) for radius_nm in edges_nm]
    neighbours = np.diff(within, axis=0)
    wanted = wanted_per_nm2 * np.pi * np.diff(edges_nm**2) * len(points)
    weight = np.minimum(wanted / np.maximum(neighbours.sum(axis=1), 1), 1)
    return np.prod(weight[:, None] ** neighbours, axis=0)


def _apart(places: Places, distance_nm: float) -> Bools:
    """So the only neighbours are the movie's own. Of two that meet, the later molecule goes."""
    keep = np.ones(len(places.frame), bool)
    keep[KDTree(places.points).query_pairs(distance_nm, output_type="ndarray")[:, 1]] = False
    return keep
