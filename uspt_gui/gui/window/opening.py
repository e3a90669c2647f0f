"""Opens whatever the user drops or chooses, and puts it where it belongs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.experiment.inputs import with_bead_movie, with_movie, with_table
from uspt_gui.gui import dialogs
from uspt_gui.gui.jobs.frames import MovieInfo
from uspt_gui.gui.preferences import remember_file
from uspt_gui.io.movies import MOVIE_SUFFIXES, AxisChoiceNeeded, open_movie
from uspt_gui.io.project_file import PROJECT_SUFFIX
from uspt_gui.io.tables import (
    TABLE_SUFFIXES,
    LoadedTable,
    TableChoiceNeeded,
    TableOptions,
    read_table,
    table_question,
)

if TYPE_CHECKING:
    from uspt_gui.gui.window.main import MainWindow

OPEN_KEY = "open"
"""Shared by all jobs that bring new data, so that only the user's last request is answered."""
TITLES = {
    Step.CAMERA: "Open dark movies or a calibration",
    Step.BEADS: "Open a bead movie",
    Step.LOCALIZE: "Open a movie",
    Step.TRACKS: "Open a table of positions or tracks",
    Step.STATES: "Open a table of tracks",
}


def file_filter(name: str, suffixes: Sequence[str]) -> str:
    patterns = dict.fromkeys(f"*{case}" for suffix in suffixes for case in (suffix, suffix.upper()))
    return f"{name} ({' '.join(patterns)})"


MOVIES, TABLES = file_filter("Movies", MOVIE_SUFFIXES), file_filter("Tables", TABLE_SUFFIXES)
ANYTHING = file_filter(
    "Movies, tables, calibrations and projects", (*MOVIE_SUFFIXES, *TABLE_SUFFIXES, ".h5", PROJECT_SUFFIX)
)
ALL_FILES = "All files (*)"


