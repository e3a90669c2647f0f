"""From a table of points to the plain arrays that the core takes."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.tracking.packed import NO_POSITION, PackedTracks, is_finite, pack_tracks, whole_numbers
from uspt_gui.io.tables.caveats import caveats_of, pooled_caveats, with_caveats


def pack_table(
    tracks: pd.DataFrame, error_nm: float | None = None, progress: Progress = SILENT
) -> PackedTracks:
    """Pack a tracks table. A typed `error_nm` takes the place of the table's own errors."""
    if "track" not in tracks:
        raise InputError("The table has no track column. Link its points first (the Tracks step, uspt link).")
    require_columns(tracks, ["frame", "x_nm", "y_nm"])
    packed = pack_tracks(
        numbers(tracks, "track"),
        numbers(tracks, "frame"),
        positions_nm(tracks),
        errors_nm(tracks) if error_nm is None else None,
        labels(tracks, "movie") if "movie" in tracks else None,
        progress,
    )
    return packed if error_nm is None else packed.with_common_error(error_nm)


def pooled_table(by_recording: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The tables under one another, with the warnings of each under its recording's name."""
    pooled = pd.concat(by_recording.values(), ignore_index=True)
    pooled.attrs = {}
    return with_caveats(pooled, pooled_caveats({name: caveats_of(t) for name, t in by_recording.items()}))


def require_columns(table: pd.DataFrame, names: Iterable[str]) -> None:
    missing = [name for name in names if name not in table]
    if missing:
        raise InputError(
            f"The table has no column {' or '.join(missing)}. Rename its columns, or choose them on import."
        )


def numbers(table: pd.DataFrame, name: str) -> np.ndarray:
    """A column as integers if it holds them, otherwise as floats with NaN for blanks."""
    column = table[name]
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "if":
        return column.to_numpy()
    try:
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"The {name} column holds text. It must hold numbers.") from None


def positions_nm(table: pd.DataFrame) -> Floats:
    return _pair(table, "x_nm", "y_nm")


def errors_nm(table: pd.DataFrame) -> Floats | None:
    """(points, 2) position errors, or None for a table with no error columns."""
    if "x_err_nm" not in table and "y_err_nm" not in table:
        return None
    require_columns(table, ["x_err_nm", "y_err_nm"])
    return _pair(table, "x_err_nm", "y_err_nm")


def _pair(table: pd.DataFrame, first: str, second: str) -> Floats:
    return np.stack([numbers(table, first), numbers(table, second)], axis=1, dtype=np.float64)


def placed_points(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, int]]:
    """The rows that have a position and a frame, with whole frame numbers; and the count of the others."""
    require_columns(table, ["frame", "x_nm", "y_nm"])
    dropped: dict[str, int] = {}
    placed = is_finite(positions_nm(table)) & np.isfinite(numbers(table, "frame"))
    table = keep_rows(table, placed, NO_POSITION, dropped)
    if table.empty:
        raise InputError("The table has no point with a position. Localize a movie, or open another table.")
    return table.assign(frame=labels(table, "frame")), dropped


def labels(table: pd.DataFrame, name: str) -> Ints:
    """A column of whole numbers, such as `cell`; -1 where it is blank."""
    values = numbers(table, name)
    if values.dtype.kind == "i":
        return values.astype(np.int64, copy=False)
    return whole_numbers(np.where(np.isfinite(values), values, -1), np.arange(len(values)), name)


def keep_rows(table: pd.DataFrame, keep: Bools, reason: str, dropped: dict[str, int]) -> pd.DataFrame:
    """The rows to keep. The others are counted in `dropped`."""
    if keep.all():
        return table
    dropped[reason] = dropped.get(reason, 0) + int(np.count_nonzero(~keep))
    return table[keep]
