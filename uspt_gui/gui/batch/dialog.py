"""Runs a batch and shows each movie as it ends. Closing the dialog leaves the batch running."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QFrame, QHBoxLayout, QPushButton, QScrollArea, QVBoxLayout, QWidget

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.result_files import PROJECT_FILE
from uspt_gui.gui.batch.choices import BatchChoices
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.banner import Banner, Tone
from uspt_gui.gui.widgets.table_view import TableView
from uspt_gui.gui.widgets.text import button, label
from uspt_gui.gui.window.bars import JobBar

if TYPE_CHECKING:
    from uspt_gui.experiment.batch.result import BatchResult, MovieOutcome

JOB_KEY = "batch"


class BatchDialog(QDialog):
    project_requested = Signal(object)
    _movie_ended = Signal(int, object)

    def __init__(self, session: Session, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Batch")
        self._session = session
        self._movies: list[MovieOutcome] = []
        self._run_number = 0
        self._awaits_answer = False
        self._output: Path | None = None
        self.choices, self.banner, self.table = BatchChoices(session), Banner(), TableView(session)
        self.details = label()
        self.run_button = button("Run batch", self.start, primary=True)
        self.folder_button = button("Open the results folder", self._open_output)
        self.project_button = button("Open in the window", self._open_project)
        self._lay_out()
        self.banner.show_text(
            "Each recording is taken to its tracks, then one model of states is fitted to all their tracks."
        )
        self.choices.failed.connect(self._show_problem)
        self.table.picked.connect(self._show_details)
        self._movie_ended.connect(self._add_movie, Qt.ConnectionType.QueuedConnection)
        session.jobs.changed.connect(self._on_jobs_changed)
        self._on_jobs_changed()

    def start(self) -> None:
        try:
            (folder, output), settings = self.choices.folders(), self.choices.settings()
        except InputError as error:
            self._show_problem(str(error))
            return
        scheduler = self.choices.scheduler.text().strip() or None
        self._run_number = number = self._run_number + 1

        def work(progress: Progress) -> BatchResult:
            from uspt_gui.experiment.batch.run import run_batch

            def announce(movie: MovieOutcome) -> None:
                progress.check()  # once cancelled, the dialog may be gone
                self._movie_ended.emit(number, movie)

            return run_batch(
                folder, settings, output, scheduler=scheduler, on_movie=announce, progress=progress
            )

        self._show_movies([])
        self.banner.show_text("Working. You can close this window and go on with other work.")
        self._session.jobs.submit(JOB_KEY, "Batch", work, self._show_result, on_failed=self._show_failure)
        self._output, self._awaits_answer = output, True

    def _on_jobs_changed(self) -> None:
        is_running = self._session.jobs.is_running(JOB_KEY)
        self.run_button.setEnabled(not is_running)
        self.choices.setEnabled(not is_running)
        self.folder_button.setEnabled(self._output is not None and self._output.is_dir())
        self.project_button.setEnabled(
            not is_running and self._output is not None and (self._output / PROJECT_FILE).is_file()
        )
        if self._awaits_answer and not is_running:
            self._awaits_answer = False
            self.banner.show_text("Cancelled. Run the batch again to go on from the last finished movie.")

    def _add_movie(self, run_number: int, movie: MovieOutcome) -> None:
        if run_number == self._run_number:
            self._show_movies([*self._movies, movie])

    def _show_result(self, result: BatchResult) -> None:
        self._awaits_answer = False
        self._show_movies(list(result.movies))
        tone: Tone = "bad" if result.states is None else "warn" if result.warnings else "good"
        self.banner.show_text(result.summary, result.warnings, tone)
        self.show()

    def _show_failure(self, message: str) -> None:
        self._awaits_answer = False
        self._show_problem(message)
        self.show()

    def _show_problem(self, message: str) -> None:
        self.banner.show_text(message, tone="bad")

    def _show_movies(self, movies: list[MovieOutcome]) -> None:
        self._movies = movies
        self.details.setText("Click a recording to read its warnings." if movies else "")
        if not movies:
            self.table.set_table(None)
            return
        import pandas as pd  # the batch has loaded it by now

        self.table.set_table(pd.DataFrame([_row(movie) for movie in movies]))
        self.table.resizeColumnsToContents()

    def _show_details(self, row: int) -> None:
        movie = self._movies[row]
        self.details.setText(" ".join((movie.problem, *movie.warnings)).strip() or "No warnings.")

    def _open_project(self) -> None:
        if self._output is not None:
            self.close()
            self.project_requested.emit(self._output / PROJECT_FILE)

    def _open_output(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._output)))

    def _lay_out(self) -> None:
        line = self.fontMetrics().height()
        side = QScrollArea(widgetResizable=True)
        side.setFrameShape(QFrame.Shape.NoFrame)
        side.setWidget(self.choices)
        side.setFixedWidth(self.choices.sizeHint().width() + 2 * line)
        results = QVBoxLayout()
        results.addWidget(self.banner)
        results.addWidget(self.table, 1)
        results.addWidget(self.details)
        columns = QHBoxLayout()
        columns.addWidget(side)
        columns.addLayout(results, 1)
        foot = QHBoxLayout()
        foot.addWidget(self.run_button)
        foot.addWidget(JobBar(self._session.jobs))
        foot.addStretch()
        foot.addWidget(self.project_button)
        foot.addWidget(self.folder_button)
        foot.addWidget(button("Close", self.close))
        layout = QVBoxLayout(self)
        layout.addLayout(columns, 1)
        layout.addLayout(foot)
        # Enter in a field must not press whichever button comes first.
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(False)
        self.resize(76 * line, 37 * line)


def _row(movie: MovieOutcome) -> dict[str, object]:
    status = "not pooled" if movie.problem and movie.status != "failed" else movie.status
    return {
        "Recording": movie.file,
        "Status": status,
        "Spots": int(movie.numbers.get("localizations", 0)),
        "Error (nm)": movie.numbers.get("median_error_nm", float("nan")),
        "Tracks": int(movie.numbers.get("tracks", 0)),
        "D (µm²/s)": movie.numbers.get("d_um2_s", float("nan")),
        "Warnings": len(movie.warnings),
    }
