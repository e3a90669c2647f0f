"""What `localize`, `plant` and `validate` need: a movie, its CAMERA and its OPTICS."""

import argparse
from pathlib import Path
from typing import Any

from uspt_gui.cli.camera_input import add_camera_arguments, camera_files, camera_from
from uspt_gui.cli.movie_input import movie_source
from uspt_gui.cli.options import add_settings, settings_from
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.optics import Optics
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.io.movies import open_movie
from uspt_gui.io.sourced import value_of


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    add_camera_arguments(parser)
    add_settings(parser, Optics, "optics (the pixel size is read from the movie if it is there)")


def add_localize_options(parser: argparse.ArgumentParser, title: str) -> None:
    parser.add_argument(
        "--region",
        type=int,
        nargs=4,
        metavar=("X", "Y", "WIDTH", "HEIGHT"),
        help="localize only this rectangle, in pixels; positions still refer to the whole frame",
    )
    add_settings(parser, LocalizeSettings, title)


def localize_settings_from(arguments: argparse.Namespace) -> LocalizeSettings:
    region = arguments.region and Rectangle(*arguments.region)
    return settings_from(arguments, LocalizeSettings, region=region)


def movie_analysis(
    arguments: argparse.Namespace, field: str, **settings: Any
) -> tuple[Analysis, tuple[Path, ...]]:
    """With the movie in this field, ready for the graph; and the files that no output may replace."""
    source = movie_source(arguments, arguments.movie)
    with open_movie(source) as movie:
        found, files = movie.metadata.pixel_size_nm, (*movie.files, *camera_files(arguments))
    optics = settings_from(arguments, Optics, pixel_size_nm=value_of(found))
    given: dict[str, Any] = {
        field: source,
        "optics": optics,
        "calibration": Calibration(camera_from(arguments)),
    }
    return Analysis(**given, **settings), files
