"""Saving the whole analysis to one file, opening it again, and finding movies that have moved."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.io.atomic import check_output
from uspt_gui.io.fingerprint import fingerprint
from uspt_gui.io.movies import MovieSource
from uspt_gui.io.project_file import PROJECT_FORMAT
from uspt_gui.io.record_file import read_record, write_record


@dataclass(frozen=True)
class _Stored:
    analysis: Analysis
    fingerprints: dict[str, str]
    """Of each movie, by its path."""
    project_path: Path | None
    """Where the project was when it was saved. None for an autosave of work that has no project yet."""


@dataclass(frozen=True)
class OpenedProject:
    analysis: Analysis
    path: Path | None
    """The file that "Save" writes to."""
    warnings: tuple[str, ...]


def save_project(analysis: Analysis, path: str | Path, *, progress: Progress = SILENT) -> None:
    """Write settings, calibration, results and references to the movies, whole or not at all."""
    path = Path(path).absolute()
    imported = () if analysis.imported is None else analysis.imported.files
    check_output(path, [*_movie_paths(analysis), *imported])
    write_copy(analysis, path, path, progress)


def open_project(path: str | Path, *, progress: Progress = SILENT) -> OpenedProject:
    """Results need no movie. Movies that moved along with the project are found; see `missing_movies`."""
    path = Path(path).absolute()
    stored = read_record(path, PROJECT_FORMAT, _Stored, progress)
    return _with_movies_found(stored, path)


def write_copy(analysis: Analysis, path: Path, project_path: Path | None, progress: Progress) -> None:
    """Write an analysis that belongs to another project file, or to none."""
    lost = analysis.lost_movies
    # A lost movie's path may be one of another system, which looks relative here.
    analysis = _with_paths(analysis, lambda movie: movie if movie.as_posix() in lost else movie.absolute())
    marks = {
        movie.as_posix(): lost.get(movie.as_posix()) or fingerprint(movie) or ""
        for movie in _movie_paths(analysis)
    }
    write_record(
        path, PROJECT_FORMAT, _Stored(replace(analysis, lost_movies={}), marks, project_path), progress
    )


def read_copy(path: Path, progress: Progress) -> OpenedProject:
    stored = read_record(path, PROJECT_FORMAT, _Stored, progress)
    return _with_movies_found(stored, stored.project_path)


def missing_movies(analysis: Analysis) -> list[Path]:
    """The movie and the bead movie, if they were not found. Dark movies are not needed again."""
    shown = dict.fromkeys(source.path for source in (analysis.movie, analysis.bead_movie) if source)
    return [path for path in shown if path.as_posix() in analysis.lost_movies]


def relocate(analysis: Analysis, missing: str | Path, found: str | Path) -> Analysis:
    """Point to a missing movie's new place, and to the other movies that moved with it.

    `found` is the movie or a folder that holds it. Raises `InputError` if it is another recording.
    """
    missing, found = Path(missing), Path(found).absolute()
    mark = analysis.lost_movies.get(missing.as_posix(), "")
    place = next((path for path in (found / missing.name, found) if _matches(path, mark)), None)
    if place is None:
        raise InputError(
            f"{found.name} is not the recording that this project was made from ({missing.name}): its size "
            "or contents differ. Choose the original, or open the other movie as a new one."
        )
    moves = {missing: place}
    for other, other_mark in analysis.lost_movies.items():
        places = _places(Path(other), missing.parent, place.parent)
        if other_place := next((path for path in places if other_mark and _matches(path, other_mark)), None):
            moves.setdefault(Path(other), other_place)
    return _moved(analysis, moves)


def _with_movies_found(stored: _Stored, project_path: Path | None) -> OpenedProject:
    analysis, moves, lost, changed = stored.analysis, {}, {}, []
    for movie in _movie_paths(analysis):
        mark = stored.fingerprints.get(movie.as_posix(), "")
        places = [movie]
        if stored.project_path is not None and project_path is not None:
            places = list(_places(movie, stored.project_path.parent, project_path.parent))
        if place := next((path for path in places if _matches(path, mark)), None):
            moves[movie] = place
        elif fingerprint(movie) is None:
            lost[movie.as_posix()] = mark
        else:
            changed.append(movie)
    analysis = _moved(replace(_outdated(analysis, changed), lost_movies=lost), moves)
    warnings = (
        f"{movie.name} has changed since the project was saved, so the results made from it are out of date."
        for movie in changed
    )
    return OpenedProject(analysis, project_path, tuple(warnings))


def _outdated(analysis: Analysis, changed: list[Path]) -> Analysis:
    """Setting a field to a new object makes the results that were made from it stale."""
    for name in ("movie", "bead_movie"):
        source = getattr(analysis, name)
        if source is not None and source.path in changed:
            analysis = analysis.with_values(**{name: replace(source)})
    if any(source.path in changed for source in analysis.dark_movies):
        analysis = analysis.with_values(dark_movies=tuple(map(replace, analysis.dark_movies)))
    return analysis


def _places(movie: Path, old_folder: Path, new_folder: Path) -> Iterator[Path]:
    """Where a movie may be, given that something else went from `old_folder` to `new_folder`."""
    # Compared by parts, because the paths may come from another operating system.
    shared = sum(1 for _ in takewhile(bool, map(str.__eq__, movie.parts, old_folder.parts)))
    if shared:
        climb = [os.pardir] * (len(old_folder.parts) - shared)
        yield Path(os.path.normpath(new_folder.joinpath(*climb, *movie.parts[shared:])))
    yield movie
    yield new_folder / movie.name


def _matches(path: Path, mark: str) -> bool:
    """A movie that was already gone when it was first saved has no fingerprint to compare."""
    found = fingerprint(path)
    return found is not None and mark in ("", found)


def _movie_paths(analysis: Analysis) -> list[Path]:
    sources = (analysis.movie, analysis.bead_movie, *analysis.dark_movies)
    return list(dict.fromkeys(source.path for source in sources if source is not None))


def _moved(analysis: Analysis, moves: Mapping[Path, Path]) -> Analysis:
    lost = {path: mark for path, mark in analysis.lost_movies.items() if Path(path) not in moves}
    return _with_paths(replace(analysis, lost_movies=lost), lambda path: moves.get(path, path))


def _with_paths(value: Any, new_path: Callable[[Path], Path]) -> Any:
    """Change the path of every `MovieSource` within. What holds none stays the same object."""
    if isinstance(value, MovieSource):
        return value if new_path(value.path) == value.path else replace(value, path=new_path(value.path))
    if isinstance(value, tuple):
        items = tuple(_with_paths(item, new_path) for item in value)
        return value if all(new is old for new, old in zip(items, value, strict=True)) else items
    if is_dataclass(value) and not isinstance(value, type):
        parts = {entry.name: _with_paths(getattr(value, entry.name), new_path) for entry in fields(value)}
        changes = {name: part for name, part in parts.items() if part is not getattr(value, name)}
        return replace(value, **changes) if changes else value
    return value
