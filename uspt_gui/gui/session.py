"""What all parts of the window share: the experiment, the recording on show, the jobs, and requests."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication

from uspt_gui.core.progress import Progress
from uspt_gui.core.wording import count_of, listing, some_of
from uspt_gui.experiment.analysis import LABELS, Analysis, Step
from uspt_gui.experiment.autosave import Autosave
from uspt_gui.experiment.history import Edit, History
from uspt_gui.experiment.loading import load_recording
from uspt_gui.experiment.model import Experiment, Recording
from uspt_gui.experiment.store import ResultStore
from uspt_gui.gui import dialogs
from uspt_gui.gui.jobs.frames import MovieInfo
from uspt_gui.gui.jobs.runner import JobRunner
from uspt_gui.gui.jobs.runs import Runs
from uspt_gui.io.atomic import check_output
from uspt_gui.io.movies import MovieSource

EXPORT_KEY = "export "
OPEN_KEY = "open"
"""Shared by all jobs that bring new data, so that only the user's last request is answered."""
AUTOSAVE_KEY = "autosave"
SHOW_KEY = "show recording"
EXPORT_ANYWAY = "Export anyway"


class Session(QObject):
    changed = Signal()
    switched = Signal()
    """Another recording is on show. `changed` follows."""
    failed = Signal(str, str)
    """Emit a title and a message to show a failure."""
    warned = Signal(str, str)
    attempted = Signal()
    """The user has started something new, so the last failure is no longer news."""
    noticed = Signal(str)
    """Emit a sentence, such as "Saved locs.csv.", to show it in the status bar."""
    exported = Signal(object)
    """The path of a file that has just been written."""
    step_requested = Signal(object)
    """Emit a `Step` to go there."""
    files_requested = Signal(object)
    """Emit a `Step` to let the user choose files for it."""
    example_requested = Signal()
    files_opened = Signal(object)
    """The user has given this `Step` new files."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.experiment = Experiment()
        self.shown = self.experiment.recordings[0].id
        self.analysis = Analysis()
        """Of the recording on show, and loaded."""
        self.step = Step.CAMERA
        self.history = History()
        self.autosave = Autosave()
        self.autosaved_keys: set[str] = set()
        self.movies: dict[MovieSource, MovieInfo] = {}
        """Size, metadata and files of the movies that have been opened."""
        self._keys_used: set[str] = set()
        self.jobs = JobRunner(self)
        self.jobs.failed.connect(self.failed)
        self.jobs.changed.connect(self._clear_store)
        self.runs = Runs(self.jobs, self)
        self.runs.made.connect(lambda made: self.take(self.experiment.with_made(made)))
        self.runs.ended.connect(self._note_problem)
        self.runs.finished.connect(self._tell_problems)

    @property
    def store(self) -> ResultStore:
        return self.autosave.store

    @property
    def recording(self) -> Recording:
        return self.experiment[self.shown]

    def update(self, sources: Mapping[str, str] | None = None, **values: Any) -> None:
        """Change fields of the analysis on show; see `Analysis.with_values`."""
        self.set_analysis(self.analysis.with_values(sources, **values))

    def set_analysis(self, analysis: Analysis) -> None:
        """An edit of the recording on show, and of what all recordings share."""
        changed = [
            label for name, label in LABELS.items() if analysis.revision(name) != self.analysis.revision(name)
        ]
        self.store.hold(analysis)
        if changed:
            self._remember(changed[0])
        self.take(self.experiment.with_analysis(self.shown, analysis), known=analysis)

    def edit(self, experiment: Experiment, what: str, shown: str | None = None) -> None:
        """An edit of the list of recordings. `what` follows the word Undo."""
        self._remember(what)
        self.take(experiment, shown)

    def start_over(self, experiment: Experiment, known: Analysis | None = None) -> None:
        """Other work altogether, which no undo leaves. `known` is its first recording, loaded."""
        self.runs.cancel()
        self.jobs.cancel(SHOW_KEY)
        self.history = History()
        self.take(experiment, experiment.recordings[0].id, known)
        self._clear_store()

    def take(self, experiment: Experiment, shown: str | None = None, known: Analysis | None = None) -> None:
        """A change that is no edit. Whatever is not at hand is read here, on the window's thread."""
        shown = next(id for id in (shown, self.shown, experiment.recordings[0].id) if id and id in experiment)
        self.analysis = load_recording(experiment, shown, self.store, known or self.analysis)
        was_shown, self.experiment, self.shown = self.shown, experiment, shown
        self._keys_used.update(experiment.stored)
        if shown != was_shown:
            self.switched.emit()
        self.changed.emit()

    def show_recording(self, id: str) -> None:
        self.when_loaded(self.experiment[id], lambda: self.take(self.experiment, id))

    def when_loaded(self, recording: Recording, then: Callable[[], object]) -> None:
        """Call `then` while this recording's results are in memory."""
        store, analysis = self.store, recording.analysis
        if store.is_at_hand(analysis):
            self.jobs.cancel(SHOW_KEY)
            then()
        else:
            title = f"Opening {recording.name}"
            self.jobs.submit(
                SHOW_KEY, title, lambda progress: store.loaded(analysis, progress=progress), lambda _: then()
            )

    def undo(self) -> None:
        self._travel(History.undone, "Undid")

    def redo(self) -> None:
        self._travel(History.redone, "Redid")

    def run(self, name: str, title: str, on_failed: Callable[[str], object] | None = None) -> None:
        """Compute one result of the recording on show."""
        self.runs.run_step(self.store, self.recording, name, title, on_failed)

    def run_all(self) -> None:
        self.attempted.emit()
        self.runs.run_all(self.store, self.experiment)

    def is_working(self, name: str) -> bool:
        return self.runs.is_working(self.shown, name)

    def export(
        self, path: Path, write: Callable[[Progress], Any], *, of: tuple[Step, ...] | None = None
    ) -> None:
        """Run `write` as a job unless `path` is an input. It may return a tuple of warnings.

        The user is asked first if one of the steps `of`, by default the one on show, is out of date.
        """
        if not self._may_export((self.step,) if of is None else of):
            return
        inputs = self.input_paths

        def work(progress: Progress) -> Any:
            check_output(path, inputs)
            return write(progress)

        def done(warnings: Any) -> None:
            self.noticed.emit(f"Saved {path}")
            self.exported.emit(path)
            if isinstance(warnings, tuple | list) and warnings:
                self.warned.emit(f"Saved {path.name}", "\n".join(warnings))

        self.jobs.submit(f"{EXPORT_KEY}{path}", f"Saving {path.name}", work, done)

    def file_stem(self, content: str) -> str:
        """A name to suggest for an output, such as "cell3_tracks"."""
        beads = self.analysis.bead_movie
        name = self.recording.name or (beads.path.stem if beads else "")
        return f"{name}_{content}" if name else content

    @property
    def input_paths(self) -> list[Path]:
        """The files that no export may overwrite."""
        return [*self.experiment.input_files, *(path for info in self.movies.values() for path in info.files)]

    def _may_export(self, steps: tuple[Step, ...]) -> bool:
        reasons = dict.fromkeys(reason for step in steps for reason in self.analysis.stale_reasons(step))
        if not reasons:
            return True
        detail = (
            f"It was computed before {listing(reasons)} changed, so it is not what the settings on show give."
        )
        answers = [EXPORT_ANYWAY, dialogs.CANCEL]
        return (
            dialogs.ask(QApplication.activeWindow(), "This result is out of date.", detail, answers)
            == answers[0]
        )

    def _remember(self, what: str) -> None:
        self.history = self.history.after(Edit(what, self.experiment, self.shown))

    def _travel(self, move: Callable[[History, Experiment], tuple[History, Edit]], verb: str) -> None:
        before = self.history

        def arrive() -> None:
            if self.history is before:  # or there has been another edit while the results were loading
                history, edit = move(before, self.experiment)
                self.history = history
                self.take(edit.experiment, edit.shown)
                self.noticed.emit(f"{verb} {edit.what}.")

        target = move(before, self.experiment)[1]
        id = target.shown if target.shown in target.experiment else target.experiment.recordings[0].id
        self.when_loaded(target.experiment[id], arrive)

    def _note_problem(self, id: str, problem: str) -> None:
        if id in self.experiment and self.experiment[id].problem != problem:
            self.take(self.experiment.with_details(id, problem=problem))

    def _tell_problems(self, problems: list[str]) -> None:
        having: dict[str, list[str]] = {}
        for each in self.experiment:
            having.setdefault(each.problem, []).append(each.name)
        sound = len(having.pop("", []))
        if problems or having:
            title = (
                f"{sound} of {count_of(len(self.experiment), 'recording')} could be analysed"
                if having
                else "Run all"
            )
            self.warned.emit(
                title, "\n".join([*problems, *(f"{some_of(names)}: {why}" for why, names in having.items())])
            )
        else:
            self.noticed.emit("Everything is up to date.")

    def _clear_store(self) -> None:
        """Remove the results that nothing leads to any more. A job may still be reading any of them."""
        if not self.jobs.is_busy_with(AUTOSAVE_KEY):
            unused = self._keys_used - self.experiment.stored.keys() - self.history.keys - self.autosaved_keys
            self._keys_used -= unused
            self.store.forget(unused)
