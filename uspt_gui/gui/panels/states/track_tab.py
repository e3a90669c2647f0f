"""One track: its positions, and its states, steps and errors against time with a shared cursor."""

from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QSpinBox, QVBoxLayout, QWidget

from uspt_gui.core.arrays import Ints
from uspt_gui.core.figure import GREY, PALETTE
from uspt_gui.experiment.truth import true_columns
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.figure_view import FigureView
from uspt_gui.gui.widgets.text import ElidedLabel, label, tooltip
from uspt_gui.steps.states.states import StatesResult
from uspt_gui.steps.states.track_figures import rms_error_nm, track_figures

MOST_POINTS = 1000
"""A longer track is shown in pieces, which keeps the cursor fluid."""
_AXIS_WIDTH_IN_LINES = 3.4


class TrackTab(QWidget):
    picked = Signal(int)
    """The row of the states table to which the user has moved the cursor."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._result: StatesResult | None = None
        self._piece_starts: Ints = np.zeros(1, int)
        self._longest_first: Ints = np.zeros(0, int)
        self.rows = slice(0, 0)
        self.row: int | None = None
        self.rank = QSpinBox(minimum=1)
        self.rank.setKeyboardTracking(False)
        self.rank.setToolTip(
            tooltip("Tracks are in order of length. You can also click one under All tracks.")
        )
        self.about, self.readout = ElidedLabel(role="muted"), ElidedLabel()
        self.map = FigureView(session)
        self.time_plots = [FigureView(session) for _ in range(3)]
        self.cursors = [self._cursor_in(view) for view in self.time_plots]
        self._lay_out()
        self.rank.valueChanged.connect(self._on_rank)
        self.map.picked.connect(self._pick)

    def set_result(self, result: StatesResult | None) -> None:
        self._result, self.rows, self.row = result, slice(0, 0), None
        if result is None:
            for view in (self.map, *self.time_plots):
                view.set_figure(None)
            return
        self._piece_starts = _pieces(result.track_starts)
        # Sorting 16-bit keys is a radix sort, quick enough for the window's thread.
        self._longest_first = np.argsort(-np.diff(self._piece_starts).astype(np.int16), kind="stable")
        self.rank.blockSignals(True)
        self.rank.setMaximum(len(self._longest_first))
        self.rank.blockSignals(False)
        self.select(self._middle_of(1))

    def select(self, row: int) -> None:
        """Show the track of this row with the cursor on it, without emitting `picked`."""
        if (result := self._result) is None:
            return
        if not self.rows.start <= row < self.rows.stop:
            self._show_piece(result, int(np.searchsorted(self._piece_starts, row, side="right")) - 1)
        self.row, point = row, result.table.iloc[row]
        for cursor in self.cursors:
            cursor.setValue(point["frame"] * result.timing.frame_time_s)
        self.map.select(row)
        state = int(point["state"])
        refined_nm = np.array([[point["x_refined_err_nm"], point["y_refined_err_nm"]]])
        before, after = (
            rms_error_nm(each)[0] for each in (result.errors_used_nm(slice(row, row + 1)), refined_nm)
        )
        self.readout.setText(
            f"Frame {point['frame']:.0f}: state {state} ({point[f'p_state_{state}']:.0%}), "
            f"error {before:.1f} nm, refined {after:.1f} nm"
        )

    def _show_piece(self, result: StatesResult, piece: int) -> None:
        self.rows = slice(*self._piece_starts[piece : piece + 2].tolist())
        truth = self._session.analysis.truth
        known = None if truth is None else true_columns(truth, result.table.iloc[self.rows])
        figures = track_figures(result, self.rows, known)
        for view, figure in zip((self.map, *self.time_plots), figures, strict=True):
            view.set_figure(figure)
        self.rank.blockSignals(True)
        self.rank.setValue(1 + int(np.argmax(self._longest_first == piece)))
        self.rank.blockSignals(False)
        first = result.table.iloc[self.rows.start]
        name = ", ".join(f"{key} {first[key]:.0f}" for key in ("movie", "cell", "track") if key in first)
        track = np.searchsorted(result.track_starts, self.rows.start, side="right") - 1
        is_whole = self.rows == slice(*result.track_starts[track : track + 2])
        points = f"{self.rows.stop - self.rows.start} {'points' if is_whole else 'of its points'}"
        self.about.setText(f"of {len(self._longest_first):,}: {name}, {points}")

    def _cursor_in(self, view: FigureView) -> pg.InfiniteLine:
        cursor = pg.InfiniteLine(movable=True, pen=pg.mkPen(PALETTE[GREY], width=2), hoverPen=PALETTE[5])
        cursor.setZValue(50)
        view.view_box.addItem(cursor, ignoreBounds=True)
        view.view_box.setMouseEnabled(y=False)
        view.view_box.sigXRangeChanged.connect(partial(self._follow, view))
        # With equal margins the three cursors form one line.
        view.plot.getAxis("left").setWidth(_AXIS_WIDTH_IN_LINES * self.fontMetrics().height())
        cursor.sigDragged.connect(lambda line: self._pick_time(line.value()))
        view.clicked.connect(lambda time_s, _: self._pick_time(time_s))
        return cursor

    def _follow(self, leader: FigureView, _box: object, limits: list[float]) -> None:
        for view in self.time_plots:
            if view is not leader and view.view_box.viewRange()[0] != list(limits):
                view.view_box.setXRange(*limits, padding=0)

    def _lay_out(self) -> None:
        bar = QHBoxLayout()
        bar.setContentsMargins(8, 6, 8, 0)
        bar.setSpacing(8)
        bar.addWidget(label("Longest first", wrap=False))
        bar.addWidget(self.rank)
        bar.addWidget(self.about, 2)
        bar.addWidget(self.readout, 3)
        grid = QGridLayout()
        grid.addWidget(self.map, 0, 0, 3, 1)
        for row, view in enumerate(self.time_plots):
            grid.addWidget(view, row, 1)
            grid.setRowStretch(row, 1)
        for view in self.time_plots[:-1]:  # the lowest plot names the time axis for all three
            view.plot.getAxis("bottom").label.setOpacity(0)
            view.plot.getAxis("bottom").setHeight(1.4 * self.fontMetrics().height())
        grid.setColumnStretch(0, 4)
        grid.setColumnStretch(1, 5)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(bar)
        layout.addLayout(grid, 1)

    def _on_rank(self, rank: int) -> None:
        if self._result is not None:
            self._pick(self._middle_of(rank))

    def _middle_of(self, rank: int) -> int:
        piece = self._longest_first[rank - 1]
        return int(self._piece_starts[piece : piece + 2].mean())

    def _pick_time(self, time_s: float) -> None:
        if (result := self._result) is not None:
            frames = result.table["frame"].to_numpy()[self.rows]
            self._pick(self.rows.start + int(np.abs(frames - time_s / result.timing.frame_time_s).argmin()))

    def _pick(self, row: int) -> None:
        is_new = row != self.row
        self.select(row)
        if is_new:
            self.picked.emit(row)


def _pieces(track_starts: Ints) -> Ints:
    """The tracks' starts, with each long track cut into equal pieces."""
    lengths = np.diff(track_starts)
    counts = -(-lengths // MOST_POINTS)
    track = np.repeat(np.arange(len(lengths)), counts)
    piece = np.arange(len(track)) - (np.cumsum(counts) - counts)[track]
    return np.append(track_starts[track] + piece * lengths[track] // counts[track], track_starts[-1])
