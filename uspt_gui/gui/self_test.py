"""Checks that this installation can build the window and draw in it."""

import os

import numpy as np
from PySide6.QtCore import QEvent, qVersion
from PySide6.QtGui import QImage

from uspt_gui.core.arrays import Ints
from uspt_gui.core.figure import PALETTE, Axis, Figure, Series
from uspt_gui.experiment.analysis import Step
from uspt_gui.gui import theme
from uspt_gui.gui.jobs.turns import is_anyone_waiting
from uspt_gui.gui.launch import start_application
from uspt_gui.gui.widgets.figure_view import FigureView
from uspt_gui.gui.window.help import manual_pages
from uspt_gui.gui.window.main import MainWindow

LEAST_PIXELS = 100


def check_window() -> str:
    """Build all panels off screen and draw a plot. Returns a sentence, or raises RuntimeError."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = start_application()
    window = MainWindow()
    try:
        window.resize(1366, 700)
        window.show()
        for step in Step:
            window.show_step(step)
            _require(window.grab().toImage(), theme.colors().accent, f"The {step.title} panel")
        view, ramp = FigureView(window.session), np.arange(10.0)
        window.setCentralWidget(view)
        view.set_figure(Figure("Test", Axis("x"), Axis("y"), (Series("", ramp, ramp, color=2),)))
        view.show()
        while is_anyone_waiting():
            application.processEvents()
        for _layout_pass in range(3):
            application.processEvents()
        _require(view.canvas.grab().toImage(), PALETTE[2], "A plot")
        if theme.icon().pixmap(32).isNull() or not manual_pages():
            raise RuntimeError("The icon or the manual is missing from this installation.")
    finally:
        # Not `close`, which would store this window's size and settings as the user's.
        window.session.jobs.close()
        window.deleteLater()
        application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return f"The window builds its {len(Step)} panels and draws a plot (Qt {qVersion()})."


def _require(image: QImage, color: str, what: str) -> None:
    if count_pixels(image, color) < LEAST_PIXELS:
        raise RuntimeError(f"{what} stays blank. Install another version of PySide6.")


def rgb_pixels(image: QImage) -> Ints:
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def count_pixels(image: QImage, color: str, tolerance: int = 40) -> int:
    """How many pixels are close to a colour written as #rrggbb."""
    return int((np.abs(rgb_pixels(image) - list(bytes.fromhex(color[1:]))).max(axis=2) <= tolerance).sum())
