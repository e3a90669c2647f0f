"""Drawing, moving and removing regions on a `TrackView`, and loading a label mask."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QHBoxLayout, QMenu, QPushButton, QWidget

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.regions.model import LabelMask, Regions
from uspt_gui.core.regions.settings import MaskSettings
from uspt_gui.gui import dialogs
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.form import SettingsForm
from uspt_gui.gui.widgets.text import button, tooltip
from uspt_gui.gui.widgets.track_view import TrackView
from uspt_gui.io.sourced import value_of
from uspt_gui.steps.tracks.cells import load_mask

OUTLINE = (240, 228, 66)
_CLOSING_RADIUS_PX = 10
_MOST_NUMBERED_CELLS = 100
_DRAW, _FINISH = "Draw region", "Finish region"


class _Polygon(pg.PolyLineROI):
    """Only its corners move, so that a drag inside a cell still pans the view."""

    def __init__(self, corners_nm: Floats) -> None:
        pen = pg.mkPen(OUTLINE, width=2)
        super().__init__(corners_nm.tolist(), closed=True, pen=pen, handlePen=OUTLINE, movable=False)

    def addHandle(self, info: dict[str, Any], index: int | None = None) -> Any:
        handle = super().addHandle(info, index)
        self.destroyed.connect(handle.menu.deleteLater)  # pyqtgraph gives the menu no parent
        return handle


class RegionEditor(QWidget):
    """A row of buttons. Each change goes to the analysis, which comes back through `show_regions`."""

    drawing_changed = Signal(bool)

    def __init__(self, session: Session, view: TrackView) -> None:
        super().__init__()
        self._session, self._view = session, view
        self._regions = Regions()
        self._corners: list[tuple[float, float]] = []
        self.polygons: list[Any] = []
        self.numbers: dict[str, list[Any]] = {"mask": [], "polygons": []}
        self.sketch = pg.PlotDataItem(pen=OUTLINE, symbol="o", symbolSize=6, symbolBrush=OUTLINE)
        self.mask_outline = pg.ImageItem(
            axisOrder="row-major", lut=np.array([(0,) * 4, (*OUTLINE, 150)], np.uint8)
        )
        self._add(self.sketch, 60)
        self._add(self.mask_outline, 0.4)
        self.draw_button = QPushButton(_DRAW, checkable=True)  # type: ignore[call-overload]
        self.draw_button.setToolTip(tooltip("Outline a cell: click its corners, then the first one again."))
        self.mask_button = button(
            "Load mask…", self._choose_mask, "A TIFF in which each cell has its own number."
        )
        self.mask_form = SettingsForm(MaskSettings)
        self.remove_button = QPushButton("Remove")
        self.remove_menu = QMenu(self)
        self.remove_button.setMenu(self.remove_menu)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.draw_button, self.mask_button, self.mask_form, self.remove_button):
            layout.addWidget(widget)
        self.mask_form.hide()
        self.draw_button.toggled.connect(self._on_draw_toggled)
        view.movie.clicked.connect(self._on_click)
        escape = QShortcut(
            QKeySequence("Escape"), view, context=Qt.ShortcutContext.WidgetWithChildrenShortcut
        )
        escape.activated.connect(self._abandon)
        session.switched.connect(self._abandon)
        session.switched.connect(lambda: session.jobs.cancel("mask"))

    def show_regions(self, regions: Regions | None) -> None:
        regions, before = regions or Regions(), self._regions
        self._regions = regions
        if regions.mask is not before.mask:
            self._show_mask(regions.mask)
        shown = [_corners_of(roi) for roi in self.polygons]
        if len(shown) != len(regions.polygons_nm) or not all(map(np.array_equal, shown, regions.polygons_nm)):
            self._show_polygons(regions.polygons_nm)
        centres = enumerate(
            (corners.mean(axis=0) for corners in regions.polygons_nm), regions.first_polygon_cell
        )
        self._show_numbers("polygons", dict(centres))
        self._fill_remove_menu()

    def _add(self, item: Any, depth: float) -> None:
        item.setZValue(depth)
        self._view.movie.view_box.addItem(item, ignoreBounds=True)

    def _store(self, regions: Regions) -> None:
        self._session.update(regions=None if regions.is_empty else regions)

    def _on_draw_toggled(self, is_drawing: bool) -> None:
        corners, self._corners = self._corners, []
        self.sketch.clear()
        self._view.is_picking = not is_drawing
        self._view.movie.canvas.setCursor(
            Qt.CursorShape.CrossCursor if is_drawing else Qt.CursorShape.ArrowCursor
        )
        self.draw_button.setText(_FINISH if is_drawing else _DRAW)
        if is_drawing:
            self._session.noticed.emit("Click the region's corners, then the first one again. Esc cancels.")
        elif len(corners) >= 3:
            self._store(self._regions.with_polygon(np.array(corners)))
        elif corners:
            self._session.noticed.emit("A region needs three or more corners, so none was added.")
        self.drawing_changed.emit(is_drawing)

    def _abandon(self) -> None:
        self._corners = []
        self.draw_button.setChecked(False)

    def _on_click(self, x_nm: float, y_nm: float) -> None:
        if not self.draw_button.isChecked():
            return
        near_nm = _CLOSING_RADIUS_PX * self._view.movie.view_box.viewPixelSize()[0]
        if len(self._corners) >= 3 and np.hypot(*np.subtract(self._corners[0], (x_nm, y_nm))) < near_nm:
            self.draw_button.setChecked(False)
        else:
            self._corners.append((x_nm, y_nm))
            self.sketch.setData(*np.transpose(self._corners))

    def _show_polygons(self, polygons_nm: tuple[Floats, ...]) -> None:
        for roi in self.polygons:
            self._view.movie.view_box.removeItem(roi)
            roi.deleteLater()
        self.polygons = [_Polygon(corners) for corners in polygons_nm]
        for roi in self.polygons:
            self._add(roi, 40)
            roi.sigRegionChangeFinished.connect(self._on_polygon_edited)

    def _on_polygon_edited(self) -> None:
        edited = tuple(_corners_of(roi) for roi in self.polygons)
        self._store(replace(self._regions, polygons_nm=tuple(each for each in edited if len(each) >= 3)))

    def _show_numbers(self, kind: str, centres_nm: dict[int, Floats]) -> None:
        for item in self.numbers[kind]:
            self._view.movie.view_box.removeItem(item)
        self.numbers[kind] = []
        for number, centre_nm in centres_nm.items():
            item = pg.TextItem(str(number), OUTLINE, anchor=(0.5, 0.5), fill=(0, 0, 0, 150))
            item.setPos(*centre_nm)
            self._add(item, 45)
            self.numbers[kind].append(item)

    def _fill_remove_menu(self) -> None:
        regions = self._regions
        self.remove_menu.clear()
        self.remove_button.setEnabled(not regions.is_empty)
        for index in range(len(regions.polygons_nm)):
            rest = replace(
                regions, polygons_nm=regions.polygons_nm[:index] + regions.polygons_nm[index + 1 :]
            )
            self.remove_menu.addAction(
                f"Region {regions.first_polygon_cell + index}", partial(self._store, rest)
            )
        if regions.mask is not None:
            self.remove_menu.addAction("The mask", partial(self._store, replace(regions, mask=None)))
        self.remove_menu.addAction("All", partial(self._store, Regions()))

    def _choose_mask(self) -> None:
        analysis = self._session.analysis
        pixel_size_nm = value_of(analysis.imported.pixel_size_nm) if analysis.imported else None
        pixel_size_nm = pixel_size_nm or self._view.movie.pixel_size_nm
        settings = MaskSettings(**self.mask_form.draft())
        if pixel_size_nm is None and settings.mask_pixel_size_nm is None:
            self.mask_form.show()
            self._session.failed.emit("Load mask", "The pixel size is not known. Type it beside the button.")
            return
        for path in dialogs.files_to_open(self, "Load a label mask", ["Label masks (*.tif *.tiff)"])[:1]:
            self._session.attempted.emit()
            self._session.jobs.submit(
                "mask",
                "Reading the mask",
                lambda _, path=path: load_mask(path, pixel_size_nm, settings),  # type: ignore[misc]
                lambda mask: self._store(replace(self._regions, mask=mask)),
            )

    def _show_mask(self, mask: LabelMask | None) -> None:
        self._session.jobs.cancel("mask outline")
        self.mask_outline.clear()
        self._show_numbers("mask", {})
        if mask is None:
            return

        def done(answer: tuple[Ints, dict[int, Floats]]) -> None:
            size, (height, width) = mask.pixel_size_nm, mask.labels.shape
            self.mask_outline.setImage(answer[0], levels=(0, 1))
            self.mask_outline.setRect(QRectF(-size / 2, -size / 2, width * size, height * size))
            self._show_numbers("mask", answer[1] if len(answer[1]) <= _MOST_NUMBERED_CELLS else {})

        self._session.jobs.submit(
            "mask outline",
            "Drawing the mask",
            lambda _: (mask.outline(), mask.centres_nm()),
            done,
            quiet=True,
        )


def _corners_of(roi: Any) -> Floats:
    return np.array([(point.x(), point.y()) for _, point in roi.getLocalHandlePositions()])
