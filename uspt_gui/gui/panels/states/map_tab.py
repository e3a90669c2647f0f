"""All tracks coloured by state, over the movie if there is one."""

import numpy as np
import pandas as pd
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QVBoxLayout, QWidget

from uspt_gui.core.arrays import Ints
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.text import button, label, tooltip
from uspt_gui.gui.widgets.track_view import TrackView
from uspt_gui.steps.states.states import StatesResult

_JOB = "state colours"


class MapTab(QWidget):
    picked = Signal(int)
    """The row of the states table that was clicked."""
    inspect_requested = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._jobs, self._is_ready = session.jobs, False
        self._result: StatesResult | None = None
        self._movie_starts: Ints = np.zeros(2, int)
        self._selected: int | None = None
        self.view = TrackView(session)
        self.positions = QComboBox()
        self.positions.addItems(["Measured", "Refined"])
        self.positions.setToolTip(tooltip("Refined positions also use the rest of the track."))
        self.movie = QComboBox()
        self.movie.setToolTip(
            tooltip("The table's recordings do not share a field, so one is shown at a time.")
        )
        self.inspect_button = button("Inspect track", self.inspect_requested.emit, "Click a track first.")
        for place, widget in enumerate((label("Positions", wrap=False), self.positions, self.movie), start=2):
            self.view.bar.insertWidget(place, widget)
        self.view.bar.addWidget(self.inspect_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view)
        self.positions.currentIndexChanged.connect(self._show_tracks)
        self.movie.currentIndexChanged.connect(self._show_tracks)
        self.view.picked.connect(self._on_picked)

    def set_result(self, result: StatesResult | None) -> None:
        self._result, self._selected = result, None
        points = [0 if result is None else len(result.table)]
        names = []
        if result is not None and result.by_movie is not None:
            points, names = (
                result.by_movie["points"].tolist(),
                result.named(result.by_movie)["recording"].tolist(),
            )
        self._movie_starts = np.cumsum([0, *points])
        self.movie.blockSignals(True)
        self.movie.clear()
        self.movie.addItems(names or [""])
        self.movie.blockSignals(False)
        self.movie.setVisible(len(points) > 1)
        self.positions.setEnabled(result is not None)
        self.inspect_button.setEnabled(False)
        self._show_tracks()

    def select(self, row: int) -> None:
        """Go to this point. A hidden tab puts that off, since it reads a frame of the movie."""
        self._selected = row
        self.inspect_button.setEnabled(True)
        if self.isVisible():
            self.movie.setCurrentIndex(int(np.searchsorted(self._movie_starts, row, side="right")) - 1)
            self._mark_selected()

    def showEvent(self, event: object) -> None:
        if self._selected is not None:
            self.select(self._selected)

    @property
    def _rows(self) -> slice:
        return slice(*self._movie_starts[self.movie.currentIndex() :][:2].tolist())

    def _show_tracks(self) -> None:
        self._jobs.cancel(_JOB)
        self._is_ready = False
        if (result := self._result) is None:
            self.view.set_tracks(None)
            return
        rows, is_refined = self._rows, self.positions.currentIndex() == 1
        names = [f"State {index + 1}: {d} µm²/s" for index, d in enumerate(result.estimates.d_texts)]

        def work(_progress: object) -> tuple[pd.DataFrame, Ints]:
            table = result.table.iloc[rows]
            if is_refined:
                table = table.assign(x_nm=table["x_refined_nm"], y_nm=table["y_refined_nm"])
            return table, table["state"].to_numpy() - 1

        def done(answer: tuple[pd.DataFrame, Ints]) -> None:
            self.view.set_tracks(*answer, names)
            self._is_ready = True
            self._mark_selected()

        self._jobs.submit(_JOB, "Colouring tracks", work, done, quiet=True)

    def _mark_selected(self) -> None:
        rows = self._rows
        if self._is_ready and self._selected is not None and rows.start <= self._selected < rows.stop:
            self.view.select(self._selected - rows.start)

    def _on_picked(self, row: int) -> None:
        if self._is_ready:
            self.picked.emit(self._rows.start + row)
