"""Finds the recordings that a table pools, so that no track or link joins two of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.tracking.pooled import Points, combined, count_parts
from uspt_gui.core.wording import listing
from uspt_gui.io.tables.labels import Label, Role, some_labels

REPEATED_HEADER = "\nheader"
"""In place of a column's name, for the label that counts repeated headers. No header can have this name."""
_MOST_UNEXPLAINED_NAMES = 50


@dataclass(frozen=True)
class Recordings:
    movie: Ints | None = None
    """Each row's recording. None if the table needs no new `movie` column."""
    names: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    """Those that tell the recordings apart."""
    finding: str = ""
    """A sentence on how they were told apart."""
    suspects: tuple[Label, ...] = ()
    """Columns of names that may or may not mean recordings."""
    tangled: str = ""
    """What to tell the user, if there seem to be recordings that cannot be told apart."""


def find_recordings(
    frame: Ints,
    position_nm: Floats,
    track: Ints | None,
    labels: Iterable[Label],
    chosen: Sequence[Label] = (),
    movie: Label | None = None,
    cell: Label | None = None,
) -> Recordings:
    """`labels` may mean recordings and `chosen` do. `movie` and `cell` are our own columns, if in use."""
    search = _Search(Points(frame, position_nm, track, np.zeros(len(frame), np.int64)), cell)
    varied = [each for each in labels if len(each.values) > 1]
    for label in [movie, *chosen] if movie else chosen:
        search.split(label)
    others = [each for each in sorted(varied, key=lambda each: each.role is None) if not search.takes(each)]
    if cell and search.points.share_track_numbers(cell.codes):
        search.split(cell)
    search.take_row_order()
    for label in sorted(others, key=lambda each: len(each.values)):
        search.take_if_it_untangles(label)
    suspects = tuple(each for each in others if search.suspects(each))
    tangled = _tangled(search.points)
    if movie and movie.is_text and not search.used:
        return Recordings(
            np.zeros(len(frame), np.int64), (*movie.names,), (movie.column,), "", suspects, tangled
        )
    if not search.used or (len(search.used) == 1 and search.used[0] is movie and not movie.is_text):
        return Recordings(suspects=suspects, tangled=tangled)
    numbers, names = _numbered(search.points.group, search.used)
    columns = tuple(each.column for each in search.used if not each.column.startswith("\n"))
    return Recordings(numbers, names, columns, _finding(search, columns, names), suspects, tangled)


class _Search:
    def __init__(self, points: Points, cell: Label | None) -> None:
        self.points, self._cell = points, cell
        self.used: list[Label] = []

    def split(self, label: Label) -> None:
        if self._subdivides(label):
            self.points = self.points.split_by(label.codes)
            self.used.append(label)

    def takes(self, label: Label) -> bool:
        """Splits by a column whose name or text shows that it means recordings."""
        role, points = label.role, self.points
        is_stated = role in (Role.RECORDING, Role.CHANNEL) or label.column == REPEATED_HEADER
        if not (is_stated or role is Role.REGION or label.is_text) or self._counts_frames(label):
            return False
        if is_stated:
            is_meant = True
        elif points.crossings(label.codes).any():
            is_meant = points.share_track_numbers(label.codes)
        else:
            is_meant = role is Role.REGION or self._names_pasted_tables(label)
            is_meant = is_meant or (self.suspects(label) and points.molecules_keep(label.codes))
        if is_meant:
            self.split(label)
        return is_meant

    def take_row_order(self) -> None:
        by_cell = self._cell is not None and not self.points.crossings(self._cell.codes).any()
        points = self.points.split_by(self._cell.codes) if self._cell and by_cell else self.points
        if (parts := points.pasted_tables()) is not None:
            self.split(_parts("\nrows", parts))

    def take_if_it_untangles(self, label: Label) -> None:
        points = self.points
        if points.repeats and not self._counts_frames(label) and points.share_track_numbers(label.codes):
            apart = points.split_by(label.codes)
            if apart.repeats <= 0.01 * points.repeats and 10 * len(label.values) <= len(points.frame):
                self.split(label)

    def suspects(self, label: Label) -> bool:
        """Links would join what such a column tells apart. Tracks that exist are known not to."""
        is_few = len(label.values) <= min(_MOST_UNEXPLAINED_NAMES, len(label.codes) / 10)
        is_full = "" not in label.values
        return is_few and is_full and not self.points.are_linked and label.is_text and self._subdivides(label)

    def _subdivides(self, label: Label) -> bool:
        group = self.points.group
        return count_parts(combined(group, label.codes)) > count_parts(group)

    def _counts_frames(self, label: Label) -> bool:
        """A column such as "image" or "sample" may number the frames or the rows."""
        frames = pd.Series(self.points.frame).groupby(label.codes)
        return len(label.values) > 10 and bool((frames.min() == frames.max()).mean() > 0.5)

    def _names_pasted_tables(self, label: Label) -> bool:
        """Each name has one block of rows, and the blocks cover the same frames."""
        if np.count_nonzero(np.diff(label.codes)) >= len(label.values) or "" in label.values:
            return False
        frames = pd.Series(self.points.frame).groupby(label.codes)
        are_crowded = (frames.nunique() < frames.size()).mean() >= 0.5  # or they may be single tracks
        return bool(are_crowded and frames.min().median() < frames.max().min() > frames.min().iloc[1])


def _tangled(points: Points) -> str:
    if (example := points.tangled_track()) is None:
        return ""
    return (
        f"Track {example[0]} has several points in frame {example[1]}, far apart, and so have others. The "
        "table seems to join several movies, and nothing tells their rows apart. Add a `movie` column or "
        "name one (--movie-column). If it is one movie, link it without its tracks (--track-column none)."
    )


def _parts(column: str, parts: Ints) -> Label:
    return Label(column, parts, tuple(f"part {number + 1}" for number in range(int(parts.max()) + 1)))


def header_label(rows: int, starts: Sequence[int]) -> Label:
    """For a table whose header stands again above each of the rows `starts`."""
    inner = np.unique([start for start in starts if 0 < start < rows])
    return _parts(REPEATED_HEADER, np.searchsorted(inner, np.arange(rows), side="right"))


def _numbered(group: Ints, used: list[Label]) -> tuple[Ints, tuple[str, ...]]:
    numbers = pd.factorize(group)[0].astype(np.int64)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))
    parts = [np.array(label.names, object)[label.codes[firsts]] for label in used]
    return numbers, tuple(", ".join(each) for each in zip(*parts, strict=True))


def _finding(search: _Search, columns: tuple[str, ...], names: tuple[str, ...]) -> str:
    causes = [f"the column{'s' * (len(columns) > 1)} {listing(columns)}"] if columns else []
    for label in search.used:
        if label.column == REPEATED_HEADER:
            causes.append("its repeated header")
        elif label.column not in columns:
            causes.append(f"its {'track' if search.points.are_linked else 'frame'} numbers, which start anew")
    return (
        f"The table holds {len(names):,} recordings ({some_labels([f'“{name}”' for name in names])}), told "
        f"apart by {' and by '.join(causes)}. They are numbered from 0 in the column movie, and no track "
        "joins two."
    )
