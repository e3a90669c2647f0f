"""What the five panels have in common: settings on the left, a sentence and pictures on the right."""

from collections.abc import Container
from typing import ClassVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QPushButton,
    QStackedWidget,
    QTableView,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from uspt_gui.core.errors import InputError
from uspt_gui.core.settings import Settings
from uspt_gui.experiment.analysis import LABELS, RESULT_OF, Analysis, Step
from uspt_gui.gui.panels.forms import SessionForms
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.banner import Banner
from uspt_gui.gui.widgets.form import FOLD_TEXT, SettingsForm
from uspt_gui.gui.widgets.movie_view import MovieView
from uspt_gui.gui.widgets.text import button, label, scrolling

SIDE_WIDTH = 296
LEAST_WIDTH, LEAST_HEIGHT, LEAST_HEIGHT_OF_PLOTS = 560, 300, 440
"""On a screen with less room, as at 200% scaling, the tabs scroll and the window still fits."""


class Panel(QWidget):
    """A subclass sets the class attributes and writes `build`, `is_empty`, `refresh` and `run`."""

    step: ClassVar[Step]
    run_text: ClassVar[str]
    """On the main button, as in "Localize"."""
    empty_title: ClassVar[str]
    """What to drop, as in "Drop a dark movie here"."""
    empty_hint: ClassVar[str]

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.forms = SessionForms(session)
        self._shown: Analysis | None = None
        self.banner = Banner()
        self.tabs = QTabWidget()
        self.run_button = button(self.run_text, self.start, "Shortcut: Ctrl+R", primary=True)
        self.example_button = button("Try an example", session.example_requested.emit)
        self._side = QVBoxLayout()
        self._foot = QVBoxLayout()
        self._pages = QStackedWidget()
        self._lay_out()
        self.build()
        session.changed.connect(self._on_changed)
        session.jobs.changed.connect(self._on_jobs_changed)
        session.files_opened.connect(self._on_files_opened)

    def build(self) -> None:
        """Add the settings and the tabs."""
        raise NotImplementedError

    def is_empty(self, analysis: Analysis) -> bool:
        """Whether to show the invitation in place of the banner and the tabs."""
        raise NotImplementedError

    def has_pictures(self, analysis: Analysis) -> bool:
        """If not, the invitation stands in for the tabs, under the banner."""
        return not self.is_empty(analysis)

    def refresh(self, analysis: Analysis, changed: set[str]) -> None:
        """Show the analysis. `changed` names the fields that differ from the last call."""
        raise NotImplementedError

    def run(self) -> None:
        """The main button was pressed and every form is valid. Call `compute`, or raise InputError."""
        raise NotImplementedError

    def files_opened(self) -> None:
        """The user has just given this step new files."""

    def add_section(self, title: str, *widgets: QWidget) -> None:
        """Add to the settings side, under a heading unless the title is empty."""
        for widget in ([label(title, "heading")] if title else []) + list(widgets):
            self._side.addWidget(widget)

    def add_form(
        self,
        title: str,
        field: str,
        settings_class: type[Settings],
        skip: Container[str] = (),
        fold_text: str = FOLD_TEXT,
    ) -> SettingsForm:
        """Add a form that shows and edits this field of the analysis."""
        form = self.forms.add(field, settings_class, skip, fold_text)
        self.add_section(title, form)
        return form

    def add_foot_buttons(self, *buttons: QPushButton) -> None:
        """Add a row, usually of exports, that stays in sight under the main button."""
        row = QHBoxLayout()
        for each in buttons:
            row.addWidget(each)
        self._foot.addLayout(row)

    def open_button(self, text: str) -> QPushButton:
        return button(text, lambda: self.session.files_requested.emit(self.step), "Shortcut: Ctrl+O")

    def compute(self, title: str) -> None:
        """Make this step's result in a job."""
        self.session.run(RESULT_OF[self.step], title)

    def start(self) -> None:
        self.catch_up()
        self.session.attempted.emit()
        try:
            if not self.is_empty(self.session.analysis):
                self.forms.commit()
                self.run()
        except InputError as error:
            table = self.session.analysis.imported
            is_about_timing = str(error).startswith("Frame time is needed")
            old_values = table.outdated_values if table and is_about_timing else ""
            self.session.failed.emit(self.run_text, f"{error} {old_values}".strip())
            self.forms.focus_problem()

    def catch_up(self) -> None:
        """Bring the widgets up to date. A hidden panel puts this off until it is shown."""
        analysis, before = self.session.analysis, self._shown
        if analysis is before:
            return
        self._shown = analysis
        changed = set(LABELS) if before is None else analysis.differences(before)
        self.forms.show(analysis, changed)
        self.banner.setVisible(not self.is_empty(analysis))
        self.banner.set_stale(analysis.stale_reasons(self.step))
        if changed & {"truth", RESULT_OF[self.step]}:
            self.banner.set_truth(_truth_lines(analysis, self.step))
        self._on_jobs_changed()
        self.refresh(analysis, changed)

    def commit_edited(self) -> None:
        self.forms.commit_edited()

    def showEvent(self, event: QShowEvent) -> None:
        self.catch_up()

    def _on_changed(self) -> None:
        if self.isVisible():
            self.catch_up()

    def _on_jobs_changed(self) -> None:
        is_running = self.session.is_working(RESULT_OF[self.step])
        self.run_button.setEnabled(not is_running and not self.is_empty(self.session.analysis))
        self.run_button.setText("Working…" if is_running else self.run_text)
        self._pages.setCurrentIndex(int(is_running or self.has_pictures(self.session.analysis)))

    def _on_files_opened(self, step: Step) -> None:
        if step is self.step:
            self.catch_up()
            self.files_opened()

    def _reserve_room(self) -> None:
        tab = self.tabs.currentWidget()
        shrinks_well = isinstance(tab, QTableView) or (
            tab is not None and tab.findChild(MovieView) is not None
        )
        self.tabs.setMinimumSize(LEAST_WIDTH, LEAST_HEIGHT if shrinks_well else LEAST_HEIGHT_OF_PLOTS)

    def _lay_out(self) -> None:
        results = QWidget()
        column = QVBoxLayout(results)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.banner)
        self.tabs.currentChanged.connect(self._reserve_room)
        self._pages.addWidget(self._invitation())
        self._pages.addWidget(scrolling(self.tabs))
        column.addWidget(self._pages, 1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 8, 8, 8)
        layout.setSpacing(0)
        layout.addWidget(self._settings_side())
        layout.addWidget(results, 1)

    def _settings_side(self) -> QWidget:
        contents = QWidget()
        column = QVBoxLayout(contents)
        column.setContentsMargins(12, 0, 10, 6)
        column.addWidget(label(self.step.title, "title"))
        column.addLayout(self._side)
        column.addStretch()
        column.setSpacing(0)
        self._side.setSpacing(4)
        scroll = scrolling(contents)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        # Without this, one wide widget would push the whole column out of sight.
        contents.setMinimumWidth(1)
        self._foot.setContentsMargins(12, 0, 10, 0)
        self._foot.addWidget(self.run_button)
        side = QWidget()
        side.setFixedWidth(round(SIDE_WIDTH * max(self.fontMetrics().height() / 16, 1)))
        layout = QVBoxLayout(side)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(scroll, 1)
        layout.addLayout(self._foot)
        return side

    def _invitation(self) -> QWidget:
        zone = QFrame()
        zone.setObjectName("dropZone")
        self.choose_button = button(
            "Choose a file…", lambda: self.session.files_requested.emit(self.step), primary=True
        )
        title, hint = label(self.empty_title, "title"), label(self.empty_hint, "muted")
        middle = QVBoxLayout()
        middle.setSpacing(14)
        middle.addStretch(2)
        for text in (title, hint):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
            middle.addWidget(text)
        buttons = QHBoxLayout()
        buttons.addStretch()
        for each in (self.choose_button, self.example_button):
            each.setMinimumSize(130, 32)
            buttons.addWidget(each)
        buttons.addStretch()
        middle.addLayout(buttons)
        middle.addStretch(3)
        layout = QHBoxLayout(zone)
        layout.addStretch(1)
        layout.addLayout(middle, 3)
        layout.addStretch(1)
        return zone


def _truth_lines(analysis: Analysis, step: Step) -> tuple[str, ...]:
    if analysis.truth is None:
        return ()
    from uspt_gui.experiment.truth import truth_lines  # loads scipy, which only the example needs here

    return truth_lines(analysis, step)
