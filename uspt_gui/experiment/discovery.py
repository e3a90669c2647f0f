"""Which recordings a folder or a handful of files holds, each with its mask."""

import glob
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from os.path import normpath
from pathlib import Path

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.wording import some_of
from uspt_gui.experiment.discovery_settings import MaskChoice, MovieChoice
from uspt_gui.experiment.file_kind import movies_in, tables_in
from uspt_gui.experiment.model import distinct_name
from uspt_gui.experiment.result_files import is_result_name, is_results_folder
from uspt_gui.io.damage import reading
from uspt_gui.io.movies import AxisChoiceNeeded, MovieSource, open_movie
from uspt_gui.io.movies.set_names import acquisition_of, natural_order
from uspt_gui.io.tables import TableOptions

_POSITION_AXES = ("position", "series")
_FOLDER_FORMAT = "folder of TIFF frames"
_STAGES = ("_tracks", "_locs", "_states", "_truth")
"""Endings of the tables that are made from one recording, the one to prefer first."""


@dataclass(frozen=True)
class Found:
    file: str
    """Its path within the folder, and its stage position if the file has several."""
    name: str
    """What its output files are called."""
    movie: MovieSource | None = None
    table: Path | None = None
    masks: tuple[Path, ...] = ()
    """The files that match the mask pattern. More than one is an error."""
    options: TableOptions | None = None

    @property
    def path(self) -> Path:
        if self.table is not None:
            return self.table
        assert self.movie is not None
        return self.movie.path

    @property
    def short_name(self) -> str:
        """Without its folders."""
        indices = {} if self.movie is None or self.table else self.movie.indices
        return _name(self.path, None) + "".join(
            f"_{axis}{indices[axis]}" for axis in _POSITION_AXES if axis in indices
        )


def find_recordings(
    folder: Path, choice: MovieChoice, masks: MaskChoice, others: Collection[Path], progress: Progress
) -> tuple[list[Found], list[str]]:
    """In natural order, each split set once, and warnings about what was passed over.

    `others` are the dark and bead movies, resolved.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Choose the folder that holds the recordings.")
    with reading(folder, "folder"):
        listed = list(_candidates(folder, choice, progress))
        unsearched = [] if choice.subfolders else [sub for sub in _subfolders(folder) if _has_data(sub)]
    chosen = [(path, is_movie) for path, is_movie in listed if _is_chosen(path, folder, choice)]
    skipped = [path for path, _ in chosen if path.resolve() in others]
    mask_files = {mask for path, _ in listed for mask in masks_of(path, masks)}
    no_movies = {
        *skipped,
        *mask_files,
        *(mask.parent for mask in mask_files),
    }  # masks look like single frames
    movies = [path for path, is_movie in chosen if is_movie and path not in no_movies]
    tables, warnings = _tables([path for path, is_movie in chosen if not is_movie], movies, choice)
    found = [
        *_movies([] if choice.take == "tables" else movies, folder, choice, progress),
        *(Found(path.relative_to(folder).as_posix(), _name(path, folder), table=path) for path in tables),
    ]
    warnings += [
        f"{path.name} was passed over, as the camera was calibrated or checked with it." for path in skipped
    ]
    if unsearched:
        warnings.append(
            f"Subfolders such as {unsearched[0].name} hold movies or tables too. "
            "To take them, switch on subfolders."
        )
    return _with_distinct_names([replace(each, masks=masks_of(each.path, masks)) for each in found]), warnings


def recordings_among(
    movies: Sequence[Path], tables: Sequence[Path], masks: MaskChoice, progress: Progress
) -> list[Found]:
    """Of files that were chosen one by one. A table lies over the movie that it is named after."""
    mask_files = {mask for path in (*movies, *tables) for mask in masks_of(path, masks)}
    plain = [path for path in movies if path not in mask_files]
    found = list(_movies(plain, None, MovieChoice(), progress))
    backdrops = {table: _movie_of(table, [each.path for each in found]) for table in tables}
    by_path = {each.path: each for each in found}
    found = [each for each in found if each.path not in backdrops.values()]
    for table, movie in backdrops.items():
        source = None if movie is None else by_path[movie].movie
        found.append(Found(table.name, _name(table, None), source, table))
    return [replace(each, masks=_masks_of_either(each, masks)) for each in found]


def masks_of(path: Path, choice: MaskChoice) -> tuple[Path, ...]:
    """A table that is called cell1_tracks has the mask of cell1."""
    if not choice.pattern:
        return ()
    for name in dict.fromkeys((_name(path, None), _without_stage(_name(path, None)))):
        pattern = choice.pattern.replace("\\", "/").replace("{name}", glob.escape(name))
        found = (Path(normpath(each)) for each in path.parent.glob(pattern))
        if masks := tuple(sorted(each for each in found if each != path and each.is_file())):
            return masks
    return ()


def is_one_movie(folder: Path) -> bool:
    """Whether a dropped folder is a movie: of single frames, or one acquisition and nothing else."""
    with reading(folder, "folder"):
        if (
            any(map(_has_data, _subfolders(folder)))
            or len(tables_in(folder)) > 1
            or not (movies := movies_in(folder))
        ):
            return False
    if _is_single_frames(MovieSource(folder)):
        return True
    if len(movies) == 1:
        return acquisition_of(movies[0]) is not None
    # Frames with a fault, such as a gap in their numbers, must fail as a movie and not pass as thousands.
    return all(map(_is_one_frame, movies[:: len(movies) // 5 + 1] + movies[:2]))


def _is_one_frame(path: Path) -> bool:
    try:
        with open_movie(path) as movie:
            return movie.shape[0] == 1
    except InputError:
        return False


def _is_single_frames(folder: MovieSource) -> bool:
    try:
        with open_movie(folder) as movie:
            return movie.format == _FOLDER_FORMAT
    except InputError as error:
        return isinstance(error, AxisChoiceNeeded) and not any(map(acquisition_of, movies_in(folder.path)))


def _masks_of_either(found: Found, choice: MaskChoice) -> tuple[Path, ...]:
    return masks_of(found.path, choice) or (masks_of(found.movie.path, choice) if found.movie else ())


def _source(path: Path, choice: MovieChoice) -> MovieSource:
    return MovieSource(path, choice.axis, choice.time_axis)


def _subfolders(folder: Path) -> list[Path]:
    """Links are not followed, since they can form a loop. A batch's tables are not recordings again."""
    found = (path for path in folder.iterdir() if path.is_dir() and not path.is_symlink())
    visible = (path for path in found if not path.name.startswith("."))
    own = (path for path in visible if not (is_results_folder(folder) and is_result_name(path.name)))
    return sorted((path for path in own if not is_results_folder(path)), key=natural_order)


