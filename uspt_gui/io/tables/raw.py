"""What a format's reader hands over: the file's own numbers, and how its format means them."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from uspt_gui.core.errors import InputError
from uspt_gui.io.sourced import Sourced
from uspt_gui.io.tables.caveats import Caveat
from uspt_gui.io.tables.labels import Label
from uspt_gui.io.tables.options import Preview

MAX_ROWS = 50_000_000
MAX_COLUMNS = 1000
PREVIEW_ROWS = 20
PIXELS = "px"


@dataclass(frozen=True)
class Convention:
    format: str
    columns: dict[str, str]
    """For each of our columns, the name of the file's column that holds it."""
    unit: str | None = None
    """Of the positions: a length or `PIXELS`. None if the format does not say."""
    column_units: dict[str, str] = field(default_factory=dict)
    """Units that the file states for single columns."""
    origin: str = "centre"
    frame_base: int = 0
    is_ours: bool = False
    unit_is_customary: bool = False
    """`unit` is only what such tables mostly have: scripts rescale them and keep the names."""
    is_timed_by_imagej: bool = False
    """ImageJ gives a movie without a frame interval one of exactly 1 s."""
    uncorrected: tuple[str, ...] = ()
    """The columns of x and y that gave way to drift-corrected ones."""


@dataclass(frozen=True)
class RawTable:
    values: pd.DataFrame
    convention: Convention
    pixel_size_nm: Sourced | None = None
    frame_time_s: Sourced | None = None
    exposure_s: Sourced | None = None
    frame_shape: tuple[int, int, int] | None = None
    companions: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()
    dropped: dict[str, int] = field(default_factory=dict)
    caveats: tuple[Caveat, ...] = ()
    text_preview: Preview | None = None
    """For a text file, whose unused columns are not in `values`."""
    labels: tuple[Label, ...] = ()
    """The columns that could name recordings or channels, for the same rows as `values`."""

    def preview(self) -> Preview:
        if self.text_preview:
            return self.text_preview
        rows = self.values.head(PREVIEW_ROWS).itertuples(index=False)
        cells = tuple(tuple("" if pd.isna(value) else f"{value:.8g}" for value in row) for row in rows)
        return Preview(tuple(self.values.columns), cells)


def check_size(path: Path, rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{path.name} claims {rows:,} rows or more, and the limit is {MAX_ROWS:,}. Split the table; "
            "if it is not that long, the file is damaged."
        )
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{path.name} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "A table needs one row for each position."
        )
