"""A table in our columns and conventions, with what else its file told."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from uspt_gui.io.sourced import Sourced
from uspt_gui.io.tables.options import TableOptions

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class LoadedTable:
    table: "DataFrame"
    """`frame, x_nm, y_nm` and whichever other columns the file has. A `track` of -1 is no track."""
    path: Path
    format: str
    """The name of the format, for people."""
    options: TableOptions = field(default_factory=TableOptions)
    pixel_size_nm: Sourced | None = None
    frame_time_s: Sourced | None = None
    exposure_s: Sourced | None = None
    frame_shape: tuple[int, int, int] | None = None
    """Frames, height and width of the movie."""
    foreign_errors: bool = False
    """The position errors come from another tool, so their scale is unchecked and may be fitted."""
    companions: tuple[Path, ...] = ()
    """The files beside `path` that were read too."""
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    outdated_values: str = ""
    """If the table was edited and its JSON file ignored, a sentence with the values in that file."""
    movie_names: tuple[str, ...] = ()
    """The name of each recording in a table of several: the k-th names `movie` k."""

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path, *self.companions)

    @property
    def tracks(self) -> int:
        if "track" not in self.table:
            return 0
        keys = [name for name in ("movie", "track") if name in self.table]
        return len(self.table.loc[self.table["track"] >= 0, keys].drop_duplicates())

    @property
    def summary(self) -> str:
        tracks = f" in {self.tracks:,} tracks" if "track" in self.table else ""
        errors = "with" if "x_err_nm" in self.table else "without"
        return f"Read {len(self.table):,} positions{tracks}, {errors} errors ({self.format})."
