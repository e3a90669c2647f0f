"""Labels, buttons and tooltips. Text is never read as markup, since much of it comes from users' files."""

from collections.abc import Callable, Mapping, Sequence
from html import escape

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QWidget,
)


def tooltip(text: str) -> str:
    """Markup that shows `text` as it is, wrapped."""
    return "<p>" + escape(text).replace("\n", "<br>") + "</p>"


def table_html(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        style = "align='left' style='padding-right: 14px; font-weight: normal; white-space: nowrap'"
        return f"<tr>{''.join(f'<td {style}><{tag}>{escape(cell)}</{tag}></td>' for cell in cells)}</tr>"

    heading = f"<div><b>{escape(title)}</b></div>" * bool(title)
    body = row(header, "i") + "".join(row(cells, "span") for cells in rows)
    return f"{heading}<table style='margin-bottom: 8px'>{body}</table>"


def listed(things: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(things[:-1]), *things[-1:])))


def label(text: str = "", role: str = "", wrap: bool = True) -> QLabel:
    """`role` is one of title, heading, strong, muted, note, warning and error."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    made.setIndent(0)
    made.setProperty("role", role)
    return made


def button(text: str, on_click: Callable[[], object], tip: str = "", primary: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", "primary" if primary else "")
    made.setToolTip(tooltip(tip) if tip else "")
    made.clicked.connect(lambda: on_click())
    return made


def flat_button(text: str, on_click: Callable[[], object], tip: str = "") -> QToolButton:
    made = QToolButton()
    made.setText(text)
    made.setProperty("role", "flat")
    made.setToolTip(tooltip(tip) if tip else "")
    made.clicked.connect(lambda: on_click())
    return made


def scrolling(contents: QWidget) -> QScrollArea:
    scroll = QScrollArea(widgetResizable=True)
    scroll.setFrameShape(QFrame.Shape.NoFrame)
    scroll.setWidget(contents)
    for widget in (contents, scroll.viewport()):
        widget.setAutoFillBackground(False)
    return scroll


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property on which the theme's style sheet selects."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        if widget.testAttribute(Qt.WidgetAttribute.WA_WState_Polished):
            widget.style().unpolish(widget)
            widget.style().polish(widget)


def clear_layout(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()


class ElidedLabel(QLabel):
    """One line that, short of room, loses its middle (as suits a file name) or, if it is a title, its end."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self._cut = Qt.TextElideMode.ElideRight if role == "strong" else Qt.TextElideMode.ElideMiddle
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setText(text)

    def setText(self, text: str) -> None:
        super().setText(text)
        self.setToolTip(tooltip(text) if text else "")

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        shown = self.fontMetrics().elidedText(self.text(), self._cut, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.contentsRect(), self.alignment(), shown)


class ValueList(QWidget):
    """Named values, each with an optional note on where it came from."""

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(2)
        self._grid.setHorizontalSpacing(12)
        self._grid.setColumnStretch(1, 1)
        self.values: dict[str, str | tuple[str, str]] = {}

    def set_values(self, values: Mapping[str, str | tuple[str, str]]) -> None:
        """Each value is its text, or its text and its source."""
        if list(values.items()) == list(self.values.items()):
            return
        self.values = dict(values)
        clear_layout(self._grid)
        for row, (name, value) in enumerate(values.items()):
            text, source = (value, "") if isinstance(value, str) else value
            self._grid.addWidget(label(name, "muted", wrap=False), 2 * row, 0)
            self._grid.addWidget(ElidedLabel(text), 2 * row, 1)
            if source:
                self._grid.addWidget(ElidedLabel(source, "note"), 2 * row + 1, 1)
