"""The few modal questions. Call them as `dialogs.ask(...)`, so that a test can answer in their place."""

import re
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from uspt_gui.core.wording import safe_file_name
from uspt_gui.gui.preferences import last_folder, remember_folder
from uspt_gui.io.movies import MOVIE_SUFFIXES
from uspt_gui.io.project_file import PROJECT_SUFFIX
from uspt_gui.io.tables import TABLE_SUFFIXES

CANCEL = "Cancel"


def file_filter(name: str, suffixes: Sequence[str]) -> str:
    patterns = dict.fromkeys(f"*{case}" for suffix in suffixes for case in (suffix, suffix.upper()))
    return f"{name} ({' '.join(patterns)})"


MOVIES, TABLES = file_filter("Movies", MOVIE_SUFFIXES), file_filter("Tables", TABLE_SUFFIXES)
RECORDINGS = file_filter("Movies and tables", (*MOVIE_SUFFIXES, *TABLE_SUFFIXES))
ANYTHING = file_filter(
    "Movies, tables, calibrations and projects", (*MOVIE_SUFFIXES, *TABLE_SUFFIXES, ".h5", PROJECT_SUFFIX)
)
ALL_FILES = "All files (*)"


def ask(parent: QWidget | None, question: str, detail: str, answers: Sequence[str]) -> str:
    """The chosen answer. The first is the default, and closing the box chooses the last."""
    box = QMessageBox(QMessageBox.Icon.Question, "uSPT", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}".strip())
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.ActionRole) for answer in answers]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    box.exec()
    clicked = box.clickedButton()
    box.deleteLater()
    return answers[buttons.index(clicked)] if clicked in buttons else answers[-1]


def files_to_open(parent: QWidget, title: str, filters: Sequence[str]) -> list[Path]:
    """`filters` are written as "Movies (*.tif *.nd2)"."""
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(last_folder()), ";;".join(filters))
    if names:
        remember_folder(Path(names[0]).parent)
    return [Path(name) for name in names]


def folder_to_open(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(last_folder()))
    if name:
        remember_folder(Path(name))
    return Path(name) if name else None


def file_to_save(parent: QWidget, title: str, stem: str, filters: Sequence[str]) -> tuple[Path, int] | None:
    """The chosen path, which ends in a suffix of the chosen filter, and that filter's index."""
    suggestion = last_folder() / safe_file_name(stem)
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(filters))
    if not name:
        return None
    path, index = with_filter_suffix(Path(name), filters, filters.index(chosen) if chosen in filters else 0)
    # The file dialog has asked only about the name as it was typed.
    is_unasked = path != Path(name) and path.exists()
    if is_unasked and ask(parent, f"{path.name} exists.", "Replace it?", ["Replace", CANCEL]) == CANCEL:
        return None
    remember_folder(path.parent)
    return path, index


def with_filter_suffix(path: Path, filters: Sequence[str], chosen: int) -> tuple[Path, int]:
    """A typed suffix picks its own filter; a name without a known one gets the chosen filter's."""
    suffixes = [re.findall(r"\*(\.[\w.]+)", text) for text in filters]
    for index in (chosen, *range(len(filters))):
        if path.name.lower().endswith(tuple(suffixes[index])):
            return path, index
    return path.with_name(path.name + "".join(suffixes[chosen][:1])), chosen
