"""Opening found files as recordings of an experiment that is on show."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.regions.model import LabelMask, Regions
from uspt_gui.core.regions.settings import MaskSettings
from uspt_gui.core.wording import some_of
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.backdrop import why_not_its_movie
from uspt_gui.experiment.discovery import Found, find_recordings, is_one_movie, masks_of, recordings_among
from uspt_gui.experiment.discovery_settings import MaskChoice, MovieChoice
from uspt_gui.experiment.inputs import blank_after, is_pixel_size_typed, with_movie, with_table
from uspt_gui.experiment.model import Experiment, Recording
from uspt_gui.experiment.movie_files import movie_paths
from uspt_gui.experiment.store import ResultStore
from uspt_gui.io.movies import AxisChoiceNeeded, MovieMetadata, MovieSource, open_movie
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import TABLE_SUFFIXES, TableChoiceNeeded, TableOptions, read_table
from uspt_gui.steps.tracks.cells import load_mask

Opened = TypeVar("Opened")
Question = AxisChoiceNeeded | TableChoiceNeeded


@dataclass(frozen=True)
class Answer:
    """It serves every file that raises the same question. A `choice` of None passes them over."""

    question: Question
    choice: MovieSource | TableOptions | None


def new_recordings(
    paths: Sequence[Path], experiment: Experiment, darks: Iterable[str], progress: Progress
) -> tuple[list[Found], list[str]]:
    """Those among these files, and in these folders at any depth, that the experiment does not have yet."""
    shared = movie_paths(experiment.recordings[0].analysis, ("bead_movie", "dark_movies", "light_movies"))
    others = {*map(Path, darks), *(path.resolve() for path in shared)}
    folders = [path for path in paths if path.is_dir() and not is_one_movie(path)]
    tables = [path for path in paths if path.suffix.lower() in TABLE_SUFFIXES and not path.is_dir()]
    movies = [path for path in paths if path not in folders and path not in tables]
    found, warnings = recordings_among(movies, tables, MaskChoice(), progress), []
    for folder in folders:
        within, told = find_recordings(
            folder, MovieChoice(subfolders=True, take="both"), MaskChoice(), others, progress
        )
        found += within
        warnings += told
    has = {_identity(each.path, each.analysis.movie) for each in experiment}
    distinct = {_identity(each.path, each.movie): each for each in found}
    if repeats := [each.file for identity, each in distinct.items() if identity in has]:
        warnings.append(f"Already on the list: {some_of(repeats)}.")
    new = [each for identity, each in distinct.items() if identity not in has]
    return _with_telling_names(new, experiment), warnings


def read_recording(
    found: Found,
    like: Analysis,
    answers: Sequence[Answer],
    store: ResultStore,
    typed_optics: Mapping[str, Any],
    progress: Progress,
) -> tuple[Recording, list[str]]:
    """With the settings of `like`, and warnings. Raises a question that no answer settles."""
    analysis, warnings = blank_after(like), []
    if found.table is not None:
        table = _answered(partial(read_table, found.table, progress=progress), found.options, answers)
        analysis = with_table(analysis, table, typed_optics)
    if found.movie is not None:
        source, shape, metadata = _answered(_described, found.movie, answers)
        if analysis.imported and (
            reason := why_not_its_movie(analysis.imported, source.path.name, shape, metadata, like)
        ):
            warnings.append(f"{reason} Only the table was added.")
        else:
            analysis = with_movie(analysis, source, metadata, typed_optics)
    if (mask := mask_for(analysis, found.masks, MaskSettings())) is not None:
        analysis = analysis.with_values(regions=Regions(mask=mask))
    _put(analysis, ("imported", "regions"), store)
    return Recording(name=found.name).with_analysis(analysis), warnings


def find_masks(
    experiment: Experiment, store: ResultStore, choice: MaskChoice, progress: Progress
) -> tuple[dict[str, Recording], list[str]]:
    """The recordings that have a mask of this name, with it; and what went wrong with the others."""
    masked, problems, without = {}, [], []
    for done, recording in enumerate(experiment):
        progress.report(done / len(experiment))
        try:
            analysis = store.loaded(recording.analysis, ("imported", "regions"))
            mask = mask_for(analysis, masks_of(recording.path, choice) if recording.path else (), choice)
        except InputError as error:
            problems.append(f"{recording.name}: {error}")
            continue
        if mask is None:
            without.append(recording.name)
        else:
            analysis = analysis.with_values(regions=replace(analysis.regions or Regions(), mask=mask))
            _put(analysis, ("regions",), store)
            masked[recording.id] = recording.with_analysis(analysis)
    return masked, problems[:3] + ([f"No such mask was found for {some_of(without)}."] if without else [])


def mask_for(analysis: Analysis, paths: Sequence[Path], settings: MaskSettings) -> LabelMask | None:
    """`paths` are those that match the pattern for this recording."""
    if len(paths) > 1:
        raise InputError(
            f"Several files could be its mask: {some_of([path.name for path in paths])}. Keep one."
        )
    if not paths:
        return None
    pixel_size_nm = None if analysis.imported is None else value_of(analysis.imported.pixel_size_nm)
    if pixel_size_nm is None and analysis.movie is not None and analysis.optics is not None:
        pixel_size_nm = analysis.optics.pixel_size_nm
    if pixel_size_nm is None and analysis.optics is not None and is_pixel_size_typed(analysis):
        pixel_size_nm = analysis.optics.pixel_size_nm
    if pixel_size_nm is None and settings.mask_pixel_size_nm is None:
        raise InputError(
            f"Its mask {paths[0].name} needs the pixel size, which is not known. Type it in the Localize "
            "step, or give pixel_size_nm in a batch's settings, and try again."
        )
    return load_mask(paths[0], pixel_size_nm, settings)


def _put(analysis: Analysis, names: Iterable[str], store: ResultStore) -> None:
    for name in filter(analysis.has, names):
        store.put(analysis.revision(name), name, getattr(analysis, name))


def _identity(path: Path | None, movie: MovieSource | None) -> tuple[Any, ...]:
    """The stage positions of one file are recordings of their own."""
    indices = {} if movie is None else movie.indices
    return path, indices.get("position"), indices.get("series")


def _with_telling_names(found: list[Found], experiment: Experiment) -> list[Found]:
    """Each is named after its file and, where several have that name, after as many folders as it takes."""
    taken = {each.name for each in experiment}
    own = [each.short_name for each in found]
    for depth in range(1, 4):
        counts = Counter([*own, *taken])
        own = [
            "_".join([*each.path.parent.parts[1:][-depth:], each.short_name]) if counts[name] > 1 else name
            for each, name in zip(found, own, strict=True)
        ]
    return [replace(each, name=name) for each, name in zip(found, own, strict=True)]


def _described(source: MovieSource) -> tuple[MovieSource, tuple[int, int, int], MovieMetadata]:
    with open_movie(source) as movie:
        movie.read(0, 1)
        return movie.source, movie.shape, movie.metadata


def _answered(read: Callable[[Any], Opened], choice: Any, answers: Sequence[Answer]) -> Opened:
    """Each answer is tried once, since it may lead to a further question."""
    unused = list(answers)
    while True:
        try:
            return read(choice)
        except (AxisChoiceNeeded, TableChoiceNeeded) as question:
            answer = next((each for each in unused if _is_alike(each.question, question)), None)
            if answer is None:
                raise
            if answer.choice is None:
                raise InputError("Its question was not answered.") from None
            unused.remove(answer)
            choice = _for_this_file(answer.choice, choice)


def _for_this_file(answer: MovieSource | TableOptions, own: Any) -> MovieSource | TableOptions:
    """A movie keeps its path and its stage position."""
    if isinstance(answer, TableOptions):
        return answer
    return replace(own, indices=answer.indices | own.indices, time_axis=answer.time_axis)


def _is_alike(one: Question, other: Question) -> bool:
    if isinstance(one, TableChoiceNeeded) and isinstance(other, TableChoiceNeeded):
        return (one.preview.columns, one.known) == (other.preview.columns, other.known)
    if isinstance(one, AxisChoiceNeeded) and isinstance(other, AxisChoiceNeeded):
        return list(one.axes) == list(other.axes)
    return False
