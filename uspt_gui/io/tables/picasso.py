"""Picasso's localization files: the HDF5 dataset `locs`, in pixels, with its YAML description."""

import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import yaml

from uspt_gui.core.arrays import Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.threads import spans
from uspt_gui.io.atomic import OutputKind
from uspt_gui.io.damage import truncated
from uspt_gui.io.hdf5_writing import new_hdf5
from uspt_gui.io.picasso_yaml import latest, read_steps, yaml_beside
from uspt_gui.io.record_file import format_name
from uspt_gui.io.sourced import own_exposure, sourced
from uspt_gui.io.tables.caveats import caveats_from_plain
from uspt_gui.io.tables.column_names import MERGED, Z
from uspt_gui.io.tables.exporting import with_positions
from uspt_gui.io.tables.options import TableOptions
from uspt_gui.io.tables.raw import PIXELS, Convention, RawTable, check_size
from uspt_gui.io.tables.sidecar import TableNotes, check_version, movie_shape
from uspt_gui.io.tables.structure import labels_in
from uspt_gui.version import VERSION

_COLUMNS = {
    "frame": "frame",
    "x_nm": "x",
    "y_nm": "y",
    "x_err_nm": "lpx",
    "y_err_nm": "lpy",
    "photons": "photons",
    "background": "bg",
    "width_nm": "sx",
    "track": "track",
}
_FIELDS = ["frame", "x", "y", "photons", "sx", "sy", "bg", "lpx", "lpy"]
_ROWS_PER_CHUNK = 200_000
_BEST_COMPRESSION = 1000
_OUR_NOTES = "uSPT"
_WRITER = "uspt_version"
_SHIFT = "uSPT shift (px)"


def read_raw(path: Path, options: TableOptions, progress: Progress) -> RawTable:
    description = yaml_beside(path)
    with h5py.File(path, "r") as file:
        values = _read_locs(path, file, progress)
        steps = read_steps(description) if description.is_file() else _embedded_steps(file)
    source = description.name if description.is_file() else "Picasso metadata"
    ours = latest(steps, _OUR_NOTES) or {}
    check_version(path, int(ours.get("format_version", 1)))
    for name, shift in zip("xy", latest(steps, _SHIFT) or (), strict=False):
        values[name] -= float(shift)
    columns = {name: theirs for name, theirs in _COLUMNS.items() if theirs in values}
    if "z" in values:
        columns[Z] = "z"
    if "len" in values:  # of the binding events that Picasso's linking makes
        columns[MERGED] = "len"
    return RawTable(
        values,
        Convention("Picasso HDF5", columns, PIXELS),
        pixel_size_nm=sourced(latest(steps, "Pixelsize") or latest(steps, "Camera.Pixelsize"), source),
        frame_time_s=sourced(ours.get("frame_time_s"), source),
        exposure_s=own_exposure(ours.get("exposure_s"), source),
        frame_shape=movie_shape([latest(steps, key) for key in ("Frames", "Height", "Width")]),
        companions=(description,) if description.is_file() else (),
        caveats=caveats_from_plain(ours.get("warnings")),
        labels=labels_in(values, columns, options),
    )


def _own_dataset(file: h5py.File, name: str) -> h5py.Dataset | None:
    """Links and external storage are not followed, since they can lead to any other file."""
    if not isinstance(file.get(name, getlink=True), h5py.HardLink):
        return None
    found = file[name]
    return found if isinstance(found, h5py.Dataset) and not (found.is_virtual or found.external) else None


def _read_locs(path: Path, file: h5py.File, progress: Progress) -> pd.DataFrame:
    locs = _own_dataset(file, "locs")
    if locs is None or locs.ndim != 1 or not locs.dtype.names:
        raise InputError(
            f"{path.name} is an HDF5 file, but not a Picasso table: it has no dataset 'locs'. "
            "If it is a uSPT project or camera file, open it as such."
        )
    check_size(path, len(locs), len(locs.dtype.names))
    if locs.nbytes > _BEST_COMPRESSION * min(locs.id.get_storage_size(), path.stat().st_size):
        raise truncated(path, f"it claims {len(locs):,} rows but does not hold them")
    columns = {name: np.empty(len(locs)) for name in locs.dtype.names if locs.dtype[name].kind in "biuf"}
    for start, stop in spans(0, len(locs), _ROWS_PER_CHUNK):
        rows = locs.fields(list(columns))[start:stop]
        for name, column in columns.items():
            with np.errstate(invalid="ignore"):
                column[start:stop] = rows[name]
        progress.report(stop / len(locs))
    return pd.DataFrame(columns, copy=False)


