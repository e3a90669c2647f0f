"""Tracks laid side by side, eight to a bundle, as the filter reads them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.lanes.vector import DOUBLE_LANES
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.tracking.packed import PackedTracks

UNKNOWN_NM2 = 1e30
"""The variance of a position that was not seen. It spares the kernels all branches."""
X, Y, X_VARIANCE, Y_VARIANCE, MISSING = range(5)

_STEPS_PER_BATCH = 1024


class Layout(NamedTuple):
    """A batch's own tracks and, for each of their rows, its row among all tracks and its step and lane."""

    tracks: PackedTracks
    rows: Ints
    step: Ints
    lane: Ints


@dataclass(frozen=True)
class Batch:
    """The bundles that one thread takes at a time. A track shorter than its bundle ends in gaps."""

    points: Floats
    """(steps, 5, lanes). Positions count from the track's first; MISSING is UNKNOWN_NM2 in gaps, else 0."""
    starts: Ints
    """The first step of each bundle, and the number of steps. The first bundle is the longest."""
    all_tracks: PackedTracks
    chosen: Ints
    """Which of all tracks are here."""
    points_by_age: Ints
    """How many points lie 0, 1, 2 … frames after the start of their track."""
    n_points: int

    @property
    def longest(self) -> int:
        return int(self.starts[1])

    def layout(self) -> Layout:
        """Made anew each time: a fit needs it only at its end, and keeping it would double the memory."""
        return _layout(self.all_tracks, self.chosen, self.starts)


def bundle_tracks(tracks: PackedTracks, progress: Progress = SILENT) -> list[Batch]:
    """Tracks of like length share a bundle, so little work is wasted on padding."""
    lengths = np.diff(tracks.starts)
    order = np.argsort(-lengths, kind="stable")
    bundle_lengths = lengths[order[::DOUBLE_LANES]]
    first_steps = np.cumsum(bundle_lengths) - bundle_lengths
    cuts = DOUBLE_LANES * np.unique(first_steps // _STEPS_PER_BATCH, return_index=True)[1]
    batches = []
    for first, stop in pairwise([*cuts, tracks.n_tracks]):
        progress.check()
        batches.append(_batch(tracks, order[first:stop]))
    return batches


def _batch(all_tracks: PackedTracks, chosen: Ints) -> Batch:
    longest = chosen[::DOUBLE_LANES]
    starts = np.concatenate([[0], np.cumsum(all_tracks.starts[longest + 1] - all_tracks.starts[longest])])
    tracks, _, step, lane = _layout(all_tracks, chosen, starts)
    first_row = tracks.starts[tracks.track_of_row]
    position_nm = np.nan_to_num(tracks.position_nm - tracks.position_nm[first_row])
    points = np.zeros((starts[-1], 5, DOUBLE_LANES))
    points[:, MISSING] = UNKNOWN_NM2
    points[starts[:-1], MISSING] = 0  # a lane without a track gets one point, which has no likelihood
    points[step, :, lane] = np.column_stack(
        [position_nm, tracks.variance_nm2, UNKNOWN_NM2 * ~tracks.observed]
    )
    age = np.arange(len(first_row)) - first_row
    return Batch(points, starts, all_tracks, chosen, np.bincount(age[tracks.observed]), tracks.n_points)


def _layout(all_tracks: PackedTracks, chosen: Ints, starts: Ints) -> Layout:
    tracks = all_tracks.select(chosen)
    owner = tracks.track_of_row
    age = np.arange(len(owner)) - tracks.starts[owner]
    rows = all_tracks.starts[chosen][owner] + age
    return Layout(tracks, rows, starts[owner // DOUBLE_LANES] + age, owner % DOUBLE_LANES)
