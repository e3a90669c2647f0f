"""Takes a file's own columns to ours: nm, frames from 0, and the origin at the first pixel's centre."""

from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.errors import InputError
from uspt_gui.core.localization.flags import FLAGS
from uspt_gui.core.units import seconds_per
from uspt_gui.core.wording import count_of, listing
from uspt_gui.io.sourced import SAME_WITHIN, sourced, value_of
from uspt_gui.io.tables.caveats import MOTION, caveats, with_caveats
from uspt_gui.io.tables.choosing import chosen_columns
from uspt_gui.io.tables.column_names import MERGED, TEXT_TABLE, TIME, Z, is_nameless
from uspt_gui.io.tables.frame_numbers import MAX_FRAME, common_stride, frames_from_times, times_per_frame
from uspt_gui.io.tables.labels import some_labels
from uspt_gui.io.tables.lengths import Lengths
from uspt_gui.io.tables.loaded import LoadedTable, dropped_columns_sentence
from uspt_gui.io.tables.movie_names import movie_names_of, with_movie_names
from uspt_gui.io.tables.options import Preview, TableOptions
from uspt_gui.io.tables.raw import RawTable
from uspt_gui.io.tables.sidecar import Sidecar
from uspt_gui.io.tables.structure import Structure

_USUAL_ORDER = (
    "frame",
    "x_nm",
    "y_nm",
    "x_err_nm",
    "y_err_nm",
    "photons",
    "background",
    "width_nm",
    "elongation",
    *FLAGS,
    "track",
    "movie",
)
_NEEDED = ("x_nm", "y_nm", "frame")
_ERRORS = ("x_err_nm", "y_err_nm")
_WHOLE_NUMBERS = ("movie", "cell", "state")


def converted(raw: RawTable, path: Path, options: TableOptions, sidecar: Sidecar) -> LoadedTable:
    conversion = _Conversion(raw, path, options, sidecar)
    with np.errstate(over="ignore", invalid="ignore"):
        table = conversion.table()
    foreign = sidecar.foreign_errors or not raw.convention.is_ours
    left_out = [
        f"Left out {count_of(count, 'row')} with {reason}." for reason, count in conversion.dropped.items()
    ]
    unused = conversion.dropped_columns
    # What a known program writes beside its positions is no surprise, so it is told without a warning.
    is_unknown = raw.convention.is_ours or raw.convention.format == TEXT_TABLE
    return LoadedTable(
        with_caveats(table, caveats("Import", MOTION, conversion.about_motion)),
        path,
        raw.convention.format,
        options,
        pixel_size_nm=conversion.lengths.pixel_size,
        frame_time_s=conversion.frame_time,
        exposure_s=sidecar.exposure_s or raw.exposure_s,
        frame_shape=sidecar.frame_shape or raw.frame_shape,
        foreign_errors=foreign and "x_err_nm" in table,
        companions=raw.companions + sidecar.files,
        dropped=conversion.dropped,
        warnings=(
            *sidecar.warnings,
            *raw.warnings,
            *conversion.about_motion,
            *conversion.lengths.warnings,
            *conversion.warnings,
            *left_out,
            *([dropped_columns_sentence(unused)] if unused and is_unknown else []),
        ),
        outdated_values=conversion.placeholder,
        movie_names=movie_names_of(table),
        dropped_columns=unused,
    )


