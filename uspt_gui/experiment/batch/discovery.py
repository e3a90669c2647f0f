"""Which movies a folder holds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import chain, count
from pathlib import Path

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.batch.settings import BatchSettings, MovieChoice
from uspt_gui.experiment.file_kind import movies_in
from uspt_gui.io.damage import reading
from uspt_gui.io.movies import AxisChoiceNeeded, MovieSource, open_movie
from uspt_gui.io.movies.set_names import acquisition_of, natural_order

_POSITION_AXES = ("position", "series")
_FOLDER_FORMAT = "folder of TIFF frames"


@dataclass(frozen=True)
class FoundMovie:
    source: MovieSource
    file: str
    """Its path within the folder, and its stage position if the file has several."""
    stem: str
    """What its output files are called; no two movies share one."""


def find_movies(
    folder: Path, settings: BatchSettings, progress: Progress
) -> tuple[list[FoundMovie], list[str]]:
    """The movies in natural order, each split set once, and warnings about what was passed over."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Choose the folder that holds the movies.")
    choice = settings.movies
    with reading(folder, "folder"):
        paths = [path for path in _candidates(folder, choice, progress) if _is_chosen(path, folder, choice)]
        unsearched = [] if choice.subfolders else [sub for sub in _subfolders(folder) if movies_in(sub)]
    darks = [path for path in paths if str(path.resolve()) in settings.calibration.dark_movies]
    movies = list(_movies([path for path in paths if path not in darks], folder, choice, progress))
    warnings = [f"{path.name} was passed over, as the camera was calibrated from it." for path in darks]
    if unsearched:
        warnings.append(
            f"Subfolders such as {unsearched[0].name} hold movies too. To take them, switch on subfolders."
        )
    if not movies:
        raise InputError(" ".join([f"There are no movies named {choice.pattern} in {folder}.", *warnings]))
    return _with_distinct_stems(movies), warnings


def _source(path: Path, choice: MovieChoice) -> MovieSource:
    return MovieSource(path, choice.axis, choice.time_axis)


def _subfolders(folder: Path) -> list[Path]:
    """Links are not followed, since they can form a loop."""
    found = (path for path in folder.iterdir() if path.is_dir() and not path.is_symlink())
    return sorted((path for path in found if not path.name.startswith(".")), key=natural_order)


def _candidates(folder: Path, choice: MovieChoice, progress: Progress) -> Iterator[Path]:
    progress.check()
    yield from movies_in(folder)
    for subfolder in _subfolders(folder) if choice.subfolders else ():
        if _is_single_frames(_source(subfolder, choice)):
            yield subfolder
        else:
            yield from _candidates(subfolder, choice, progress)


def _is_single_frames(folder: MovieSource) -> bool:
    try:
        with open_movie(folder) as movie:
            return movie.format == _FOLDER_FORMAT
    except InputError as error:
        return isinstance(error, AxisChoiceNeeded) and not any(map(acquisition_of, movies_in(folder.path)))


def _is_chosen(path: Path, folder: Path, choice: MovieChoice) -> bool:
    names = (path.name, path.relative_to(folder).as_posix())
    return any(fnmatchcase(name.casefold(), choice.pattern.casefold()) for name in names)


def _movies(paths: list[Path], folder: Path, choice: MovieChoice, progress: Progress) -> Iterator[FoundMovie]:
    """Any member of a set opens all of it, so later members are dropped. Each stage position is a movie."""
    taken: set[Path] = set()
    for path in paths:
        progress.check()
        if path in taken:
            continue
        source, file = _source(path, choice), path.relative_to(folder)
        stem = "_".join(file.parts)
        if path.is_file():
            stem = stem.removesuffix(file.suffix).removesuffix(".ome")
        at_positions = [
            FoundMovie(
                replace(source, indices=source.indices | {axis: index}),
                f"{file.as_posix()} ({axis} {index})",
                f"{stem}_{axis}{index}",
            )
            for axis, index in _unchosen_positions(source)
        ]
        movies = at_positions or [FoundMovie(source, file.as_posix(), stem)]
        taken.update(_files_of(movies[0].source))
        yield from movies


def _unchosen_positions(source: MovieSource) -> list[tuple[str, int]]:
    axes: dict[str, int] = {}
    try:
        open_movie(source).close()
    except InputError as error:
        axes = error.axes if isinstance(error, AxisChoiceNeeded) else {}
    unchosen = [axis for axis in _POSITION_AXES if axis not in (*source.indices, source.time_axis)]
    return [(axis, index) for axis in unchosen for index in range(axes.get(axis, 0))]


def _files_of(source: MovieSource) -> tuple[Path, ...]:
    """None for a movie that does not open. It is still listed, so that the summary tells why."""
    try:
        with open_movie(source) as movie:
            return movie.files
    except InputError:
        return ()


def _with_distinct_stems(movies: list[FoundMovie]) -> list[FoundMovie]:
    distinct, seen = [], set()
    for movie in movies:
        stems = chain([movie.stem], (f"{movie.stem}_{number}" for number in count(2)))
        # Windows does not tell upper from lower case.
        stem = next(stem for stem in stems if stem.casefold() not in seen)
        seen.add(stem.casefold())
        distinct.append(replace(movie, stem=stem))
    return distinct
