"""MATLAB files: Spot-On's `trackedPar`, and the cell per track of vbSPT and vbSPTu."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.io.sourced import Sourced, own_exposure, sourced
from uspt_gui.io.tables.choosing import known_options
from uspt_gui.io.tables.column_names import TIME, Z, length_unit
from uspt_gui.io.tables.exporting import in_track_order
from uspt_gui.io.tables.matlab_file import Variables, load_variables, save_variables
from uspt_gui.io.tables.matlab_time import matrix_columns
from uspt_gui.io.tables.options import TableChoiceNeeded, TableOptions
from uspt_gui.io.tables.raw import MAX_ROWS, Convention, RawTable, check_size
from uspt_gui.io.tables.sidecar import TableNotes
from uspt_gui.io.tables.structure import labels_in

_USUAL_NAMES = ("x", "finalTraj", "X")
_VARIANCES_OF = {"x": "v", "X": "V"}
_LIKELY_NM_STEP = 20.0
"""No tracker links typical steps of this many pixels or micrometres."""


def read_raw(path: Path, options: TableOptions, progress: Progress) -> RawTable:
    variables = load_variables(path, progress)
    raw = (
        _spot_on(variables)
        if "trackedPar" in variables
        else _cell_per_track(path, variables, options, progress)
    )
    check_size(path, len(raw.values))
    return raw


def _spot_on(variables: Variables) -> RawTable:
    """Frames can be uint8, and a track of one point can be a column."""
    tracks = variables["trackedPar"].ravel()
    tracks = tracks[[track["xy"].size > 0 for track in tracks]]
    frames = [track["Frame"].ravel() for track in tracks]
    points = [track["xy"].reshape(len(own), -1)[:, :2] for track, own in zip(tracks, frames, strict=True)]
    values = pd.DataFrame(np.concatenate([np.empty((0, 2)), *points]), columns=["x", "y"])
    values["Frame"] = np.concatenate([np.empty(0), *frames])
    values["track"] = np.repeat(np.arange(len(tracks)), [len(own) for own in frames])
    columns = {"frame": "Frame", "x_nm": "x", "y_nm": "y", "track": "track"}
    if "TimeStamp" in tracks.dtype.names:
        times = np.concatenate([np.empty(0), *(track["TimeStamp"].ravel() for track in tracks)])
        if len(times) == len(values):
            values["TimeStamp"], columns[TIME] = times, "TimeStamp"
    settings = variables.get("settings", np.empty(0))
    told = {name: settings[name].item() for name in settings.dtype.names or () if settings.size == 1}
    return RawTable(
        values,
        Convention("Spot-On MAT", columns, "um", {"TimeStamp": "s"}, frame_base=1),
        pixel_size_nm=_scalar(told, "px2micron", 1000),
    )


def _scalar(variables: Variables, name: str, scale: float = 1.0) -> Sourced | None:
    return sourced(_item(variables, name), f"variable {name}", scale)


def _item(variables: Variables, name: str) -> Any:
    value = np.asarray(variables.get(name, []))
    return value.item() if value.size == 1 else None


def _cell_per_track(path: Path, variables: Variables, options: TableOptions, progress: Progress) -> RawTable:
    """A row per frame, with NaN in gaps, unless a column holds the time. The columns have no names."""
    cell_arrays = {}
    for name, value in variables.items():
        progress.check()
        if matrices := _matrices(value):
            cell_arrays[name] = matrices
    name = _variable_with_tracks(path, [*cell_arrays], options.variable)
    tracks = cell_arrays[name]
    lengths, width = np.array([len(track) for track in tracks]), min(track.shape[1] for track in tracks)
    points = np.concatenate([track[:, :width] for track in tracks])
    is_seen = np.isfinite(points).sum(axis=1) >= 2
    points, track_of_row = points[is_seen], np.repeat(np.arange(len(tracks)), lengths)[is_seen]
    found = matrix_columns(points, track_of_row)
    first_frames = np.asarray(variables.get("first_frame", [])).ravel()
    starts = np.cumsum(lengths) - lengths - (first_frames if len(first_frames) == len(tracks) else 0)
    values = pd.DataFrame(points[:, found.positions[:2]], columns=["x", "y"])
    counted = np.flatnonzero(is_seen) - starts[track_of_row]
    values["frame"], values["track"] = counted if found.frames is None else found.frames, track_of_row
    columns = {"frame": "frame", "x_nm": "x", "y_nm": "y", "track": "track"}
    if len(found.positions) > 2:
        values["z"], columns[Z] = points[:, found.positions[2]], "z"
    for column in sorted(set(range(width)) - {*found.positions, found.time}):
        values[f"column {column + 1}"] = points[:, column]
    progress.report(0.8)
    variances = cell_arrays.get(_VARIANCES_OF.get(name, ""), [])
    if [len(track) for track in variances] == lengths.tolist():
        axes = found.positions[:2] if all(each.shape[1] >= width for each in variances) else [0, 1]
        with np.errstate(invalid="ignore"):
            values[["x error", "y error"]] = np.sqrt(np.concatenate([v[:, axes] for v in variances]))[is_seen]
        columns |= {"x_err_nm": "x error", "y_err_nm": "y error"}
    progress.report(0.9)
    unit = length_unit("".join(map(str, np.ravel(variables.get("length_unit", "")))))
    values = values[values[["x", "y"]].notna().all(axis=1)]
    raw = RawTable(
        values,
        Convention("vbSPTu MAT" if variances else "vbSPT MAT", columns, unit),
        frame_time_s=_scalar(variables, "dt"),
        exposure_s=own_exposure(_item(variables, "tE"), "variable tE"),
        warnings=found.warnings,
        labels=labels_in(values, columns, options),
    )
    if unit is None and options.unit == "auto":
        _ask_if_not_pixels(path, raw, options)
    return raw


def _matrices(cells: Any) -> list[Floats]:
    """The matrices in a cell array, if each has a column for x and for y; otherwise nothing."""
    if not isinstance(cells, np.ndarray) or cells.dtype != object:
        return []
    filled = [cell for cell in cells.ravel() if not isinstance(cell, np.ndarray) or cell.size]
    usable = (
        isinstance(c, np.ndarray) and c.dtype.kind in "iuf" and c.ndim == 2 and c.shape[1] >= 2
        for c in filled
    )
    return [cell.astype(np.float64, copy=False) for cell in filled] if all(usable) else []


def _variable_with_tracks(path: Path, candidates: list[str], wish: str | None) -> str:
    if not candidates:
        raise InputError(
            f"{path.name} has no tracks: neither Spot-On's trackedPar, nor a cell array with one matrix of "
            "x and y for each track. Save the tracks in one of these forms, or as CSV."
        )
    usual = [name for name in _USUAL_NAMES if name in candidates]
    chosen = wish or (usual[0] if usual else candidates[0] if len(candidates) == 1 else None)
    if chosen not in candidates:
        raise InputError(
            f"In {path.name}, the variables that could hold the tracks are {', '.join(candidates)}. "
            "Save the right one alone or under the name x (--variable chooses one)."
        )
    return str(chosen)


def _ask_if_not_pixels(path: Path, raw: RawTable, options: TableOptions) -> None:
    """A pixel size alone would otherwise make pixels of them."""
    steps = raw.values[["x", "y", "track"]].diff()
    lengths = np.hypot(steps["x"], steps["y"])[steps["track"] == 0]
    if len(lengths) >= 20 and (typical := np.median(lengths)) > _LIKELY_NM_STEP:
        raise TableChoiceNeeded(
            f"{path.name} does not say in which unit its positions are. Its median step of {typical:.0f} "
            "suggests nm.",
            "If that is right, give --unit nm.",
            path,
            raw.preview(),
            known_options(raw.convention, replace(options, unit="nm")),
        )


def write_vbsptu(table: pd.DataFrame, path: Path, notes: TableNotes, progress: Progress) -> list[str]:
    """`x` in nm and `v` in nm², with a row of NaN for each frame of a gap."""
    table, starts, warnings = in_track_order(table)
    frames = table["frame"].to_numpy(np.int64)
    first_frames = frames[starts[:-1]]
    ends = np.cumsum(frames[starts[1:] - 1] - first_frames + 1)
    rows = frames + np.repeat(np.concatenate([[0], ends[:-1]]) - first_frames, np.diff(starts))
    if (np.diff(rows) == 0).any():
        raise InputError(
            "A track has two positions in one frame, which vbSPTu cannot hold. Link the table anew."
        )
    if ends[-1] > MAX_ROWS:
        raise InputError(f"With their gaps the tracks span over {MAX_ROWS:,} frames. Check the frame column.")

    def cells(values: Floats) -> np.ndarray:
        padded = np.full((ends[-1], 2), np.nan)
        padded[rows] = values
        return np.fromiter(np.split(padded, ends[:-1]), object, len(ends))

    variables: Variables = {"x": cells(table[["x_nm", "y_nm"]].to_numpy())}
    if "x_err_nm" in table and "y_err_nm" in table:
        variables["v"] = cells(table[["x_err_nm", "y_err_nm"]].to_numpy() ** 2)
    else:
        warnings.append("The table has no position errors, so the file has no variances v.")
    timing = {"dt": notes.frame_time_s, "tE": notes.exposure_s}
    variables |= {name: value for name, value in timing.items() if value is not None}
    variables |= {"first_frame": first_frames.astype(np.float64), "length_unit": "nm"}
    progress.report(0.2)
    save_variables(path, variables, progress)
    return warnings
