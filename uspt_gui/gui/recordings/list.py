"""The recordings beside the steps, grouped by condition. With only one, it stays out of sight."""

from typing import Any

from PySide6.QtCore import QPointF, QRect, QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QFont, QKeySequence, QPainter, QPen, QShortcut
from PySide6.QtWidgets import (
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QVBoxLayout,
    QWidget,
)

from uspt_gui.experiment.model import Recording
from uspt_gui.gui import theme
from uspt_gui.gui.recordings.status import DONE, FAILED, NOT_DONE, STALE, details_of, status_of, warnings_of
from uspt_gui.gui.recordings.table import RecordingsDialog, remove_recordings
from uspt_gui.gui.session import SHOW_KEY, Session
from uspt_gui.gui.widgets.text import button, flat_button, label, tooltip

ID_ROLE, FRACTION_ROLE, WARNED_ROLE = (Qt.ItemDataRole.UserRole + offset for offset in range(3))
STATUS_ROLE = Qt.ItemDataRole.AccessibleDescriptionRole
WIDTH_IN_LINES = 12.5


class RecordingList(QWidget):
    run_all_requested = Signal()
    files_requested = Signal()
    folder_requested = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._rows: list[tuple[str, str]] = []
        self._items: dict[str, QListWidgetItem] = {}
        self._drawn: dict[str, Recording] = {}
        self._at_work = ""
        self.heading = label(role="strong", wrap=False)
        self.view = QListWidget()
        self.view.setObjectName("steps")
        self.view.setAccessibleName("Recordings")
        self.view.setItemDelegate(_RowPainter(self.view))
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.run_button = button(
            "Run all", self.run_all_requested.emit, "Bring all that is out of date up to date.", primary=True
        )
        self.edit_button = flat_button(
            "Edit…", self.show_table, "Names, conditions, replicates, timing and masks."
        )
        self._lay_out()
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._show_progress)
        self.view.currentItemChanged.connect(self._on_chosen)
        self.view.itemDoubleClicked.connect(self.show_table)
        remove = QShortcut(
            QKeySequence.StandardKey.Delete, self.view, context=Qt.ShortcutContext.WidgetShortcut
        )
        remove.activated.connect(lambda: remove_recordings(session, [session.shown]))
        session.changed.connect(self._refresh)
        session.jobs.changed.connect(self._on_jobs_changed)
        self._refresh()

    def item_of(self, id: str) -> QListWidgetItem:
        return self._items[id]

    def move_by(self, rows: int) -> None:
        ids = list(self._items)
        place = ids.index(self.view.currentItem().data(ID_ROLE)) + rows
        self.view.setCurrentItem(self._items[ids[place % len(ids)]])

    def show_table(self) -> None:
        if (dialog := self.window().findChild(RecordingsDialog)) is None:
            dialog = RecordingsDialog(self._session, self.window())
            dialog.files_requested.connect(self.files_requested)
            dialog.folder_requested.connect(self.folder_requested)
        dialog.show()
        dialog.raise_()

    def _on_chosen(self, item: QListWidgetItem | None) -> None:
        if item is not None and item.data(ID_ROLE):
            self._session.show_recording(item.data(ID_ROLE))

    def _refresh(self) -> None:
        experiment = self._session.experiment
        self.setVisible(len(experiment) > 1)
        self.heading.setText(f"{len(experiment)} recordings")
        conditions = list(dict.fromkeys(each.condition for each in experiment))
        rows = sorted(
            ((each.condition, each.id) for each in experiment), key=lambda row: conditions.index(row[0])
        )
        self.view.blockSignals(True)
        if rows != self._rows:
            self._fill(rows, with_headings=conditions != [""])
        for each in experiment:
            if self._drawn.get(each.id) is not each:
                self._drawn[each.id], item = each, self._items[each.id]
                item.setText(each.name)
                item.setData(STATUS_ROLE, status_of(each))
                item.setData(WARNED_ROLE, bool(warnings_of(each)))
                item.setToolTip(tooltip(details_of(each)))
        self.view.blockSignals(False)
        self._mark_shown()

    def _fill(self, rows: list[tuple[str, str]], with_headings: bool) -> None:
        self._rows, self._items, self._drawn, last = rows, {}, {}, None
        self.view.clear()
        for condition, id in rows:
            if with_headings and condition != last:
                heading = QListWidgetItem(condition or "No condition", self.view)
                heading.setFlags(Qt.ItemFlag.NoItemFlags)
            self._items[id], last = QListWidgetItem(self.view), condition
            self._items[id].setData(ID_ROLE, id)

    def _mark_shown(self) -> None:
        """While another recording loads, the mark stays where the user has put it."""
        item = self._items[self._session.shown]
        is_loading = self._session.jobs.is_running(SHOW_KEY) and self.view.currentItem() is not None
        if not is_loading and self.view.currentItem() is not item:
            self.view.blockSignals(True)
            self.view.setCurrentItem(item)
            self.view.blockSignals(False)

    def _on_jobs_changed(self) -> None:
        is_running = self._session.runs.is_running_all
        self.run_button.setEnabled(not is_running)
        self.run_button.setText("Working…" if is_running else "Run all")
        (self._timer.start if is_running else self._timer.stop)()
        self._show_progress()
        QTimer.singleShot(0, self, self._mark_shown)  # a job that replaces another is first seen as its end

    def _show_progress(self) -> None:
        id, fraction = self._session.runs.at_work
        for each, value in ((self._at_work, None), (id, fraction)):
            if each in self._items:
                self._items[each].setData(FRACTION_ROLE, value)
        self._at_work = id

    def _lay_out(self) -> None:
        self.setFixedWidth(round(WIDTH_IN_LINES * self.fontMetrics().height()))
        head, foot = QHBoxLayout(), QHBoxLayout()
        head.setContentsMargins(13, 6, 2, 0)
        head.addWidget(self.heading, 1)
        head.addWidget(self.edit_button)
        foot.setContentsMargins(8, 0, 8, 0)
        foot.addWidget(self.run_button)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(head)
        column.addWidget(self.view, 1)
        column.addLayout(foot)


