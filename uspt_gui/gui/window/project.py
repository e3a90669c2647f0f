"""Keeps the user's work: new, open, save, the question about unsaved results, and recovery."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QTimer

from uspt_gui.core.progress import Progress
from uspt_gui.experiment.analysis import LABELS, NEEDS, Analysis, Status, Step
from uspt_gui.experiment.autosave import Autosave
from uspt_gui.experiment.project import OpenedProject, missing_movies, open_project, relocate, save_project
from uspt_gui.gui import dialogs
from uspt_gui.gui.dialogs import CANCEL
from uspt_gui.gui.preferences import remember_file
from uspt_gui.gui.session import EXPORT_KEY
from uspt_gui.gui.widgets.text import listed
from uspt_gui.gui.window.opening import ALL_FILES, MOVIES, OPEN_KEY
from uspt_gui.gui.window.remembered import remember_settings, stored_values, with_remembered
from uspt_gui.io.project_file import PROJECT_SUFFIX

if TYPE_CHECKING:
    from uspt_gui.gui.window.main import MainWindow

AUTOSAVE_DELAY_MS = 5000
AUTOSAVE_KEY = "autosave"
SAVE, DISCARD = "Save", "Discard"


class ProjectKeeper:
    def __init__(self, window: MainWindow) -> None:
        self._window, self._session = window, window.session
        self.path: Path | None = None
        self._saved: Analysis | None = None
        self.autosave = Autosave()
        self.autosave_timer = QTimer(window, singleShot=True, interval=AUTOSAVE_DELAY_MS)
        self.autosave_timer.timeout.connect(self._write_autosave)
        self._session.changed.connect(self._on_changed)

    @property
    def is_modified(self) -> bool:
        analysis = self._session.analysis
        is_worth_saving = self.path is not None or analysis.regions is not None or bool(analysis.made_from)
        return is_worth_saving and (self._saved is None or bool(analysis.differences(self._saved)))

    def new(self) -> None:
        self.when_safe("starting a new project", self._start_afresh)

    def open(self, path: Path) -> None:
        def show(opened: OpenedProject) -> None:
            remember_file(path)
            self._show_opened(opened, is_saved=True)

        self.load(f"Opening {path.name}", lambda progress: open_project(path, progress=progress), show)

    def load(self, title: str, work: Callable[[Progress], Any], show: Callable[[Any], object]) -> None:
        """Run a job whose answer replaces the whole analysis."""
        doing = title[0].lower() + title[1:]

        def start() -> None:
            before = self._session.analysis

            def done(answer: Any) -> None:
                if self._session.analysis.differences(before) & set(NEEDS):  # a result came meanwhile
                    self.when_safe(doing, lambda: show(answer))
                else:
                    show(answer)

            remember_settings(before)
            self._session.jobs.submit(OPEN_KEY, title, work, done)

        self.when_safe(doing, start)

    def save(self, then: Callable[[], object] | None = None) -> None:
        if self.path is None:
            self.save_as(then)
        else:
            self._write(self.path, then)

    def save_as(self, then: Callable[[], object] | None = None) -> None:
        stem = self._session.file_stem("project") if self.path is None else self.path.stem
        if choice := dialogs.file_to_save(
            self._window, "Save project", stem, [f"uSPT project (*{PROJECT_SUFFIX})"]
        ):
            self._write(choice[0], then)

    def when_safe(self, doing: str, go_on: Callable[[], object], detail: str = "") -> None:
        """Call `go_on` once unsaved results are saved or given up; never, if the user cancels."""
        if not self.is_modified:
            go_on()
            return
        question = f"Save the results before {doing}?"
        answer = dialogs.ask(
            self._window, question, detail or "They are lost otherwise.", [SAVE, DISCARD, CANCEL]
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

    def replace(self, analysis: Analysis, path: Path | None = None, is_saved: bool = True) -> None:
        for key in (*NEEDS, OPEN_KEY):
            self._session.jobs.cancel(key)
        self.path, self._saved = path, analysis if is_saved else None
        self._session.set_analysis(analysis)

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
        answer = dialogs.ask(self._window, question, "", ["Recover", DISCARD, "Later"])
        if answer == "Recover":
            self._recover(left, then)
            return
        if answer == DISCARD:
            left.discard()
        else:
            left.release()
        then()

    def _recover(self, left: Autosave, then: Callable[[], object]) -> None:
        title = "Recovering unsaved work"

        def done(opened: OpenedProject) -> None:
            self.autosave.discard()
            self.autosave = left
            self._show_opened(opened, is_saved=False)
            then()

        def failed(message: str) -> None:
            then()  # first, since opening a file clears the last failure
            self._session.failed.emit(title, message)

        self._session.jobs.submit(OPEN_KEY, title, left.load, done, on_failed=failed)

    def locate_movies(self) -> None:
        missing = missing_movies(self._session.analysis)
        if not missing:
            return
        movie = missing[0]
        detail = f"It was at {movie}. The results can be read and exported without it."
        if (
            dialogs.ask(self._window, f"{movie.name} was not found.", detail, ["Locate…", "Not now"])
            == "Not now"
        ):
            return
        found = dialogs.files_to_open(self._window, f"Locate {movie.name}", [MOVIES, ALL_FILES])
        if found:
            self._relocate(movie, found[0] if movie.suffix else found[0].parent)

    def _relocate(self, movie: Path, place: Path) -> None:
        start = self._session.analysis

        def done(moved: Analysis) -> None:
            if self._session.analysis is start:
                self._session.set_analysis(moved)
                self.locate_movies()
            else:
                self._relocate(movie, place)

        self._session.jobs.submit(
            OPEN_KEY, f"Locating {movie.name}", lambda _: relocate(start, movie, place), done
        )

    def _start_afresh(self) -> None:
        remember_settings(self._session.analysis)
        self.replace(with_remembered(Analysis(), stored_values()))

    def _show_opened(self, opened: OpenedProject, is_saved: bool) -> None:
        self.replace(opened.analysis, opened.path, is_saved)
        reached = [step for step in Step if opened.analysis.status(step) is not Status.EMPTY]
        self._window.show_step(reached[-1] if reached else Step.CAMERA)
        if opened.warnings:
            self._session.warned.emit("Opened the project", "\n".join(opened.warnings))
        self.locate_movies()

    def _write(self, path: Path, then: Callable[[], object] | None) -> None:
        if not self._window.commit_typing():
            return
        analysis = self._session.analysis

        def done(_: Any) -> None:
            remember_file(path)
            self._session.noticed.emit(f"Saved {path}")
            if self._data_of(self._session.analysis) == self._data_of(analysis):
                self.path, self._saved = path, analysis
                self._session.changed.emit()
            if then is not None:
                then()

        def work(progress: Progress) -> None:
            save_project(analysis, path, progress=progress)

        self._session.jobs.submit(f"{EXPORT_KEY}{path}", f"Saving {path.name}", work, done)

    @staticmethod
    def _data_of(analysis: Analysis) -> list[str | None]:
        """Tells whether other data was opened while a save ran."""
        return [analysis.revisions.get(name) for name in ("movie", "bead_movie", "imported")]

    def _on_changed(self) -> None:
        if self.is_modified:
            if not self.autosave_timer.isActive():
                self.autosave_timer.start()
            return
        self.autosave_timer.stop()
        jobs, autosave = self._session.jobs, self.autosave
        if jobs.is_running(AUTOSAVE_KEY) or autosave.path.exists():  # deleting gigabytes takes a while
            jobs.submit(AUTOSAVE_KEY, "Removing the safety copy", lambda _: autosave.discard(), quiet=True)

    def discard_autosave(self) -> None:
        self.autosave_timer.stop()
        self._session.jobs.cancel(AUTOSAVE_KEY)
        self.autosave.discard()

    def _write_autosave(self) -> None:
        if self._session.jobs.is_running(AUTOSAVE_KEY):  # replacing it, a big copy might never be finished
            self.autosave_timer.start()
            return
        autosave, analysis, path = self.autosave, self._session.analysis, self.path
        began = time.monotonic()

        def space_out(_: None) -> None:
            """Copying a big analysis may take a tenth of the time at most."""
            self.autosave_timer.setInterval(
                max(AUTOSAVE_DELAY_MS, round(10_000 * (time.monotonic() - began)))
            )

        self._session.jobs.submit(
            AUTOSAVE_KEY,
            "Keeping a safety copy",
            lambda progress: autosave.save(analysis, path, progress),
            space_out,
            on_failed=self._session.noticed.emit,
            quiet=True,
        )
