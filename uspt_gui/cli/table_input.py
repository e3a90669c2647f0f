"""The options that every command with a table shares: its columns and unit, and TIMING."""

import argparse
from pathlib import Path
from typing import Any

from uspt_gui.cli.options import add_settings, given_settings, settings_from
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.io.movies import MovieMetadata
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import LoadedTable, TableOptions, read_table


def add_table_options(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, TableOptions, "tables from other tools")


def table_from(arguments: argparse.Namespace, path: str | Path, progress: Progress = SILENT) -> LoadedTable:
    """The table at `path`. Print its `warnings` with the command's own."""
    return read_table(path, settings_from(arguments, TableOptions), progress=progress)


def table_values(loaded: LoadedTable) -> dict[str, list[str]]:
    """The JSON keys that tell how the table was read."""
    return {"dropped_columns": [*loaded.dropped_columns], "movie_names": [*loaded.movie_names]}


def add_timing_options(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, Timing, "timing (read from the table if it is there)")


def timing_from(arguments: argparse.Namespace, loaded: LoadedTable | MovieMetadata) -> Timing:
    frame_time_s, exposure_s = value_of(loaded.frame_time_s), value_of(loaded.exposure_s)
    is_given = "frame_time_s" in given_settings(arguments, Timing)
    if frame_time_s is None and not is_given:
        asking = "The frame time is not known. Give it with --frame-time, in s."
        old_values = loaded.outdated_values if isinstance(loaded, LoadedTable) else ""
        raise InputError(f"{asking} {old_values}".strip())
    if is_given and exposure_s == frame_time_s:
        exposure_s = None  # an exposure of the whole frame follows a corrected frame time
    return settings_from(arguments, Timing, frame_time_s=frame_time_s, exposure_s=exposure_s)


def timing_values(timing: Timing) -> dict[str, float]:
    """The JSON keys that name the timing of a result."""
    return {"frame_time_s": timing.frame_time_s, "exposure_s": timing.exposure_used_s}


def analysis_from(arguments: argparse.Namespace, loaded: LoadedTable, **settings: Any) -> Analysis:
    """The table with its timing, ready for a step of the graph."""
    return Analysis(imported=loaded, timing=timing_from(arguments, loaded), **settings)
