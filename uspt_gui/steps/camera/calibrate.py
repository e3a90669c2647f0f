"""The Camera step: movies in, a calibration out."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from uspt_gui.core.camera.calibrate import Movies, calibrate_camera
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.settings import CalibrationSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.io.movies import Movie, MovieSource, open_movie
from uspt_gui.io.sourced import value_of
from uspt_gui.steps.camera.mismatches import ESTIMATED, file_warnings, kind_in_file

Value = TypeVar("Value")
Given = str | Path | MovieSource | Sequence[str | Path | MovieSource]


def calibrate(
    dark_movies: Given = (),
    *,
    light_movies: Given = (),
    sample_movies: Given = (),
    kind: str = "auto",
    gain: float | None = None,
    electrons_per_count: float | None = None,
    progress: Progress = SILENT,
) -> Calibration:
    """Measure a camera's gain, read noise and offset, with their maps. `kind` may be emccd, scmos or ccd.

    Dark movies are enough for an EMCCD. Any other camera's gain comes from evenly lit movies, from movies of
    a sample, or from `gain` or its inverse. Movies of a sample alone give an estimate of all three values.

    All movies must show the same pixels with the same camera settings. Raises `InputError` if a dark one
    shows a sample, or if they cannot tell the gain or the kind.
    """
    settings = CalibrationSettings(kind, gain, electrons_per_count)
    with ExitStack() as stack:
        groups = [_opened(given, stack) for given in (dark_movies, light_movies, sample_movies)]
        told = [movie.metadata for group in groups for movie in group]
        em_setting = _shared("EM setting", [value_of(each.em_setting) for each in told])
        origin_px = _shared("position on the chip", [each.origin_px for each in told])
        camera_settings = _shared_settings([each.camera_settings for each in told])
        # Darks alone can only be an EMCCD's, and are tried as such whatever their file says.
        if kind == "auto" and (groups[1] or groups[2] or gain or electrons_per_count):
            in_files = _shared("kind of camera", [kind_in_file(each) for each in told])
            settings = replace(settings, kind=in_files or kind)
        darks, lights, samples = (
            Movies(group, [each.source.path.name for each in group]) for group in groups
        )
        made = calibrate_camera(darks, lights, samples, settings, progress)
    camera = replace(
        made.camera,
        em_setting=em_setting,
        origin_px=origin_px if made.camera.maps else None,
        camera_settings=camera_settings,
    )
    about_files = dict.fromkeys(warning for each in told for warning in file_warnings(each, camera))
    paths = [tuple(str(movie.source.path.resolve()) for movie in group) for group in groups]
    return replace(
        made,
        camera=camera,
        warnings=(*about_files, *made.warnings, *[ESTIMATED] * camera.estimated),
        dark_movies=paths[0],
        light_movies=paths[1],
        sample_movies=paths[2],
        created=datetime.now().astimezone().isoformat(timespec="seconds"),
    )


def _opened(given: Given, stack: ExitStack) -> list[Movie]:
    listed = [given] if isinstance(given, str | Path | MovieSource) else given
    return _distinct([stack.enter_context(open_movie(movie)) for movie in listed])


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
            f"The movies differ in their {name} ({known[0]} and {known[1]}). Calibrate each by itself."
        )
    return known[0] if known else None
