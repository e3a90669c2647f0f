"""The main window: the step list, the current panel, the menus and the bars."""

from pathlib import Path

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QFrame,
    QHBoxLayout,
    QMainWindow,
    QVBoxLayout,
    QWidget,
)

from uspt_gui.core.progress import Progress
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.experiment.autosave import Autosave
from uspt_gui.experiment.model import Experiment
from uspt_gui.gui import dialogs, theme
from uspt_gui.gui.failures import log
from uspt_gui.gui.panels.base import Panel
from uspt_gui.gui.preferences import preferences
from uspt_gui.gui.recordings.list import RecordingList
from uspt_gui.gui.session import Session
from uspt_gui.gui.window.actions import Menus, Parts, chosen_theme
from uspt_gui.gui.window.bars import JobBar, MessageBar, SavedLink
from uspt_gui.gui.window.opening import Opener
from uspt_gui.gui.window.panels import LOAD_KEY, Panels
from uspt_gui.gui.window.project import ProjectKeeper
from uspt_gui.gui.window.remembered import remember_settings, stored_values, with_remembered
from uspt_gui.gui.window.steps import StepList

NOTICE_MS = 12_000
NARROW_WIDTH = 1100
FIRST_SIZE = (1440, 880)


class MainWindow(QMainWindow):
    """Call `start_up` once it is shown."""

    def __init__(self) -> None:
        super().__init__()
        theme.apply_theme(chosen_theme())
        self._may_close = False
        self.session = Session(self)
        self.panels = Panels(self.session)
        self.project = ProjectKeeper(self.session, self.panels)
        self.opener = Opener(self.session, self.panels, self.project)
        self.steps, self.recordings = StepList(self.session), RecordingList(self.session)
        self.menus = Menus(Parts(self, self.session, self.panels, self.recordings, self.opener, self.project))
        self.messages = MessageBar()
        self.job_bar = JobBar(self.session.jobs)
        self.saved_link = SavedLink()
        self._lay_out()
        self._connect()
        self._restore_geometry()
        self._on_changed()
        self.show_step(self.step)

    @property
    def step(self) -> Step:
        return self.session.step

    def start_up(self, path: Path | None = None, example: Analysis | None = None) -> None:
        """Load the slow libraries in the background, then open what was asked for and compile the kernels."""

        def loaded() -> None:
            session = self.session
            session.start_over(Experiment.of(with_remembered(session.analysis, stored_values())))
            self.show_step(self.step if example is None else Step.LOCALIZE)
            if example is not None:
                self.project.show_example(example)
            session.jobs.submit("warm up", "Preparing the kernels", _warm_up, on_failed=log.info, quiet=True)
            if example is None:
                self.project.offer_recovery(open_asked_file)

        def open_asked_file() -> None:
            # Recovered work is newer than the project that it was last saved in.
            if path is not None and not self.project.is_at(path):
                self.opener.open([path], Step.LOCALIZE)

        self.panels.load(loaded)

    def show_step(self, step: Step) -> Panel:
        return self.panels.show_step(step)

    def resizeEvent(self, event: object) -> None:
        self._fit_steps()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_paths(event):
            event.setDropAction(Qt.DropAction.CopyAction)  # a move would let the file manager delete the file
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.opener.open(_dropped_paths(event), self.step)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close and self._may_stop_jobs():
            self.project.when_safe("closing", self._allow_closing)
        event.setAccepted(self._may_close)
        if self._may_close:
            preferences().setValue("geometry", self.saveGeometry())
            if not self.session.jobs.is_running(LOAD_KEY):  # or the remembered settings are not in yet
                remember_settings(self.session.analysis)
            self.session.jobs.close()
            self.project.remove_autosave()
            for dialog in self.findChildren(QDialog):
                dialog.close()

    def _allow_closing(self) -> None:
        self._may_close = True
        self.close()  # does nothing within closeEvent; ends the wait after a save

    def _may_stop_jobs(self) -> bool:
        jobs = self.session.jobs.visible_jobs
        question = f"“{jobs[0].request.title}” is still running." if jobs else ""
        return (
            not jobs or dialogs.ask(self, question, "", ["Stop and close", dialogs.CANCEL]) != dialogs.CANCEL
        )

    def _mark_step(self) -> None:
        self.steps.blockSignals(True)
        self.steps.setCurrentRow(list(Step).index(self.step))
        self.steps.blockSignals(False)

    def _on_changed(self) -> None:
        session, path = self.session, self.project.path
        analysis = session.analysis
        data = analysis.imported or analysis.movie or analysis.bead_movie
        name = "Example" if analysis.truth is not None else data.path.name if data else ""
        if len(session.experiment) > 1:
            name = f"{session.recording.name} – {path.name}" if path else session.recording.name
        elif path:
            name = path.name
        name = name.replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name}[*] – uSPT" if name else "uSPT[*]")
        self.setWindowModified(self.project.is_modified)
        self.menus.refresh()
        self._fit_steps()

    def _fit_steps(self) -> None:
        is_many = len(self.session.experiment) > 1
        self.steps.set_room(self.width() < NARROW_WIDTH, self.recordings.maximumWidth() if is_many else None)

    def _lay_out(self) -> None:
        self.setWindowIcon(theme.icon())
        self.setAcceptDrops(True)
        sidebar = QFrame()
        sidebar.setObjectName("sidebar")
        side = QVBoxLayout(sidebar)
        side.setContentsMargins(0, 8, 0, 8)
        side.addWidget(self.steps)
        side.addWidget(self.recordings, 1)
        column = QVBoxLayout()
        column.addWidget(self.messages)
        column.addWidget(self.panels, 1)
        middle = QWidget()
        layout = QHBoxLayout(middle)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(sidebar)
        layout.addLayout(column, 1)
        self.setCentralWidget(middle)
        self.statusBar().addPermanentWidget(self.saved_link)
        self.statusBar().addPermanentWidget(self.job_bar)
        self.statusBar().setFixedHeight(
            self.job_bar.sizeHint().height() + 6
        )  # or each job would move the plots

    def _connect(self) -> None:
        session = self.session
        session.changed.connect(self._on_changed)
        session.jobs.changed.connect(self.menus.refresh)
        session.failed.connect(self.messages.show_failure)
        session.warned.connect(self.messages.show_warning)
        session.attempted.connect(self.messages.hide)
        session.noticed.connect(self._show_notice)
        session.exported.connect(self.saved_link.offer)
        self.statusBar().messageChanged.connect(self.saved_link.hide)
        session.step_requested.connect(self.panels.request_step)
        session.files_requested.connect(self.opener.choose)
        session.example_requested.connect(self.menus.actions["example"].trigger)
        self.panels.step_changed.connect(self._mark_step)
        self.recordings.run_all_requested.connect(self.menus.actions["run_all"].trigger)
        self.recordings.files_requested.connect(self.opener.choose_more)
        self.recordings.folder_requested.connect(self.opener.choose_more_in_folder)
        self.steps.currentRowChanged.connect(lambda row: self.panels.request_step(list(Step)[row]))
        QApplication.styleHints().colorSchemeChanged.connect(self._follow_system_theme)

    def _show_notice(self, text: str) -> None:
        self.statusBar().showMessage(text, NOTICE_MS)

    def _follow_system_theme(self) -> None:
        theme.apply_theme(chosen_theme())

    def _restore_geometry(self) -> None:
        stored = preferences().value("geometry")
        if not (isinstance(stored, QByteArray) and self.restoreGeometry(stored)):
            room = self.screen().availableSize()
            self.resize(min(FIRST_SIZE[0], room.width()), min(FIRST_SIZE[1], room.height() - 32))


def _warm_up(progress: Progress) -> None:
    from uspt_gui.steps.warm_up import warm_up_all

    Autosave.clear_leftovers()
    warm_up_all(progress)


def _dropped_paths(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
