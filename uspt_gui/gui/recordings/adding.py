"""Puts many files on the list of recordings, asking each of the readers' questions only once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QWidget

from uspt_gui.core.errors import InputError
from uspt_gui.core.hmm.settings import PoolSettings
from uspt_gui.core.progress import Progress
from uspt_gui.core.wording import count_of
from uspt_gui.experiment.analysis import Step
from uspt_gui.experiment.model import Recording
from uspt_gui.experiment.naming import with_proposed_groups
from uspt_gui.gui.session import OPEN_KEY, Session
from uspt_gui.io.movies import AxisChoiceNeeded, MovieSource
from uspt_gui.io.tables import TableChoiceNeeded, TableOptions

if TYPE_CHECKING:
    from uspt_gui.experiment.discovery import Found
    from uspt_gui.experiment.reading import Answer


class Adder:
    """Serves one drop. Its lists belong to the job while that runs, and to the window in between."""

    def __init__(
        self, session: Session, parent: QWidget, typed_optics: Mapping[str, Any], choices: Mapping[Path, Any]
    ) -> None:
        self._session, self._parent, self._typed_optics, self._choices = (
            session,
            parent,
            typed_optics,
            choices,
        )
        self._like, self._store = session.recording.analysis, session.store
        self._waiting: list[Found] = []
        self._answers: list[Answer] = []
        self._read: list[Recording] = []
        self._warnings: list[str] = []

    def start(self, paths: Sequence[Path]) -> None:
        experiment, calibration = self._session.experiment, self._session.analysis.calibration

        def work(progress: Progress) -> Any:
            from uspt_gui.experiment.reading import new_recordings

            darks = () if calibration is None else calibration.files_without_sample
            self._waiting, self._warnings = new_recordings(paths, experiment, darks, progress)
            return self._read_on(progress)

        self._session.jobs.submit(OPEN_KEY, "Adding recordings", work, self._go_on)

    def _read_on(self, progress: Progress) -> AxisChoiceNeeded | TableChoiceNeeded | None:
        """Up to the first question that has no answer yet."""
        from uspt_gui.experiment.reading import read_recording

        count = len(self._waiting)
        for done in range(count):
            found, own = self._waiting[0], progress.part(done / count, (done + 1) / count)
            own.report(0)
            try:
                recording, warnings = read_recording(
                    self._with_choice(found), self._like, self._answers, self._store, self._typed_optics, own
                )
            except (AxisChoiceNeeded, TableChoiceNeeded) as question:
                return question
            except InputError as error:
                self._warnings.append(f"{found.file} was not added. {error}")
            else:
                self._read.append(recording)
                self._warnings += warnings
            del self._waiting[0]
        return None

    def _with_choice(self, found: "Found") -> "Found":
        """What the user has answered already about this very file."""
        movie = self._choices.get(found.movie.path) if found.movie else None
        options = self._choices.get(found.table) if found.table else None
        return replace(
            found,
            movie=movie if isinstance(movie, MovieSource) else found.movie,
            options=options if isinstance(options, TableOptions) else None,
        )

    def _go_on(self, question: AxisChoiceNeeded | TableChoiceNeeded | None) -> None:
        from uspt_gui.experiment.reading import Answer
        from uspt_gui.gui import importing

        if question is not None:
            self._answers.append(Answer(question, importing.ask_about(question, self._parent)))
            self._session.jobs.submit(OPEN_KEY, "Adding recordings", self._read_on, self._go_on)
        elif self._read:
            self._session.when_loaded(self._read[0], self._finish)
        else:
            self._session.failed.emit(
                "Adding recordings", "\n".join(self._warnings) or "No movie or table was found."
            )

    def _finish(self) -> None:
        session, first = self._session, self._read[0]
        experiment = with_proposed_groups(session.experiment.with_added(self._read))
        if len(session.experiment) == 1 < len(experiment) and first.analysis.pool_settings is None:
            pooled = experiment[first.id].analysis.with_values(pool_settings=PoolSettings("all"))
            experiment = experiment.with_analysis(first.id, pooled)
        added = count_of(len(self._read), "recording")
        session.edit(experiment, f"adding {added}", first.id)
        masks = sum(each.mask_file is not None for each in self._read)
        session.noticed.emit(f"Added {added}" + (f", {masks} with a mask." if masks else "."))
        if self._warnings:
            session.warned.emit(f"Added {added}", "\n".join(self._warnings))
        is_table = first.analysis.has("imported")
        if session.step not in ((Step.TRACKS, Step.STATES) if is_table else (Step.LOCALIZE,)):
            session.step_requested.emit(Step.TRACKS if is_table else Step.LOCALIZE)
