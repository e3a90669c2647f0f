"""Converting a table from any format that uSPT reads to any that it writes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pandas import DataFrame

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.settings import value_doubts
from uspt_gui.core.timing import Timing
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import EXPORT_FORMATS, LoadedTable, write_table
from uspt_gui.io.tables.writing import format_for
from uspt_gui.steps.doubts import point_doubts


@dataclass(frozen=True)
class Conversion:
    output: Path
    format: str
    rows: int
    """Positions that were written."""
    tracks: int
    warnings: tuple[str, ...]

    @property
    def summary(self) -> str:
        tracks = f" in {self.tracks:,} tracks" if self.tracks else ""
        return (
            f"Wrote {self.rows:,} positions{tracks} to {self.output} as {EXPORT_FORMATS[self.format].label}."
        )


def convert_table(
    loaded: LoadedTable,
    output: str | Path,
    format: str | None = None,
    timing: Timing | None = None,
    *,
    progress: Progress = SILENT,
) -> Conversion:
    """Write a table that `read_table` gave. The format defaults to the suffix's, the timing to the file's."""
    output, table = Path(output), loaded.table
    format = format or format_for(output)
    provenance = {"converted_from": loaded.path, "its_format": loaded.format}
    warnings = write_derived(table, loaded, output, timing, provenance, format=format, progress=progress)
    rows = int((table["track"] >= 0).sum()) if EXPORT_FORMATS[format].needs_tracks else len(table)
    told = {"frame_time_s": value_of(loaded.frame_time_s), "exposure_s": value_of(loaded.exposure_s)}
    doubts = value_doubts(Timing, vars(timing) if timing else told) + point_doubts(table)
    return Conversion(output, format, rows, loaded.tracks, doubts + loaded.warnings + warnings)


def write_derived(
    table: DataFrame,
    source: LoadedTable,
    output: Path,
    timing: Timing | None,
    provenance: Mapping[str, Any],
    *,
    format: str = "uspt",
    progress: Progress = SILENT,
) -> tuple[str, ...]:
    """Write a table that was made from `source`, and hand on what is known of its recording."""
    return write_table(
        table,
        output,
        format,
        pixel_size_nm=value_of(source.pixel_size_nm),
        frame_time_s=timing.frame_time_s if timing else value_of(source.frame_time_s),
        exposure_s=timing.exposure_s if timing else value_of(source.exposure_s),
        frame_shape=source.frame_shape,
        foreign_errors=source.foreign_errors,
        provenance={**provenance, "options": source.options},
        inputs=source.files,
        progress=progress,
    )
