"""One spot up close: its pixels, the fitted model, what is left over, and its numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from uspt_gui.core.figure import Figure, Image
from uspt_gui.core.localization.inspection import Inspection
from uspt_gui.gui import theme
from uspt_gui.gui.panels.localize.spots import error_correlation
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.figure_view import colormap, export_figures
from uspt_gui.gui.widgets.text import ValueList, flat_button, label
from uspt_gui.steps.localize.figures import inspection_figures

TILE_PX = 84
INVITATION = "Click a spot in the movie, a plot or the table to see its fit."


class Tile(QWidget):
    """A few pixels, each drawn as a sharp square. Unused pixels stay blank."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedSize(TILE_PX, TILE_PX)
        self._picture = QImage()

    def set_image(self, image: Image) -> None:
        low, high = image.limits or (0, 1)
        shares = np.nan_to_num((image.values - low) / (high - low))
        rgba = np.ascontiguousarray(colormap(image.colormap).map(shares.clip(0, 1)))
        rgba[np.isnan(image.values)] = 0
        self._picture = QImage(rgba.data, rgba.shape[1], rgba.shape[0], QImage.Format.Format_RGBA8888).copy()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.colors().raised))
            painter.drawImage(QRect(0, 0, TILE_PX, TILE_PX), self._picture)


class SpotInspector(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._figures: Sequence[Figure] = ()
        self.message = label(INVITATION, "muted")
        self.tiles = [Tile() for _ in range(3)]
        self._captions = [label(wrap=False) for _ in self.tiles]
        self._scales = label(role="note")
        self.values = ValueList()
        self.export_button = flat_button("Export…", self._export, "Save these three pictures.")
        self._pictures = QWidget()
        grid = QGridLayout(self._pictures)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        for column, (tile, caption) in enumerate(zip(self.tiles, self._captions, strict=True)):
            grid.addWidget(caption, 0, column, Qt.AlignmentFlag.AlignHCenter)
            grid.addWidget(tile, 1, column)
        grid.addWidget(self._scales, 2, 0, 1, 3)
        head = QHBoxLayout()
        head.addWidget(label("Spot", "strong"), 1)
        head.addWidget(self.export_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(head)
        for widget in (self.message, self._pictures, self.values):
            layout.addWidget(widget)
        self.show_spot(None, None)

    def show_spot(self, spot: Inspection | None, row: Mapping[str, Any] | None, message: str = "") -> None:
        if spot is not None and spot.rejected_because:
            message = f"Left out: {spot.rejected_because}."
        self.message.setText(message or (INVITATION if spot is None and row is None else ""))
        self.message.setVisible(bool(self.message.text()))
        self.values.set_values({} if row is None else _numbers(row))
        self._figures = () if spot is None else inspection_figures(spot)
        for widget in (self._pictures, self.export_button):
            widget.setVisible(spot is not None)
        images = [figure.image for figure in self._figures if figure.image is not None]
        for figure, image, tile, caption in zip(
            self._figures, images, self.tiles, self._captions, strict=False
        ):
            tile.set_image(image)
            caption.setText(figure.title)
        if images:
            top, spread = ((image.limits or (0, 1))[1] for image in (images[0], images[-1]))
            self._scales.setText(
                f"Data and model: 0 to {top:.0f} photons. Residual: blue −{spread:g} to red +{spread:g} "
                "standard deviations."
            )

    def _export(self) -> None:
        export_figures(self, self._session, self._figures, "spot")


def _numbers(row: Mapping[str, Any]) -> dict[str, str | tuple[str, str]]:
    values: dict[str, str | tuple[str, str]] = {"Frame": f"{row['frame']:.0f}"}
    for axis in "xy":
        error = f" ± {row[f'{axis}_err_nm']:.1f}" if f"{axis}_err_nm" in row else ""
        values[axis] = f"{row[f'{axis}_nm']:.1f}{error} nm"
    if "xy_cov_nm2" in row:
        note = f"covariance {row['xy_cov_nm2']:.0f} nm²"
        values["Correlation"] = f"{float(error_correlation(row)):+.2f} of x and y errors", note
    for name, column, form in (
        ("CRLB", "crlb_nm", "{:.1f} nm"),
        ("Photons", "photons", "{:.0f}"),
        ("Background", "background", "{:.2f} photons/pixel"),
        ("Spot width", "width_nm", "{:.0f} nm"),
        ("Elongation", "elongation", "{:.2f} (long/short axis)"),
    ):
        if column in row:
            values[name] = form.format(row[column])
    if "close_neighbour" in row:
        values["Neighbour"] = (
            ("close", "shares pixels, or may be two") if row["close_neighbour"] else "none close"
        )
    if "on_structure" in row:
        values["Structure"] = (
            ("on a filament or ridge", "may be only a part of it") if row["on_structure"] else "none"
        )
    return values
