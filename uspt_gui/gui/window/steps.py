"""The list of steps, which shows what is done, stale or running."""

from typing import Any

from PySide6.QtCore import QPointF, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen
from PySide6.QtWidgets import QListWidget, QStyle, QStyledItemDelegate

from uspt_gui.experiment.analysis import RESULT_OF, Analysis, Status, Step
from uspt_gui.gui import theme
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.text import tooltip

QWIDGETSIZE_MAX = 2**24 - 1
STATE_ROLE = Qt.ItemDataRole.AccessibleDescriptionRole
WORKING, IMPORTED = "Working…", "From table"
WORDS = {Status.EMPTY: "Not done", Status.DONE: "Done", Status.STALE: "Out of date"}
VERDICTS = {"fail": "Failed", "inconclusive": "Inconclusive"}
PURPOSES = {
    Step.CAMERA: "Measure gain, read noise and offset from a dark movie, or estimate them from your sample.",
    Step.BEADS: "Check on a bead slide that the error bars are true. Later steps do not need it.",
    Step.LOCALIZE: "Find molecules and give each position an error bar.",
    Step.TRACKS: "Link positions into tracks and estimate diffusion constants.",
    Step.STATES: "Find diffusion states and refine the positions.",
}


class StepList(QListWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("steps")
        self._session = session
        self.setItemDelegate(_StepPainter(self))
        self.setAccessibleName("Steps")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for number, step in enumerate(Step, start=1):
            self.addItem(step.title)
            self.item(number - 1).setToolTip(tooltip(f"{PURPOSES[step]}\nShortcut: Ctrl+{number}"))
        self.set_room(False, None)
        session.changed.connect(self._refresh)
        session.jobs.changed.connect(self._refresh)
        self._refresh()

    def set_room(self, is_narrow: bool, list_width: int | None) -> None:
        """In a narrow window each name goes under its badge, which alone then tells the state.

        Above a list of recordings the steps are as wide as it, and no higher than they need be.
        """
        words = ("Localize", 18) if is_narrow else (VERDICTS["inconclusive"], 54)
        self.setFixedWidth(list_width or self.fontMetrics().horizontalAdvance(words[0]) + words[1])
        self.setMaximumHeight(self.count() * self.sizeHintForRow(0) + 2 if list_width else QWIDGETSIZE_MAX)
        self.setMinimumHeight(self.maximumHeight() if list_width and not is_narrow else 0)

    def state_of(self, step: Step) -> str:
        return str(self.item(list(Step).index(step)).data(STATE_ROLE))

    def _refresh(self) -> None:
        for row, step in enumerate(Step):
            is_running = self._session.is_working(RESULT_OF[step])
            words = WORKING if is_running else _words(self._session.analysis, step)
            self.item(row).setData(STATE_ROLE, words)


def _words(analysis: Analysis, step: Step) -> str:
    status = analysis.status(step)
    if step is Step.BEADS and status is Status.DONE and analysis.validation is not None:
        return VERDICTS.get(analysis.validation.verdict, WORDS[status])
    is_read = step is Step.LOCALIZE or (step is Step.TRACKS and analysis.tracks is None)
    return IMPORTED if status is Status.DONE and is_read and analysis.imported is not None else WORDS[status]


class _StepPainter(QStyledItemDelegate):
    def sizeHint(self, option: Any, index: Any) -> QSize:
        return QSize(40, 2 * option.fontMetrics.height() + 24)

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        colors, state, box = theme.colors(), index.data(STATE_ROLE), option.rect
        tints = {WORDS[Status.DONE]: colors.good, WORDS[Status.STALE]: colors.warn, WORKING: colors.accent}
        tints |= {IMPORTED: colors.good, VERDICTS["fail"]: colors.bad, VERDICTS["inconclusive"]: colors.warn}
        tint = QColor(tints.get(state, colors.muted))
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, QColor(colors.window))
            painter.fillRect(QRect(box.left(), box.top(), 3, box.height()), QColor(colors.accent))
        bold = QFont(option.font)
        bold.setWeight(QFont.Weight.DemiBold)
        painter.setFont(bold)
        is_compact = box.width() < 54 + option.fontMetrics.horizontalAdvance("Localize")
        corner = (
            (box.center().x() - 10, box.top() + 6) if is_compact else (box.left() + 13, box.center().y() - 10)
        )
        _paint_badge(painter, QRectF(*corner, 22, 22), index.row(), state, tint)
        painter.setPen(QColor(colors.text))
        if is_compact:
            painter.setFont(option.font)
            painter.drawText(box.adjusted(2, 31, 0, 0), Qt.AlignmentFlag.AlignHCenter, index.data())
        else:
            half = box.height() // 2
            painter.drawText(box.adjusted(45, 0, 0, -half), Qt.AlignmentFlag.AlignBottom, index.data())
            painter.setFont(option.font)
            painter.setPen(tint)
            painter.drawText(box.adjusted(45, half + 1, 0, 0), Qt.AlignmentFlag.AlignTop, state)
        painter.restore()


def _paint_badge(painter: QPainter, circle: QRectF, row: int, state: str, tint: QColor) -> None:
    """The states differ in shape as well as in colour."""
    is_filled = state not in (WORDS[Status.EMPTY], WORKING)
    painter.setPen(QPen(tint, 1.3))
    painter.setBrush(tint if is_filled else Qt.BrushStyle.NoBrush)
    painter.drawEllipse(circle)
    painter.setPen(QPen(QColor(theme.colors().base) if is_filled else tint, 2))
    if state in (WORDS[Status.DONE], IMPORTED):
        painter.drawPolyline([circle.center() + QPointF(*at) for at in ((-5, 0), (-1.5, 4), (5, -4))])
    else:
        painter.drawText(circle, Qt.AlignmentFlag.AlignCenter, "!" if is_filled else str(row + 1))
