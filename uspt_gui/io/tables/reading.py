"""The facade: a table of any format in our columns and conventions."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from uspt_gui.core.errors import InputError
from uspt_gui.core.plausibility import doubt_pixel_size
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.io.damage import check_readable, reading
from uspt_gui.io.tables.caveats import POSITIONS, caveats, with_caveats
from uspt_gui.io.tables.loaded import LoadedTable
from uspt_gui.io.tables.options import TableChoiceNeeded, TableOptions

if TYPE_CHECKING:
    from uspt_gui.io.tables.raw import RawTable

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".hdf5", ".xml", ".mat")
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(
    path: str | Path, options: TableOptions | None = None, *, progress: Progress = SILENT
) -> LoadedTable:
    """Read localizations or tracks: lengths in nm, frames from 0, the first pixel's centre at (0, 0).

    Raises `TableChoiceNeeded` if the file leaves open something that `options` does not settle, and
    `InputError` if it cannot be used.
    """
    from uspt_gui.io.tables.converting import converted
    from uspt_gui.io.tables.sidecar import read_sidecar

    path, options = Path(path), options or TableOptions()
    check_readable(path)
    with reading(path, "table"):
        sidecar = read_sidecar(path, progress.part(0, 0.05, "Reading the table"))
    raw = _read_raw(path, options, progress.part(0.05, 0.95, "Reading the table"))
    loaded = converted(raw, path, options, sidecar)
    doubt = doubt_pixel_size(loaded.pixel_size_nm.value) if loaded.pixel_size_nm else ""
    doubts = (doubt,) if doubt else ()
    carried = (*sidecar.caveats, *raw.caveats, *caveats("Import", POSITIONS, doubts))
    progress.report(1.0)
    return replace(
        loaded,
        table=with_caveats(loaded.table, carried),
        warnings=doubts + loaded.warnings,
        outdated_values=sidecar.outdated_values or loaded.outdated_values,
    )


def table_question(
    path: str | Path, options: TableOptions, *, progress: Progress = SILENT
) -> TableChoiceNeeded:
    """The question that lets the user review the columns and unit of a table that opens without one."""
    from uspt_gui.io.tables.choosing import known_options
    from uspt_gui.io.tables.structure import Structure

    path = Path(path)
    check_readable(path)
    try:
        raw = _read_raw(path, options, progress)
        preview = Structure(raw, path, options).preview()
    except TableChoiceNeeded as question:
        return question
    known = known_options(raw.convention, options, raw.pixel_size_nm)
    return TableChoiceNeeded(f"{path.name} is read as {raw.convention.format}.", "", path, preview, known)


def _read_raw(path: Path, options: TableOptions, progress: Progress) -> "RawTable":
    with reading(path, "table"):
        reader = import_module(f"uspt_gui.io.tables.{_reader_name(path)}")
        return reader.read_raw(path, options, progress)


def _reader_name(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(64)
    if start.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(f"{path.name} is an Excel workbook or an archive. Save the table as CSV.")
    if start.startswith(HDF5_SIGNATURE) or path.suffix.lower() in (".hdf5", ".h5"):
        return "picasso"
    if start.startswith(b"MATLAB ") or path.suffix.lower() == ".mat":
        return "matlab"
    if b"<?xml" in start.replace(b"\0", b"") or path.suffix.lower() == ".xml":
        return "trackmate_xml"
    return "text"
