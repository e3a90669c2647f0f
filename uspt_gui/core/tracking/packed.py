"""Many tracks in flat arrays, one row per frame, as the diffusion and state kernels want them."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress

MAX_GAP_FRAMES = 100
"""A longer gap cuts a track in two, which loses one step and keeps the arrays small."""
_MAX_GAP_ROWS_PER_POINT = 10
_GAP_ROWS_ALWAYS_ALLOWED = 5_000_000
_LARGEST_FRAME = 2**53
_LEAST_ERROR_NM, _LARGEST_ERROR_NM = 1e-6, 1e12
"""Beyond these, an error is another program's mark for a failed fit, and its powers leave the floats."""

NO_TRACK = "points that are in no track"
NO_POSITION = "points with no position or frame"
NO_ERROR = "points with a zero, negative or missing error"
REPEATED_FRAME = "points in tracks that repeat a frame"
ONE_POINT = "points in one-point tracks"
LONG_GAP = f"steps over a gap of more than {MAX_GAP_FRAMES} frames"


@dataclass(frozen=True)
class PackedTracks:
    """Track k is rows `starts[k]` to `starts[k + 1] - 1`. Its first and last row are never gaps."""

    starts: Ints
    position_nm: Floats
    """(rows, 2); NaN in gaps."""
    variance_nm2: Floats
    """(rows, 2) squared position errors; 0 in gaps, and everywhere unless `has_errors`."""
    row: Ints
    """Row of the input (by position, not by label); -1 in gaps."""
    track_id: Ints
    """One per track. An id repeats across movies, and where a very long gap cut a track."""
    has_errors: bool = True
    omitted: dict[str, int] = field(default_factory=dict)

    @property
    def n_tracks(self) -> int:
        return len(self.starts) - 1

    @property
    def n_points(self) -> int:
        return int(np.count_nonzero(self.observed))

    @property
    def observed(self) -> Bools:
        return self.row >= 0

    @property
    def track_of_row(self) -> Ints:
        return np.repeat(np.arange(self.n_tracks), np.diff(self.starts))

    @property
    def points_per_track(self) -> Ints:
        return np.add.reduceat(self.observed.astype(np.int64), self.starts[:-1])

    def with_common_error(self, error_nm: float) -> "PackedTracks":
        variance_nm2 = np.zeros_like(self.variance_nm2)
        variance_nm2[self.observed] = error_nm**2
        return replace(self, variance_nm2=variance_nm2, has_errors=True)

    def select(self, tracks: Ints) -> "PackedTracks":
        """The tracks with these indices, in this order and in double precision."""
        lengths = self.starts[tracks + 1] - self.starts[tracks]
        starts = np.concatenate([[0], np.cumsum(lengths)])
        rows = np.arange(starts[-1]) + np.repeat(self.starts[tracks] - starts[:-1], lengths)
        return replace(
            self,
            starts=starts,
            position_nm=self.position_nm[rows].astype(np.float64, copy=False),
            variance_nm2=self.variance_nm2[rows].astype(np.float64, copy=False),
            row=self.row[rows],
            track_id=self.track_id[tracks],
        )

    def chunks(self, rows_per_chunk: int) -> list[tuple[int, int]]:
        """(first, past-the-last) ranges of whole tracks, each of about this many rows."""
        cuts = np.searchsorted(self.starts, np.arange(0, self.starts[-1], rows_per_chunk))
        edges = np.unique(np.append(cuts, self.n_tracks)).tolist()
        return list(pairwise(edges))


def pack_tracks(
    track: Ints | Floats,
    frame: Ints | Floats,
    position_nm: Floats,
    error_nm: Floats | None = None,
    movie: Ints | None = None,
    progress: Progress = SILENT,
) -> PackedTracks:
    """Sort, check and pack points given in any order. What cannot be used is counted in `omitted`.

    A negative or NaN `track` means no track. Errors that are all missing or zero count as not given.
    """
    position_nm, variance_nm2 = np.asarray(position_nm, dtype=np.float64), usable_variance(error_nm)
    omitted: dict[str, int] = {}
    progress.check()
    rows = _keep(np.arange(len(track)), np.isfinite(track) & (track >= 0), NO_TRACK, omitted)
    rows = _keep(rows, (is_finite(position_nm) & np.isfinite(frame))[rows], NO_POSITION, omitted)
    if variance_nm2 is not None:
        rows = _keep(rows, is_finite(variance_nm2)[rows], NO_ERROR, omitted)
    ids, frames = whole_numbers(track, rows, "track"), whole_numbers(frame, rows, "frame")
    progress.check()
    rows, is_first = _sort_into_tracks(rows, ids, frames, movie)
    progress.check()
    rows, is_first = _without_repeated_frames(rows, is_first, ids, frames, omitted)
    is_first = _cut_at_long_gaps(is_first, frames[rows], omitted)
    has_company = ~(is_first & np.append(is_first[1:], True)[: len(rows)])
    rows, is_first = _keep(rows, has_company, ONE_POINT, omitted), is_first[has_company]
    if len(rows) == 0:
        raise no_tracks_error(omitted)
    slot, starts = _slots(is_first, frames[rows])
    progress.check()
    row = np.full(starts[-1], -1, dtype=np.int64)
    row[slot] = rows
    return PackedTracks(
        starts,
        _at_rows(position_nm, row, np.nan),
        np.zeros((len(row), 2)) if variance_nm2 is None else _at_rows(variance_nm2, row, 0.0),
        row,
        ids[rows[is_first]],
        variance_nm2 is not None,
        omitted,
    )