class Opener:
    def __init__(self, window: MainWindow) -> None:
        self._window, self._session = window, window.session

    def choose(self, step: Step) -> None:
        filters = (ANYTHING, MOVIES, TABLES, ALL_FILES)
        self.open(dialogs.files_to_open(self._window, TITLES[step], filters), step)

    def choose_folder(self, step: Step) -> None:
        if folder := dialogs.folder_to_open(self._window, "Open a folder with one TIFF file per frame"):
            self.open([folder], step)

    def open(self, paths: Sequence[Path], step: Step, choices: Mapping[Path, Any] | None = None) -> None:
        """Read the files in a job. `step` decides whether a movie is of darkness, beads or molecules."""
        if not paths:
            return
        paths, chosen = [path.absolute() for path in paths], dict(choices or {})

        def work(progress: Progress) -> Any:
            try:
                return _read_all(paths, chosen, progress)
            except (AxisChoiceNeeded, TableChoiceNeeded) as question:
                return question

        def done(answer: Any) -> None:
            if isinstance(answer, list):
                self._accept(answer, paths[0], step)
            else:
                self._ask(answer, paths, step, chosen)

        self._session.attempted.emit()
        name = paths[0].name if len(paths) == 1 else f"{len(paths)} files"
        self._session.jobs.submit(OPEN_KEY, f"Opening {name}", work, done)

    def review_table(self, step: Step) -> None:
        """Let the user correct the columns and unit of the imported table, and read it again."""
        table = self._session.analysis.imported
        if table is not None:
            self._session.jobs.submit(
                OPEN_KEY,
                f"Opening {table.path.name}",
                lambda progress: table_question(table.path, table.options, progress=progress),
                lambda question: self._ask(question, [table.path], step, {}),
            )

    def _ask(self, question: Any, paths: Sequence[Path], step: Step, chosen: dict[Path, Any]) -> None:
        from uspt_gui.gui import importing

        if (choice := importing.ask_about(question, self._window)) is not None:
            path = question.source.path if isinstance(question, AxisChoiceNeeded) else question.path
            self.open(paths, step, chosen | {path: choice})

    def _accept(self, opened: list[Any], path: Path, step: Step) -> None:
        movies = [each for each in opened if isinstance(each, MovieInfo)]
        tables = [each for each in opened if isinstance(each, LoadedTable)]
        cameras = [each for each in opened if isinstance(each, Calibration)]
        projects = [each for each in opened if isinstance(each, Path)]
        are_dark = step is Step.CAMERA and not tables and not cameras
        too_many = max(len(tables), len(cameras), 0 if are_dark else len(movies)) > 1
        if too_many or (projects and len(opened) > 1):
            advice = "Open one movie, table or project at a time. File > Batch analyses a folder of movies."
            self._session.failed.emit(f"Opening {len(opened)} files", advice)
        elif projects:
            self._window.project.open(projects[0])
        else:
            target = _destination(step, are_dark, movies, tables, self._session.analysis)
            is_new_data = bool(tables) or target is Step.LOCALIZE
            replaced = ["imported", "movie"] if is_new_data else ["bead_movie"] * (target is Step.BEADS)

            def place() -> None:
                self._place(movies, tables, cameras, target, replaced)
                remember_file(path, target)

            self._window.project.before_replacing(replaced, place)

    def _place(
        self,
        movies: list[MovieInfo],
        tables: list[LoadedTable],
        cameras: list[Calibration],
        step: Step,
        replaced: list[str],
    ) -> None:
        session, optics = self._session, self._window.typed_optics()
        self._window.project.leave_example()
        session.cancel_results_of(*replaced, *["dark_movies"] * (step is Step.CAMERA or bool(cameras)))
        session.movies |= {movie.source: movie for movie in movies}
        analysis = session.analysis
        if step is Step.CAMERA and movies:
            analysis = analysis.with_values(dark_movies=tuple(movie.source for movie in movies))
        elif movies:
            add = with_bead_movie if step is Step.BEADS else with_movie
            if "imported" in replaced:  # only in Tracks and States is a movie a backdrop for the table
                analysis = analysis.without_results_of("imported").with_values(imported=None)
            analysis = add(analysis, movies[0].source, movies[0].metadata, optics)
        for table in tables:
            analysis = with_table(analysis, table, optics)
        for camera in cameras:
            analysis = analysis.with_values(calibration=camera, dark_movies=())
        session.set_analysis(analysis)
        self._window.show_step(step)
        if movies or tables:
            session.files_opened.emit(step)


def _read_all(paths: Sequence[Path], choices: Mapping[Path, Any], progress: Progress) -> list[Any]:
    opened: list[Any] = []
    for index, path in enumerate(paths):
        progress.check()
        # The members of a split movie are often dropped together.
        if not any(isinstance(each, MovieInfo) and path in each.files for each in opened):
            share = progress.part(index / len(paths), (index + 1) / len(paths))
            opened.append(_read(path, choices.get(path), share))
    return opened


def _read(path: Path, choice: Any, progress: Progress) -> MovieInfo | LoadedTable | Calibration | Path:
    from uspt_gui.experiment.file_kind import file_kind
    from uspt_gui.io.camera_file import load_calibration

    kind = file_kind(path)
    if kind == "movie":
        with open_movie(choice or path) as movie:
            movie.read(0, 1)  # an unreadable movie must fail before it replaces anything
            return MovieInfo.of(movie)
    if kind == "table":
        return read_table(path, choice or TableOptions(), progress=progress)
    return load_calibration(path) if kind == "camera" else path


def _destination(
    step: Step, are_dark: bool, movies: list[MovieInfo], tables: list[LoadedTable], analysis: Analysis
) -> Step:
    if tables:
        return step if step is Step.STATES and "track" in tables[0].table else Step.TRACKS
    if not movies:
        return Step.CAMERA
    is_backdrop = step in (Step.TRACKS, Step.STATES) and analysis.imported is not None
    return step if are_dark or step is Step.BEADS or is_backdrop else Step.LOCALIZE