class _Conversion:
    def __init__(self, raw: RawTable, path: Path, options: TableOptions, sidecar: Sidecar) -> None:
        self._raw, self._path, self._options, self._sidecar = raw, path, options, sidecar
        self._structure = Structure(raw, path, options)
        preview = self._structure.preview()
        chosen = chosen_columns(path, raw.convention, options, preview)
        self._names = {ours: theirs for ours, theirs in chosen.items() if theirs in raw.values}
        pixel_size = sidecar.pixel_size_nm or raw.pixel_size_nm
        self.lengths = Lengths(raw, path, options, self._names, pixel_size, preview)
        self.frame_time = sidecar.frame_time_s or raw.frame_time_s
        self.placeholder = ""
        self.dropped = dict(raw.dropped)
        self.dropped_columns: tuple[str, ...] = ()
        self.warnings: list[str] = []
        self.about_motion: list[str] = []
        """Warnings that also hold for whatever is made from the table."""

    def table(self) -> pd.DataFrame:
        rows = self._usable_rows()
        columns = {
            ours: self._raw.values[name].to_numpy(np.float64)[rows] for ours, name in self._names.items()
        }
        self._check_positions(columns.pop(Z, None), columns.pop(MERGED, None))
        times = columns.pop(TIME, None)
        self.lengths.convert(columns)
        table = self._kept_apart(self._typed(columns), rows)
        if times is not None and self.frame_time is None:
            self._take_frame_time(table, times[table.index])
        self._drop_placeholder()
        return table.reset_index(drop=True)

    def _check_positions(self, depth: Floats | None, frames_merged: Floats | None) -> None:
        if depth is not None and np.nanmax(np.abs(depth - depth[0]), initial=0) > 0:
            self.warnings.append("The table has z positions. uSPT works in two dimensions and ignores them.")
        if frames_merged is not None and (merged := np.count_nonzero(frames_merged > 1)):
            self.about_motion.append(
                f"{merged:,} of the {len(frames_merged):,} rows are merged localizations (column "
                f"{self._names[MERGED]}): averages over several frames, which cannot give D or states. For "
                "tracking, export the localizations again without merging."
            )
        convention = self._raw.convention
        if convention.uncorrected and self._names["x_nm"] == convention.columns["x_nm"]:
            self.warnings.append(
                f"The drift-corrected columns {self._names['x_nm']} and {self._names['y_nm']} are read, not "
                f"{listing(convention.uncorrected)}, so the positions may lie beside the movie's spots."
            )

    def _typed(self, columns: dict[str, Floats]) -> pd.DataFrame:
        result: dict[str, Floats | Ints] = {**columns, "frame": self._frames(columns["frame"])}
        if "track" in columns:
            result["track"] = tracks = self._tracks(columns["track"])
            if (tracks < 0).all():
                del result["track"]
        for name in _WHOLE_NUMBERS:
            if name in columns and _are_whole(columns[name]):
                result[name] = columns[name].astype(np.int64)
        if "x_err_nm" in columns and not any((columns[name] > 0).any() for name in _ERRORS):
            self.warnings.append("The error columns hold no positive value, so they are not used.")
            del result["x_err_nm"], result["y_err_nm"]
        order = [*result] if self._raw.convention.is_ours else [n for n in _USUAL_ORDER if n in result]
        return pd.DataFrame({name: result[name] for name in order}, copy=False)

    def _usable_rows(self) -> Bools:
        x, y, frame = (self._raw.values[self._names[ours]].to_numpy(np.float64) for ours in _NEEDED)
        chosen = self._structure.rows_in_channel()
        placed = chosen & np.isfinite(x) & np.isfinite(y)
        complete = placed & np.isfinite(frame)
        lost = {"another channel": ~chosen, "no position": chosen & ~placed, "no frame": placed & ~complete}
        self.dropped |= {reason: int(rows.sum()) for reason, rows in lost.items() if rows.any()}
        if not complete.any():
            raise InputError(
                f"{self._path.name} has no row with a frame and a position. Check that it is the right file."
            )
        return complete

    def _kept_apart(self, table: pd.DataFrame, rows: Bools) -> pd.DataFrame:
        apart, found = self._structure.kept_apart(table, rows, self._sidecar.movie_names)
        if found.finding:
            self.warnings.append(
                f"{found.finding} If it is one movie, import it as one (--movie-column none)."
            )
        self.about_motion += [
            f"The column {label.column} sorts the rows into {some_labels(label.values)}, and is ignored. If "
            "these are separate recordings, links would join them: choose it on import (--movie-column)."
            for label in found.suspects
        ]
        used = {theirs for ours, theirs in self._names.items() if ours in apart or ours in (TIME, Z, MERGED)}
        used |= {"recording"} if self._sidecar.movie_names else set()  # it repeats those names
        self.dropped_columns = _unused_columns(self._structure.preview(), used | {*found.columns})
        is_renumbered = found.movie is not None or self._options.movie_column
        return with_movie_names(apart, found.names if is_renumbered else self._sidecar.movie_names)

    def _take_frame_time(self, table: pd.DataFrame, times: Floats) -> None:
        name, movie = self._names[TIME], table["movie"].to_numpy() if "movie" in table else None
        steps = times_per_frame(table["frame"].to_numpy(np.float64), times, movie)
        if steps and steps[-1] > (1 + SAME_WITHIN) * steps[0]:
            self.about_motion.append(
                f"The recordings differ in their frame time ({steps[0]:g} to {steps[-1]:g} in the column "
                f"{name}), but all are analysed with one. Analyse them one by one."
            )
        elif steps:
            scale = seconds_per(self._raw.convention.column_units.get(name))
            self.frame_time = sourced(float(np.median(steps)), f"column {name}", scale)

    def _drop_placeholder(self) -> None:
        is_foreign = self._raw.convention.is_timed_by_imagej and self._sidecar.frame_time_s is None
        if is_foreign and value_of(self.frame_time) == 1:
            self.frame_time = None
            self.placeholder = (
                f"{self._path.name} has a frame time of exactly 1 s, which is TrackMate's placeholder for a "
                "movie without one, so it is not used."
            )
            self.warnings.append(self.placeholder)

    def _frames(self, frames: Floats) -> Ints:
        name = self._names["frame"]
        units = self._raw.convention.column_units
        if name == self._names.get(TIME) and self._options.frame_column:
            holds_times = seconds_per(units.get(name)) is not None or not _are_whole(frames)
        else:
            holds_times = bool(self._options.frame_column) and not _are_whole(frames)
        if holds_times:
            frames, step = frames_from_times(frames, name)
            self.warnings.append(
                f"The column {name} holds times. Frames were counted in steps of {step:.6g}."
            )
            self.frame_time = self.frame_time or sourced(
                f"{step:.6g}", f"column {name}", seconds_per(units.get(name))
            )
        else:
            frames = self._counted_from_zero(frames, name)
        if frames.max() > MAX_FRAME:
            raise InputError(
                f"The column {name} of {self._path.name} goes up to {frames.max():.0f}, and the largest "
                f"frame number is {MAX_FRAME:,}. Check that it holds frame numbers."
            )
        return frames.astype(np.int64)

    def _counted_from_zero(self, frames: Floats, name: str) -> Floats:
        wrong = (frames != np.round(frames)) | (frames < 0)
        if wrong.any():
            raise InputError(
                f"The column {name} of {self._path.name} has {frames[wrong][0]:g}, but frame numbers are "
                "whole and not negative. Mend that row, or name another frame column."
            )
        if (stride := common_stride(frames)) > 1:
            self.warnings.append(
                f"The column {name} goes in steps of {stride}, so every track will have gaps. "
                "Check that it holds frame numbers and not times."
            )
        base = (
            self._raw.convention.frame_base if self._options.frame_base is None else self._options.frame_base
        )
        if frames.min() < base:
            self.warnings.append(
                "Frames were expected to count from 1, but there is a frame 0. None is shifted."
            )
            return frames
        return frames - base

    def _tracks(self, tracks: Floats) -> Ints:
        tracks = np.where(tracks >= 0, tracks, -1)
        if not _are_whole(tracks):
            raise InputError(
                f"The column {self._names['track']} of {self._path.name} has values that are not whole "
                "numbers, so it does not number tracks. Name another track column, or none."
            )
        return tracks.astype(np.int64)


def _unused_columns(preview: Preview, used: set[str]) -> tuple[str, ...]:
    """Without the empty columns of a spreadsheet and the index that pandas writes."""
    return tuple(
        name
        for at, name in enumerate(preview.columns)
        if name not in used | {preview.channel_column}
        and not (is_nameless(name) and (at == 0 or not any(row[at] for row in preview.rows)))
    )


def _are_whole(values: Floats) -> bool:
    return bool(((values == np.round(values)) & (np.abs(values) < 2.0**53)).all())
