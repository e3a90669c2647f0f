"""The facade for export: one of our tables in any format, with what made it saved beside it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.io.atomic import OutputKind, atomic_path, check_output
from uspt_gui.io.tables.caveats import caveats_of
from uspt_gui.io.tables.earlier import SIDECAR, TABLE
from uspt_gui.io.tables.movie_names import movie_names_of
from uspt_gui.io.tables.sidecar import TableNotes, sidecar_path, write_sidecar

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class ExportFormat:
    label: str
    suffix: str
    writer: str
    """Module and function, imported when used."""
    needs_tracks: bool = False
    needs_pixel_size: bool = False


EXPORT_FORMATS = {
    "uspt": ExportFormat("uSPT CSV", ".csv", "text_export.write_uspt"),
    "thunderstorm": ExportFormat(
        "ThunderSTORM CSV", ".csv", "text_export.write_thunderstorm", needs_pixel_size=True
    ),
    "picasso": ExportFormat("Picasso HDF5", ".hdf5", "picasso.write_locs", needs_pixel_size=True),
    "trackmate": ExportFormat(
        "TrackMate tracks XML", ".xml", "trackmate_xml.write_tracks", needs_tracks=True
    ),
    "spoton": ExportFormat("Spot-On CSV", ".csv", "text_export.write_spoton", needs_tracks=True),
    "vbsptu": ExportFormat("vbSPTu MAT", ".mat", "matlab.write_vbsptu", needs_tracks=True),
}
_TELLING_SUFFIXES = (".hdf5", ".xml", ".mat", ".xlsx", ".tif", ".tiff", ".uspt")


def format_for(path: Path) -> str:
    """The first format with the suffix of `path`, or else our own."""
    suffix = path.suffix.lower()
    return next((name for name, entry in EXPORT_FORMATS.items() if entry.suffix == suffix), "uspt")


def check_table_output(path: Path, inputs: Iterable[Path] = (), format: str = "uspt") -> None:
    """`check_output` for a table and its companion. It also refuses a name that belies the format."""
    inputs = list(inputs)
    check_output(path, inputs)
    entry, suffix = EXPORT_FORMATS[format], path.suffix.lower().replace(".h5", ".hdf5")
    if suffix != entry.suffix and suffix in _TELLING_SUFFIXES:
        raise InputError(
            f"The table is written as {entry.label}, so end the name {path.name} in {entry.suffix}. "
            "For the formats of other programs, see uspt convert --to."
        )
    check_output(path, kind=TABLE)
    companion, kind = _companion(path, format)
    check_output(companion, inputs, kind)


def _companion(path: Path, format: str) -> tuple[Path, OutputKind]:
    if format != "picasso":
        return sidecar_path(path), SIDECAR
    from uspt_gui.io.tables import picasso

    return picasso.yaml_path_for_export(path), picasso.DESCRIPTION


def write_table(
    table: "DataFrame",
    path: str | Path,
    format: str = "uspt",
    *,
    pixel_size_nm: float | None = None,
    frame_time_s: float | None = None,
    exposure_s: float | None = None,
    frame_shape: tuple[int, int, int] | None = None,
    foreign_errors: bool = False,
    provenance: Mapping[str, Any] | None = None,
    inputs: Iterable[Path] = (),
    progress: Progress = SILENT,
) -> tuple[str, ...]:
    """Write `table` in one of `EXPORT_FORMATS`, and return warnings about what that format cannot hold.

    `provenance` holds the settings that made the table, as plain values or dataclasses. It goes, with
    the other keywords and the table's warnings and movie names, into `<path>.json`, for `read_table`.
    `frame_shape` is the movie's (frames, height, width). No file in `inputs` is overwritten.
    """
    path = Path(path)
    notes = TableNotes(
        pixel_size_nm,
        frame_time_s,
        exposure_s,
        frame_shape,
        foreign_errors,
        provenance,
        caveats_of(table),
        movie_names_of(table),
    )
    _check_needs(table, format, notes)
    module, function = EXPORT_FORMATS[format].writer.split(".")
    writer = import_module(f"uspt_gui.io.tables.{module}")
    check_table_output(path, inputs, format)
    progress = progress.part(0, 1, "Writing the table")
    with atomic_path(path, TABLE) as scratch, atomic_path(*_companion(path, format)) as companion_scratch:
        if format == "picasso":
            return tuple(writer.write_locs(table, scratch, companion_scratch, notes, progress))
        warnings = getattr(writer, function)(table, scratch, notes, progress.part(0, 0.9))
        write_sidecar(companion_scratch, scratch, notes, progress.part(0.9, 1))
        return tuple(warnings)


def _check_needs(table: "DataFrame", format: str, notes: TableNotes) -> None:
    if format not in EXPORT_FORMATS:
        raise InputError(f"There is no table format {format!r}. Choose from {', '.join(EXPORT_FORMATS)}.")
    entry = EXPORT_FORMATS[format]
    absent = [name for name in ("frame", "x_nm", "y_nm") if name not in table]
    if absent and format != "uspt":
        raise InputError(f"{entry.label} needs positions, and the table lacks {', '.join(absent)}.")
    if entry.needs_tracks and not ("track" in table and (table["track"] >= 0).any()):
        raise InputError(f"{entry.label} holds tracks, and the table has none. Link the positions first.")
    if entry.needs_pixel_size and not (notes.pixel_size_nm or 0) > 0:
        raise InputError(
            f"{entry.label} places positions on the pixel grid, and the pixel size is not known. "
            "Give it in nm (--pixel-size)."
        )
