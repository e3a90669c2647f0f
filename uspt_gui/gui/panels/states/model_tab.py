"""The fitted model: a diagram, the step lengths that it predicts, and its numbers."""

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QSplitter, QTextBrowser, QVBoxLayout, QWidget

from uspt_gui.gui import dialogs
from uspt_gui.gui.panels.states.diagram import RAREST_ARROW, StateDiagram
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.figure_view import EXPORT_FILTERS, FigureView
from uspt_gui.gui.widgets.text import ElidedLabel, flat_button, label, table_html, tooltip
from uspt_gui.io.atomic import atomic_path
from uspt_gui.io.output_kinds import FIGURE
from uspt_gui.io.tables import write_table
from uspt_gui.steps.states.figures import step_length_figure
from uspt_gui.steps.states.states import StatesResult
from uspt_gui.steps.states.tables import notes, parameter_numbers, text_tables

_MOST_ROWS = 100


class ModelTab(QSplitter):
    def __init__(self, session: Session) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._session = session
        self._result: StatesResult | None = None
        self.diagram, self.step_lengths = StateDiagram(), FigureView(session)
        self.diagram.setToolTip(
            tooltip(f"Transitions rarer than {RAREST_ARROW} per frame are left out. The table below has all.")
        )
        self.export_button = flat_button("Export…", self._export, "Save the diagram as PNG, SVG or its data.")
        self.numbers = QTextBrowser()
        self.numbers.setFrameShape(QFrame.Shape.NoFrame)
        self.numbers.document().setDocumentMargin(8)
        pictures = QWidget()
        row = QHBoxLayout(pictures)
        row.setContentsMargins(0, 0, 0, 0)
        row.addLayout(self._titled_diagram(), 1)
        row.addWidget(self.step_lengths, 1)
        self.addWidget(pictures)
        self.addWidget(self.numbers)
        self.setChildrenCollapsible(False)
        self.setSizes([1150, 1000])

    def set_result(self, result: StatesResult | None) -> None:
        self._result = result
        self.diagram.set_estimates(None if result is None else result.estimates)
        self.step_lengths.set_figure(None if result is None else step_length_figure(result))
        self.numbers.setHtml("" if result is None else _html(result))

    def _titled_diagram(self) -> QVBoxLayout:
        head = QHBoxLayout()
        head.addWidget(ElidedLabel("State diagram", "strong"), 1)
        head.addWidget(self.export_button)
        key = label("Discs: D and occupancy. Arrows: probability per frame.", "muted")
        key.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        column = QVBoxLayout()
        column.setContentsMargins(8, 4, 6, 4)
        column.setSpacing(0)
        column.addLayout(head)
        column.addWidget(self.diagram, 1)
        column.addWidget(key)
        return column

    def _export(self) -> None:
        choice = dialogs.file_to_save(self, "Export diagram", "State diagram", EXPORT_FILTERS)
        if (result := self._result) is None or choice is None:
            return
        path = choice[0]
        picture = None if path.suffix.lower() == ".csv" else self.diagram.picture(path.suffix.lower())

        def write(_progress: object) -> None:
            if picture is None:
                write_table(parameter_numbers(result), path, provenance=result.provenance)
            else:
                with atomic_path(path, FIGURE) as scratch:
                    scratch.write_bytes(picture)

        self._session.export(path, write)


def _html(result: StatesResult) -> str:
    tables = [table_html(table.title, table.header, table.rows) for table in text_tables(result, _MOST_ROWS)]
    if result.states == 2:  # the next table fits beside the transitions
        tables[1:3] = [f"<table width='100%'><tr><td>{'</td><td>'.join(tables[1:3])}</td></tr></table>"]
    return f"{''.join(tables)}<p>{escape(' '.join(notes(result)))}</p>"
