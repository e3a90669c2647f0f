"""Menu commands that need no state of their own. Each imports what it needs when it is first used."""

from typing import Any

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from uspt_gui.core.progress import Progress
from uspt_gui.core.wording import some_of
from uspt_gui.experiment.analysis import Status, Step
from uspt_gui.experiment.result_files import RESULTS_FOLDER, SUMMARY_FILE, is_results_folder
from uspt_gui.gui import dialogs
from uspt_gui.gui.failures import log_path
from uspt_gui.gui.session import EXPORT_KEY, Session
from uspt_gui.gui.window.project import ProjectKeeper
from uspt_gui.gui.window.remembered import with_default_settings


def try_example(session: Session, project: ProjectKeeper) -> None:
    def work(progress: Progress) -> Any:
        from uspt_gui.experiment.demo import run_demo

        return run_demo(progress=progress).analysis

    session.attempted.emit()
    project.load("Running the example", work, project.show_example)


def export_report(parent: QWidget, session: Session) -> None:
    choice = dialogs.file_to_save(parent, "Export report", session.file_stem("report"), ["Web page (*.html)"])
    if choice is None:
        return
    path, analysis = choice[0], session.analysis

    def write(progress: Progress) -> None:
        from uspt_gui.experiment.report import write_report

        write_report(analysis, path, progress=progress)

    session.export(path, write, of=tuple(Step))


def export_all(parent: QWidget, session: Session) -> None:
    """Into the chosen folder if it is empty or holds results, and otherwise into a new one within it."""
    experiment, store = session.experiment, session.store
    if stale := [each.name for each in experiment if each.status is Status.STALE]:
        detail = f"Those of {some_of(stale)} would be left out. Run all brings them up to date."
        if (
            dialogs.ask(parent, "Some results are out of date.", detail, ["Export the rest", dialogs.CANCEL])
            == dialogs.CANCEL
        ):
            return
    if (chosen := dialogs.folder_to_open(parent, "Export all tables into")) is None:
        return

    def work(progress: Progress) -> Any:
        from uspt_gui.experiment.exporting import export_experiment

        folder = chosen if is_results_folder(chosen) or not any(chosen.iterdir()) else chosen / RESULTS_FOLDER
        return folder, export_experiment(experiment, store, folder, progress)

    def done(answer: Any) -> None:
        folder, warnings = answer
        session.noticed.emit(f"Saved all tables in {folder}")
        session.exported.emit(folder / SUMMARY_FILE)
        if warnings:
            session.warned.emit("Saved all tables", "\n".join(warnings))

    session.jobs.submit(f"{EXPORT_KEY}{chosen}", "Saving all tables", work, done)


def reset_settings(parent: QWidget, session: Session) -> None:
    detail = "The camera, the pixel size, the timing and all results stay."
    if (
        dialogs.ask(parent, "Reset all settings to their defaults?", detail, ["Reset", dialogs.CANCEL])
        == "Reset"
    ):
        session.set_analysis(with_default_settings(session.analysis))


def show_batch(parent: QWidget, session: Session, project: ProjectKeeper) -> None:
    from uspt_gui.gui.batch.dialog import BatchDialog

    if (dialog := parent.findChild(BatchDialog)) is None:
        dialog = BatchDialog(session, parent)
        dialog.project_requested.connect(project.open)
    dialog.show()


def show_manual(parent: QWidget, page: str) -> None:
    from uspt_gui.gui.window.help import Manual

    (parent.findChild(Manual) or Manual(parent)).show_page(page)


def show_about(parent: QWidget) -> None:
    from uspt_gui.gui.window.about import About

    (parent.findChild(About) or About(parent)).show()


def show_log_folder(session: Session) -> None:
    folder = log_path().parent
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(folder)):
        session.warned.emit("No file manager could be started", f"The log is in {folder}")
