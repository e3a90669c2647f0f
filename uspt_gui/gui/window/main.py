"""The main window: the step list, the current panel, the menus and the bars."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QFrame,
    QHBoxLayout,
    QMainWindow,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.gui import dialogs, theme
from uspt_gui.gui.failures import log
from uspt_gui.gui.jobs.turns import in_turn
from uspt_gui.gui.panels.base import Panel
from uspt_gui.gui.preferences import preferences
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.text import label
from uspt_gui.gui.window.actions import Menus
from uspt_gui.gui.window.bars import JobBar, MessageBar, SavedLink
from uspt_gui.gui.window.opening import Opener
from uspt_gui.gui.window.project import ProjectKeeper
from uspt_gui.gui.window.remembered import remember_settings, stored_values, with_remembered
from uspt_gui.gui.window.steps import StepList

LOAD_KEY = "load"
NOTICE_MS = 12_000
NARROW_WIDTH = 1100
FIRST_SIZE = (1440, 880)


class MainWindow(QMainWindow):
    """Call `start_up` once it is shown."""

    def __init__(self) -> None:
        super().__init__()
        self.theme_name = str(preferences().value("theme", "system"))
        theme.apply_theme(self.theme_name)
        self.session: Session = Session(self)
        self.step: Step = Step.CAMERA
        self.panels: dict[Step, Panel] = {}
        self._may_close = False
        self.opener: Opener = Opener(self)
        self.project: ProjectKeeper = ProjectKeeper(self)
        self.menus = Menus(self)
        self.steps = StepList(self.session)
        self.messages = MessageBar()
        self.job_bar = JobBar(self.session.jobs)
        self.saved_link = SavedLink()
        self._lay_out()
        self._connect()
        self._restore_geometry()
        self._on_changed()
        self.show_step(self.step)

    def start_up(self, path: Path | None = None, example: Analysis | None = None) -> None:
        """Load the slow libraries in the background, then open what was asked for and compile the kernels."""

        def loaded(_: object) -> None:
            self.session.set_analysis(with_remembered(self.session.analysis, stored_values()))
            self.show_step(self.step if example is None else Step.LOCALIZE)
            in_turn(self, self._build_ahead)
            if example is not None:
                self.show_example(example)
            self.session.jobs.submit(
                "warm up", "Preparing the kernels", _warm_up, on_failed=log.info, quiet=True
            )
            if example is None:
                self.project.offer_recovery(open_asked_file)

        def open_asked_file() -> None:
            # Recovered work is newer than the project that it was last saved in.
            if path is not None and not self.project.is_at(path):
                self.opener.open([path], Step.LOCALIZE)

        self.session.jobs.submit_first(LOAD_KEY, "Starting", _load_modules, loaded)

    def show_step(self, step: Step) -> Panel:
        """Go to a step. Its panel is built now, if there has been no time for that yet."""
        self.step = step
        self._stack.setCurrentWidget(self._panel(step))
        self._mark_step()
        return self.panels[step]

    def request_step(self, step: Step) -> None:
        """Like `show_step`, but without freezing the window while the libraries are still loading."""
        if step in self.panels or not self.session.jobs.is_running(LOAD_KEY):
            self.show_step(step)
        else:
            self.step = step
            self._stack.setCurrentIndex(0)
            self._mark_step()

    def when_loaded(self, act: Callable[["MainWindow"], object]) -> None:
        """Every job waits for the libraries, so an empty one tells when they are there."""
        self.session.jobs.submit("wait", "Starting", lambda _: None, lambda _: act(self), quiet=True)

    def run_step(self) -> None:
        if self.step in self.panels:
            self.panels[self.step].run_button.click()

    def show_example(self, example: Analysis) -> None:
        self.project.replace(example)
        self.session.noticed.emit(
            "This is a simulated example. Each step shows the truth beside its estimate."
        )

    def commit_typing(self) -> bool:
        """Take over a value that is still being typed. False, with a message, if it cannot be used."""
        try:
            if self.step in self.panels:
                self.panels[self.step].commit_edited()
        except InputError as error:
            self.session.failed.emit("Reading the settings", str(error))
            return False
        return True

    def typed_optics(self) -> dict[str, Any]:
        panel = self.panels.get(self.step)
        form = None if panel is None else panel.forms.get("optics")
        return {} if form is None or self.session.analysis.truth is not None else form.draft()

    def set_theme(self, name: str) -> None:
        self.theme_name = name
        preferences().setValue("theme", name)
        theme.apply_theme(name)
        self.menus.refresh()

    def resizeEvent(self, event: object) -> None:
        self.steps.set_compact(self.width() < NARROW_WIDTH)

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
            self.project.discard_autosave()
            self.session.jobs.close()
            for dialog in self.findChildren(QDialog):
                dialog.close()

    def _panel(self, step: Step) -> Panel:
        if step not in self.panels:
            self.panels[step] = _panel_class(step)(self.session)
            self._stack.addWidget(self.panels[step])
        return self.panels[step]

    def _build_ahead(self) -> None:
        """One small piece per turn, so that the first visit to a step only has to show it."""
        for step in Step:
            if step not in self.panels:
                self._panel(step)
            elif not self.panels[step].testAttribute(Qt.WidgetAttribute.WA_WState_Polished):
                self.panels[step].ensurePolished()
            else:
                continue
            if not self._may_close:
                in_turn(self, self._build_ahead)
            return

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
        analysis, path = self.session.analysis, self.project.path
        data = analysis.imported or analysis.movie or analysis.bead_movie
        name = "Example" if analysis.truth is not None else data.path.name if data else ""
        name = (path.name if path else name).replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name}[*] – uSPT" if name else "uSPT[*]")
        self.setWindowModified(self.project.is_modified)
        self.menus.refresh()

    def _lay_out(self) -> None:
        self.setWindowIcon(theme.icon())
        self.setAcceptDrops(True)
        starting = label("Starting…", "muted")
        starting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack = QStackedWidget()
        self._stack.addWidget(starting)
        sidebar = QFrame()
        sidebar.setObjectName("sidebar")
        side = QVBoxLayout(sidebar)
        side.setContentsMargins(0, 8, 0, 8)
        side.addWidget(self.steps)
        column = QVBoxLayout()
        column.addWidget(self.messages)
        column.addWidget(self._stack, 1)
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
        session.step_requested.connect(self.request_step)
        session.files_requested.connect(self.opener.choose)
        session.example_requested.connect(self.menus.actions["example"].trigger)
        self.steps.currentRowChanged.connect(lambda row: self.request_step(list(Step)[row]))
        QApplication.styleHints().colorSchemeChanged.connect(self._follow_system_theme)

    def _show_notice(self, text: str) -> None:
        self.statusBar().showMessage(text, NOTICE_MS)

    def _follow_system_theme(self) -> None:
        theme.apply_theme(self.theme_name)

    def _restore_geometry(self) -> None:
        stored = preferences().value("geometry")
        if not (isinstance(stored, QByteArray) and self.restoreGeometry(stored)):
            room = self.screen().availableSize()
            self.resize(min(FIRST_SIZE[0], room.width()), min(FIRST_SIZE[1], room.height() - 32))


def _panel_class(step: Step) -> type[Panel]:
    return getattr(import_module(f"uspt_gui.gui.panels.{step.value}.panel"), f"{step.title}Panel")


def _load_modules(progress: Progress) -> None:
    """On one thread before any other job, since two threads that import scipy at once can deadlock."""
    import_module("uspt_gui.experiment.step_types")
    for step in Step:
        progress.check()
        _panel_class(step)


def _warm_up(progress: Progress) -> None:
    from uspt_gui.steps.warm_up import warm_up_all

    warm_up_all(progress)


def _dropped_paths(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
