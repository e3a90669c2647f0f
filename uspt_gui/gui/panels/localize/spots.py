"""Finding one frame's spots in a long table, and drawing them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.figure import Series
from uspt_gui.gui.widgets.series_items import boxes, ellipses

ELLIPSE_ERRORS = 2
"""How far the ellipse reaches along x and y. Their covariance tilts it."""
MOST_OUTLINED = 1500
RESULT_COLOR, PREVIEW_COLOR, FLAG_COLOR, REJECT_COLOR, ERROR_COLOR = 2, 4, 1, 3, 5


@dataclass(frozen=True, eq=False)
class FrameIndex:
    table: pd.DataFrame
    _frames: Ints
    _order: Ints | None

    @classmethod
    def of(cls, table: pd.DataFrame) -> "FrameIndex":
        frames = table["frame"].to_numpy()
        if (frames[1:] >= frames[:-1]).all():
            return cls(table, np.ascontiguousarray(frames), None)
        order = np.argsort(frames, kind="stable")
        return cls(table, frames[order], order)

    def rows(self, frame: int) -> Ints:
        """Positions in the table."""
        # A key of another type would make numpy convert the whole column.
        rows = np.arange(*np.searchsorted(self._frames, np.array([frame, frame + 1], self._frames.dtype)))
        return rows if self._order is None else self._order[rows]


def nearest(spots: pd.DataFrame, x_nm: float, y_nm: float, within_nm: float) -> int | None:
    distance_nm = np.hypot(spots["x_nm"].to_numpy() - x_nm, spots["y_nm"].to_numpy() - y_nm)
    return int(np.nanargmin(distance_nm)) if (distance_nm <= within_nm).any() else None


def spot_series(spots: pd.DataFrame, label: str, color: int, half_box_nm: float) -> list[Series]:
    """A box, since the ellipse is often smaller than a pixel, and the error ellipse."""
    x, y = spots["x_nm"].to_numpy(), spots["y_nm"].to_numpy()
    if len(spots) > MOST_OUTLINED:
        return [Series(label, x, y, "points", color)]
    flagged = (
        spots["close_neighbour"].to_numpy() > 0 if "close_neighbour" in spots else np.zeros(len(x), bool)
    )
    series = [boxes(label, x[~flagged], y[~flagged], half_box_nm, color)]
    if "x_err_nm" in spots and "y_err_nm" in spots:
        x_radius, y_radius = (
            ELLIPSE_ERRORS * spots[column].to_numpy() for column in ("x_err_nm", "y_err_nm")
        )
        name = f"± {ELLIPSE_ERRORS} errors in x and y"
        series.append(ellipses(name, x, y, x_radius, y_radius, ERROR_COLOR, error_correlation(spots)))
    if flagged.any():
        series.append(boxes("Close neighbour", x[flagged], y[flagged], half_box_nm, FLAG_COLOR))
    return series


def error_correlation(spots: pd.DataFrame | Mapping[str, Any]) -> Floats:
    """Of the errors in x and y; 0 where the table does not tell it."""
    covariance, x_err, y_err = (
        np.asarray(spots.get(column, 0), float) for column in ("xy_cov_nm2", "x_err_nm", "y_err_nm")
    )
    with np.errstate(all="ignore"):
        return np.nan_to_num(covariance / (x_err * y_err), posinf=0, neginf=0).clip(-1, 1)


def reject_series(rejects: pd.DataFrame) -> list[Series]:
    x, y = rejects["x_nm"].to_numpy(), rejects["y_nm"].to_numpy()
    return [Series("Left out", x, y, "crosses", REJECT_COLOR)] * bool(len(rejects))
