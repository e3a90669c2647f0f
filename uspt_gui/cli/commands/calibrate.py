"""uspt calibrate: dark movies, even light or a sample to a camera file."""

import argparse
from pathlib import Path

from uspt_gui.cli.movie_input import add_movie_options, movie_source
from uspt_gui.cli.options import add_settings, settings_from
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.core.camera.settings import CalibrationSettings
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.graph import calibration_of
from uspt_gui.io.atomic import check_output
from uspt_gui.io.camera_file import CAMERA_FORMAT, save_calibration
from uspt_gui.io.movies import open_movie
from uspt_gui.io.saved_cameras import saved_camera_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "darks",
        nargs="*",
        metavar="DARK",
        help="movies recorded in the dark; for an EMCCD also very dim ones",
    )
    for flag, meaning in (
        ("--light", "steady, evenly lit movies at a few levels, for the gain of an sCMOS or a CCD"),
        ("--from-sample", "estimate the gain from movies of a sample; without DARK, the other values too"),
    ):
        parser.add_argument(flag, nargs="+", action="extend", default=[], metavar="MOVIE", help=meaning)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="where to save the calibration (.h5)"
    )
    parser.add_argument(
        "--name", help="also save it under this name, which --camera and the window's list then accept"
    )
    add_settings(parser, CalibrationSettings, "camera")
    add_movie_options(parser)


def run(arguments: argparse.Namespace) -> None:
    darks, lights, samples = (
        tuple(movie_source(arguments, path) for path in paths)
        for paths in (arguments.darks, arguments.light, arguments.from_sample)
    )
    settings = settings_from(arguments, CalibrationSettings)
    inputs: list[Path] = []
    for source in (*darks, *lights, *samples):
        with open_movie(source) as movie:
            inputs += movie.files
    outputs = [] if arguments.output is None else [arguments.output]
    if arguments.name is not None:
        outputs.append(saved_camera_path(arguments.name))
    for output in outputs:
        check_output(output, inputs, CAMERA_FORMAT.output_kind)

    analysis = Analysis(
        dark_movies=darks, light_movies=lights, sample_movies=samples, calibration_settings=settings
    )
    calibration = calibration_of(analysis, terminal_progress())
    for output in outputs:
        save_calibration(calibration, output)

    camera, fit, dark = calibration.camera, calibration.evidence, calibration.fit
    assert fit is not None
    values = {
        "kind": camera.kind,
        "estimated": camera.estimated,
        "gain": camera.gain,
        "gain_se": fit.gain_se,
        "read_noise": camera.read_noise,
        "read_noise_se": fit.read_noise_se,
        "offset_mean": camera.offset,
        "offset_mean_se": fit.offset_se,
        "row_correlation": camera.row_correlation,
        "dark_rate": dark and dark.dark_rate,
        "dark_rate_se": dark and dark.dark_rate_se,
        "frames": fit.frames + (calibration.transfer.dark_frames if calibration.transfer else 0),
        "dropped": fit.dropped,
    }
    saved = [f"Saved to {output}." for output in outputs] or [
        "Not saved: give -o FILE or --name NAME for that."
    ]
    text = "\n".join(filter(None, [calibration.summary, fit.details, *saved]))
    print_result(arguments.json, text, values, calibration.warnings)
