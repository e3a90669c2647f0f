"""The super-resolution image with its settings and export. It is drawn only while it is on show."""

from dataclasses import replace
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from uspt_gui.core.arrays import Ints
from uspt_gui.core.drift.model import Drift
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.rendering.settings import RenderSettings
from uspt_gui.core.wording import left_out_lines
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.gui import dialogs
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.canvas import Canvas, ZoomBox
from uspt_gui.gui.widgets.form import SettingsForm
from uspt_gui.gui.widgets.scale_bar import ScaleBar
from uspt_gui.gui.widgets.text import button, label, restyle
from uspt_gui.io.density_images import HEAT
from uspt_gui.steps.tracks.drift import estimate_drift
from uspt_gui.steps.tracks.render import Rendering, render

_EXPORT_FILTERS = ("Picture with a scale bar (*.png)", "Points per pixel, for ImageJ (*.tif *.tiff)")
_DEPENDS_ON = {"localization", "imported", "drift_settings"}


class SuperResolution(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._key = session, f"super-resolution-{id(self)}"
        self._shown: Analysis | None = None
        self._drift: Drift | None = None
        self._settings = RenderSettings()
        self.rendering: Rendering | None = None
        self.form, self.drift_form = (
            SettingsForm(RenderSettings),
            SettingsForm(DriftSettings, {"drift_segments"}),
        )
        self.note = label(role="muted")
        self.export_button = button(
            "Export image…", self._export, "Save as PNG with a scale bar, or as TIFF."
        )
        self.view_box = ZoomBox()
        self.view_box.setAspectLocked(True)
        self.view_box.invertY(True)
        self.image = pg.ImageItem(axisOrder="row-major", autoDownsample=True, lut=HEAT)
        self.view_box.addItem(self.image)
        self.scale_bar = ScaleBar(self.view_box)
        self.scale_bar.hide()
        self.canvas = Canvas(self.view_box, "black")
        self._lay_out()
        self.form.changed.connect(self._on_settings)
        self.drift_form.changed.connect(lambda settings: session.update(drift_settings=settings))
        session.changed.connect(self._catch_up)

    def showEvent(self, event: QShowEvent) -> None:
        if self.rendering is None:  # the last drawing may have been cancelled
            self._shown = None
        self._catch_up()

    def _lay_out(self) -> None:
        side = QWidget()
        side.setFixedWidth(17 * self.fontMetrics().height())
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.drift_form, self.form, self.note):
            column.addWidget(widget)
        column.addStretch()
        column.addWidget(self.export_button)
        layout = QHBoxLayout(self)
        layout.addWidget(self.canvas, 1)
        layout.addWidget(side)

    def _catch_up(self) -> None:
        analysis, before = self._session.analysis, self._shown
        if not self.isVisible():
            return
        self._shown = analysis
        changed = _DEPENDS_ON if before is None else analysis.differences(before)
        if changed & _DEPENDS_ON:
            self._drift = None
            self.drift_form.set_value(analysis.drift_settings)
        is_refined = self._settings.positions == "refined"
        if changed & _DEPENDS_ON or (is_refined and "states" in changed):
            self._draw()

    def _on_settings(self, settings: RenderSettings) -> None:
        self._settings = settings
        self._draw()

    def _draw(self) -> None:
        analysis, settings, drift = self._session.analysis, self._settings, self._drift
        self._show(None, "Not drawn yet.")

        def work(progress: Progress) -> tuple[Rendering, Ints]:
            rendering = _render(analysis, settings, drift, progress)
            return rendering, rendering.image.brightness(settings.saturated_percent)

        self._session.jobs.submit(
            self._key, "Drawing the image", work, self._on_drawn, on_failed=self._on_failed
        )

    def _on_drawn(self, answer: tuple[Rendering, Ints]) -> None:
        rendering, brightness = answer
        self._drift = rendering.drift or self._drift
        (left, top), pixel = rendering.image.origin_nm, rendering.image.pixel_nm
        extent = QRectF(
            left - pixel / 2, top - pixel / 2, brightness.shape[1] * pixel, brightness.shape[0] * pixel
        )
        self.image.setImage(brightness, levels=(0, 255))
        self.image.setRect(extent)
        self.scale_bar.show()
        # Whoever has zoomed in to compare two settings wants to stay there.
        before: Any = self.view_box.home.get("rect")
        self.view_box.home = {"rect": extent}
        if (
            before is None
            or self.view_box.viewRect().width() >= before.width()
            or not extent.intersects(before)
        ):
            self.view_box.go_home()
        lines = [rendering.summary, *([rendering.drift.summary] if rendering.drift else [])]
        lines += left_out_lines(rendering.dropped)
        self._show(rendering, "\n".join(lines + [f"⚠ {warning}" for warning in rendering.warnings]))

    def _on_failed(self, message: str) -> None:
        self.image.clear()
        self.scale_bar.hide()
        self._show(None, message, "error")

    def _show(self, rendering: Rendering | None, text: str, role: str = "muted") -> None:
        self.rendering = rendering
        self.export_button.setEnabled(rendering is not None)
        self.note.setText(text)
        restyle(self.note, "role", role)

    def _export(self) -> None:
        rendering = self.rendering
        choice = dialogs.file_to_save(self, "Export image", self._session.file_stem("image"), _EXPORT_FILTERS)
        if rendering is not None and choice is not None:
            drawn = Step.STATES if rendering.settings.positions == "refined" else Step.LOCALIZE
            self._session.export(choice[0], lambda _: rendering.save(choice[0]), of=(drawn,))


def _render(
    analysis: Analysis, settings: RenderSettings, drift: Drift | None, progress: Progress
) -> Rendering:
    if settings.positions == "refined" and analysis.states is not None:
        rendering = render(analysis.states.table, settings, progress=progress)
        if analysis.stale_because("states"):
            return replace(
                rendering, warnings=("The refined positions are out of date. Find the states again.",)
            )
        return rendering
    if analysis.positions is None:
        raise InputError("There are no positions yet. Localize a movie or open a table.")
    drift_settings = analysis.drift_settings or DriftSettings()
    if drift is None and drift_settings.drift_method != "none":
        drift = estimate_drift(analysis.positions, drift_settings, progress=progress.part(0, 0.7))
        progress = progress.part(0.7, 1)
    return render(analysis.positions, settings, drift=drift, progress=progress)
