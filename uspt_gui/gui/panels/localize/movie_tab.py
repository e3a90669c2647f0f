"""The movie with its spots: the result where there is one, a live preview elsewhere."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QVBoxLayout, QWidget

from uspt_gui.core.errors import InputError
from uspt_gui.core.figure import Series
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.wording import count_of
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.gui.panels.localize import spots
from uspt_gui.gui.panels.localize.inspector import TILE_PX, SpotInspector
from uspt_gui.gui.panels.localize.rectangle import RectangleEditor
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.movie_view import MovieView
from uspt_gui.gui.widgets.text import label, scrolling, tooltip
from uspt_gui.io.sourced import value_of
from uspt_gui.steps.localize.localize import inspect_spot, preview_frame

PREVIEW_KEY, INSPECT_KEY = "preview", "inspect"
HALF_BOX_PX = 4.5
FIT_INPUTS = {"movie", "calibration", "placement", "optics", "localize_settings", "localization", "imported"}


class MovieTab(QWidget):
    picked = Signal(int)
    """The row of the table whose spot was clicked."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._analysis = Analysis()
        self._index: spots.FrameIndex | None = None
        self._preview: tuple[int, pd.DataFrame, pd.DataFrame] | None = None
        self.movie = MovieView(session)
        self.rectangle = RectangleEditor(self.movie.view_box, self)
        self.inspector = SpotInspector(session)
        self.preview_box = QCheckBox("Preview the detection")
        self.preview_box.setChecked(True)
        self.preview_box.setToolTip(
            tooltip(
                "Fit the frame on show with the current settings, wherever there is no up-to-date result."
            )
        )
        self.status = label(role="muted")
        self.left_out_title, self.left_out = label("Left out of the table", "strong"), label()
        self._lay_out()
        self.movie.set_overlay("spots", self._series)
        self.movie.frame_changed.connect(self._update_preview)
        self.movie.clicked.connect(self._on_click)
        self.preview_box.toggled.connect(self._start_over)

    def refresh(self, analysis: Analysis, changed: set[str]) -> None:
        self._analysis = analysis
        if not changed & FIT_INPUTS:
            return
        if changed & {"localization", "imported"}:
            self._index = None
        size_nm = None if analysis.optics is None else analysis.optics.pixel_size_nm
        if analysis.imported is not None:
            size_nm = value_of(analysis.imported.pixel_size_nm) or size_nm
        self.movie.set_movie(analysis.movie, size_nm)
        rejected = {} if analysis.localization is None else analysis.localization.rejected
        self.left_out.setText("\n".join(f"{count:,}: {reason}" for reason, count in rejected.items()))
        self.left_out_title.setVisible(bool(rejected))
        self.preview_box.setEnabled(analysis.imported is None)
        self._start_over()

    def set_index(self, index: spots.FrameIndex) -> None:
        self._index = index
        self.movie.set_overlay("spots", self._series)
        self._update_preview()

    def show_row(self, row: int) -> None:
        table, result = self._analysis.positions, self._analysis.localization
        if table is None:
            return
        values = {str(name): column.iat[row] for name, column in table.items()}
        frame, x_nm, y_nm = int(values["frame"]), float(values["x_nm"]), float(values["y_nm"])
        # A stale table was made with another pixel size, perhaps.
        self.movie.go_to(frame, x_nm * self._table_scale, y_nm * self._table_scale)
        if result is None or self._analysis.stale_because("localization"):
            self._session.jobs.cancel(INSPECT_KEY)
            self.inspector.show_spot(None, values, "Localize again to see the fit." * (result is not None))
        else:
            self._inspect(frame, x_nm, y_nm, values)

    @property
    def _table_scale(self) -> float:
        result, size_nm = self._analysis.localization, self.movie.pixel_size_nm
        return 1.0 if result is None or size_nm is None else size_nm / result.optics.pixel_size_nm

    def _lay_out(self) -> None:
        side = QWidget()
        column = QVBoxLayout(side)
        column.setContentsMargins(6, 8, 6, 8)
        for widget in (self.preview_box, self.status, self.inspector):
            column.addWidget(widget)
        column.addStretch()
        column.addWidget(self.left_out_title)
        column.addWidget(self.left_out)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.movie, 1)
        scroll = scrolling(side)
        scroll.setFixedWidth(3 * TILE_PX + 28)
        layout.addWidget(scroll)

    def _start_over(self) -> None:
        for key in (PREVIEW_KEY, INSPECT_KEY):
            self._session.jobs.cancel(key)
        self._preview = None
        self.inspector.show_spot(None, None)
        self.movie.go_to(None)
        self.movie.set_overlay("spots", self._series)
        self._update_preview()

    def _fit_inputs(self) -> tuple[Any, Any, LocalizeSettings] | None:
        analysis = self._analysis
        if analysis.movie is None or analysis.optics is None or analysis.calibration is None:
            return None
        try:
            return analysis.camera, analysis.optics, analysis.localize_settings or LocalizeSettings()
        except InputError:
            return None

    def _is_previewed(self, frame: int) -> bool:
        analysis, result = self._analysis, self._analysis.localization
        is_known = (
            result is not None and not analysis.stale_because("localization") and frame in result.frames
        )
        is_wanted = self.preview_box.isChecked() and analysis.imported is None
        return is_wanted and not is_known and self._fit_inputs() is not None

    def _series(self, frame: int) -> list[Series]:
        if self.movie.pixel_size_nm is None:
            return []
        half_box_nm = HALF_BOX_PX * self.movie.pixel_size_nm
        if self._is_previewed(frame):
            if self._preview is None or self._preview[0] != frame:
                nothing = np.empty(0)  # keeps the legend, so that the picture does not jump
                return [Series("Preview", nothing, nothing, color=spots.PREVIEW_COLOR)]
            _, found, rejects = self._preview
            drawn = spots.spot_series(found, "Preview", spots.PREVIEW_COLOR, half_box_nm)
            return drawn + spots.reject_series(rejects)
        if self._index is None or self._table_scale != 1:
            return []
        found = self._index.table.iloc[self._index.rows(frame)]
        return spots.spot_series(found, "Localized", spots.RESULT_COLOR, half_box_nm)

    def _update_preview(self) -> None:
        frame, inputs, source = self.movie.frame, self._fit_inputs(), self.movie.reader.movie
        if not self._is_previewed(frame) or inputs is None or source is None or self.movie.info is None:
            self.status.setText(self._result_status(frame))
        elif self._preview is not None and self._preview[0] == frame:
            _, found, rejects = self._preview
            left_out = f", {len(rejects)} left out" * bool(len(rejects))
            self.status.setText(f"Preview: {count_of(len(found), 'spot')} in this frame{left_out}.")
        elif not self._session.jobs.is_running(PREVIEW_KEY):
            if self._preview is None:
                self.status.setText("Preparing the preview…")
            self._session.jobs.submit(
                PREVIEW_KEY,
                "Previewing",
                lambda _: (frame, *source.use(lambda movie: preview_frame(movie, frame, *inputs))),
                self._show_preview,
                on_failed=self.status.setText,
                quiet=True,
            )

    def _result_status(self, frame: int) -> str:
        if self._index is not None:
            return f"{count_of(len(self._index.rows(frame)), 'spot')} in this frame."
        return "The preview needs the camera and the pixel size." if self._fit_inputs() is None else ""

    def _show_preview(self, preview: tuple[int, pd.DataFrame, pd.DataFrame]) -> None:
        self._preview = preview
        self.movie.set_overlay("spots", self._series)
        self._update_preview()

    def _on_click(self, x_nm: float, y_nm: float) -> None:
        frame, reach_nm = self.movie.frame, (HALF_BOX_PX + 1) * (self.movie.pixel_size_nm or 0)
        if self._is_previewed(frame):
            found = self._preview[1] if self._preview is not None and self._preview[0] == frame else None
            at = None if found is None else spots.nearest(found, x_nm, y_nm, reach_nm)
            values = None if found is None or at is None else dict(found.iloc[at])
            if values is not None:
                x_nm, y_nm = values["x_nm"], values["y_nm"]
            self.movie.go_to(frame, x_nm, y_nm)
            self._inspect(frame, x_nm, y_nm, values)
        elif self._index is not None and self._table_scale == 1:
            rows = self._index.rows(frame)
            if (at := spots.nearest(self._index.table.iloc[rows], x_nm, y_nm, reach_nm)) is not None:
                self.picked.emit(int(rows[at]))
            elif self._analysis.imported is None and not self._analysis.stale_because("localization"):
                self.movie.go_to(frame, x_nm, y_nm)
                self._inspect(frame, x_nm, y_nm, None)  # tells why a spot was left out

    def _inspect(self, frame: int, x_nm: float, y_nm: float, values: Mapping[str, Any] | None) -> None:
        inputs, source = self._fit_inputs(), self.movie.reader.movie
        if inputs is None or source is None:
            self.inspector.show_spot(None, values)
            return
        self._session.jobs.submit(
            INSPECT_KEY,
            "Inspecting a spot",
            lambda _: source.use(lambda movie: inspect_spot(movie, frame, x_nm, y_nm, *inputs)),
            lambda spot: self.inspector.show_spot(spot, values, "No spot is detected here." * (spot is None)),
            on_failed=lambda message: self.inspector.show_spot(None, values, message),
            quiet=True,
        )
