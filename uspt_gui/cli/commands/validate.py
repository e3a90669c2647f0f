"""`uspt validate`: check the error bars on a bead movie."""

import argparse
from pathlib import Path

from uspt_gui.cli.movie_input import add_movie_options
from uspt_gui.cli.options import add_settings, settings_from
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.cli.recording_input import add_recording_options, movie_analysis
from uspt_gui.core.localization.settings import WHOLE_MOVIE, LocalizeSettings
from uspt_gui.core.validation.settings import BeadSettings
from uspt_gui.core.wording import left_out_lines
from uspt_gui.experiment.graph import validation_of
from uspt_gui.experiment.report.writing import check_report_path, write_bead_report
from uspt_gui.steps.beads.report import key_figures

_REPORTED = (
    "mode",
    "beads",
    "actual_nm",
    "estimated_nm",
    "ratio",
    "ratio_interval",
    "coverage95",
    "crlb_nm",
    "gain_from_beads",
    "width_nm",
    "verdict",
    "dropped",
    "summary",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("movie", type=Path, metavar="BEADS", help="a movie of beads stuck to the glass")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write a report, as HTML")
    add_recording_options(parser)
    add_settings(parser, BeadSettings, "bead check")
    add_settings(parser, LocalizeSettings, "localization (as you give it to uspt localize)", skip=WHOLE_MOVIE)
    add_movie_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Any verdict exits with 0: a failed check is a result, not an error."""
    settings, fit = settings_from(arguments, BeadSettings), settings_from(arguments, LocalizeSettings)
    analysis, files = movie_analysis(arguments, "bead_movie", bead_settings=settings, localize_settings=fit)
    progress = terminal_progress()
    if arguments.output is not None:
        check_report_path(arguments.output, files)
    result = validation_of(analysis, progress.part(0, 0.8))
    if arguments.output is not None:
        write_bead_report(result, arguments.output, progress=progress.part(0.8, 1))
    progress.report(1)
    lines = [result.summary, *(f"  {name + ':':<40}{text}" for name, text in key_figures(result).items())]
    lines += left_out_lines(result.dropped)
    comparison = result.check.comparison
    values = {name: getattr(result, name) for name in _REPORTED} | {
        "ratio_x": comparison.along_x.ratio,
        "ratio_y": comparison.along_y.ratio,
        "positions": comparison.positions,
        "gain_from_beads_se": result.check.gain.se,
    }
    print_result(arguments.json, "\n".join(lines), values, result.warnings)
