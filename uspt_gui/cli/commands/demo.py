"""`uspt demo`: a simulated example through all five steps."""

import argparse
import sys
from pathlib import Path

from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.gui.system import has_screen, screen_problem
from uspt_gui.io.folders import user_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help="write the movies, tables, project and report here (default: a per-user folder)",
    )
    parser.add_argument("--no-window", action="store_true", help="do not open the window; --json implies it")


def run(arguments: argparse.Namespace) -> int:
    from uspt_gui.experiment.demo import run_demo

    wants_window = has_screen() and not (arguments.no_window or arguments.json)
    if wants_window and (problem := screen_problem()):
        print(f"Warning: {problem}", file=sys.stderr)
        wants_window = False
    folder = arguments.output or (None if wants_window else user_folder("demo"))
    demo = run_demo(folder, progress=terminal_progress())
    files = {"folder": demo.folder, "report": demo.report_path, "project": demo.project_path}
    written = {name: str(path) for name, path in files.items() if path is not None}
    text = "\n".join([demo.summary, *(f"{name.capitalize()}: {path}" for name, path in written.items())])
    print_result(arguments.json, text, {"summary": demo.summary, **written}, demo.warnings)
    if not wants_window:
        return 0
    from uspt_gui.gui.launch import open_window

    sys.stdout.flush()
    return open_window(example=demo.analysis)