def is_finite(pairs: Floats) -> Bools:
    """Whether both x and y are. Many times faster than `all` along so short an axis."""
    return np.isfinite(pairs[:, 0]) & np.isfinite(pairs[:, 1])


def no_tracks_error(omitted: dict[str, int]) -> InputError:
    reasons = "; ".join(f"{count} {reason}" for reason, count in omitted.items()) or "the table is empty"
    fix = "Link the points, with a larger D if need be, or loosen the filters."
    if omitted.get(NO_ERROR, 0) > omitted.get(ONE_POINT, 0):
        fix = "Check both error columns, or type one error for all points (--error)."
    return InputError(f"There is no track of two or more points ({reasons}). {fix}")


def usable_variance(error_nm: Floats | None) -> Floats | None:
    """Squared errors, NaN where zero, negative or missing. None if no point has any."""
    if error_nm is None:
        return None
    error_nm = np.asarray(error_nm, dtype=np.float64)
    usable = (error_nm > _LEAST_ERROR_NM) & (error_nm < _LARGEST_ERROR_NM)
    return np.where(usable, error_nm, np.nan) ** 2 if usable.any() else None


def whole_numbers(values: Ints | Floats, rows: Ints, name: str) -> Ints:
    """`values` as int64, checked at `rows` and 0 elsewhere."""
    used = values[rows]
    wrong = np.abs(used) > _LARGEST_FRAME
    if used.dtype.kind == "f":
        wrong |= used != np.rint(used)
    if wrong.any():
        raise InputError(
            f"The {name} column holds {used[wrong][0]:g}, which cannot be a {name} number. "
            "Choose the column that holds whole numbers."
        )
    whole = np.zeros(len(values), dtype=np.int64)
    whole[rows] = used
    return whole


def _keep(rows: Ints, keep: Bools, reason: str, omitted: dict[str, int]) -> Ints:
    if keep.all():
        return rows
    omitted[reason] = int(np.count_nonzero(~keep))
    return rows[keep]


def _sort_into_tracks(rows: Ints, track: Ints, frame: Ints, movie: Ints | None) -> tuple[Ints, Bools]:
    owners = [track] if movie is None else [track, np.asarray(movie)]
    rows = rows[np.lexsort([key[rows] for key in (frame, *owners)])]
    is_first = np.ones(len(rows), dtype=bool)
    is_first[1:] = np.any([np.diff(owner[rows]) != 0 for owner in owners], axis=0)
    return rows, is_first


def _without_repeated_frames(
    rows: Ints, is_first: Bools, track: Ints, frame: Ints, omitted: dict[str, int]
) -> tuple[Ints, Bools]:
    """Which of two points in one frame is the molecule cannot be told, so the whole track goes."""
    repeats = np.flatnonzero((np.diff(frame[rows]) == 0) & ~is_first[1:])
    if len(repeats) == 0:
        return rows, is_first
    owner = np.cumsum(is_first)
    sound = ~np.isin(owner, owner[repeats])
    if sound.mean() < 0.5:
        example = rows[repeats[0]]
        raise InputError(
            f"Track {track[example]} has several points in frame {frame[example]}, and most points are in "
            "such tracks. If the table joins several movies, give each track its own number or add a "
            "`movie` column; otherwise link the points again."
        )
    return _keep(rows, sound, REPEATED_FRAME, omitted), is_first[sound]


def _cut_at_long_gaps(is_first: Bools, frame: Ints, omitted: dict[str, int]) -> Bools:
    after_long_gap = ~is_first & (np.diff(frame, prepend=frame[:1]) > MAX_GAP_FRAMES + 1)
    if after_long_gap.any():
        omitted[LONG_GAP] = int(after_long_gap.sum())
    return is_first | after_long_gap


def _slots(is_first: Bools, frame: Ints) -> tuple[Ints, Ints]:
    """The packed row of each point, and the tracks' starts."""
    slot = np.cumsum(np.where(is_first, 1, np.diff(frame, prepend=frame[:1]))) - 1
    gap_rows = slot[-1] + 1 - len(slot)
    if gap_rows > max(_GAP_ROWS_ALWAYS_ALLOWED, _MAX_GAP_ROWS_PER_POINT * len(slot)):
        raise InputError(
            f"The tracks have {len(slot)} points but {gap_rows} missing frames. Check that the frame column "
            "counts frames and is not a time."
        )
    return slot, np.append(slot[is_first], slot[-1] + 1)


def _at_rows(pairs: Floats, row: Ints, in_gaps: float) -> Floats:
    packed = np.ascontiguousarray(pairs.take(row, axis=0))
    packed[row < 0] = in_gaps
    return packed
