"""Saving an experiment with all its results to one file, and opening it again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.analysis import LARGE, NEEDS, Analysis
from uspt_gui.experiment.keys import new_key
from uspt_gui.experiment.loading import load_recording
from uspt_gui.experiment.model import Experiment
from uspt_gui.experiment.movie_files import (
    find_moved,
    moved,
    movie_paths,
    take_fingerprints,
    with_fingerprints,
)
from uspt_gui.experiment.store import ResultStore
from uspt_gui.io.atomic import check_output
from uspt_gui.io.fingerprint import matches
from uspt_gui.io.project_file import PROJECT_FORMAT
from uspt_gui.io.record_file import read_record, version_of, write_record


@dataclass(frozen=True)
class _Stored:
    experiment: Experiment
    project_path: Path | None
    """Where the project was when it was saved. None for an autosave of work that has no project yet."""


@dataclass(frozen=True)
class _StoredVersion1:
    analysis: Analysis
    fingerprints: dict[str, str]
    project_path: Path | None


@dataclass(frozen=True)
class OpenedProject:
    experiment: Experiment
    store: ResultStore
    path: Path | None
    """The file that "Save" writes to."""
    warnings: tuple[str, ...]

    @cached_property
    def analysis(self) -> Analysis:
        """The steps of the first recording, which is all there is to an experiment of one."""
        return load_recording(self.experiment, self.experiment.recordings[0].id, self.store)

    @property
    def recordings(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.experiment)

    def analysis_of(self, recording: str) -> Analysis:
        """The steps of the recording of this name, read from the file now."""
        for each in self.experiment:
            if each.name == recording:
                return load_recording(self.experiment, each.id, self.store)
        raise InputError(f"There is no recording {recording}. They are: {', '.join(self.recordings)}.")


def save_project(
    experiment: Experiment,
    store: ResultStore,
    path: str | Path,
    *,
    final_path: Path | None = None,
    progress: Progress = SILENT,
) -> None:
    """Write settings, results and references to the movies, whole or not at all.

    `final_path` is where the file is going to be moved.
    """
    path, stored = Path(path).absolute(), experiment.stored
    check_output(path, experiment.input_files, PROJECT_FORMAT.output_kind)
    store.flush(store.keys_only_in(path) - stored.keys(), progress.part(0, 0))  # undo may still want them

    def parts() -> Iterator[tuple[str, Any, Progress]]:
        for done, (key, name) in enumerate(stored.items()):
            own = progress.part(done / len(stored), (done + 1) / len(stored))
            yield key, Analysis(**{name: store.get(key, name, own.part(0, 0.4))}), own.part(0.4, 1)

    record = _to_store(experiment, final_path or path)
    write_record(path, PROJECT_FORMAT, record, progress.part(0, 0), parts=parts())


def open_project(path: str | Path, *, progress: Progress = SILENT) -> OpenedProject:
    """Results need no movie. Movies that moved along with the project are found."""
    opened = open_into(ResultStore(), Path(path), progress)
    _ = opened.analysis  # a damaged file must fail here, and the file may go afterwards
    return opened


def open_into(store: ResultStore, path: Path, progress: Progress = SILENT) -> OpenedProject:
    """Results are read from the file when they are first wanted."""
    path = path.absolute()
    stored = _read(path, store, progress)
    store.attach(path, stored.experiment.stored)
    return _with_movies_found(stored, store, path, progress)


def write_index(experiment: Experiment, path: Path, project_path: Path | None, progress: Progress) -> None:
    """A project without its results, which stay in their store's folder."""
    write_record(path, PROJECT_FORMAT, _to_store(experiment, project_path), progress)


def read_index(path: Path, store: ResultStore, progress: Progress) -> OpenedProject:
    stored = _read(path, store, progress)
    return _with_movies_found(stored, store, stored.project_path, progress)


def _to_store(experiment: Experiment, project_path: Path | None) -> _Stored:
    def prepared(analysis: Analysis) -> Analysis:
        paths, lost = movie_paths(analysis), analysis.lost_movies
        # A known fingerprint is that of the movie that the results were made from, and must stay.
        unknown = take_fingerprints(path for path in paths if path.as_posix() not in analysis.fingerprints)
        # A lost movie's path may be one of another system, which looks relative here.
        absolute = {path: path.absolute() for path in paths if path.as_posix() not in lost}
        return replace(moved(with_fingerprints(analysis, unknown), absolute), lost_movies={})

    return _Stored(experiment.map_analyses(prepared), project_path)


def _read(path: Path, store: ResultStore, progress: Progress) -> _Stored:
    if version_of(path, PROJECT_FORMAT) > 1:
        return read_record(path, PROJECT_FORMAT, _Stored, progress)
    old = read_record(path, PROJECT_FORMAT, _StoredVersion1, progress)
    analysis = _from_version_1(replace(old.analysis, fingerprints=old.fingerprints))
    store.hold(analysis)
    return _Stored(Experiment.of(analysis), old.project_path)


def _from_version_1(analysis: Analysis) -> Analysis:
    """Its states did not name the settings of the Tracks step. If they skipped it, they had the defaults."""
    unnamed = {name: new_key() for name in LARGE if analysis.has(name) and not analysis.revision(name)}
    analysis, bases = analysis.with_revisions(**unnamed), analysis.made_from
    if not bases.get("states", {}).get("tracks") or "tracks" not in bases:
        return analysis
    by_tracks = {need: key for need, key in bases["tracks"].items() if need in NEEDS["states"]}
    return replace(analysis, made_from=bases | {"states": by_tracks | bases["states"]})


def _with_movies_found(
    stored: _Stored, store: ResultStore, project_path: Path | None, progress: Progress
) -> OpenedProject:
    known = {
        path: each.analysis.fingerprints.get(path, "")
        for each in stored.experiment
        for path in map(Path.as_posix, movie_paths(each.analysis))
    }
    moves: dict[Path, Path] = {}
    for path, mark in known.items():
        progress.check()
        if stored.project_path is not None and project_path is not None:
            moves |= find_moved({path: mark}, stored.project_path.parent, project_path.parent)
    rest = {path: mark for path, mark in known.items() if Path(path) not in moves}
    found = take_fingerprints(map(Path, rest))
    lost = {path: mark for path, mark in rest.items() if path not in found}

    def as_found(analysis: Analysis) -> Analysis:
        own = {path: lost[path] for path in map(Path.as_posix, movie_paths(analysis)) if path in lost}
        return moved(with_fingerprints(replace(analysis, lost_movies=own), found), moves)

    warnings = tuple(
        f"{Path(path).name} has changed since it was analysed, so the results made from it are out of date."
        for path, mark in found.items()
        if not matches(mark, known[path])
    )
    return OpenedProject(stored.experiment.map_analyses(as_found), store, project_path, warnings)
