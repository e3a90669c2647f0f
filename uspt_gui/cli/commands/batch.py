"""`uspt batch`: one settings file over a folder of movies or tables."""

import argparse
import sys
from dataclasses import asdict
from pathlib import Path

from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.cli.table_input import timing_values
from uspt_gui.core.errors import InputError
from uspt_gui.experiment.batch.result import MovieOutcome
from uspt_gui.experiment.batch.run import UNTOUCHED, run_batch
from uspt_gui.experiment.batch.settings_file import write_template
from uspt_gui.experiment.result_files import RESULTS_FOLDER


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit code is 1 if a recording was left out or no states could be fitted."
    parser.add_argument(
        "folder", nargs="?", type=Path, metavar="FOLDER", help="the folder of movies or tables"
    )
    parser.add_argument(
        "--settings", type=Path, metavar="FILE", help="saved by the window, or from --template"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help=f"where the results go; a rerun resumes from there (default: FOLDER/{RESULTS_FOLDER})",
    )
    parser.add_argument(
        "--threads", type=int, metavar="N", help="localize on at most N threads (default: all)"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the movies on this Dask scheduler's workers"
    )
    parser.add_argument(
        "--template", type=Path, metavar="FILE", help="only write a settings file that explains every setting"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.template is not None and arguments.folder is None:
        write_template(arguments.template)
        text = f"Wrote {arguments.template}. Edit it, then give it to uspt batch with --settings."
        print_result(arguments.json, text, {"template": str(arguments.template)})
        return 0
    if arguments.folder is None or arguments.settings is None or arguments.template is not None:
        raise InputError("Give a FOLDER and --settings FILE, or only --template FILE to get a settings file.")
    result = run_batch(
        arguments.folder,
        arguments.settings,
        arguments.output or arguments.folder / RESULTS_FOLDER,
        scheduler=arguments.scheduler,
        threads=arguments.threads,
        on_movie=_announce,
        progress=terminal_progress(),
    )
    if result.count("failed") == len(result.movies):
        closing = result.warnings[-1:] if result.warnings[-1].startswith(UNTOUCHED) else ()
        raise InputError(" ".join(["No recording could be analysed.", result.warnings[0], *closing]))
    values = {
        "movies": result.table.to_dict("records"),
        **{status: result.count(status) for status in ("done", "resumed", "failed")},
        "states": None if result.states is None else result.states.states,
        **({} if result.states is None else asdict(result.states.estimates)),
        **({} if result.states is None else timing_values(result.states.timing)),
        "output": str(result.output),
    }
    text = f"{result.summary}\nThe results are in {result.output}."
    print_result(arguments.json, text, values, result.warnings)
    return 0 if result.is_complete else 1


def _announce(movie: MovieOutcome) -> None:
    print(f"{movie.file}: {movie.status}".ljust(70 * sys.stderr.isatty()), file=sys.stderr)
