"""`uspt info`: a movie's size, and its metadata with the source of each value."""

import argparse
from pathlib import Path

from uspt_gui.cli.movie_input import add_movie_options, movie_source
from uspt_gui.cli.output import print_result
from uspt_gui.core.optics import Optics
from uspt_gui.core.settings import value_doubts
from uspt_gui.core.timing import Timing
from uspt_gui.io.movies import open_movie
from uspt_gui.io.sourced import value_of

_SHOWN = {
    "pixel_size_nm": ("Pixel size", " nm"),
    "frame_time_s": ("Frame time", " s"),
    "exposure_s": ("Exposure", " s"),
    "em_setting": ("EM setting", ""),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("movie", type=Path, metavar="MOVIE", help="a movie file or a folder of single frames")
    add_movie_options(parser)


def run(arguments: argparse.Namespace) -> None:
    with open_movie(movie_source(arguments, arguments.movie)) as movie:
        frames, height, width = movie.shape
        movie.read(frames - 1, frames)  # shows up an unknown compression now, not in a later command
    found = {name: getattr(movie.metadata, name) for name in _SHOWN}
    rows = {
        "Format": movie.format + (f", {len(movie.files)} files" if len(movie.files) > 1 else ""),
        "Frames": str(frames),
        "Frame size": f"{width} x {height} pixels (width x height), {movie.dtype.name}",
    }
    for name, (label, unit) in _SHOWN.items():
        entry = found[name]
        rows[label] = f"{entry.value:g}{unit} (from {entry.source})" if entry else "not in the file"
    if movie.metadata.origin_px:
        rows["First pixel"] = "chip column {}, row {}".format(*movie.metadata.origin_px)
    values = {
        "frames": frames,
        "height": height,
        "width": width,
        "format": movie.format,
        "dtype": movie.dtype.name,
        **{name: value_of(entry) for name, entry in found.items()},
        "sources": {name: entry.source for name, entry in found.items() if entry},
    }
    text = "\n".join(f"{label:<13}{value}" for label, value in rows.items())
    doubts = value_doubts(Optics, values) + value_doubts(Timing, values)
    print_result(arguments.json, text, values, doubts + movie.metadata.warnings)
