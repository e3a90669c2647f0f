"""The Camera step: dark movies in, a calibration out."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.dark.calibrate import calibrate_frames
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.io.movies import Movie, MovieSource, open_movie
from uspt_gui.io.sourced import value_of

Value = TypeVar("Value")


def calibrate(
    dark_movies: str | Path | MovieSource | Sequence[str | Path | MovieSource], *, progress: Progress = SILENT
) -> Calibration:
    """Measure gain, read noise, dark rate, offset map and hot pixels from dark or very dim movies.

    The movies must show the same pixels at the same EM setting. Raises `InputError` if one of them
    shows a sample, or if the gain cannot be measured from them.
    """
    given = [dark_movies] if isinstance(dark_movies, str | Path | MovieSource) else dark_movies
    with ExitStack() as stack:
        movies = _distinct([stack.enter_context(open_movie(movie)) for movie in given])
        em_setting = _shared("EM setting", [value_of(movie.metadata.em_setting) for movie in movies])
        origin_px = _shared("position on the chip", [movie.metadata.origin_px for movie in movies])
        settings = _shared_settings([movie.metadata.camera_settings for movie in movies])
        calibration = calibrate_frames(movies, progress, [movie.source.path.name for movie in movies])
    about_files = dict.fromkeys(warning for movie in movies for warning in movie.metadata.warnings)
    return replace(
        calibration,
        camera=replace(
            calibration.camera, em_setting=em_setting, origin_px=origin_px, camera_settings=settings
        ),
        warnings=(*about_files, *calibration.warnings),
        dark_movies=tuple(str(movie.source.path.resolve()) for movie in movies),
        created=datetime.now().astimezone().isoformat(timespec="seconds"),
    )


def _distinct(movies: list[Movie]) -> list[Movie]:
    """Every member of a split set opens the whole set, and frames counted twice would shrink the errors."""
    by_planes = {
        (frozenset(file.resolve() for file in movie.files), frozenset(movie.source.indices.items())): movie
        for movie in movies
    }
    return list(by_planes.values())


def _shared_settings(told: list[dict[str, str]]) -> dict[str, str]:
    names = dict.fromkeys(name for settings in told for name in settings)
    return {name: _shared(name, [settings.get(name) for settings in told]) or "" for name in names}


def _shared(name: str, values: list[Value | None]) -> Value | None:
    known = list(dict.fromkeys(value for value in values if value is not None))
    if len(known) > 1:
        raise InputError(
            f"The dark movies differ in their {name} ({known[0]} and {known[1]}). Calibrate each by itself."
        )
    return known[0] if known else None
