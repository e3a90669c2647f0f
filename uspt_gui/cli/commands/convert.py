"""`uspt convert`: a table of localizations or tracks, from one tool's format to another's."""

import argparse
from pathlib import Path

from uspt_gui.cli.options import given_settings
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.cli.table_input import (
    add_table_options,
    add_timing_options,
    table_from,
    table_values,
    timing_from,
)
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.inputs import timing_warnings
from uspt_gui.io.tables import EXPORT_FORMATS, check_table_output
from uspt_gui.io.tables.writing import format_for
from uspt_gui.steps.convert import convert_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help="a table in any format that uSPT reads")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the file to write")
    parser.add_argument(
        "--to",
        type=str.lower,
        choices=list(EXPORT_FORMATS),
        help="the format to write (default: picasso for .hdf5, trackmate for .xml, vbsptu for .mat, else "
        "uspt)",
    )
    add_table_options(parser)
    add_timing_options(parser)


def run(arguments: argparse.Namespace) -> None:
    check_table_output(arguments.output, [arguments.table], arguments.to or format_for(arguments.output))
    progress = terminal_progress()
    loaded = table_from(arguments, arguments.table, progress.part(0, 0.6))
    timing = timing_from(arguments, loaded) if given_settings(arguments, Timing) else None
    done = convert_table(loaded, arguments.output, arguments.to, timing, progress=progress.part(0.6, 1))
    values = {"rows": done.rows, "tracks": done.tracks, "format": done.format, "dropped": loaded.dropped}
    print_result(
        arguments.json,
        "\n".join([loaded.summary, *loaded.dropped_column_lines, done.summary]),
        values | table_values(loaded),
        done.warnings + timing_warnings(Analysis(imported=loaded, timing=timing), with_exposure=False),
    )
