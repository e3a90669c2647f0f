"""`uspt render`: the super-resolution image of a table."""

import argparse
from pathlib import Path

from uspt_gui.cli.options import add_settings, settings_from
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.cli.table_input import add_table_options, table_from
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.rendering.settings import RenderSettings
from uspt_gui.core.wording import left_out_lines
from uspt_gui.io.atomic import check_output
from uspt_gui.io.density_images import check_image_suffix
from uspt_gui.io.output_kinds import RENDERED_IMAGE
from uspt_gui.steps.tracks.drift import estimate_drift
from uspt_gui.steps.tracks.render import render


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help="a table of positions, tracks or states")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="a .tif or a .png")
    add_settings(parser, RenderSettings, "image")
    add_settings(parser, DriftSettings, "drift")
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> None:
    settings, drift_settings = (
        settings_from(arguments, RenderSettings),
        settings_from(arguments, DriftSettings),
    )
    progress = terminal_progress()
    check_image_suffix(arguments.output)
    check_output(arguments.output, [arguments.table], RENDERED_IMAGE)
    loaded = table_from(arguments, arguments.table, progress.part(0, 0.3, "Reading"))
    drift = None
    if drift_settings.drift_method != "none":
        drift = estimate_drift(loaded.table, drift_settings, progress=progress.part(0.3, 0.7))
    result = render(loaded.table, settings, drift=drift, progress=progress.part(0.7, 1))
    result.save(arguments.output)
    progress.report(1)
    lines = [result.summary, *([drift.summary] if drift else [])]
    lines += left_out_lines(result.dropped)
    values = {
        "points": result.points,
        "pixel_nm": result.image.pixel_nm,
        "first_pixel_nm": result.image.origin_nm,
        "drift_error_nm": drift and drift.rms_error_nm,
        "dropped": loaded.dropped | result.dropped,
    }
    print_result(arguments.json, "\n".join(lines), values, loaded.warnings + result.warnings)
