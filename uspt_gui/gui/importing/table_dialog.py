"""Asks for a table's columns, unit and channel, over a preview of its first rows."""

import re
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFormLayout,
    QHBoxLayout,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from uspt_gui.core.errors import InputError
from uspt_gui.core.figure import PALETTE
from uspt_gui.core.settings import Declared, declared_settings, setting_doubts
from uspt_gui.core.units import nm_per, read_quantity
from uspt_gui.gui.importing.buttons import add_open_and_cancel
from uspt_gui.gui.widgets.form import TextEditor
from uspt_gui.gui.widgets.text import label, tooltip
from uspt_gui.io.tables import TableChoiceNeeded, TableOptions
from uspt_gui.io.tables.options import ALL_CHANNELS, NO_COLUMN

_NEEDED = ("frame_column", "x_column", "y_column")
_NOTHING_CHOSEN = {
    **dict.fromkeys(_NEEDED, "Choose…"),
    "track_column": "None: not linked yet",
    "x_error_column": "None",
    "y_error_column": "Same as x",
}
_FOUND_UNLESS_CHOSEN = {"movie_column": "None: one recording", "channel_column": "None: ignore channels"}
_COLUMNS = (*_NOTHING_CHOSEN, "movie_column")
_CONVENTIONS = ("unit", "pixel_size_nm", "origin", "frame_base", "decimal", "channel_column", "channel")
_WIDEST_COLUMN = 160
_LONG_FRACTION = re.compile(r"([.,]\d{4})\d{2,}$")


