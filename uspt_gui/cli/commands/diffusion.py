"""`uspt diffusion`: one diffusion constant for all tracks, and one for each track and cell."""

import argparse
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
from uspt_gui.core.diffusion.estimators import ESTIMATORS
from uspt_gui.core.diffusion.settings import DiffusionSettings
from uspt_gui.core.wording import left_out_lines
from uspt_gui.experiment.graph import diffusion_of
from uspt_gui.io.tables import check_table_output, write_table
from uspt_gui.steps.tracks.diffusion import DiffusionResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tracks", type=Path, metavar="TRACKS", help="a table of linked points")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write each track's D, as CSV")
    add_timing_options(parser)
    add_settings(parser, DiffusionSettings, "errors")
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> None:
    settings, progress = settings_from(arguments, DiffusionSettings), terminal_progress()
    if arguments.output is not None:
        check_table_output(arguments.output, [arguments.tracks])
    loaded = table_from(arguments, arguments.tracks, progress.part(0, 0.3, "Reading"))
    result = diffusion_of(
        analysis_from(arguments, loaded, diffusion_settings=settings), progress.part(0.3, 1)
    )
    if arguments.output is not None:
        provenance = {"tracks": arguments.tracks.name, "timing": result.timing, "diffusion": settings}
        write_table(result.per_track, arguments.output, provenance=provenance, inputs=loaded.files)
    progress.report(1)
    text = "\n".join([_text(result), *loaded.dropped_column_lines])
    values = _values(result) | table_values(loaded) | {"dropped": loaded.dropped | result.dropped}
    print_result(arguments.json, text, values, loaded.warnings + result.warnings)


def _values(result: DiffusionResult) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name in ESTIMATORS:
        estimate = getattr(result.pooled, name)
        values[name] = estimate and estimate.d_um2_s
        values[f"{name}_interval"] = estimate and (estimate.low_um2_s, estimate.high_um2_s)
    return values | {
        **timing_values(result.timing),
        "fitted_error_nm": result.pooled.fitted_error_nm,
        "tracks": len(result.per_track),
        "points": result.per_track["points"].sum(),
        "cells": None if result.per_cell is None else result.per_cell.to_dict("records"),
    }


def _text(result: DiffusionResult) -> str:
    lines = [result.summary]
    lines += [
        f"  {title + ':':<28}{getattr(result.pooled, name) or 'not possible'}"
        for name, title in ESTIMATORS.items()
    ]
    for cell in [] if result.per_cell is None else result.per_cell.to_dict("records"):
        name = " ".join(f"{key} {cell[key]}" for key in ("movie", "cell") if key in cell).capitalize()
        limits = f"{cell['mle_low_um2_s']:.3g} to {cell['mle_high_um2_s']:.3g}"
        lines.append(f"  {name + ':':<28}{cell['mle_um2_s']:.3g} µm²/s ({limits}), {cell['tracks']} tracks")
    return "\n".join(lines + left_out_lines(result.dropped))
