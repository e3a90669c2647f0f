"""Tells from the points themselves whether a table pools several recordings.

A partition gives each row the number of its recording, from 0.
"""

from functools import cached_property

import numpy as np

from uspt_gui.core.arrays import Bools, Floats, Ints

_FAR_APART_NM = 1000.0
"""The branches of a track that split start closer together than this."""
_SAMPLE_POINTS = 50_000
_LEAST_TRACKS_PER_TABLE = 5
_LEAST_ROWS_OF_A_SPARSE_TABLE = 100


class Points:
    """Rows in the table's order. `track` is negative for a point in no track; `group` is a partition
    that is already settled."""

    def __init__(self, frame: Ints, position_nm: Floats, track: Ints | None, group: Ints) -> None:
        self.frame, self.position_nm, self.group = frame, position_nm, group
        self._rows = np.empty(0, np.int64) if track is None else np.flatnonzero(track >= 0)
        self._track = self._rows if track is None else track[self._rows]
        self._owner = combined(group[self._rows], self._track)

    @property
    def are_linked(self) -> bool:
        return len(self._rows) > 0

    @cached_property
    def _order(self) -> Ints:
        """Of the tracked rows, by track and frame."""
        return _sorted_by(self._owner, self.frame[self._rows])

    @cached_property
    def _steps(self) -> tuple[Ints, Ints]:
        """The rows at which each step of a track starts and ends."""
        rows, is_step = self._rows[self._order], np.diff(self._owner[self._order]) == 0
        return rows[:-1][is_step], rows[1:][is_step]

    @cached_property
    def _step_frames(self) -> Ints:
        return self.frame[self._steps[1]] - self.frame[self._steps[0]]

    @cached_property
    def _step_nm(self) -> Floats:
        return np.hypot(*(self.position_nm[self._steps[1]] - self.position_nm[self._steps[0]]).T)

    @property
    def repeats(self) -> int:
        """How often a track has another point in the same frame."""
        return int(np.count_nonzero(self._step_frames == 0))

    def crossings(self, partition: Ints) -> Bools:
        """For each step, whether it leads from one part to another."""
        return partition[self._steps[0]] != partition[self._steps[1]]

    def share_track_numbers(self, partition: Ints) -> bool:
        """Whether one number means different molecules in different parts: the steps from part to part
        are then mostly impossible, while those within the parts make whole tracks."""
        crosses = self.crossings(partition)
        if not crosses.any():
            return False
        is_foreign = self._step_frames == 0
        if (within := ~crosses & ~is_foreign).any():
            typical_nm, longest_nm = np.quantile(self._step_nm[within], [0.5, 0.99])
            is_foreign |= self._step_nm > max(8 * typical_nm, 1.5 * longest_nm)
            is_foreign |= self._step_frames > 3 * np.quantile(self._step_frames[within], 0.99) + 5
        if is_foreign[crosses].mean() < 0.5:
            return False
        apart = self.split_by(partition)
        successive = [np.count_nonzero(each._step_frames == 1) for each in (self, apart)]
        return bool(apart.repeats <= 0.5 * self.repeats and successive[1] >= 0.7 * successive[0])

    def molecules_keep(self, partition: Ints) -> bool:
        """Whether a point's close neighbour in the next frame is in its own part, far more often than by
        chance. That holds for recordings, and not for a remark on each fit."""
        from scipy.spatial import KDTree

        rows = np.argsort(self.frame, kind="stable")[:_SAMPLE_POINTS]
        rows = rows[np.isfinite(self.position_nm[rows]).all(axis=1)]
        places = np.column_stack([self.position_nm[rows], self.frame[rows] * 2 * _FAR_APART_NM])
        distances, nearest = KDTree(places).query(
            places + np.array([0, 0, 2 * _FAR_APART_NM]), distance_upper_bound=_FAR_APART_NM
        )
        close = np.argsort(distances)[: np.count_nonzero(np.isfinite(distances)) // 2]
        parts = partition[rows]
        by_chance = len(close) * (1 - np.sum((np.bincount(parts) / len(parts)) ** 2))
        return bool(by_chance >= 20 and np.sum(parts[close] != parts[nearest[close]]) <= 0.1 * by_chance)

    def split_by(self, partition: Ints) -> "Points":
        track = np.full(len(self.frame), -1)
        track[self._rows] = self._track
        return Points(self.frame, self.position_nm, track, combined(self.group, partition))

    def pasted_tables(self) -> Ints | None:
        """The partition, if the rows are those of several tables, one below the other."""
        if self.are_linked and (found := self._pasted_tracks()) is not None:
            return found
        partition = _numbered(np.diff(self.frame) < 0)
        if not self._are_whole_movies(partition) or self.crossings(partition).any():
            return None
        return partition if count_parts(combined(self.group, partition)) > count_parts(self.group) else None

    def tangled_track(self) -> tuple[int, int] | None:
        """A track and a frame that it repeats, if many tracks are in two distant places at once."""
        repeats = np.flatnonzero(self._step_frames == 0)
        if len(repeats) == 0:
            return None
        rows = self._steps[0][repeats]
        among_tracked = np.searchsorted(self._rows, rows)
        owners, firsts = np.unique(self._owner[among_tracked], return_index=True)
        are_tangled = np.minimum.reduceat(self._step_nm[repeats], firsts) > _FAR_APART_NM
        if are_tangled.sum() < 3 or np.isin(self._owner, owners[are_tangled]).mean() < 0.05:
            return None
        example = firsts[are_tangled][0]
        return int(self._track[among_tracked[example]]), int(self.frame[rows[example]])

    def _pasted_tracks(self) -> Ints | None:
        """Each table may be in order of track or of frame, or only have each track's rows together."""
        seams = [np.diff(self._track) < 0, np.diff(self.frame[self._rows]) < 0]
        if self.repeats:
            seams.append(_where_a_number_returns(self._owner))
        for is_seam in sorted(seams, key=np.count_nonzero):
            if not 0 < np.count_nonzero(is_seam) < len(self._rows) / 2:
                continue
            starts = np.zeros(len(self.frame), bool)
            starts[self._rows[1:][is_seam]] = True
            partition = np.cumsum(starts)
            if self.share_track_numbers(partition) and self._are_tables_of_tracks(partition):
                return partition
        return None

    def _are_tables_of_tracks(self, partition: Ints) -> bool:
        """Not a stray row, nor the branches of the odd track that splits."""
        parts = partition[self._rows]
        if np.sort(np.bincount(parts))[-2] < 2:
            return False
        _, firsts = np.unique(combined(parts, self._owner), return_index=True)
        tracks = np.bincount(parts[firsts])
        reused = len(firsts) - count_parts(self._owner)
        return bool(tracks.mean() >= _LEAST_TRACKS_PER_TABLE or 2 * reused >= len(firsts) - tracks.max())

    def _are_whole_movies(self, partition: Ints) -> bool:
        """Runs of rising frames that start anew and cover the same place, as single tracks, beads and
        the tiles of one movie do not."""
        starts = np.flatnonzero(np.diff(partition, prepend=-1))
        if len(starts) < 2:
            return False
        rows = np.diff(starts, append=len(partition))
        sharing_a_frame = np.add.reduceat(np.diff(self.frame, prepend=-1) == 0, starts, dtype=np.int64)
        is_movie = (rows >= 10) & (sharing_a_frame >= 0.1 * rows)
        if not self.are_linked:
            is_movie |= rows >= _LEAST_ROWS_OF_A_SPARSE_TABLE
            is_movie |= is_movie.any() & (rows >= 20)  # beside one such table, a small one is no accident
        is_movie &= self.frame[starts] <= (self.frame.min() + self.frame.max()) / 2
        if is_movie.sum() < 2 or rows[is_movie].sum() < 0.9 * len(partition):
            return False
        low, high = (extreme.reduceat(self.position_nm, starts) for extreme in (np.fmin, np.fmax))
        overlap = ((low[1:] <= high[:-1]) & (low[:-1] <= high[1:])).all(axis=1)
        return bool(overlap.mean() >= 0.5)


def combined(one: Ints, other: Ints) -> Ints:
    """A number for each pair of non-negative numbers, rising with `one` and then with `other`."""
    if not one.any():
        return other
    if (int(one.max()) + 1) * (int(other.max()) + 1) > 2**62:
        one, other = (np.unique(each, return_inverse=True)[1] for each in (one, other))
    return one.astype(np.int64) * (int(other.max()) + 1) + other


def count_parts(partition: Ints) -> int:
    return len(np.unique(partition[np.diff(partition, prepend=-1) != 0]))


def _numbered(is_seam: Bools) -> Ints:
    return np.concatenate([[0], np.cumsum(is_seam)])


def _sorted_by(owner: Ints, frame: Ints) -> Ints:
    """A stable sort is quick on rows that are in order already."""
    return np.argsort(combined(owner, frame - frame.min(initial=0)), kind="stable")


def _where_a_number_returns(track: Ints) -> Bools:
    is_seam = np.zeros(len(track) - 1, bool)
    changes = np.flatnonzero(np.diff(track))
    if len(changes) > len(track) / 2:
        return is_seam
    seen = {int(track[0])}
    for change, number in zip(changes.tolist(), track[changes + 1].tolist(), strict=True):
        if number in seen:
            is_seam[change], seen = True, set()
        seen.add(number)
    return is_seam
