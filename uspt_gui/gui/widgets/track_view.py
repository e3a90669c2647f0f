"""Tracks over the movie, or over black where there is none. They are drawn off the window's thread."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import QRectF, QTimer, Signal
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from uspt_gui.core.arrays import Ints
from uspt_gui.core.figure import GREY, PALETTE, Series
from uspt_gui.core.progress import Progress
from uspt_gui.core.rendering.lines import Viewport, draw_lines
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.movie_view import MovieView
from uspt_gui.gui.widgets.text import label, tooltip
from uspt_gui.steps.packing import labels
from uspt_gui.steps.tracks.drift import undo_drift
from uspt_gui.steps.tracks.lines import TrackLines, track_lines

TAIL_FRAMES = 20
_CLICK_RADIUS_PX = 10
_LIGHT_BLUE = 4
_MOST_THICK_LINES = 100_000
_LONGEST_SLIDER = 2**31 - 2
_RGB = np.array([[(each := QColor(name)).red(), each.green(), each.blue()] for name in PALETTE])


class TrackView(QWidget):
    """`movie` is the `MovieView` inside, and `bar` the row of controls above it, which takes more."""

    picked = Signal(int)
    """The position (as for `iloc`) of the point that was clicked."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._jobs, self._key = session.jobs, f"track-view-{id(self)}"
        self._given: dict[str, tuple[pd.DataFrame, Ints | None]] = {}
        self._lines: dict[str, TrackLines] = {}
        self._extent: QRectF | None = None
        self._is_outdated = False
        self.is_picking = True
        self.movie = MovieView(session)
        self.picture = pg.ImageItem(axisOrder="row-major")
        self.highlight = pg.PlotCurveItem(pen=pg.mkPen("white", width=2))
        for depth, item in ((0.5, self.picture), (50, self.highlight)):
            item.setZValue(depth)
            self.movie.view_box.addItem(item, ignoreBounds=True)
        self.span = QComboBox()
        self.span.addItems(["All frames", f"Last {TAIL_FRAMES} frames"])
        self.span.setToolTip(tooltip("Show the whole movie's tracks, or follow them as it plays."))
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._lay_out()
        self._connect()

    def show_movie_of(self, analysis: Analysis) -> None:
        """The movie that the positions were found in, or that the user has opened beside a table."""
        optics = analysis.optics if analysis.localization is None else analysis.localization.optics
        had_movie = self._has_movie
        if optics is None:
            self.movie.set_movie(None, None)
        else:
            self.movie.set_movie(analysis.movie, optics.pixel_size_nm)
        if self._has_movie != had_movie:
            for layer in self._given:
                self._prepare(layer)
        self._frame_the_lines()

    def set_tracks(
        self, table: pd.DataFrame | None, color: Ints | None = None, names: Sequence[str] = ()
    ) -> None:
        """`color` is each row's index into `PALETTE`, by default one per track. `names` is their legend."""
        nothing = np.empty(0)
        self.movie.set_overlay(
            "tracks", [Series(name, nothing, nothing, color=k) for k, name in enumerate(names)]
        )
        if table is not self._given.get("tracks", (None,))[0]:
            self.highlight.clear()
            self.movie.go_to(None)
        self._set_layer("tracks", table, color)

    def set_points(self, table: pd.DataFrame | None) -> None:
        """Positions to show as dots under the tracks."""
        if table is not self._given.get("points", (None,))[0]:
            self._set_layer("points", table, None)

    def select(self, row: int | None) -> None:
        """Go to this point of the tracks and highlight its track, without emitting `picked`."""
        if row is None or "tracks" not in self._given:
            self.highlight.clear()
            self.movie.go_to(None)
            return
        table = self._given["tracks"][0]
        point = self._as_shown(table.iloc[row : row + 1])
        rows = np.flatnonzero(table["track"].to_numpy() == point["track"].iloc[0])
        track = self._as_shown(table.iloc[rows]).sort_values("frame")
        if "movie" in table:
            track = track[track["movie"] == point["movie"].iloc[0]]
        self.highlight.setData(track["x_nm"].to_numpy(), track["y_nm"].to_numpy(), connect="finite")
        frame, x_nm, y_nm = point[["frame", "x_nm", "y_nm"]].to_numpy()[0]
        self.movie.go_to(min(int(frame), _LONGEST_SLIDER), x_nm, y_nm)

    def showEvent(self, event: QShowEvent) -> None:
        self._request_picture()

    @property
    def _has_movie(self) -> bool:
        return self.movie.reader.movie is not None

    def _as_shown(self, table: pd.DataFrame) -> pd.DataFrame:
        """The movie still drifts, so on it the tracks must too."""
        return undo_drift(table) if self._has_movie else table

    def _lay_out(self) -> None:
        self.bar = QHBoxLayout()
        self.bar.setContentsMargins(8, 6, 6, 0)
        self.bar.setSpacing(8)
        self.bar.addWidget(label("Show", wrap=False))
        self.bar.addWidget(self.span)
        self.bar.addStretch()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(self.bar)
        layout.addWidget(self.movie, 1)

    def _connect(self) -> None:
        self._soon.timeout.connect(self._draw)
        self.span.currentIndexChanged.connect(self._request_picture)
        self.movie.view_box.sigRangeChanged.connect(self._request_picture)
        self.movie.view_box.sigResized.connect(self._request_picture)
        self.movie.frame_changed.connect(self._on_frame)
        self.movie.clicked.connect(self._on_click)

    def _set_layer(self, layer: str, table: pd.DataFrame | None, color: Ints | None) -> None:
        self._jobs.cancel(f"{self._key}-{layer}")
        if table is not self._given.pop(layer, (None,))[0]:
            self._lines.pop(layer, None)
        if table is not None:
            self._given[layer] = (table, color)
            self._prepare(layer)
        self._request_picture()

    def _prepare(self, layer: str) -> None:
        (table, color), on_movie = self._given[layer], self._has_movie

        def work(_progress: Progress) -> tuple[TrackLines, QRectF | None]:
            if layer == "points":
                colors = np.full(len(table), _LIGHT_BLUE if on_movie else GREY)
            else:
                colors = labels(table, "track") % GREY if color is None else color % len(PALETTE)
            lines = track_lines(undo_drift(table) if on_movie else table, colors, joined=layer == "tracks")
            return lines, _extent_of(lines)

        def done(answer: tuple[TrackLines, QRectF | None]) -> None:
            self._lines[layer], extent = answer
            if layer == "points" or "points" not in self._given:
                self._extent = extent
            self._frame_the_lines()
            self._request_picture()

        self._jobs.submit(f"{self._key}-{layer}", "Drawing tracks", work, done, quiet=True)

    def _frame_the_lines(self) -> None:
        if self._has_movie or self._extent is None:
            return
        last = max((int(lines.frame[-1]) for lines in self._lines.values() if len(lines.frame)), default=0)
        if last != self.movie.time.slider.maximum():
            self.movie.set_frame_count(min(last, _LONGEST_SLIDER) + 1)
        if self.movie.view_box.home.get("rect") != self._extent:
            self.movie.view_box.home = {"rect": self._extent}
            self.movie.show_all()

    def _shown_lines(self, layer: str) -> TrackLines:
        frame = self.movie.frame
        lines = self._lines[layer]
        return lines.during(frame - TAIL_FRAMES + 1, frame) if self.span.currentIndex() else lines

    def _on_frame(self) -> None:
        if self.span.currentIndex():
            self._request_picture()

    def _request_picture(self, *_: Any) -> None:
        self._is_outdated = True
        self._soon.start()

    def _draw(self) -> None:
        """One picture at a time: cancelling each for the next would show none during playback."""
        view, rect = self.movie.view_box, self.movie.view_box.viewRect()
        if not self.isVisible() or self._jobs.is_running(self._key) or min(view.width(), view.height()) < 2:
            return
        self._is_outdated = False
        ratio = self.devicePixelRatioF()
        size = round(view.width() * ratio), round(view.height() * ratio)
        port = Viewport(rect.left(), rect.top(), rect.width() / size[0], *size)
        layers = [self._shown_lines(layer) for layer in ("points", "tracks") if layer in self._lines]

        def work(progress: Progress) -> Ints:
            picture = port.blank()
            for lines in layers:
                thickness_px = ratio * (1.5 if len(lines.row) < _MOST_THICK_LINES else 1.0)
                draw_lines(picture, port, lines.ends_nm, lines.color, _RGB, thickness_px, progress)
            return picture

        def done(picture: Ints) -> None:
            self.picture.setImage(picture, levels=None, autoLevels=False)
            self.picture.setRect(QRectF(port.left_nm, port.top_nm, *(port.pixel_nm * side for side in size)))
            if self._is_outdated:
                self._draw()

        self._jobs.submit(self._key, "Drawing tracks", work, done, quiet=True)

    def _on_click(self, x_nm: float, y_nm: float) -> None:
        if not self.is_picking or "tracks" not in self._lines:
            return
        lines, within_nm = (
            self._shown_lines("tracks"),
            _CLICK_RADIUS_PX * self.movie.view_box.viewPixelSize()[0],
        )
        table = self._given["tracks"][0]

        def done(row: int | None) -> None:
            if row is not None and self._given.get("tracks", (None,))[0] is table:
                self.select(row)
                self.picked.emit(row)

        self._jobs.submit(
            f"{self._key}-pick",
            "Finding the track",
            lambda _: lines.nearest_row(x_nm, y_nm, within_nm),
            done,
            quiet=True,
        )


def _extent_of(lines: TrackLines) -> QRectF | None:
    if len(lines.row) == 0:
        return None
    (left, top), (right, bottom) = (
        limit(lines.ends_nm[:, 2:], axis=0).tolist() for limit in (np.min, np.max)
    )
    margin = 0.03 * max(right - left, bottom - top, 1000)
    return QRectF(left, top, right - left, bottom - top).adjusted(-margin, -margin, margin, margin)
