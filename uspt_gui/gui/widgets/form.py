"""A form made from the declarations of a settings class."""

from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLabel, QLineEdit, QVBoxLayout, QWidget

from uspt_gui.core.errors import InputError
from uspt_gui.core.settings import REQUIRED, Declared, Settings, declared_settings
from uspt_gui.core.units import other_units
from uspt_gui.gui.widgets.text import ElidedLabel, flat_button, label, restyle, tooltip

FOLD_TEXT = "More settings"
LABEL_WIDTH = 104
WIDEST_UNIT = "counts/e⁻"


def is_doubtful(source: str) -> bool:
    """Whether the note on where a value came from asks the user to check it."""
    return source.endswith("check it")


def read_text(declared: Declared, text: str) -> Any:
    """The value of a setting as it was typed. Raises InputError."""
    text = text.strip()
    if declared.optional and text.lower() in ("", "auto", declared.about.when_none.lower()):
        return None
    if declared.kind is str:
        return text
    if not text:
        unit = f", in {declared.about.unit}" if declared.about.unit else ""
        raise InputError(f"{declared.about.label} is needed. Type it{unit}.")
    try:
        return declared.read_number(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{declared.about.label} is “{text}”, but must be {declared.wanted}.") from None


class TextEditor(QLineEdit):
    edited = Signal()

    def __init__(self, declared: Declared) -> None:
        super().__init__()
        self._declared = declared
        self._exact: tuple[str, Any] = ("", None)
        self.setMinimumWidth(56)
        self.setAcceptDrops(False)  # a file dropped here is meant for the window
        self.setPlaceholderText(declared.about.when_none if declared.optional else "needed")
        self.editingFinished.connect(self.edited)

    def event(self, event: QEvent) -> bool:
        if (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.ShortcutOverride
            and self._passes_on(event)
        ):
            return False
        return super().event(event)

    def _passes_on(self, event: QKeyEvent) -> bool:
        """Undo and redo are the window's unless text is being typed, and Ctrl+E is not "end of line"."""
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier and event.key() in (
            Qt.Key.Key_Z,
            Qt.Key.Key_Y,
        ):
            return self.text() == self._exact[0]
        return (event.modifiers(), event.key()) == (Qt.KeyboardModifier.ControlModifier, Qt.Key.Key_E)

    def show_value(self, value: Any) -> None:
        text = "" if value is None else f"{value:.6g}" if self._declared.kind is float else str(value)
        self._exact = text, value
        self.setText(text)

    def read_value(self) -> Any:
        declared, text = self._declared, self.text().strip()
        if text and text == self._exact[0]:
            return self._exact[1]  # what is shown may be rounded
        return read_text(declared, text)


class ChoiceEditor(QComboBox):
    edited = Signal()

    def __init__(self, declared: Declared) -> None:
        super().__init__()
        self._values: list[Any] = [None] * declared.optional + list(declared.about.choices)
        self.addItems([declared.about.when_none] * declared.optional + list(declared.about.choices.values()))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.currentIndexChanged.connect(self.edited)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # scrolling past a setting must not change it

    def show_value(self, value: Any) -> None:
        self.setCurrentIndex(self._values.index(value) if value in self._values else 0)

    def read_value(self) -> Any:
        return self._values[self.currentIndex()]


class CheckEditor(QCheckBox):
    edited = Signal()

    def __init__(self, declared: Declared) -> None:
        super().__init__(declared.about.label)
        self.toggled.connect(self.edited)

    def show_value(self, value: Any) -> None:
        self.setChecked(bool(value))

    def read_value(self) -> Any:
        return self.isChecked()


class SettingsForm(QWidget):
    """Advanced settings are folded away. `editors` and `doubts` hold widgets by the settings' names."""

    changed = Signal(object)
    """The new settings, after each edit that leaves them valid."""

    def __init__(
        self, settings_class: type[Settings], skip: Container[str] = (), fold_text: str = FOLD_TEXT
    ) -> None:
        super().__init__()
        self.settings_class = settings_class
        self._fold_text = fold_text
        self.editors: dict[str, Any] = {}
        self.doubts: dict[str, QLabel] = {}
        self._declared = {each.name: each for each in declared_settings(settings_class)}
        self._notes: dict[str, ElidedLabel] = {}
        self._shown: dict[str, Any] = {}
        self._common, self._rare = _grid_widget(), _grid_widget()
        self._fold = flat_button("", lambda: self.set_unfolded(self._rare.isHidden()))
        self._fold.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._fold.setIconSize(QSize(9, 9))
        self.problem = label(role="error")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for widget in (self._common, self._fold, self._rare, self.problem):
            layout.addWidget(widget)
        shown = [declared for name, declared in self._declared.items() if name not in skip]
        for declared in shown:
            self._add_row(self._rare if declared.about.advanced else self._common, declared)
        self._fold.setVisible(any(declared.about.advanced for declared in shown))
        self.set_unfolded(False)
        self.set_value(None)

    def value(self) -> Any:
        """The settings as typed. Raises InputError, and shows it, if they are incomplete or out of range."""
        try:
            settings = self.settings_class(**self._read())
        except InputError as error:
            self._show_problem(str(error))
            raise
        self._show_problem("")
        return settings

    def set_value(self, settings: Settings | None) -> None:
        """Show these settings, or the defaults for None, without emitting `changed`."""
        if settings is None:
            defaults = {name: each.default for name, each in self._declared.items()}
            self._shown = {name: None if value is REQUIRED else value for name, value in defaults.items()}
        else:  # with the fields that have no editor, so that they survive an edit
            self._shown = {each.name: getattr(settings, each.name) for each in fields(settings)}
        for name, editor in self.editors.items():
            editor.blockSignals(True)
            editor.show_value(self._shown[name])
            editor.blockSignals(False)
        self._show_problem("")
        # A folded setting that is not at its default would act unseen.
        changed = sum(
            each.about.advanced and self._shown[name] != each.default
            for name, each in self._declared.items()
            if name in self.editors
        )
        self._fold.setProperty("changed", changed)
        self.set_unfolded(not self._rare.isHidden())

    def set_sources(self, sources: Mapping[str, str]) -> None:
        """Say under each named setting where its value came from."""
        for name, note in self._notes.items():
            note.setText(sources.get(name, ""))
            note.setVisible(name in sources)
            restyle(note, "role", "warning" if is_doubtful(note.text()) else "note")

    def set_unfolded(self, unfolded: bool) -> None:
        self._rare.setVisible(unfolded)
        changed = self._fold.property("changed")
        self._fold.setText(self._fold_text + (f" ({changed} changed)" if changed else ""))
        self._fold.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)

    def focus_problem(self) -> None:
        """Put the cursor in the field that the last problem was about."""
        for editor in self.editors.values():
            if editor.property("invalid"):
                editor.setFocus()

    def commit(self) -> None:
        """Emit `changed` for text that is still being typed. Raises InputError like `value`."""
        settings = self.value()
        if any(getattr(settings, name) != self._shown[name] for name in self.editors):
            self.set_value(settings)
            self.changed.emit(settings)
        else:
            self.set_value(settings)  # the same value may have been typed in another unit

    @property
    def is_edited(self) -> bool:
        """Whether the editors show something other than the last valid settings."""
        draft = self.draft()
        return any(draft.get(name) != self._shown[name] for name in self.editors)

    def draft(self) -> dict[str, Any]:
        """The values that can be read, for a form that is not complete yet."""
        values = {}
        for name, editor in self.editors.items():
            with suppress(InputError):
                values[name] = editor.read_value()
        return values

    def _read(self) -> dict[str, Any]:
        return self._shown | {name: editor.read_value() for name, editor in self.editors.items()}

    def _on_edited(self) -> None:
        try:
            self.commit()
        except InputError as error:
            # Fields that the user has not come to yet are no mistake.
            if " is needed" in str(error) and all(
                self._shown[name] is None for name, each in self._declared.items() if each.default is REQUIRED
            ):
                self._show_problem("")

    def _show_doubts(self) -> None:
        """A doubt that the problem already states is not shown twice."""
        values = self._shown | dict.fromkeys(self.editors) | self.draft()
        for name, note in self.doubts.items():
            doubt = self._declared[name].doubt(values)
            note.setText(doubt)
            note.setVisible(bool(doubt) and not self.problem.text().endswith(doubt.partition(". ")[2]))

    def _show_problem(self, message: str) -> None:
        self.problem.setText(message)
        self.problem.setVisible(bool(message))
        self._show_doubts()
        for name, editor in self.editors.items():
            about = self._declared[name].about
            is_culprit = message.startswith(f"{about.label} is ")
            restyle(editor, "invalid", is_culprit)
            if is_culprit and about.advanced:
                self.set_unfolded(True)

    def _add_row(self, holder: QWidget, declared: Declared) -> None:
        about, grid = declared.about, holder.layout()
        assert isinstance(grid, QGridLayout)
        row = grid.rowCount()
        kind = ChoiceEditor if about.choices else CheckEditor if declared.kind is bool else TextEditor
        editor = self.editors[declared.name] = kind(declared)
        editor.setToolTip(tooltip(_meaning(declared)))
        editor.setAccessibleName(about.label)
        editor.edited.connect(self._on_edited)
        if kind is CheckEditor:
            grid.addWidget(editor, row, 0, 1, 3)
            return
        name = label(about.label)
        name.setFixedWidth(LABEL_WIDTH)
        name.setToolTip(editor.toolTip())
        grid.addWidget(name, row, 0)
        grid.addWidget(editor, row, 1, 1, 2 if kind is ChoiceEditor else 1)
        if about.unit and kind is TextEditor:
            grid.addWidget(label(about.unit, "muted", wrap=False), row, 2)
        self._notes[declared.name] = note = ElidedLabel(role="note")
        note.setAlignment(Qt.AlignmentFlag.AlignRight)
        grid.addWidget(note, row + 1, 0, 1, 3)
        note.hide()
        if about.doubt is not None and isinstance(editor, TextEditor):
            self.doubts[declared.name] = doubt = label(role="warning")
            grid.addWidget(doubt, row + 2, 0, 1, 3)
            editor.textChanged.connect(self._show_doubts)


def _grid_widget() -> QWidget:
    holder = QWidget()
    grid = QGridLayout(holder)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setHorizontalSpacing(5)
    grid.setVerticalSpacing(3)
    grid.setColumnStretch(1, 1)
    grid.setColumnMinimumWidth(2, holder.fontMetrics().horizontalAdvance(WIDEST_UNIT) + 2)
    return holder


def _meaning(declared: Declared) -> str:
    about = declared.about
    others = other_units(about.unit)
    typed = f", or type {' or '.join(others)} after the number" if others else ""
    lines = [about.help] + [f"Unit: {about.unit}{typed}"] * bool(about.unit)
    if declared.default is not REQUIRED and declared.kind is not bool:
        default = about.when_none if declared.default is None else declared.default
        lines.append(f"Default: {about.choices.get(default, default)}")
    return "\n".join(lines)
