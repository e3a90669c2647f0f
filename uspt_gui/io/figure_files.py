"""A `Figure` as a PNG or SVG picture, or its numbers as CSV."""

import csv
import io
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from uspt_gui.core.errors import InputError
from uspt_gui.core.figure import Figure, Image, Series
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.io.atomic import atomic_path
from uspt_gui.io.output_kinds import FIGURE, FIGURE_MARK
from uspt_gui.io.spreadsheets import not_a_formula

_LOADED_IN_TURN = (
    "matplotlib",
    "matplotlib.collections",
    "matplotlib.text",
    "matplotlib.axes",
    "matplotlib.figure",
)
"""In one go they would hold up a cancel for most of a second."""
_STYLE_IN_USE = threading.Lock()  # matplotlib's style is global


def write_figure(figure: Figure, path: str | Path) -> None:
    """The suffix chooses the format."""
    path = Path(path)
    if path.suffix.lower() == ".csv":
        # The byte-order mark makes Excel read µ and ² rightly.
        _write(path, figure_csv(figure).encode("utf-8-sig"))
    else:
        write_figure_grid([figure], path, columns=1, dpi=200)


def write_figure_grid(figures: Sequence[Figure], path: str | Path, columns: int = 2, dpi: int = 110) -> None:
    path = Path(path)
    if path.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"Cannot tell the format of {path.name}. End its name in .png, .svg or .csv.")
    _write(path, picture(figures, path.suffix.lower()[1:], columns, dpi))


def picture(
    figures: Sequence[Figure], format: str, columns: int = 1, dpi: int = 150, progress: Progress = SILENT
) -> bytes:
    """The content of a "png" or "svg" file."""
    for module in _LOADED_IN_TURN:
        import_module(module)
        progress.check()
    from matplotlib import style

    from uspt_gui.io.figure_drawing import STYLE, draw_figures

    buffer = io.BytesIO()
    with _STYLE_IN_USE, style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|Data has no positive values")
        metadata = {"Description": FIGURE_MARK} | ({"Date": None} if format == "svg" else {})
        canvas = draw_figures(figures, min(columns, len(figures)), progress)
        canvas.savefig(buffer, format=format, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def figure_csv(figure: Figure) -> str:
    """One row per point, histogram bin or pixel."""
    text = io.StringIO()
    writer = csv.writer(text)
    names = ["series", figure.x.label, figure.y.label, "x error", "y error", "bin end"]
    writer.writerow(map(not_a_formula, names + ([] if figure.image is None else [figure.image.label])))
    for series in figure.series:
        writer.writerows(_series_rows(series))
    if figure.image is not None:
        writer.writerows(_pixel_rows(figure.image))
    return text.getvalue()


def _series_rows(series: Series) -> Iterator[list[object]]:
    count, blank = len(series.y), np.full(len(series.y), np.nan)
    errors = (blank if error is None else error for error in (series.x_error, series.y_error))
    bin_ends = series.x[1:] if series.kind == "histogram" else blank
    for values in zip(series.x[:count], series.y, *errors, bin_ends, strict=True):
        yield [not_a_formula(series.label), *map(_number, values)]


def _pixel_rows(image: Image) -> Iterator[list[str]]:
    for (row, column), value in np.ndenumerate(image.values):
        place = (_number(column * image.pixel_size), _number(row * image.pixel_size))
        yield ["image", *place, "", "", "", _number(float(value))]


def _number(value: float) -> str:
    return f"{value:.10g}" if math.isfinite(value) else ""


def _write(path: Path, content: bytes) -> None:
    with atomic_path(path, FIGURE) as scratch:
        scratch.write_bytes(content)
