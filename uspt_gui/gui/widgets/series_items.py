"""Turns a `Series` into pyqtgraph items, for plots and for overlays on a movie."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication
from PySide6.QtWidgets import QGraphicsPathItem

from uspt_gui.core.arrays import Floats
from uspt_gui.core.figure import PALETTE, Series

# Qt strokes a line wider than one pixel many times more slowly.
MOST_POINTS_ON_A_WIDE_LINE = 1500


def series_color(index: int, alpha: int = 255) -> QColor:
    color = QColor(PALETTE[index % len(PALETTE)])
    color.setAlpha(alpha)
    return color


def scaled(values: Any, log: bool) -> Floats:
    """Values in the coordinates of a view, where a logarithmic axis is linear in the exponent."""
    values = np.asarray(values, dtype=np.float64)
    with np.errstate(all="ignore"):
        placed = np.log10(values) if log else values
    return np.where(np.isfinite(placed), placed, np.nan)


def series_items(series: Series, log_x: bool = False, log_y: bool = False) -> list[Any]:
    """The items in drawing order; the last is the one for the legend."""
    x, y = scaled(series.x, log_x), scaled(series.y, log_y)
    if not np.isfinite(y).any() or not np.isfinite(x).any():
        return []
    if series.kind == "histogram":
        return [_histogram(x, y, series.color, log_y)]
    if series.kind in ("points", "crosses"):
        return [*_error_bars(series, x, y, log_x, log_y), _points(series, x, y)]
    return [*_band(series, x, log_y), _line(series, x, y)]


def _device_px() -> float:
    """Pens are measured in the screen's own pixels, which shrink as the desktop is scaled up."""
    return max(screen.devicePixelRatio() for screen in QGuiApplication.screens())


def _line(series: Series, x: Floats, y: Floats) -> Any:
    is_short = len(x) <= MOST_POINTS_ON_A_WIDE_LINE
    style = Qt.PenStyle.DashLine if series.kind == "dashed" else Qt.PenStyle.SolidLine
    pen = pg.mkPen(series_color(series.color), width=1.6 * _device_px() if is_short else 1, style=style)
    line = pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=is_short)
    if is_short and series.kind != "dashed":
        line.setSegmentedLineMode("on")  # stroking a jagged wide line as one path is very slow
    return line


def _points(series: Series, x: Floats, y: Floats) -> Any:
    known = np.isfinite(x) & np.isfinite(y)
    size, alpha = (7, 230) if len(x) <= 300 else (4, 150) if len(x) <= 3000 else (3, 100)
    symbol, size = ("x", size + 2) if series.kind == "crosses" else ("o", size)
    brush = pg.mkBrush(series_color(series.color, alpha))
    return pg.ScatterPlotItem(x[known], y[known], symbol=symbol, size=size, pen=pg.mkPen(None), brush=brush)


def _histogram(edges: Floats, heights: Floats, color: int, log_y: bool) -> Any:
    floor = float(np.nanmin(heights)) - 0.3 if log_y else 0.0
    known = np.isfinite(edges)
    heights = np.where(np.isnan(heights), floor, heights)[known[:-1] & known[1:]]
    fill = {"fillLevel": floor, "brush": series_color(color, 90)}
    return pg.PlotCurveItem(edges[known], heights, stepMode="center", pen=series_color(color), **fill)


def _span(values: Floats, error: Floats, log: bool) -> tuple[Floats, Floats]:
    values = np.asarray(values, dtype=np.float64)
    low = np.maximum(values - error, values / 100) if log else values - error
    return scaled(low, log), scaled(values + error, log)


def _error_bars(series: Series, x: Floats, y: Floats, log_x: bool, log_y: bool) -> list[Any]:
    ends = []
    if series.x_error is not None:
        ends.append((_span(series.x, series.x_error, log_x), (y, y)))
    if series.y_error is not None:
        ends.append(((x, x), _span(series.y, series.y_error, log_y)))
    pen, gap = series_color(series.color, 150), np.full(len(x), np.nan)
    return [
        pg.PlotCurveItem(
            np.column_stack([*xs, gap]).ravel(),
            np.column_stack([*ys, gap]).ravel(),
            pen=pen,
            connect="finite",
        )
        for xs, ys in ends
    ]


def _band(series: Series, x: Floats, log_y: bool) -> list[Any]:
    if series.y_error is None:
        return []
    low, high = _span(series.y, series.y_error, log_y)
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(low) & np.isfinite(high))
    if not len(known):
        return []
    runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    outline_x = np.concatenate([np.r_[x[run], x[run[::-1]], np.nan] for run in runs])
    outline_y = np.concatenate([np.r_[low[run], high[run[::-1]], np.nan] for run in runs])
    band = QGraphicsPathItem(pg.arrayToQPath(outline_x, outline_y, connect="finite"))
    band.setPen(pg.mkPen(None))
    band.setBrush(series_color(series.color, 60))
    return [band]


def ellipses(
    label: str, x: Floats, y: Floats, x_radius: Any, y_radius: Any, color: int = 0, correlation: Any = 0.0
) -> Series:
    """One line series that outlines an ellipse around each point, reaching these radii along x and y."""
    angles = np.append(np.linspace(0, 2 * np.pi, 25), np.nan)
    unit_y = np.sin(angles + np.arcsin(np.reshape(correlation, (-1, 1))))
    return _outlines(Series(label, x, y, color=color), x_radius, y_radius, np.cos(angles), unit_y)


def boxes(label: str, x: Floats, y: Floats, half_width: Any, color: int = 0) -> Series:
    """One line series that outlines a square around each point."""
    unit_x, unit_y = np.array([[-1, 1, 1, -1, -1, np.nan], [-1, -1, 1, 1, -1, np.nan]])
    return _outlines(Series(label, x, y, color=color), half_width, half_width, unit_x, unit_y)


def _outlines(centres: Series, x_size: Any, y_size: Any, unit_x: Floats, unit_y: Floats) -> Series:
    x = np.reshape(centres.x, (-1, 1)) + np.reshape(x_size, (-1, 1)) * unit_x
    y = np.reshape(centres.y, (-1, 1)) + np.reshape(y_size, (-1, 1)) * unit_y
    return replace(centres, x=x.ravel(), y=y.ravel())
