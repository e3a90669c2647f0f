"""Keeps the user's work: new, open, save, the question about unsaved results, and recovery."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer

from uspt_gui.core.progress import Progress
from uspt_gui.experiment.analysis import LABELS, Analysis, Status, Step
from uspt_gui.experiment.autosave import Autosave
from uspt_gui.experiment.loading import load_recording
from uspt_gui.experiment.model import Experiment
from uspt_gui.experiment.movie_files import missing_movies, moved, relocation
from uspt_gui.experiment.project import OpenedProject, open_into, save_project
from uspt_gui.gui import dialogs
from uspt_gui.gui.dialogs import ALL_FILES, CANCEL, MOVIES
from uspt_gui.gui.preferences import remember_file
from uspt_gui.gui.session import AUTOSAVE_KEY, EXPORT_KEY, OPEN_KEY, Session
from uspt_gui.gui.widgets.text import listed
from uspt_gui.gui.window.panels import Panels
from uspt_gui.gui.window.remembered import remember_settings, stored_values, with_remembered
from uspt_gui.io.project_file import PROJECT_SUFFIX

AUTOSAVE_DELAY_MS = 5000
SAVE, DISCARD = "Save", "Discard"


class ProjectKeeper:
    def __init__(self, session: Session, panels: Panels) -> None:
        self._session, self._panels = session, panels
        self.path: Path | None = None
        self._saved: Experiment | None = None
        self.autosave_timer = QTimer(session, singleShot=True, interval=AUTOSAVE_DELAY_MS)
        self.autosave_timer.timeout.connect(self._write_autosave)
        session.changed.connect(self._on_changed)

    @property
    def is_modified(self) -> bool:
        experiment = self._session.experiment
        is_worth_saving = self.path is not None or experiment.holds_work
        return is_worth_saving and (self._saved is None or not experiment.is_same_as(self._saved))

    @property
    def missing(self) -> list[Path]:
        return missing_movies(each.analysis for each in self._session.experiment)

    def new(self) -> None:
        self.when_safe("starting a new project", self._start_afresh)

    def open(self, path: Path) -> None:
        def show(answer: tuple[OpenedProject, Analysis]) -> None:
            remember_file(path)
            self._show_opened(*answer, is_saved=True)

        store = self._session.store
        self.load(
            f"Opening {path.name}", lambda progress: _with_first(open_into(store, path, progress)), show
        )

    def load(self, title: str, work: Callable[[Progress], Any], show: Callable[[Any], object]) -> None:
        """Run a job whose answer replaces the whole experiment."""
        doing = title[0].lower() + title[1:]

        def start() -> None:
            before = self._session.experiment

            def done(answer: Any) -> None:
                if self._session.experiment.stored != before.stored:  # a result came meanwhile
                    self.when_safe(doing, lambda: show(answer))
                else:
                    show(answer)

            remember_settings(self._session.analysis)
            self._session.jobs.submit(OPEN_KEY, title, work, done)

        self.when_safe(doing, start)

    def save(self, then: Callable[[], object] | None = None) -> None:
        if self.path is None:
            self.save_as(then)
        else:
            self._write(self.path, then)

    def save_as(self, then: Callable[[], object] | None = None) -> None:
        stem = self._session.file_stem("project") if len(self._session.experiment) == 1 else "experiment"
        stem = stem if self.path is None else self.path.stem
        if choice := dialogs.file_to_save(
            self._panels, "Save project", stem, [f"uSPT project (*{PROJECT_SUFFIX})"]
        ):
            self._write(choice[0], then)

    def when_safe(self, doing: str, go_on: Callable[[], object], detail: str = "") -> None:
        """Call `go_on` once unsaved results are saved or given up; never, if the user cancels."""
        if not self.is_modified:
            go_on()
            return
        question = f"Save the results before {doing}?"
        answer = dialogs.ask(
            self._panels, question, detail or "They are lost otherwise.", [SAVE, DISCARD, CANCEL]
        )
        if answer == SAVE:
            self.save(lambda: self.when_safe(doing, go_on, detail))  # a job may end while the file is written
        elif answer == DISCARD:
            go_on()

    def before_replacing(self, fields: Sequence[str], go_on: Callable[[], object]) -> None:
        """Like `when_safe`, but asks only if results hang on these fields."""
        analysis = self._session.analysis
        lost = dict.fromkeys(LABELS[result] for field in fields for result in analysis.results_of(field))
        if not lost or analysis.truth is not None:
            go_on()
            return

        def leave_project() -> None:
            # Or the next Save would put the new data's results over those that were just kept.
            self.path = None
            go_on()

        self.when_safe("opening other data", leave_project, f"This removes {listed(list(lost))}.")

    def replace(
        self, experiment: Experiment, first: Analysis, path: Path | None = None, is_saved: bool = True
    ) -> None:
        """`first` is its first recording, loaded."""
        self._session.store.hold(first)
        self.path, self._saved = path, experiment if is_saved else None
        self._session.start_over(experiment, first)
        self._session.jobs.cancel(OPEN_KEY)
        self._session.attempted.emit()

    def show_example(self, example: Analysis) -> None:
        self.replace(Experiment.of(example), example)
        self._session.noticed.emit(
            "This is a simulated example. Each step shows the truth beside its estimate."
        )

    def leave_example(self) -> None:
        """The user's data must never be analysed with the simulated camera and optics."""
        if self._session.analysis.truth is not None:
            self._start_afresh()
            self._session.noticed.emit("The example was closed.")

    def is_at(self, path: Path) -> bool:
        return self.path is not None and self.path.resolve() == path.resolve()

    def offer_recovery(self, then: Callable[[], object]) -> None:
        """Ask about the work of a window that did not close, and call `then` once that is settled."""
        left = Autosave.abandoned()
        if left is None:
            then()
            return
        question = f"uSPT did not close properly. Recover the unsaved work of {left.saved_at:%d %B, %H:%M}?"
        answer = dialogs.ask(self._panels, question, "", ["Recover", DISCARD, "Later"])
        if answer == "Recover":
            self._recover(left, then)
            return
        if answer == DISCARD:
            left.remove()
        else:
            left.release()
        then()

    def _recover(self, left: Autosave, then: Callable[[], object]) -> None:
        title = "Recovering unsaved work"

        def done(answer: tuple[OpenedProject, Analysis]) -> None:
            self._session.autosave.remove()
            self._session.autosave = left
            self._session.autosaved_keys = set(answer[0].experiment.stored)
            self._show_opened(*answer, is_saved=False)
            then()

        def failed(message: str) -> None:
            then()  # first, since opening a file clears the last failure
            self._session.failed.emit(title, message)

        self._session.jobs.submit(
            OPEN_KEY, title, lambda progress: _with_first(left.load(progress)), done, on_failed=failed
        )

    def locate_movies(self) -> None:
        if not (missing := self.missing):
            return
        movie = missing[0]
        detail = f"It was at {movie}. The results can be read and exported without it."
        if (
            dialogs.ask(self._panels, f"{movie.name} was not found.", detail, ["Locate…", "Not now"])
            == "Not now"
        ):
            return
        found = dialogs.files_to_open(self._panels, f"Locate {movie.name}", [MOVIES, ALL_FILES])
        if found:
            self._relocate(movie, found[0] if movie.suffix else found[0].parent)

    def _relocate(self, movie: Path, place: Path) -> None:
        session = self._session
        lost = {path: mark for each in session.experiment for path, mark in each.analysis.lost_movies.items()}

        def done(moves: dict[Path, Path]) -> None:
            session.take(session.experiment.map_analyses(lambda analysis: moved(analysis, moves)))
            self.locate_movies()

        session.jobs.submit(
            OPEN_KEY, f"Locating {movie.name}", lambda _: relocation(lost, movie, place), done
        )

    def _start_afresh(self) -> None:
        remember_settings(self._session.analysis)
        blank = with_remembered(Analysis(), stored_values())
        self.replace(Experiment.of(blank), blank)

    def _show_opened(self, opened: OpenedProject, first: Analysis, is_saved: bool) -> None:
        self.replace(opened.experiment, first, opened.path, is_saved)
        reached = [step for step in Step if first.status(step) is not Status.EMPTY]
        self._panels.show_step(reached[-1] if reached else Step.CAMERA)
        if opened.warnings:
            self._session.warned.emit("Opened the project", "\n".join(opened.warnings))
        self.locate_movies()

    def _write(self, path: Path, then: Callable[[], object] | None) -> None:
        if not self._panels.commit_typing():
            return
        experiment, store = self._session.experiment, self._session.store

        def done(_: Any) -> None:
            remember_file(path)
            self._session.noticed.emit(f"Saved {path}")
            if any(each.id in experiment for each in self._session.experiment):  # or other work was opened
                self.path, self._saved = path, experiment
                self._session.changed.emit()
            if then is not None:
                then()

        def work(progress: Progress) -> None:
            save_project(experiment, store, path, progress=progress)

        self._session.jobs.submit(f"{EXPORT_KEY}{path}", f"Saving {path.name}", work, done)

    def _on_changed(self) -> None:
        if self.is_modified:
            if not self.autosave_timer.isActive():
                self.autosave_timer.start()
            return
        self.autosave_timer.stop()
        self._session.autosaved_keys = set()
        jobs, autosave = self._session.jobs, self._session.autosave
        if jobs.is_running(AUTOSAVE_KEY) or autosave.path.exists():
            jobs.submit(AUTOSAVE_KEY, "Removing the safety copy", lambda _: autosave.discard(), quiet=True)

    def remove_autosave(self) -> None:
        """With the store, so only once the jobs have ended."""
        self.autosave_timer.stop()
        self._session.autosave.remove()

    def _write_autosave(self) -> None:
        session = self._session
        if session.jobs.is_running(AUTOSAVE_KEY):  # replacing it, a big copy might never be finished
            self.autosave_timer.start()
            return
        autosave, experiment, path = session.autosave, session.experiment, self.path

        def done(_: None) -> None:
            session.autosaved_keys = set(experiment.stored)

        session.jobs.submit(
            AUTOSAVE_KEY,
            "Keeping a safety copy",
            lambda progress: autosave.save(experiment, path, progress),
            done,
            on_failed=session.noticed.emit,
            quiet=True,
        )


def _with_first(opened: OpenedProject) -> tuple[OpenedProject, Analysis]:
    """Loads its first recording, in the job."""
    return opened, load_recording(opened.experiment, opened.experiment.recordings[0].id, opened.store)
