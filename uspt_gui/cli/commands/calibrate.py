"""uspt calibrate: dark movies to a camera file."""

import argparse
from pathlib import Path

from uspt_gui.cli.movie_input import add_movie_options, movie_source
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.graph import calibration_of
from uspt_gui.io.atomic import check_output
from uspt_gui.io.camera_file import CAMERA_FORMAT, save_calibration
from uspt_gui.io.movies import open_movie
from uspt_gui.io.saved_cameras import saved_camera_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "darks", nargs="+", metavar="DARK", help="movies recorded in the dark or in very dim, even light"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="where to save the calibration (.h5)"
    )
    parser.add_argument(
        "--name", help="also save it under this name, which --camera and the window's list then accept"
    )
    add_movie_options(parser)


def run(arguments: argparse.Namespace) -> None:
    sources = [movie_source(arguments, path) for path in arguments.darks]
    inputs: list[Path] = []
    for source in sources:
        with open_movie(source) as movie:
            inputs += movie.files
    outputs = [] if arguments.output is None else [arguments.output]
    if arguments.name is not None:
        outputs.append(saved_camera_path(arguments.name))
    for output in outputs:
        check_output(output, inputs, CAMERA_FORMAT.output_kind)

    calibration = calibration_of(Analysis(dark_movies=tuple(sources)), terminal_progress())
    for output in outputs:
        save_calibration(calibration, output)

    camera, fit = calibration.camera, calibration.fit
    assert fit is not None
    values = {
        "gain": camera.gain,
        "gain_se": fit.gain_se,
        "read_noise": camera.read_noise,
        "read_noise_se": fit.read_noise_se,
        "offset_mean": camera.offset,
        "offset_mean_se": fit.offset_se,
        "dark_rate": fit.dark_rate,
        "dark_rate_se": fit.dark_rate_se,
        "frames": fit.frames,
        "dropped": fit.dropped,
    }
    saved = [f"Saved to {output}." for output in outputs] or [
        "Not saved: give -o FILE or --name NAME for that."
    ]
    text = "\n".join([calibration.summary, fit.details, *saved])
    print_result(arguments.json, text, values, calibration.warnings)
