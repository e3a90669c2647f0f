"""The gain and spot width that the beads gave, each with a button to adopt it."""

import math
from dataclasses import replace

from PySide6.QtWidgets import QGridLayout, QWidget

from uspt_gui.core.camera.model import gain_format
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.text import button, label
from uspt_gui.steps.report_parts import number

_SOURCE = "measured on the beads"


class Measured(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.gain_text, self.width_text = label(), label()
        self.gain_button = button(
            "Adopt", self._adopt_gain, "Use this gain, in counts per photoelectron, in place of the camera's."
        )
        self.width_button = button(
            "Adopt",
            self._adopt_width,
            "Set Localize's width prior from this width. The beads must be in focus.",
        )
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(0, 1)
        for row, widgets in enumerate(
            ((self.gain_text, self.gain_button), (self.width_text, self.width_button))
        ):
            for column, widget in enumerate(widgets):
                grid.addWidget(widget, row, column)

    def refresh(self, analysis: Analysis) -> None:
        gain, width_nm = _measured(analysis)
        gain_se = math.nan if analysis.validation is None else analysis.validation.check.gain.se
        digits = gain_format(gain)
        error = f" ± {gain_se:{digits}}" * math.isfinite(gain_se)
        self.gain_text.setText(f"Gain {number(gain, digits)}{error}")
        self.width_text.setText(f"Spot width {number(width_nm, '.0f', 'nm')}")
        calibration, settings = analysis.calibration, analysis.localize_settings or LocalizeSettings()
        # A gain from too few frames to have an error is shown, but not offered.
        self.gain_button.setEnabled(
            gain_se > 0
            and calibration is not None
            and f"{calibration.camera.gain:{digits}}" != f"{gain:{digits}}"
        )
        # The width in nm scales with the pixel size, so it is only valid with the one that measured it.
        in_scale = analysis.validation is not None and analysis.validation.optics == analysis.optics
        self.width_button.setEnabled(in_scale and width_nm > 0 and settings.focus_width_nm != width_nm)

    def _adopt_gain(self) -> None:
        analysis = self._session.analysis
        if analysis.calibration is not None:
            calibration = analysis.calibration.with_typed(gain=_measured(analysis)[0])
            self._session.jobs.cancel("calibration")
            self._session.update({"gain": _SOURCE}, calibration=calibration)
            self._session.noticed.emit("The camera now has the beads' gain. Check the beads again.")

    def _adopt_width(self) -> None:
        analysis = self._session.analysis
        settings = replace(
            analysis.localize_settings or LocalizeSettings(), focus_width_nm=_measured(analysis)[1]
        )
        self._session.update({"focus_width_nm": _SOURCE}, localize_settings=settings)
        self._session.noticed.emit("Localize now expects the beads' width. Check the beads again.")


def _measured(analysis: Analysis) -> tuple[float, float]:
    result = analysis.validation
    return (
        (math.nan, math.nan)
        if result is None
        else (float(f"{result.gain_from_beads:.4g}"), round(result.width_nm, 1))
    )
