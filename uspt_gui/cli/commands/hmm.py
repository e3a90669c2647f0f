"""`uspt hmm`: diffusion states and refined positions."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from uspt_gui.cli.options import add_settings, settings_from
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.cli.table_input import (
    add_table_options,
    add_timing_options,
    analysis_from,
    table_from,
    table_values,
    timing_values,
)
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.experiment.graph import states_of
from uspt_gui.io.tables import check_table_output
from uspt_gui.steps.convert import write_derived
from uspt_gui.steps.states.states import StatesResult
from uspt_gui.steps.states.tables import TextTable, notes, text_tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tracks", type=Path, metavar="TRACKS", help="a table of linked points")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the points with states and refined positions"
    )
    add_timing_options(parser)
    add_settings(parser, StatesSettings, "states")
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> None:
    settings, progress = settings_from(arguments, StatesSettings), terminal_progress()
    if arguments.output is not None:
        check_table_output(arguments.output, [arguments.tracks])
    loaded = table_from(arguments, arguments.tracks, progress.part(0, 0.1, "Reading"))
    result = states_of(analysis_from(arguments, loaded, states_settings=settings), progress.part(0.1, 0.9))
    warnings = loaded.warnings + result.warnings
    if arguments.output is not None:
        provenance = {"tracks": arguments.tracks.name, **result.provenance}
        warnings += write_derived(
            result.table, loaded, arguments.output, result.timing, provenance, progress=progress.part(0.9, 1)
        )
    progress.report(1)
    dropped = loaded.dropped | result.dropped
    lines = [result.summary, *notes(result), *loaded.dropped_column_lines]
    text = "\n\n".join(["\n".join(lines), *map(_aligned, text_tables(result))])
    print_result(
        arguments.json, text, _values(result) | table_values(loaded) | {"dropped": dropped}, warnings
    )


def _values(result: StatesResult) -> dict[str, Any]:
    fit = result.fit
    groups = {"movies": result.by_movie, "cells": result.by_cell}
    return {
        "states": result.states,
        **asdict(result.estimates),
        **timing_values(result.timing),
        "log_likelihood": fit.log_likelihood,
        "bic": fit.bic,
        "converged": fit.converged,
        "candidates": [asdict(candidate) for candidate in fit.candidates],
        "errors": fit.errors,
        "tracks": result.n_tracks,
        "points": len(result.table),
        **{
            name: result.named(table).to_dict("records")
            for name, table in groups.items()
            if table is not None
        },
        "summary": result.summary,
    }


def _aligned(table: TextTable) -> str:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join([table.title, *("  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in rows)])
