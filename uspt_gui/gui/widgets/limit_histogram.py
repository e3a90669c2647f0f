"""A histogram with a lower and an upper limit to drag."""

import math
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from uspt_gui.core.figure import GREY, PALETTE, Figure
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.figure_view import FigureView
from uspt_gui.gui.widgets.series_items import series_color

LIMIT_COLOR = PALETTE[5]
Limits = tuple[float | None, float | None]


class LimitHistogram(FigureView):
    """A line at the end of the bars stands for no limit. `lines` holds the lower and the upper one."""

    dragged = Signal(object)
    """The `Limits`, at each move."""
    dropped = Signal(object)

    def __init__(self, session: Session, has_lower: bool) -> None:
        super().__init__(session)
        self._limits: list[float | None] = [None, None]
        self._ends = 0.0, 1.0
        self.view_box.setMouseEnabled(False, False)  # a drag that misses a line must not move the plot
        self.lines = [self._line(side) for side in (0, 1)]
        self._shades = [self._shade() for _ in self.lines]
        self.lines[0].setVisible(has_lower)

    def set_figure(self, figure: Figure | None) -> None:
        super().set_figure(figure)
        if figure is not None:
            edges = figure.series[0].x
            self._ends = self._place_of(edges[0]), self._place_of(edges[-1])
            self._place_lines()

    def set_limits(self, limits: Limits) -> None:
        if not any(line.moving for line in self.lines):
            self._limits = list(limits)
            self._place_lines()

    def _line(self, side: int) -> Any:
        line = pg.InfiniteLine(movable=True, hoverPen=pg.mkPen(LIMIT_COLOR, width=5))
        line.label = pg.InfLineLabel(line, position=0.94 - 0.11 * side, color=LIMIT_COLOR)
        line.addMarker("<|>", position=0.5, size=9)
        line.setCursor(Qt.CursorShape.SizeHorCursor)
        line.setZValue(20)
        line.sigDragged.connect(self._on_dragged)
        line.sigPositionChangeFinished.connect(self._on_dropped)
        self.view_box.addItem(line, ignoreBounds=True)
        return line

    def _shade(self) -> Any:
        shade = pg.LinearRegionItem(movable=False, brush=series_color(GREY, 70), pen=pg.mkPen(None))
        shade.setZValue(10)
        self.view_box.addItem(shade, ignoreBounds=True)
        return shade

    def _place_lines(self) -> None:
        first, last = self._ends
        places = [
            end if limit is None else min(max(self._place_of(limit), first), last)
            for limit, end in zip(self._limits, self._ends, strict=True)
        ]
        for line, place, bounds in zip(
            self.lines, places, ((first, places[1]), (places[0], last)), strict=True
        ):
            line.setBounds(bounds)
            line.setValue(place)
        self._mark_limits()

    def _mark_limits(self) -> None:
        first, last = self._ends
        beyond = 2 * first - last, 2 * last - first
        for side, (line, shade, limit) in enumerate(zip(self.lines, self._shades, self._limits, strict=True)):
            style = Qt.PenStyle.DashLine if limit is None else Qt.PenStyle.SolidLine
            line.setPen(pg.mkPen(LIMIT_COLOR, width=2, style=style))
            line.label.setFormat("no limit" if limit is None else f"{'≥≤'[side]} {limit:g}")
            shade.setRegion((beyond[side], line.value()))
            shade.setVisible(limit is not None)

    def _on_dragged(self, line: Any) -> None:
        side, place = self.lines.index(line), float(line.value())
        other = self._limits[1 - side]
        limit = float(f"{10**place if self._is_log else place:.3g}")
        if other is not None:  # rounding must not cross it
            limit = max(limit, other) if side else min(limit, other)
        self._limits[side] = None if place == self._ends[side] else limit
        self._mark_limits()
        self.dragged.emit(tuple(self._limits))

    def _on_dropped(self) -> None:
        self._place_lines()
        self.dropped.emit(tuple(self._limits))

    @property
    def _is_log(self) -> bool:
        return self.figure is not None and self.figure.x.log

    def _place_of(self, value: float) -> float:
        return math.log10(max(value, 1e-300)) if self._is_log else float(value)
