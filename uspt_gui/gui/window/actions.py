"""The menus, declared as data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

from uspt_gui.experiment.analysis import Step
from uspt_gui.experiment.project import missing_movies
from uspt_gui.gui.preferences import forget_files, recent_files
from uspt_gui.gui.theme import THEMES
from uspt_gui.gui.window import commands

if TYPE_CHECKING:
    from uspt_gui.gui.window.main import MainWindow


@dataclass(frozen=True)
class Action:
    name: str
    text: str
    act: Callable[[MainWindow], object]
    shortcut: str = ""
    enabled: Callable[[MainWindow], bool] | None = None
    checked: Callable[[MainWindow], bool] | None = None


def _has_results(window: MainWindow) -> bool:
    return window.session.analysis.has_results


def _step_action(number: int, step: Step) -> Action:
    return Action(step.value, f"&{number} {step.title}", lambda w: w.request_step(step), f"Ctrl+{number}")


def _theme_action(name: str, text: str) -> Action:
    return Action(name, text, lambda w: w.set_theme(name), checked=lambda w: w.theme_name == name)


LINE, RECENT = "line", "recent"
MENUS: dict[str, tuple[Action | str, ...]] = {
    "&File": (
        Action("new", "&New project", lambda w: w.when_loaded(lambda _: w.project.new()), "Ctrl+N"),
        Action("open", "&Open…", lambda w: w.opener.choose(w.step), "Ctrl+O"),
        Action("open_folder", "Open a &folder of frames…", lambda w: w.opener.choose_folder(w.step)),
        RECENT,
        Action(
            "columns",
            "&Columns and unit of the table…",
            lambda w: w.opener.review_table(w.step),
            enabled=lambda w: w.session.analysis.imported is not None,
        ),
        Action(
            "locate",
            "&Locate moved movies…",
            lambda w: w.project.locate_movies(),
            enabled=lambda w: bool(missing_movies(w.session.analysis)),
        ),
        LINE,
        Action("save", "&Save project", lambda w: w.project.save(), "Ctrl+S"),
        Action("save_as", "Save project &as…", lambda w: w.project.save_as(), "Ctrl+Shift+S"),
        Action("report", "&Export report…", commands.export_report, "Ctrl+E", _has_results),
        LINE,
        Action("batch", "&Batch…", lambda w: w.when_loaded(commands.show_batch), "Ctrl+B"),
        LINE,
        Action("quit", "&Quit", lambda w: w.close(), "Ctrl+Q"),
    ),
    "&Analysis": (
        Action("run", "&Run this step", lambda w: w.run_step(), "Ctrl+R"),
        Action(
            "cancel",
            "&Cancel running jobs",
            lambda w: w.session.jobs.cancel_visible(),
            "Ctrl+.",
            lambda w: bool(w.session.jobs.visible_jobs),
        ),
        LINE,
        Action("reset", "Reset settings to &defaults…", commands.reset_settings),
    ),
    "&View": (
        *(_step_action(number, step) for number, step in enumerate(Step, start=1)),
        LINE,
        *(_theme_action(name, text) for name, text in THEMES.items()),
    ),
    "&Help": (
        Action("help", "&Help on this step", lambda w: commands.show_manual(w, w.step.value), "F1"),
        Action("manual", "&Manual", lambda w: commands.show_manual(w, "window")),
        Action("example", "Try an &example", commands.try_example),
        LINE,
        Action("logs", "Open &log folder", commands.show_log_folder),
        Action("about", "&About uSPT", commands.show_about),
    ),
}


class Menus:
    """`actions` holds the Qt actions by name."""

    def __init__(self, window: MainWindow) -> None:
        self._window = window
        self.actions: dict[str, QAction] = {}
        self.recent = QMenu("Open &recent", window)
        self.recent.aboutToShow.connect(self._list_recent)
        for title, entries in MENUS.items():
            menu = window.menuBar().addMenu(title)
            for entry in entries:
                if isinstance(entry, Action):
                    menu.addAction(self._make(entry))
                elif entry == RECENT:
                    menu.addMenu(self.recent)
                else:
                    menu.addSeparator()
        self.refresh()

    def refresh(self) -> None:
        for entry in (entry for entries in MENUS.values() for entry in entries if isinstance(entry, Action)):
            if entry.enabled is not None:
                self.actions[entry.name].setEnabled(entry.enabled(self._window))
            if entry.checked is not None:
                self.actions[entry.name].setChecked(entry.checked(self._window))

    def _make(self, entry: Action) -> QAction:
        action = self.actions[entry.name] = QAction(entry.text, self._window)
        action.setShortcut(QKeySequence(entry.shortcut))
        action.setCheckable(entry.checked is not None)
        action.triggered.connect(lambda: entry.act(self._window))
        return action

    def _list_recent(self) -> None:
        self.recent.clear()
        files = recent_files()
        for path, step in files.items():
            self.recent.addAction(
                str(path).replace("&", "&&"), partial(self._window.opener.open, [path], step)
            )
        self.recent.addSeparator()
        self.recent.addAction("Clear this list", forget_files).setEnabled(bool(files))
