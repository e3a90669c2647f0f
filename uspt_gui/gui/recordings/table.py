"""All recordings as a table, in which their names, conditions, replicates, timing and masks are edited."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QAbstractItemView,
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.settings import declared_settings, setting_doubts
from uspt_gui.core.timing import Timing
from uspt_gui.core.wording import count_of, some_of
from uspt_gui.experiment.discovery_settings import MaskChoice
from uspt_gui.experiment.inputs import with_typed_timing
from uspt_gui.experiment.model import Experiment, Recording
from uspt_gui.gui import theme
from uspt_gui.gui.failures import without_flags
from uspt_gui.gui.recordings.status import FAILED, STALE, details_of, status_of
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.form import is_doubtful, read_text
from uspt_gui.gui.widgets.text import button, label, tooltip

_TIMING = {each.name: each for each in declared_settings(Timing)}
_NO_PARENT = QModelIndex()


@dataclass(frozen=True)
class _Column:
    title: str
    text: Callable[[Recording], str]
    field: str = ""
    """Of `Recording` or of `Timing`, if the column can be edited."""


def _time_text(recording: Recording, name: str) -> str:
    timing = recording.analysis.timing
    if timing is None:
        return "needed" if name == "frame_time_s" else ""
    value = getattr(timing, name)
    return _TIMING[name].about.when_none if value is None else f"{value:.6g}"


COLUMNS = (
    _Column("Name", lambda each: each.name, "name"),
    _Column("Condition", lambda each: each.condition, "condition"),
    _Column("Replicate", lambda each: each.replicate, "replicate"),
    _Column("Frame time (s)", lambda each: _time_text(each, "frame_time_s"), "frame_time_s"),
    _Column("Exposure (s)", lambda each: _time_text(each, "exposure_s"), "exposure_s"),
    _Column(
        "Mask", lambda each: each.mask_file.name if each.mask_file else "drawn" * each.analysis.has("regions")
    ),
    _Column("Status", status_of),
    _Column("File", lambda each: str(each.path or "")),
)


def remove_recordings(session: Session, ids: Sequence[str]) -> None:
    """Their files stay where they are, and undo brings them back with their results."""
    names = some_of([session.experiment[id].name for id in ids])
    rest = session.experiment.without(ids)
    place = min(list(session.experiment.names).index(session.shown), len(rest) - 1)
    shown = rest[session.shown] if session.shown in rest else rest.recordings[place]

    def remove() -> None:
        session.edit(session.experiment.without(ids), f"removing {names}", shown.id)
        session.noticed.emit(f"Removed {names} from the list. Edit > Undo brings it back.")

    session.when_loaded(shown, remove)


class _Model(QAbstractTableModel):
    edited = Signal(int, str, str)
    """Row, field and text."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.recordings: tuple[Recording, ...] = ()

    def show(self, recordings: tuple[Recording, ...]) -> None:
        if [each.id for each in recordings] == [each.id for each in self.recordings]:
            self.recordings = recordings
            # A change of just one cell would reset an editor that is open on it.
            self.dataChanged.emit(self.index(0, 0), self.index(len(recordings) - 1, len(COLUMNS) - 1))
        else:
            self.beginResetModel()
            self.recordings = recordings
            self.endResetModel()

    def rowCount(self, parent: Any = _NO_PARENT) -> int:
        return len(self.recordings)

    def columnCount(self, parent: Any = _NO_PARENT) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_title = orientation is Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return COLUMNS[section].title if is_title else None

    def flags(self, index: Any) -> Qt.ItemFlag:
        editable = Qt.ItemFlag.ItemIsEditable if COLUMNS[index.column()].field else Qt.ItemFlag.NoItemFlags
        return super().flags(index) | editable

    def data(self, index: Any, role: int = 0) -> Any:
        recording, column = self.recordings[index.row()], COLUMNS[index.column()]
        text = column.text(recording)
        doubt = _doubt(recording, column.field)
        if role in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole):
            return text
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(doubt or recording.analysis.sources.get(column.field) or details_of(recording))
        if role == Qt.ItemDataRole.ForegroundRole and (
            doubt or (not column.field and text in (FAILED, STALE))
        ):
            return QColor(theme.colors().bad if text == FAILED else theme.colors().warn)
        return None

    def setData(self, index: Any, value: Any, role: int = 0) -> bool:
        self.edited.emit(index.row(), COLUMNS[index.column()].field, str(value))
        return True