class _RowPainter(QStyledItemDelegate):
    def sizeHint(self, option: Any, index: Any) -> QSize:
        return QSize(40, option.fontMetrics.height() + 7)

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        colors, box, status = theme.colors(), option.rect, index.data(STATUS_ROLE)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, QColor(colors.window))
            painter.fillRect(QRect(box.left(), box.top(), 3, box.height()), QColor(colors.accent))
        if (fraction := index.data(FRACTION_ROLE)) is not None:
            bar = QRect(box.left() + 32, box.bottom() - 2, box.width() - 38, 3)
            painter.fillRect(bar, QColor(colors.line))
            painter.fillRect(
                bar.adjusted(0, 0, -round((1 - fraction) * bar.width()), 0), QColor(colors.accent)
            )
        font, room = QFont(option.font), box.adjusted(32 if status else 13, 0, -4, 0)
        if status:
            _paint_mark(painter, QRectF(box.left() + 13, box.center().y() - 6, 14, 14), status)
        else:
            font.setWeight(QFont.Weight.DemiBold)
        painter.setFont(font)
        if index.data(WARNED_ROLE):
            painter.setPen(QColor(colors.warn))
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight, "⚠")
            room.adjust(0, 0, -option.fontMetrics.height(), 0)
        painter.setPen(QColor(colors.text if status else colors.muted))
        text = painter.fontMetrics().elidedText(
            index.data() or "", Qt.TextElideMode.ElideMiddle, room.width()
        )
        painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, text)
        painter.restore()


def _paint_mark(painter: QPainter, circle: QRectF, status: str) -> None:
    """The states differ in shape as well as in colour."""
    colors = theme.colors()
    tint = QColor({DONE: colors.good, STALE: colors.warn, FAILED: colors.bad}.get(status, colors.muted))
    strokes: dict[str, list[tuple[tuple[float, float], ...]]] = {
        DONE: [((-3, 0), (-1, 2.5), (3, -2.5))],
        STALE: [((0, -3.5), (0, 0.5)), ((0, 3.2), (0, 3.3))],
        FAILED: [((-2.5, -2.5), (2.5, 2.5)), ((-2.5, 2.5), (2.5, -2.5))],
    }
    painter.setPen(QPen(tint, 1.2))
    painter.setBrush(Qt.BrushStyle.NoBrush if status == NOT_DONE else tint)
    painter.drawEllipse(circle)
    painter.setPen(QPen(QColor(colors.base), 1.6))
    for stroke in strokes.get(status, ()):
        painter.drawPolyline([circle.center() + QPointF(*at) for at in stroke])
