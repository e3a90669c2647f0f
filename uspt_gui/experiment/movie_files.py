"""Noticing that an analysis's movies have changed, and finding those that have moved."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.experiment.analysis import CAMERA_MOVIES, SHARED, Analysis
from uspt_gui.experiment.keys import key_of
from uspt_gui.io.fingerprint import fingerprint, matches
from uspt_gui.io.movies import MovieSource

MOVIE_FIELDS = ("movie", "bead_movie", *CAMERA_MOVIES)


def movie_paths(
    analysis: Analysis, names: Iterable[str] = MOVIE_FIELDS, shared_only: bool = False
) -> list[Path]:
    chosen = [name for name in names if name in MOVIE_FIELDS and (name in SHARED or not shared_only)]
    return list(dict.fromkeys(source.path for name in chosen for source in _sources(analysis, name)))


def take_fingerprints(paths: Iterable[Path]) -> dict[str, str]:
    """Of those that can be read."""
    return {path.as_posix(): found for path in paths if (found := fingerprint(path)) is not None}


def with_fingerprints(analysis: Analysis, found: Mapping[str, str]) -> Analysis:
    """Note what the movies are now. One that has changed gets a new revision, so its results turn stale."""
    known = analysis.fingerprints
    news = {
        path: found[path]
        for path in map(Path.as_posix, movie_paths(analysis))
        if path in found and found[path] != known.get(path)
    }
    if not news:
        return analysis
    revisions = {}
    for name in MOVIE_FIELDS:
        paths = [path for path in map(Path.as_posix, movie_paths(analysis, [name])) if path in news]
        if changed := [news[path] for path in paths if not matches(news[path], known.get(path, ""))]:
            revisions[name] = key_of(analysis.revision(name), changed)
    lost = {path: mark for path, mark in analysis.lost_movies.items() if path not in news}
    return replace(analysis.with_revisions(**revisions), fingerprints=known | news, lost_movies=lost)


def missing_movies(analyses: Iterable[Analysis]) -> list[Path]:
    """The movies and the bead movie that were not found. The camera's movies are not needed again."""
    paths = (
        path
        for analysis in analyses
        for path in movie_paths(analysis, ("movie", "bead_movie"))
        if path.as_posix() in analysis.lost_movies
    )
    return list(dict.fromkeys(paths))


def find_moved(known: Mapping[str, str], old_folder: Path, new_folder: Path) -> dict[Path, Path]:
    """The places of these movies, by fingerprint, if something else went from one folder to the other."""
    moves = {}
    for path, mark in known.items():
        places = _places(Path(path), old_folder, new_folder)
        if place := next((each for each in places if matches(fingerprint(each), mark)), None):
            moves[Path(path)] = place
    return moves


def relocation(lost: Mapping[str, str], missing: Path, found: Path) -> dict[Path, Path]:
    """The new place of a missing movie, and of the other lost ones that moved with it.

    `found` is the movie or a folder that holds it. Raises `InputError` if it is another recording.
    """
    found, mark = found.absolute(), lost.get(missing.as_posix(), "")
    place = next((path for path in (found / missing.name, found) if matches(fingerprint(path), mark)), None)
    if place is None:
        raise InputError(
            f"{found.name} is not the recording that this project was made from ({missing.name}): its size "
            "or contents differ. Choose the original, or open the other movie as a new one."
        )
    others = {path: mark for path, mark in lost.items() if mark}
    return find_moved(others, missing.parent, place.parent) | {missing: place}


def moved(analysis: Analysis, moves: Mapping[Path, Path]) -> Analysis:
    """The same movies at other paths, so no revision changes."""

    def at_new_place(source: MovieSource) -> MovieSource:
        return (
            source
            if moves.get(source.path, source.path) == source.path
            else replace(source, path=moves[source.path])
        )

    values: dict[str, Any] = {name: _mapped(getattr(analysis, name), at_new_place) for name in MOVIE_FIELDS}
    known = analysis.fingerprints
    return replace(
        analysis,
        **values,
        fingerprints={
            moves.get(path, path).as_posix(): known[path.as_posix()]
            for path in movie_paths(analysis)
            if path.as_posix() in known
        },
        lost_movies={path: mark for path, mark in analysis.lost_movies.items() if Path(path) not in moves},
    )


def _mapped(value: Any, change: Callable[[MovieSource], MovieSource]) -> Any:
    """What does not change stays the same object."""
    if not isinstance(value, tuple):
        return value and change(value)
    changed = tuple(map(change, value))
    return value if changed == value else changed


def _sources(analysis: Analysis, name: str) -> tuple[MovieSource, ...]:
    value = getattr(analysis, name)
    return value if isinstance(value, tuple) else () if value is None else (value,)


def _places(movie: Path, old_folder: Path, new_folder: Path) -> Iterator[Path]:
    """Where a movie may be, given that something else went from `old_folder` to `new_folder`."""
    # Compared by parts, because the paths may come from another operating system.
    shared = sum(1 for _ in takewhile(bool, map(str.__eq__, movie.parts, old_folder.parts)))
    if shared:
        climb = [os.pardir] * (len(old_folder.parts) - shared)
        yield Path(os.path.normpath(new_folder.joinpath(*climb, *movie.parts[shared:])))
    yield movie
    yield new_folder / movie.name
