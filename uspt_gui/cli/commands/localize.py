"""`uspt localize`: positions with error bars from a movie."""

import argparse
import os
from pathlib import Path

from uspt_gui.cli.movie_input import add_movie_options
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.cli.recording_input import (
    add_localize_options,
    add_recording_options,
    localize_settings_from,
    movie_analysis,
)
from uspt_gui.core.errors import InputError
from uspt_gui.experiment.graph import localization_of
from uspt_gui.io.tables import check_table_output
from uspt_gui.steps.localize.localize import save_localizations, save_rejected


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("movie", type=Path, metavar="MOVIE", help="a movie file, or a folder of frames")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the table as CSV")
    parser.add_argument(
        "--rejected", type=Path, metavar="FILE", help="write the spots that were left out, and why, as CSV"
    )
    parser.add_argument("--threads", type=int, metavar="N", help="use at most N threads (default: all)")
    add_recording_options(parser)
    add_localize_options(parser, "localization")
    add_movie_options(parser)


def run(arguments: argparse.Namespace) -> None:
    analysis, files = movie_analysis(arguments, "movie", localize_settings=localize_settings_from(arguments))
    progress = terminal_progress()
    outputs = [path for path in (arguments.output, arguments.rejected) if path is not None]
    for path in outputs:
        check_table_output(path, files)
    if len({os.path.normcase(path.resolve()) for path in outputs}) < len(outputs):
        raise InputError("The table and the rejected spots need a file each. Give --rejected another name.")
    result = localization_of(analysis, progress.part(0, 0.9), arguments.threads)
    warnings = result.warnings
    if arguments.output is not None:
        warnings += save_localizations(result, arguments.output, inputs=files, progress=progress.part(0.9, 1))
    if arguments.rejected is not None:
        save_rejected(result, arguments.rejected, inputs=files)
    progress.report(1)
    lines = [
        result.summary,
        *(f"Left out: {count} for: {reason}." for reason, count in result.rejected.items()),
    ]
    values = {
        "localizations": len(result.table),
        "rejected": sum(result.rejected.values()),
        "rejected_by_reason": result.rejected,
        "close_neighbours": result.table["close_neighbour"].sum(),
        "on_structure": result.table["on_structure"].sum(),
        "frames": len(result.frames),
        "pixel_size_nm": result.optics.pixel_size_nm,
        "implied_gain": result.implied_gain,
        "implied_gain_se": result.implied_gain_se,
        "summary": result.summary,
    }
    print_result(arguments.json, "\n".join(lines), values, warnings)
