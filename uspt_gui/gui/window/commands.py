"""Menu commands that need no state of their own. Each imports what it needs when it is first used."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

from uspt_gui.core.progress import Progress
from uspt_gui.gui import dialogs
from uspt_gui.gui.failures import log_path
from uspt_gui.gui.window.remembered import with_default_settings

if TYPE_CHECKING:
    from uspt_gui.gui.window.main import MainWindow


def try_example(window: MainWindow) -> None:
    def work(progress: Progress) -> Any:
        from uspt_gui.experiment.demo import run_demo

        return run_demo(progress=progress).analysis

    window.session.attempted.emit()
    window.when_loaded(lambda _: window.project.load("Running the example", work, window.show_example))


def export_report(window: MainWindow) -> None:
    session = window.session
    choice = dialogs.file_to_save(window, "Export report", session.file_stem("report"), ["Web page (*.html)"])
    if choice is None:
        return
    path, analysis = choice[0], session.analysis

    def write(progress: Progress) -> None:
        from uspt_gui.experiment.report import write_report

        write_report(analysis, path, progress=progress)

    session.export(path, write)


def reset_settings(window: MainWindow) -> None:
    detail = "The camera, the pixel size, the timing and all results stay."
    if (
        dialogs.ask(window, "Reset all settings to their defaults?", detail, ["Reset", dialogs.CANCEL])
        == "Reset"
    ):
        window.session.set_analysis(with_default_settings(window.session.analysis))


def show_batch(window: MainWindow) -> None:
    from uspt_gui.gui.batch.dialog import BatchDialog

    if window.commit_typing():
        (window.findChild(BatchDialog) or BatchDialog(window.session, window)).show()


def show_manual(window: MainWindow, page: str) -> None:
    from uspt_gui.gui.window.help import Manual

    (window.findChild(Manual) or Manual(window)).show_page(page)


def show_about(window: MainWindow) -> None:
    from uspt_gui.gui.window.about import About

    (window.findChild(About) or About(window)).show()


def show_log_folder(window: MainWindow) -> None:
    folder = log_path().parent
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(folder)):
        window.session.warned.emit("No file manager could be started", f"The log is in {folder}")
