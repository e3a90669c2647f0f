"""Starts the window. Qt is imported late, so that a broken installation can still be explained."""

from __future__ import annotations

import ctypes
import faulthandler
import logging
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from uspt_gui.core.errors import InputError
from uspt_gui.gui.failures import explain, log, log_path, start_logging
from uspt_gui.gui.system import screen_problem, under_wine
from uspt_gui.version import VERSION

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

    from uspt_gui.experiment.analysis import Analysis
    from uspt_gui.gui.window.main import MainWindow


def open_window(path: Path | None = None, example: Analysis | None = None) -> int:
    """Show the window until it is closed, with a file opened or a finished example in it."""
    if problem := screen_problem():
        raise InputError(problem)
    handler = start_logging()
    if isinstance(handler, logging.FileHandler) and handler.stream is not None:
        faulthandler.enable(os.dup(handler.stream.fileno()))  # a crash leaves its trace in the log
    try:
        application = start_application()
        window = start_window(path, example)
    except Exception as error:
        log.exception("The window could not start")
        say_without_window(f"uSPT could not start: {error}\n\nThe details are in {log_path()}.")
        return 1
    code = application.exec()
    if window.session.jobs.has_threads:
        # A kernel that is still compiling would crash an interpreter that shuts down under it.
        logging.shutdown()
        with suppress(AttributeError, OSError):
            sys.stdout.flush()
        os._exit(code)
    return code


def start_application() -> QApplication:
    from PySide6.QtCore import qInstallMessageHandler
    from PySide6.QtWidgets import QApplication

    running = QApplication.instance()
    if isinstance(running, QApplication):
        return running
    if under_wine():
        QApplication.setDesktopSettingsAware(False)  # Qt would abort on a Windows class that wine lacks
    application = QApplication(["uspt"])
    qInstallMessageHandler(lambda _kind, _where, message: log.warning("Qt: %s", message))
    application.setApplicationName("uSPT")
    application.setApplicationVersion(VERSION)
    application.setDesktopFileName("uspt")
    return application


def start_window(path: Path | None = None, example: Analysis | None = None) -> MainWindow:
    """The window as the product runs it, with everything that acts on the whole process."""
    from uspt_gui.gui.jobs.housekeeping import GarbageCollector
    from uspt_gui.gui.window.main import MainWindow

    window = MainWindow()
    GarbageCollector(window).start()
    catch_exceptions(window)
    window.show()
    window.start_up(path, example)
    return window


def catch_exceptions(window: MainWindow) -> None:
    """Show and log what nothing else has caught, and carry on."""

    def show(_kind: object, error: BaseException, _trace: object) -> None:
        if isinstance(error, KeyboardInterrupt):
            window.close()
        else:
            window.session.failed.emit("The last action", explain(error, "Uncaught exception"))

    sys.excepthook = show
    threading.excepthook = lambda caught: log.error("Uncaught in a thread", exc_info=caught.exc_value)


def say_without_window(message: str) -> None:
    if sys.stderr is not None:  # a windowed program has none
        print(message, file=sys.stderr)
    if os.environ.get("QT_QPA_PLATFORM") == "offscreen":
        return
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, message, "uSPT", 0x10)
        return
    with suppress(Exception):  # Qt itself may be what is broken
        from PySide6.QtCore import Qt
        from PySide6.QtWidgets import QMessageBox

        start_application()
        box = QMessageBox(QMessageBox.Icon.Critical, "uSPT", message)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.exec()
