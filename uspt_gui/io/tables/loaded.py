"""A table in our columns and conventions, with what else its file told."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from uspt_gui.core.wording import count_of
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
    """A sentence with timing that was not trusted: a placeholder, or that of an edited table's JSON file."""
    movie_names: tuple[str, ...] = ()
    """The name of each recording in a table of several: the k-th names `movie` k."""
    dropped_columns: tuple[str, ...] = ()
    """The file's columns that were neither kept nor used."""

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

    @property
    def dropped_column_lines(self) -> list[str]:
        """For a text that stands beside the warnings, which may name them already."""
        line = dropped_columns_sentence(self.dropped_columns)
        return [line] if self.dropped_columns and line not in self.warnings else []


def dropped_columns_sentence(columns: tuple[str, ...]) -> str:
    return f"Left out {count_of(len(columns), 'column')} that uSPT does not use: {', '.join(columns)}."
