"""Measuring the drift in a table of positions, and taking it out."""

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats
from uspt_gui.core.drift.correlation import drift_by_correlation
from uspt_gui.core.drift.fiducials import drift_from_beads
from uspt_gui.core.drift.model import Drift
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.tracking.packed import usable_variance
from uspt_gui.io.tables.caveats import DRIFT, caveats, with_caveats
from uspt_gui.steps.packing import errors_nm, keep_rows, placed_points, positions_nm

ON_A_BEAD = "points on fiducial beads"
_BEAD_RADIUS_NM = 250.0
_MOST_FRAMES = 5_000_000
_DRIFT_COLUMNS = ["drift_x_nm", "drift_y_nm", "drift_err_nm"]


def estimate_drift(table: pd.DataFrame, settings: DriftSettings, *, progress: Progress = SILENT) -> Drift:
    """Measure the drift of one movie's positions. An earlier correction of the table is undone first."""
    if settings.drift_method == "none":
        raise InputError("Choose how to measure the drift: from beads or by correlation.")
    table, _ = placed_points(undo_drift(table))
    if "movie" in table and table["movie"].nunique() > 1:
        raise InputError("The table joins several movies, each with its own drift. Correct them one by one.")
    frame = table["frame"].to_numpy()
    if np.ptp(frame) > _MOST_FRAMES:
        raise InputError(
            f"The table spans {np.ptp(frame)} frames; drift is corrected over at most {_MOST_FRAMES}. Check "
            "that the frame column counts frames."
        )
    estimate = drift_from_beads if settings.drift_method == "beads" else drift_by_correlation
    variance_nm2 = usable_variance(errors_nm(table))
    return estimate(
        frame, positions_nm(table), variance_nm2, settings, progress.part(0, 1, "Measuring drift")
    )


def correct_drift(table: pd.DataFrame, drift: Drift) -> pd.DataFrame:
    """Subtract the drift, and record it in the columns `drift_x_nm`, `drift_y_nm` and `drift_err_nm`.

    The drift's error stays apart from `x_err_nm`: neighbouring frames share it, so it blurs an image but
    cancels from a step. Adding it to the points' errors would bias D low.
    """
    table, _ = placed_points(undo_drift(table))
    index = table["frame"].to_numpy() - drift.first_frame
    if index.min() < 0 or index.max() >= len(drift.offset_nm):
        raise InputError("The table has frames that this drift curve lacks. Measure the drift on this table.")
    x_nm, y_nm = drift.offset_nm[index].T
    table = with_caveats(table, caveats("Tracks", DRIFT, drift.warnings))
    return _moved(table, -x_nm, -y_nm).assign(
        drift_x_nm=x_nm,
        drift_y_nm=y_nm,
        drift_err_nm=np.sqrt(np.mean(drift.error_nm**2, axis=1))[index],
    )


def undo_drift(table: pd.DataFrame) -> pd.DataFrame:
    """The positions as they are in the movie. A table that was never corrected is returned as it is."""
    if "drift_x_nm" not in table or "drift_y_nm" not in table:
        return table
    moved = _moved(table, table["drift_x_nm"].to_numpy(), table["drift_y_nm"].to_numpy())
    return with_caveats(moved.drop(columns=_DRIFT_COLUMNS, errors="ignore"), void={DRIFT})


def without_beads(corrected: pd.DataFrame, drift: Drift, dropped: dict[str, int]) -> pd.DataFrame:
    """The points that are not fiducial beads. Those are counted in `dropped`."""
    x_nm, y_nm = positions_nm(corrected).T
    on_a_bead = np.zeros(len(corrected), dtype=bool)
    for bead_x_nm, bead_y_nm in drift.beads_nm:
        near = np.flatnonzero(np.abs(x_nm - bead_x_nm) < _BEAD_RADIUS_NM)
        on_a_bead[near] |= np.hypot(x_nm[near] - bead_x_nm, y_nm[near] - bead_y_nm) < _BEAD_RADIUS_NM
    if on_a_bead.all():
        raise InputError(
            "Every point was taken for a fiducial bead. To keep them, turn drift correction off."
        )
    return keep_rows(corrected, ~on_a_bead, ON_A_BEAD, dropped)


def _moved(table: pd.DataFrame, x_nm: Floats, y_nm: Floats) -> pd.DataFrame:
    shifts = {"x_nm": x_nm, "y_nm": y_nm, "x_refined_nm": x_nm, "y_refined_nm": y_nm}
    return table.assign(**{name: table[name] + shift for name, shift in shifts.items() if name in table})
