"""The five panels, of which one is on show. Each is built when there is time, or when it is first wanted."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QStackedWidget

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.analysis import Step
from uspt_gui.gui.jobs.turns import in_turn
from uspt_gui.gui.panels.base import Panel
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.text import label

LOAD_KEY = "load"


class Panels(QStackedWidget):
    step_changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.built: dict[Step, Panel] = {}
        starting = label("Starting…", "muted")
        starting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.addWidget(starting)

    def load(self, then: Callable[[], object]) -> None:
        """Import the slow libraries in a job for which all others wait."""

        def loaded(_: object) -> None:
            then()
            in_turn(self, self._build_ahead)

        self._session.jobs.submit_first(LOAD_KEY, "Starting", _load_modules, loaded)

    def when_loaded(self, act: Callable[[], object]) -> None:
        """Every job waits for the libraries, so an empty one tells when they are there."""
        self._session.jobs.submit("wait", "Starting", lambda _: None, lambda _: act(), quiet=True)

    def show_step(self, step: Step) -> Panel:
        self._session.step = step
        self.setCurrentWidget(self._panel(step))
        self.step_changed.emit()
        return self.built[step]

    def request_step(self, step: Step) -> None:
        """Like `show_step`, but without freezing the window while the libraries are still loading."""
        if step in self.built or not self._session.jobs.is_running(LOAD_KEY):
            self.show_step(step)
        else:
            self._session.step = step
            self.setCurrentIndex(0)
            self.step_changed.emit()

    def run_step(self) -> None:
        if (panel := self.built.get(self._session.step)) is not None:
            panel.run_button.click()

    def commit_typing(self) -> bool:
        """Take over a value that is still being typed. False, with a message, if it cannot be used."""
        try:
            if (panel := self.built.get(self._session.step)) is not None:
                panel.commit_edited()
        except InputError as error:
            self._session.failed.emit("Reading the settings", str(error))
            return False
        return True

    def typed_optics(self) -> dict[str, Any]:
        panel = self.built.get(self._session.step)
        form = None if panel is None else panel.forms.get("optics")
        return {} if form is None or self._session.analysis.truth is not None else form.draft()

    def _panel(self, step: Step) -> Panel:
        if step not in self.built:
            self.built[step] = _panel_class(step)(self._session)
            self.addWidget(self.built[step])
        return self.built[step]

    def _build_ahead(self) -> None:
        """One small piece per turn, so that the first visit to a step only has to show it."""
        for step in Step:
            if step not in self.built:
                self._panel(step)
            elif not self.built[step].testAttribute(Qt.WidgetAttribute.WA_WState_Polished):
                self.built[step].ensurePolished()
            else:
                continue
            if self.isVisible():
                in_turn(self, self._build_ahead)
            return


def _panel_class(step: Step) -> type[Panel]:
    return getattr(import_module(f"uspt_gui.gui.panels.{step.value}.panel"), f"{step.title}Panel")


def _load_modules(progress: Progress) -> None:
    """On one thread before any other job, since two threads that import scipy at once can deadlock."""
    for name in (
        "experiment.result_types",
        "experiment.runner",
        "experiment.reading",
        "steps.camera.calibrate",
    ):
        import_module(f"uspt_gui.{name}")
    for step in Step:
        progress.check()
        _panel_class(step)
