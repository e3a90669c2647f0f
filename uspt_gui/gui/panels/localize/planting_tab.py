"""Planted molecules: their settings, the verdict, and how they fare against brightness."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from uspt_gui.core.errors import InputError
from uspt_gui.core.planting.settings import PlantSettings
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.gui.failures import without_flags
from uspt_gui.gui.panels.forms import SessionForms
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.banner import Banner
from uspt_gui.gui.widgets.figure_view import FigureGrid
from uspt_gui.gui.widgets.text import ValueList, button, label, scrolling, table_html
from uspt_gui.steps.localize.planting.figures import ratio_figure, recall_figure
from uspt_gui.steps.localize.planting.plant import Planting
from uspt_gui.steps.localize.planting.report import kinds_table, planted_values
from uspt_gui.steps.report_parts import TONES

RUN_TEXT = "Plant molecules"
INVITATION = (
    "Are molecules found in this sample, and do their error bars hold? Check the exposure, then press "
    f"“{RUN_TEXT}”. Simulated ones are added to a copy of some frames and localized with your settings."
)
_SIDE_CHARACTERS = 38


class PlantingTab(QWidget):
    def __init__(self, session: Session, localize_forms: SessionForms) -> None:
        super().__init__()
        self._session, self._localize_forms = session, localize_forms
        self.forms = SessionForms(session)
        self.banner, self.advice, self.values = Banner(), label(), ValueList()
        self.plots, self.kinds = FigureGrid(session), label(wrap=False)
        self.kinds.setTextFormat(Qt.TextFormat.RichText)
        self.run_button = button(RUN_TEXT, self._start, "The movie's file is not changed.", primary=True)
        self._values_title = label("What was planted", "heading")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 6, 6, 6)
        layout.addWidget(self._side())
        layout.addLayout(self._results(), 1)
        session.jobs.changed.connect(self._show_running)

    def refresh(self, analysis: Analysis, changed: set[str]) -> None:
        self.forms.show(analysis, changed)
        self.banner.set_stale(analysis.stale_because("planting"))
        self._show_running()
        if "planting" in changed:
            self._show_result(analysis.planting)

    def _side(self) -> QWidget:
        contents = QWidget()
        column = QVBoxLayout(contents)
        column.setContentsMargins(8, 0, 4, 0)
        column.setSpacing(3)
        for widget in (
            self.forms.add("timing", Timing),
            self.forms.add("plant_settings", PlantSettings),
            self.run_button,
            self._values_title,
            self.values,
        ):
            column.addWidget(widget)
        column.addStretch()
        contents.setMinimumWidth(1)
        scroll = scrolling(contents)
        scroll.setFixedWidth(_SIDE_CHARACTERS * self.fontMetrics().horizontalAdvance("n"))
        return scroll

    def _results(self) -> QVBoxLayout:
        column = QVBoxLayout()
        for widget in (self.banner, self.advice, self.plots, self.kinds):
            column.addWidget(widget, int(widget is self.plots))
        return column

    def _show_result(self, result: Planting | None) -> None:
        self._values_title.setVisible(result is not None)
        self.values.set_values(planted_values(result) if result else {})
        self.plots.set_figures((recall_figure(result), ratio_figure(result)) if result else ())
        self.advice.setText(without_flags(" ".join(result.advice)) if result else "")
        self.advice.setVisible(bool(self.advice.text()))
        if result is None:
            self.banner.show_text(INVITATION)
            self.kinds.clear()
        else:
            self.banner.show_text(result.summary, result.warnings, TONES[result.verdict])
            kinds = kinds_table(result)
            self.kinds.setText(table_html("", kinds.header, kinds.rows))

    def _show_running(self) -> None:
        is_running = self._session.is_working("planting")
        self.run_button.setEnabled(not is_running)
        self.run_button.setText("Working…" if is_running else RUN_TEXT)

    def _start(self) -> None:
        self._session.attempted.emit()
        for forms in (self._localize_forms, self.forms):
            try:
                forms.commit()
            except InputError as error:
                self._session.failed.emit(RUN_TEXT, str(error))
                forms.focus_problem()
                return
        self._session.run("planting", "Planting molecules")
