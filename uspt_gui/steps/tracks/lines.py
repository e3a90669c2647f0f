"""A table's points as lines to draw, in order of frame so that a stretch of time is one slice."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.tracking.packed import is_finite
from uspt_gui.steps.packing import labels, positions_nm


@dataclass(frozen=True)
class TrackLines:
    """One line per point, from the point before it. With none before it, the line is a dot."""

    ends_nm: Floats
    """(lines, 4): x and y of the point before, then of the point."""
    color: Ints
    frame: Ints
    row: Ints
    """Of the table, by position."""

    def during(self, first_frame: int, last_frame: int) -> "TrackLines":
        part = slice(*np.searchsorted(self.frame, [first_frame, last_frame + 1]))
        return TrackLines(self.ends_nm[part], self.color[part], self.frame[part], self.row[part])

    def nearest_row(self, x_nm: float, y_nm: float, within_nm: float) -> int | None:
        distance_nm = np.hypot(self.ends_nm[:, 2] - x_nm, self.ends_nm[:, 3] - y_nm)
        return int(self.row[np.argmin(distance_nm)]) if (distance_nm <= within_nm).any() else None


def track_lines(table: pd.DataFrame, color: Ints, *, joined: bool = True) -> TrackLines:
    """A line has the colour of the point that it starts from. Unless `joined`, all are dots."""
    position_nm, frame = positions_nm(table).astype(np.float32), labels(table, "frame")
    rows = np.flatnonzero(is_finite(position_nm))
    before = np.arange(len(table))
    if joined:
        owners = [labels(table, name) for name in ("track", "movie") if name in table]
        ordered = rows[np.lexsort([key[rows] for key in (frame, *owners)])]
        follows = np.all([np.diff(owner[ordered]) == 0 for owner in owners], axis=0) & (
            owners[0][ordered[1:]] >= 0
        )
        before[ordered[1:][follows]] = ordered[:-1][follows]
    rows = rows[np.argsort(frame[rows], kind="stable")]
    ends_nm = np.hstack([position_nm[before[rows]], position_nm[rows]])
    return TrackLines(ends_nm, color[before[rows]].astype(np.uint8), frame[rows], rows)
