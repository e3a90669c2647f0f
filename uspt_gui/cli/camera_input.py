"""The options that say which camera recorded a movie."""

import argparse
from pathlib import Path

from uspt_gui.cli.options import add_settings, given_settings, settings_from
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.settings import DataSheet, MapPlacement
from uspt_gui.core.errors import InputError
from uspt_gui.io.camera_file import load_calibration
from uspt_gui.steps.camera.told import MAP_FILES, told_calibration


def add_camera_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--camera",
        metavar="FILE",
        help="a file from `uspt calibrate`, or the name of a saved camera; "
        "typed values and maps replace its own",
    )
    add_settings(parser, Camera, "camera, if there is no --camera")
    add_settings(parser, DataSheet, "or its data sheet, in place of --gain and --read-noise")
    maps = parser.add_argument_group("or maps made elsewhere, as TIFF or .npy")
    for name, meaning in MAP_FILES.items():
        maps.add_argument("--" + name.replace("_", "-"), type=Path, metavar="FILE", help=meaning)
    add_settings(parser, MapPlacement, "a movie that is smaller than the calibration")


def camera_from(arguments: argparse.Namespace) -> Camera:
    typed, sheet, maps = (
        given_settings(arguments, Camera),
        settings_from(arguments, DataSheet),
        _maps(arguments),
    )
    if arguments.camera is None and not (typed.keys() - {"kind"} or maps or sheet != DataSheet()):
        raise InputError(
            "The camera is not known. Give --camera FILE (made by `uspt calibrate`), or --gain, --read-noise "
            "and --offset. With no dark movie, `uspt calibrate --from-sample MOVIE -o camera.h5` estimates "
            "them from the movie itself."
        )
    base = None if arguments.camera is None else load_calibration(arguments.camera)
    camera = told_calibration(base, typed, sheet, maps).camera
    return settings_from(arguments, MapPlacement).apply(camera)


def camera_files(arguments: argparse.Namespace) -> list[Path]:
    """The calibration file and the maps that were given: no output may replace them."""
    return [*([] if arguments.camera is None else [Path(arguments.camera)]), *_maps(arguments).values()]


def _maps(arguments: argparse.Namespace) -> dict[str, Path]:
    return {name: path for name in MAP_FILES if (path := getattr(arguments, name)) is not None}