class RecordingsDialog(QDialog):
    files_requested = Signal()
    folder_requested = Signal()

    def __init__(self, session: Session, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Recordings")
        self._session = session
        self.model, self.table = _Model(self), QTableView()
        self.table.setModel(self.model)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.message = label(role="error")
        self.pattern = QLineEdit(MaskChoice().pattern)
        self.pattern.setAccessibleName("Name of each mask")
        self.pattern.setToolTip(tooltip(declared_settings(MaskChoice)[-1].about.help))
        self.masks_button = button(
            "Find masks", self._find_masks, "Give each recording the mask of this name."
        )
        self.remove_button = button("Remove", self._remove, "Take the selected recordings off the list.")
        self._lay_out()
        self.model.edited.connect(self._on_edited)
        self.model.modelReset.connect(self.table.resizeColumnsToContents)
        self.table.selectionModel().selectionChanged.connect(self._refresh_buttons)
        for keys, act in (
            (QKeySequence.StandardKey.Undo, self._undo),
            (QKeySequence.StandardKey.Delete, self._remove),
        ):
            QShortcut(keys, self).activated.connect(act)
        session.changed.connect(self._refresh)
        self._refresh()

    @property
    def selected(self) -> list[str]:
        return [self.model.recordings[index.row()].id for index in self.table.selectionModel().selectedRows()]

    def _refresh(self) -> None:
        self.model.show(
            tuple(each for each in self._session.experiment if each.analysis.has_data or each.problem)
        )
        self._refresh_buttons()

    def _refresh_buttons(self) -> None:
        self.remove_button.setEnabled(bool(self.selected))

    def _on_edited(self, row: int, field: str, text: str) -> None:
        own = self.model.recordings[row].id
        ids = self.selected if own in self.selected and field != "name" else [own]
        experiment = self._session.experiment
        try:
            for id in ids:
                experiment = _with_text(experiment, id, field, text)
        except InputError as error:
            self._say(str(error))
            return
        self._say("")
        if any(
            _shown(new) != _shown(old) for new, old in zip(experiment, self._session.experiment, strict=True)
        ):
            self._session.edit(experiment, "the timing" if field in _TIMING else f"the {field}")

    def _undo(self) -> None:
        if self._session.history.undoable:
            self._session.undo()

    def _remove(self) -> None:
        if self.selected:
            remove_recordings(self._session, self.selected)

    def _find_masks(self) -> None:
        session, pattern = self._session, self.pattern.text().strip()
        experiment, store = session.experiment, session.store

        def work(progress: Progress) -> Any:
            from uspt_gui.experiment.reading import find_masks

            return find_masks(experiment, store, MaskChoice(pattern=pattern), progress)

        def done(answer: Any) -> None:
            masked, problems = answer
            present = session.experiment
            for id in filter(present.__contains__, masked):
                analysis = present[id].analysis.with_field_of(masked[id].analysis, "regions")
                present = present.with_analysis(id, analysis).with_details(id, mask_file=masked[id].mask_file)
            if masked:
                session.edit(present, count_of(len(masked), "mask"))
            self._say(" ".join(problems))

        session.jobs.submit("masks", "Reading the masks", work, done, on_failed=self._say)

    def _say(self, message: str) -> None:
        self.message.setText(without_flags(message))
        self.message.setVisible(bool(message))

    def _lay_out(self) -> None:
        line = self.fontMetrics().height()
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(line + 8)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        )
        self.table.horizontalHeader().setMinimumSectionSize(6 * line)
        self.table.setWordWrap(False)
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        foot = QHBoxLayout()
        foot.addWidget(button("Add files…", self.files_requested.emit))
        foot.addWidget(button("Add a folder…", self.folder_requested.emit))
        foot.addWidget(self.remove_button)
        foot.addStretch()
        for widget in (label("Masks are named", wrap=False), self.pattern, self.masks_button):
            foot.addWidget(widget)
        foot.addStretch()
        foot.addWidget(button("Close", self.close))
        hint = "Double-click a cell to edit it. To change several at once, select their rows and type."
        column = QVBoxLayout(self)
        column.addWidget(label(hint, "muted"))
        column.addWidget(self.table, 1)
        column.addWidget(self.message)
        column.addLayout(foot)
        self.message.hide()
        # Enter in a cell must not press whichever button comes first.
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(False)
        self.resize(62 * line, 28 * line)


def _shown(recording: Recording) -> tuple[Any, ...]:
    analysis = recording.analysis
    return recording.name, recording.condition, recording.replicate, analysis.timing, analysis.sources


def _doubt(recording: Recording, field: str) -> str:
    timing, source = recording.analysis.timing, recording.analysis.sources.get(field, "")
    if field not in _TIMING:
        return ""
    if timing is None:
        return "The file does not tell the frame time. Type it."
    return source if is_doubtful(source) else " ".join(setting_doubts(timing))


def _with_text(experiment: Experiment, id: str, field: str, text: str) -> Experiment:
    if field not in _TIMING:
        return experiment.with_details(id, **{field: " ".join(text.split())})
    analysis = experiment[id].analysis
    if text == _time_text(experiment[id], field) and not is_doubtful(analysis.sources.get(field, "")):
        return experiment  # what is shown may be rounded
    values = {} if analysis.timing is None else dict(vars(analysis.timing))
    if field == "frame_time_s" and values.get("exposure_s") == values.get(field):
        values["exposure_s"] = None  # an exposure of the whole frame follows a corrected frame time
    values[field] = read_text(_TIMING[field], text)
    if "frame_time_s" not in values:
        raise InputError("Type the frame time before the exposure.")
    return experiment.with_analysis(id, with_typed_timing(analysis, Timing(**values), [field]))
