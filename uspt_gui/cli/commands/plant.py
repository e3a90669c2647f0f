"""`uspt plant`: check detection and error bars on molecules that are added to the user's own movie."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from uspt_gui.cli.movie_input import add_movie_options
from uspt_gui.cli.options import add_settings, settings_from
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.cli.recording_input import (
    add_localize_options,
    add_recording_options,
    localize_settings_from,
    movie_analysis,
)
from uspt_gui.cli.table_input import timing_from, timing_values
from uspt_gui.core.planting.scoring import Score
from uspt_gui.core.planting.settings import PlantSettings
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.graph import planting_of
from uspt_gui.experiment.report.writing import check_report_path, write_report
from uspt_gui.io.movies import open_movie
from uspt_gui.steps.localize.planting.report import kinds_table, planted_values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("movie", type=Path, metavar="MOVIE", help="a movie of molecules; it is not changed")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write a report, as HTML")
    add_recording_options(parser)
    add_settings(parser, Timing, "timing (read from the movie if it is there)")
    add_settings(parser, PlantSettings, "planted molecules")
    add_localize_options(parser, "localization (as you give it to uspt localize)")
    add_movie_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Any verdict exits with 0: a failed check is a result, not an error."""
    settings, fit = settings_from(arguments, PlantSettings), localize_settings_from(arguments)
    analysis, files = movie_analysis(arguments, "movie", plant_settings=settings, localize_settings=fit)
    assert analysis.movie is not None
    with open_movie(analysis.movie) as movie:
        analysis = replace(analysis, timing=timing_from(arguments, movie.metadata))
    progress = terminal_progress()
    if arguments.output is not None:
        check_report_path(arguments.output, files)
    result = planting_of(analysis, progress.part(0, 0.9))
    if arguments.output is not None:
        write_report(replace(analysis, planting=result), arguments.output, progress=progress.part(0.9, 1))
    progress.report(1)
    check, kinds = result.check, kinds_table(result)
    lines = [result.summary, *result.advice, result.timing.summary]
    lines += [f"  {name + ':':<13}{text}" for name, text in planted_values(result).items()]
    lines += ["  {:<19}{:>9}  {:<18}{:<14}{:<20}{}".format(*row) for row in (kinds.header, *kinds.rows)]
    values = {
        **_score_values(check.score),
        "verdict": result.verdict,
        "advice": result.advice,
        "photons": check.look.photons,
        "depth_nm": check.look.depth_nm,
        "d_um2_s": check.habits.motion.d_um2_s,
        "d_shares": check.habits.motion.shares,
        "by_photons": [{"photons": level.photons} | _score_values(level.score) for level in check.levels],
        "by_kind": {kind: _score_values(score) for kind, score in check.kinds.items()},
        **timing_values(result.timing),
        "summary": result.summary,
    }
    print_result(arguments.json, "\n".join(lines), values, result.warnings)


def _score_values(score: Score) -> dict[str, Any]:
    return asdict(score) | {"ratio": score.ratio}
