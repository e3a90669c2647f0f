"""Opens whatever the user drops or chooses, and puts it where it belongs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.experiment.inputs import with_bead_movie, with_camera, with_dark_movies, with_movie, with_table
from uspt_gui.experiment.model import Experiment
from uspt_gui.gui import dialogs
from uspt_gui.gui.dialogs import ALL_FILES, ANYTHING, CANCEL, MOVIES, RECORDINGS, TABLES
from uspt_gui.gui.jobs.frames import MovieInfo
from uspt_gui.gui.preferences import remember_file
from uspt_gui.gui.recordings.adding import Adder
from uspt_gui.gui.session import OPEN_KEY, Session
from uspt_gui.gui.window.panels import Panels
from uspt_gui.gui.window.project import ProjectKeeper
from uspt_gui.io.movies import MOVIE_SUFFIXES, AxisChoiceNeeded, MovieSource, open_movie
from uspt_gui.io.tables import LoadedTable, TableChoiceNeeded, TableOptions, read_table, table_question

ADD, REPLACE = "Add", "Replace"
TITLES = {
    Step.CAMERA: "Open dark movies or a calibration",
    Step.BEADS: "Open a bead movie",
    Step.LOCALIZE: "Open movies",
    Step.TRACKS: "Open tables of positions or tracks",
    Step.STATES: "Open tables of tracks",
}


@dataclass
class _Opened:
    movies: list[MovieInfo] = field(default_factory=list)
    tables: list[LoadedTable] = field(default_factory=list)
    cameras: list[Calibration] = field(default_factory=list)
    projects: list[Path] = field(default_factory=list)
    several: list[Path] = field(default_factory=list)
    """Files and folders that hold more than one recording. They have not been read."""


class Opener:
    def __init__(self, session: Session, panels: Panels, project: ProjectKeeper) -> None:
        self._session, self._panels, self._project = session, panels, project

    def choose(self, step: Step) -> None:
        self.open(
            dialogs.files_to_open(self._panels, TITLES[step], (ANYTHING, MOVIES, TABLES, ALL_FILES)), step
        )

    def choose_folder(self, step: Step) -> None:
        if folder := dialogs.folder_to_open(self._panels, "Open a folder of recordings, or of single frames"):
            self.open([folder], step)

    def choose_more(self) -> None:
        self.add(
            dialogs.files_to_open(self._panels, "Add recordings", (RECORDINGS, MOVIES, TABLES, ALL_FILES))
        )

    def choose_more_in_folder(self) -> None:
        if folder := dialogs.folder_to_open(self._panels, "Add the recordings of a folder"):
            self.add([folder])

    def add(self, paths: Sequence[Path], choices: Mapping[Path, Any] | None = None) -> None:
        """Put these files, and those in these folders, on the list of recordings."""
        if paths:
            optics = self._panels.typed_optics()
            self._session.attempted.emit()
            self._project.leave_example()
            Adder(self._session, self._panels, optics, choices or {}).start(
                [path.absolute() for path in paths]
            )

    def open(self, paths: Sequence[Path], step: Step, choices: Mapping[Path, Any] | None = None) -> None:
        """Read the files in a job. `step` decides whether a movie is of darkness, beads or molecules."""
        if not paths:
            return
        paths, chosen = [path.absolute() for path in paths], dict(choices or {})

        def work(progress: Progress) -> Any:
            try:
                return _read_all(paths, step, chosen, progress)
            except (AxisChoiceNeeded, TableChoiceNeeded) as question:
                return question

        def done(answer: Any) -> None:
            if isinstance(answer, _Opened):
                self._accept(answer, paths[0], step, chosen)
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

        if (choice := importing.ask_about(question, self._panels)) is not None:
            path = question.source.path if isinstance(question, AxisChoiceNeeded) else question.path
            self.open(paths, step, chosen | {path: choice})

    def _accept(self, opened: _Opened, path: Path, step: Step, chosen: dict[Path, Any]) -> None:
        if opened.projects:
            self._project.open(opened.projects[0])
            return
        if opened.several:
            if opened.cameras:
                self._place(_Opened(cameras=opened.cameras), Step.CAMERA, [])
            self.add(opened.several)
            return
        analysis = self._session.analysis
        target = _destination(step, opened, analysis)
        is_new_data = bool(opened.tables) or target is Step.LOCALIZE
        replaced = ["imported", "movie"] if is_new_data else ["bead_movie"] * (target is Step.BEADS)

        def place() -> None:
            self._place(opened, target, replaced)
            remember_file(path, target)

        answer = self._add_or_replace(opened, path) if is_new_data else REPLACE
        if answer == ADD:
            self._place(_Opened(cameras=opened.cameras), target, [])
            self.add(
                [*(each.source.path for each in opened.movies), *(each.path for each in opened.tables)],
                chosen,
            )
        elif answer == REPLACE and len(self._session.experiment) > 1:
            place()  # undo brings back what it replaces
        elif answer == REPLACE:
            self._project.before_replacing(replaced, place)

    def _add_or_replace(self, opened: _Opened, path: Path) -> str:
        session = self._session
        analysis, is_many = session.analysis, len(session.experiment) > 1
        if analysis.imported is not None and [each.path for each in opened.tables] == [
            analysis.imported.path
        ]:
            return REPLACE
        if is_many:
            return ADD
        if analysis.truth is not None or not (
            analysis.results_of("movie") or analysis.results_of("imported")
        ):
            return REPLACE
        question = f"Add {path.name} as a second recording, or open it in place of {session.recording.name}?"
        detail = "Recordings share the camera and the settings, and their states can be pooled."
        return dialogs.ask(self._panels, question, detail, [ADD, REPLACE, CANCEL])

    def _place(self, opened: _Opened, step: Step, replaced: list[str]) -> None:
        session, optics = self._session, self._panels.typed_optics()
        self._project.leave_example()
        has_camera_news = step is Step.CAMERA or bool(opened.cameras)
        session.runs.cancel(session.shown, *replaced, *["dark_movies"] * has_camera_news)
        session.movies |= {movie.source: movie for movie in opened.movies}
        analysis, warnings = _with_opened(session.analysis, opened, step, replaced, optics, session.movies)
        if "movie" in replaced and len(session.experiment) == 1:
            session.store.hold(analysis)
            session.start_over(Experiment.of(analysis), analysis)
        else:
            session.set_analysis(analysis)
        self._panels.show_step(step)
        if opened.movies or opened.tables:
            session.files_opened.emit(step)
        if warnings:
            session.warned.emit("The table is shown without the movie", " ".join(warnings))


def _with_opened(
    analysis: Analysis,
    opened: _Opened,
    step: Step,
    replaced: list[str],
    optics: Mapping[str, Any],
    known: Mapping[MovieSource, MovieInfo],
) -> tuple[Analysis, list[str]]:
    """A table and a movie that cannot belong together are not joined, and a warning says why."""
    from uspt_gui.experiment.backdrop import why_not_its_movie

    def mismatch(table: LoadedTable | None, movie: MovieInfo | None) -> str:
        if table is None or movie is None:
            return ""
        return why_not_its_movie(table, movie.source.path.name, movie.shape, movie.metadata, analysis)

    warnings = []
    for camera in opened.cameras:
        analysis = with_camera(analysis, camera)
    if step is Step.CAMERA and opened.movies:
        return with_dark_movies(analysis, tuple(movie.source for movie in opened.movies)), []
    for movie in opened.movies:
        if "imported" in replaced:  # only in Tracks and States is a movie a backdrop for the table
            analysis = analysis.without_results_of("imported").with_values(imported=None)
        if step is not Step.BEADS and (
            reason := mismatch(next(iter(opened.tables), analysis.imported), movie)
        ):
            warnings.append(reason)
        else:
            add = with_bead_movie if step is Step.BEADS else with_movie
            analysis = add(analysis, movie.source, movie.metadata, optics)
    for table in opened.tables:
        stays = analysis.movie is not None and with_table(analysis, table, optics).movie is not None
        if stays and analysis.movie is not None and (reason := mismatch(table, known.get(analysis.movie))):
            warnings.append(reason)
            analysis = analysis.with_values(movie=None)
        analysis = with_table(analysis, table, optics)
    return analysis, warnings


def _read_all(paths: Sequence[Path], step: Step, choices: Mapping[Path, Any], progress: Progress) -> _Opened:
    from uspt_gui.experiment.discovery import is_one_movie
    from uspt_gui.io.camera_file import load_calibration

    kinds = {path: _kind_among(path, len(paths)) for path in paths}
    of = {
        kind: [path for path in paths if kinds[path] == kind]
        for kind in ("movie", "table", "camera", "project")
    }
    if len(of["camera"]) > 1 or (of["project"] and len(paths) > 1):
        raise InputError("Open one project or camera file at a time.")
    opened = _Opened(cameras=[load_calibration(path) for path in of["camera"]], projects=of["project"])
    are_dark = step is Step.CAMERA and not of["table"] and not of["camera"]
    has_folders = any(path.is_dir() and not is_one_movie(path) for path in of["movie"])
    if has_folders or len(of["table"]) > 1 or (not are_dark and not _is_one_set(of["movie"])):
        if step is Step.BEADS and not (has_folders or of["table"]):
            raise InputError("Open one bead movie at a time. To add recordings, drop them on Localize.")
        opened.several = [*of["movie"], *of["table"]]
        return opened
    for path in of["movie"]:
        progress.check()
        # The members of a split movie are often dropped together.
        if not any(path in each.files for each in opened.movies):
            with open_movie(choices.get(path) or path) as movie:
                movie.read(0, 1)  # an unreadable movie must fail before it replaces anything
                opened.movies.append(MovieInfo.of(movie))
    opened.tables = [
        read_table(path, choices.get(path) or TableOptions(), progress=progress) for path in of["table"]
    ]
    return opened


def _kind_among(path: Path, count: int) -> str:
    """Of many files, those that are no data are passed over: "select all" takes the JSON files too."""
    from uspt_gui.experiment.file_kind import file_kind

    try:
        return file_kind(path)
    except InputError:
        if count == 1 or not path.exists():
            raise
        return "movie" if path.suffix.lower() in MOVIE_SUFFIXES else ""


def _is_one_set(movies: list[Path]) -> bool:
    if len(movies) < 2:
        return True
    try:
        with open_movie(movies[0]) as first:
            return set(movies) <= set(first.files)
    except InputError:
        return False


def _destination(step: Step, opened: _Opened, analysis: Analysis) -> Step:
    if opened.tables:
        return step if step is Step.STATES and "track" in opened.tables[0].table else Step.TRACKS
    if not opened.movies:
        return Step.CAMERA
    are_dark = step is Step.CAMERA and not opened.cameras
    is_backdrop = step in (Step.TRACKS, Step.STATES) and analysis.imported is not None
    return step if are_dark or step is Step.BEADS or is_backdrop else Step.LOCALIZE