def _embedded_steps(file: h5py.File) -> list[dict[str, Any]]:
    """Since version 0.11, Picasso keeps a copy of the description in the file."""
    text = _own_dataset(file, "metadata")
    steps = json.loads(text[()]) if text is not None and text.shape == () else []
    return [step for step in steps if isinstance(step, dict)]


def is_our_export(path: Path) -> bool:
    """Picasso writes a file anew when it changes it, and adds its step to the description."""
    with h5py.File(path, "r", locking=False) as file:
        if list(file) != ["locs"] or (locs := _own_dataset(file, "locs")) is None:
            return False
        if _WRITER in file.attrs:
            return True
        # The first release marked only the description.
        has_our_fields = [name for name in locs.dtype.names if name != "track"] == _FIELDS
    return has_our_fields and _is_our_description(yaml_beside(path))


def _is_our_description(path: Path) -> bool:
    return [_OUR_NOTES in step for step in read_steps(path)] == [True]


DESCRIPTION = OutputKind("the YAML file that uSPT writes beside a Picasso table", _is_our_description)


def _needs_description(path: Path) -> bool:
    return path.exists() and format_name(path) is None


def yaml_path_for_export(path: Path) -> Path:
    description = yaml_beside(path)
    sharers = [path.with_suffix(suffix) for suffix in {".raw", ".hdf5", ".h5"} - {path.suffix.lower()}]
    if description == path or (description.exists() and any(map(_needs_description, sharers))):
        raise InputError(
            f"A Picasso table needs {description.name} for its description, and that name is taken. "
            f"Choose another, such as {path.stem}_locs.hdf5."
        )
    return description


def write_locs(
    table: pd.DataFrame, path: Path, description: Path, notes: TableNotes, progress: Progress
) -> list[str]:
    """Picasso silently drops a row with a NaN, a negative value or a position outside the frame."""
    assert notes.pixel_size_nm is not None
    table, warnings = with_positions(table)
    columns = {theirs: table[ours].to_numpy(np.float64) for ours, theirs in _COLUMNS.items() if ours in table}
    for name in {"x", "y", "lpx", "lpy", "sx"} & columns.keys():
        columns[name] = columns[name] / notes.pixel_size_nm
    shift = [_move_into_frame(columns, axis, warnings) for axis in "xy"]
    locs = _records(columns, warnings)
    with new_hdf5(path) as file:
        file.attrs[_WRITER] = VERSION
        file.write_array("locs", locs, progress)
    needed = [int(locs[name].max(initial=0)) + 1 for name in ("frame", "y", "x")]
    frames, height, width = np.maximum(needed, notes.frame_shape or needed).tolist()
    step = {
        "Generated by": f"uSPT {VERSION}",
        "Frames": frames,
        "Height": height,
        "Width": width,
        "Pixelsize": float(notes.pixel_size_nm),
        _SHIFT: shift,
        _OUR_NOTES: notes.as_plain(),
    }
    description.write_text(yaml.safe_dump(step, sort_keys=False), encoding="utf-8")
    return warnings


def _move_into_frame(columns: dict[str, Floats], axis: str, warnings: list[str]) -> int:
    """Makes the positions non-negative, and returns the shift in pixels that all of them got."""
    lowest = columns[axis].min(initial=0)
    if lowest < -0.5:
        shift = int(np.ceil(-lowest))
        columns[axis] = columns[axis] + shift
        warnings.append(f"Picasso drops negative positions, so {shift} pixel(s) were added to every {axis}.")
        return shift
    if lowest < 0:
        warnings.append(
            f"Picasso drops negative positions, so {np.count_nonzero(columns[axis] < 0):,} in the outer half "
            f"of the first pixel were moved to {axis} = 0."
        )
        columns[axis] = np.maximum(columns[axis], 0)
    return 0


def _records(columns: dict[str, Floats], warnings: list[str]) -> np.ndarray:
    if "lpx" not in columns:
        warnings.append("The table has no position errors, so lpx and lpy, which Picasso needs, are 0.")
    names = [*_FIELDS, *columns.keys() & {"track"}]
    kinds = {"frame": "<u4", "track": "<i4"}
    locs = np.zeros(len(columns["x"]), [(name, kinds.get(name, "<f4")) for name in names])
    unknown = 0
    for name, values in columns.items():
        usable = np.isfinite(values) & ((values >= 0) | (name in ("bg", "track")))
        locs[name] = np.where(usable, values, -1 if name == "track" else 0)
        unknown += int((~usable).sum())
    locs["sy"] = locs["sx"]
    if unknown:
        warnings.append(
            f"{unknown:,} unknown or negative values were written as 0, or Picasso would drop their rows."
        )
    return locs