def _has_data(folder: Path) -> bool:
    return bool(movies_in(folder) or tables_in(folder))


def _candidates(folder: Path, choice: MovieChoice, progress: Progress) -> Iterator[tuple[Path, bool]]:
    """Each path, and whether it is a movie."""
    progress.check()
    yield from ((path, True) for path in movies_in(folder))
    has_results = is_results_folder(folder)
    yield from (
        (path, False) for path in tables_in(folder) if not (has_results and is_result_name(path.name))
    )
    for subfolder in _subfolders(folder) if choice.subfolders else ():
        if _is_single_frames(_source(subfolder, choice)):
            yield subfolder, True
        else:
            yield from _candidates(subfolder, choice, progress)


def _is_chosen(path: Path, folder: Path, choice: MovieChoice) -> bool:
    names = (path.name, path.relative_to(folder).as_posix())
    return any(fnmatchcase(name.casefold(), choice.pattern.casefold()) for name in names)


def _tables(tables: list[Path], movies: list[Path], choice: MovieChoice) -> tuple[list[Path], list[str]]:
    """A recording that was taken twice, as a movie and a table or as two tables, would count double."""
    if choice.take == "movies":
        return [], []
    if choice.take != "tables":
        tables = [path for path in tables if _movie_of(path, movies) is None]
    if choice.take == "auto" and movies:
        names = [path.name for path in tables]
        return [], [
            f'Only the movies were taken. To add {some_of(names)}, set take = "both".'
        ] if names else []
    preferred: dict[Path, Path] = {}
    for path in sorted(tables, key=_stage_rank):
        preferred.setdefault(path.with_name(_without_stage(path.stem)), path)
    twins = [path.name for path in tables if path not in preferred.values()]
    warnings = [f"Passed over as a second table of one recording: {some_of(twins)}."] if twins else []
    return [path for path in tables if path in preferred.values()], warnings


def _stage_rank(table: Path) -> int:
    return next((rank for rank, stage in enumerate(_STAGES) if table.stem.endswith(stage)), -1)


def _without_stage(name: str) -> str:
    return next((name.removesuffix(stage) for stage in _STAGES if name.endswith(stage)), name) or name


def _movie_of(table: Path, movies: Iterable[Path]) -> Path | None:
    """The movie beside it with the longest name that the table's starts with; cell10 is not cell1's."""
    named = [
        movie
        for movie in movies
        if movie.parent == table.parent
        and re.match(re.escape(_name(movie, None)) + r"($|[ ._-]\D)", table.stem, re.I)
    ]
    return max(named, key=lambda movie: len(movie.name), default=None)


def _name(path: Path, folder: Path | None) -> str:
    name = "_".join(path.relative_to(folder).parts) if folder else path.name
    return name if path.is_dir() else name.removesuffix(path.suffix).removesuffix(".ome")


def _movies(
    paths: list[Path], folder: Path | None, choice: MovieChoice, progress: Progress
) -> Iterator[Found]:
    """Any member of a set opens all of it, so later members are dropped. Each stage position is a movie."""
    taken: set[Path] = set()
    for path in paths:
        progress.check()
        if path in taken:
            continue
        source, name = _source(path, choice), _name(path, folder)
        file = path.relative_to(folder).as_posix() if folder else path.name
        at_positions = [
            Found(
                f"{file} ({axis} {index})",
                f"{name}_{axis}{index}",
                replace(source, indices=source.indices | {axis: index}),
            )
            for axis, index in _unchosen_positions(source)
        ]
        movies = at_positions or [Found(file, name, source)]
        taken.update(_files_of(movies[0].movie or source))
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


def _with_distinct_names(found: list[Found]) -> list[Found]:
    distinct: list[Found] = []
    for each in found:
        distinct.append(replace(each, name=distinct_name(each.name, (other.name for other in distinct))))
    return distinct