class TableDialog(QDialog):
    """`editors` holds the input widgets by the names of the table options."""

    def __init__(self, question: TableChoiceNeeded, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Columns and unit")
        self.resize(820, 600)
        self._question = question
        self._declared = {each.name: each for each in declared_settings(TableOptions)}
        self.editors: dict[str, Any] = {}
        self.preview = self._preview_table()
        self.outcome = label(role="strong")
        forms = QHBoxLayout()
        forms.setSpacing(28)
        forms.addLayout(self._form(_COLUMNS), 1)
        forms.addLayout(self._form(_CONVENTIONS), 1)
        layout = QVBoxLayout(self)
        layout.setSpacing(10)
        layout.addWidget(label(question.question))
        layout.addWidget(self.preview, 1)
        layout.addLayout(forms)
        layout.addWidget(self.outcome)
        self.open_button = add_open_and_cancel(self, layout)
        self._refresh()
        self.preview.resizeColumnsToContents()
        self._first_open_editor().setFocus()

    def answer(self) -> TableOptions:
        """The options as entered. Raises `InputError`, saying what to do next, while they are incomplete."""
        values = {name: _value_of(editor) for name, editor in self.editors.items()}
        for name in _NEEDED:
            if values[name] == NO_COLUMN:
                raise InputError(f"Choose the column for {self._declared[name].about.label.lower()}.")
        if len({values[name] for name in _NEEDED}) < len(_NEEDED):
            raise InputError("Choose different columns for frame, x and y.")
        if not self._offers_channels():
            values["channel"] = None  # those of another column are asked for once it has been read
        elif values["channel"] is None and len(self._question.preview.channels) > 1:
            raise InputError("Choose the channel.")
        if values["unit"] == "auto":
            raise InputError("Choose the unit of the positions.")
        if values["unit"] == "px" and values["pixel_size_nm"] is None:
            raise InputError("Enter the pixel size.")
        return TableOptions(**asdict(self._question.known) | values)

    def _column_of(self, name: str) -> str | None:
        found = self._question.preview.channel_column if name == "channel_column" else None
        return self.editors[name].currentData() or found

    def _offers_channels(self) -> bool:
        preview = self._question.preview
        return bool(preview.channels) and self._column_of("channel_column") == preview.channel_column

    def _preview_table(self) -> QTableWidget:
        preview = self._question.preview
        table = QTableWidget(len(preview.rows), len(preview.columns))
        table.setAccessibleName("First rows of the file")
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        table.setWordWrap(False)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 6)
        table.horizontalHeader().setMinimumSectionSize(84)
        table.horizontalHeader().setMaximumSectionSize(_WIDEST_COLUMN)
        for row, cells in enumerate(preview.rows):
            for column, text in enumerate(cells):
                item = QTableWidgetItem(_LONG_FRACTION.sub(r"\1…", text))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                table.setItem(row, column, item)
        return table

    def _form(self, names: tuple[str, ...]) -> QFormLayout:
        form = QFormLayout()
        form.setVerticalSpacing(5)
        form.setHorizontalSpacing(10)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name in names:
            about = self._declared[name].about
            editor = self.editors[name] = self._editor(self._declared[name])
            editor.setToolTip(tooltip(about.help))
            editor.setAccessibleName(about.label)
            changed = editor.textChanged if isinstance(editor, TextEditor) else editor.currentIndexChanged
            changed.connect(self._refresh)
            form.addRow(label(about.label + (f" ({about.unit})" if about.unit else ""), wrap=False), editor)
        return form

    def _editor(self, declared: Declared) -> QComboBox | TextEditor:
        name, known = declared.name, getattr(self._question.known, declared.name)
        preview = self._question.preview
        columns: dict[str | None, str] = {column: column for column in preview.columns}
        if name in _NOTHING_CHOSEN:
            return _combo({NO_COLUMN: _NOTHING_CHOSEN[name], **columns}, known)
        if name in _FOUND_UNLESS_CHOSEN:
            return _combo({None: "From the file", NO_COLUMN: _FOUND_UNLESS_CHOSEN[name], **columns}, known)
        if name == "channel":
            return _combo(_channel_choices(preview.channels), known)
        if name == "frame_base":
            return _combo({0: "0", 1: "1"}, known)
        if declared.about.choices:
            choices = declared.about.choices | ({"auto": "Choose…"} if name == "unit" else {})
            return _combo(
                {key: text for key, text in choices.items() if (name, key) != ("origin", "auto")}, known
            )
        editor = TextEditor(declared)
        editor.setPlaceholderText("not known")
        editor.show_value(known)
        return editor

    def _refresh(self) -> None:
        self._mark_columns()
        self.editors["channel"].setEnabled(
            self._offers_channels() and len(self._question.preview.channels) > 1
        )
        try:
            options = self.answer()
            message, is_complete = " ".join([self._example(options), *setting_doubts(options)]), True
        except InputError as error:
            message, is_complete = str(error), False
        self.outcome.setText(message)
        self.open_button.setEnabled(is_complete)

    def _mark_columns(self) -> None:
        """Writes each chosen column's role under its name, and tints it."""
        tint = QColor(PALETTE[0])
        tint.setAlpha(45)
        titles = []
        for column, title in enumerate(self._question.preview.columns):
            roles = [
                self._declared[name].about.label.lower()
                for name in (*_COLUMNS, "channel_column")
                if self._column_of(name) == title
            ]
            titles.append(f"{title}\n{'→ ' + ', '.join(roles) if roles else ''}")
            for row in range(self.preview.rowCount()):
                if item := self.preview.item(row, column):
                    item.setData(Qt.ItemDataRole.BackgroundRole, tint if roles else None)
        self.preview.setHorizontalHeaderLabels(titles)

    def _first_open_editor(self) -> QWidget:
        asked = (name for name in (*_NEEDED, "channel", "unit") if self.editors[name].isEnabled())
        unanswered = (name for name in asked if self.editors[name].currentIndex() == 0)
        return self.editors[next(unanswered, "pixel_size_nm")]

    def _example(self, options: TableOptions) -> str:
        """The first position in µm, by which a wrong unit is easy to spot."""
        preview = self._question.preview
        nm_per_unit = nm_per(options.unit) or options.pixel_size_nm or 1.0
        columns = [preview.columns.index(str(name)) for name in (options.x_column, options.y_column)]
        grouping = {"point": ",", "comma": "."}.get(options.decimal, " ")
        for row in preview.rows:
            with suppress(ValueError):
                texts = (row[at].replace(grouping, "").replace(",", ".") for at in columns)
                x, y = (read_quantity(text, "") * nm_per_unit / 1000 for text in texts)
                return f"The first position is then at x = {x:.4g} µm, y = {y:.4g} µm."
        return ""


def _channel_choices(channels: tuple[str, ...]) -> dict[str | None, str]:
    if len(channels) < 2:
        return {None: channels[0] if channels else "The only one"}
    return {None: "Choose…", **{each: each for each in channels}, ALL_CHANNELS: "All, as separate recordings"}


def _combo(choices: dict[Any, str], chosen: object) -> QComboBox:
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(18)
    for value, text in choices.items():
        box.addItem(text, value)
    box.setCurrentIndex(max(box.findData(chosen), 0) if chosen is not None else 0)
    return box


def _value_of(editor: QComboBox | TextEditor) -> Any:
    return editor.read_value() if isinstance(editor, TextEditor) else editor.currentData()
