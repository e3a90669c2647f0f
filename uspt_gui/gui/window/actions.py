"""The menus, declared as data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from uspt_gui.experiment.analysis import Step
from uspt_gui.experiment.history import Edit
from uspt_gui.gui import theme
from uspt_gui.gui.preferences import forget_files, preferences, recent_files
from uspt_gui.gui.recordings.list import RecordingList
from uspt_gui.gui.session import Session
from uspt_gui.gui.window import commands
from uspt_gui.gui.window.opening import Opener
from uspt_gui.gui.window.panels import Panels
from uspt_gui.gui.window.project import ProjectKeeper


@dataclass(frozen=True)
class Parts:
    """What the actions act on."""

    window: QMainWindow
    session: Session
    panels: Panels
    recordings: RecordingList
    opener: Opener
    project: ProjectKeeper

    def when_ready(self, act: Callable[[], object]) -> None:
        """Once the libraries are loaded, and what is being typed is valid."""
        self.panels.when_loaded(lambda: self.panels.commit_typing() and act())


@dataclass(frozen=True)
class Action:
    name: str
    text: str | Callable[[Parts], str]
    act: Callable[[Parts], object]
    shortcut: str = ""
    enabled: Callable[[Parts], bool] | None = None
    checked: Callable[[Parts], bool] | None = None


def chosen_theme() -> str:
    return str(preferences().value("theme", "system"))


def set_theme(name: str) -> None:
    preferences().setValue("theme", name)
    theme.apply_theme(name)


def _has_results(parts: Parts) -> bool:
    return parts.session.analysis.has_results


def _has_data(parts: Parts) -> bool:
    return any(each.analysis.has_data for each in parts.session.experiment)


def _is_many(parts: Parts) -> bool:
    return len(parts.session.experiment) > 1


def _with_edit(verb: str, edits: tuple[Edit, ...]) -> str:
    return f"{verb} {edits[-1].what.replace('&', '&&')}" if edits else verb


def _step_action(number: int, step: Step) -> Action:
    return Action(
        step.value, f"&{number} {step.title}", lambda p: p.panels.request_step(step), f"Ctrl+{number}"
    )


def _theme_action(name: str, text: str) -> Action:
    return Action(name, text, lambda _: set_theme(name), checked=lambda _: chosen_theme() == name)


LINE, RECENT = "line", "recent"
MENUS: dict[str, tuple[Action | str, ...]] = {
    "&File": (
        Action("new", "&New project", lambda p: p.panels.when_loaded(p.project.new), "Ctrl+N"),
        Action("open", "&Open…", lambda p: p.opener.choose(p.session.step), "Ctrl+O"),
        Action("open_folder", "Open a &folder…", lambda p: p.opener.choose_folder(p.session.step)),
        Action("add", "A&dd recordings…", lambda p: p.opener.choose_more(), "Ctrl+Shift+O"),
        RECENT,
        Action(
            "columns",
            "&Columns and unit of the table…",
            lambda p: p.opener.review_table(p.session.step),
            enabled=lambda p: p.session.analysis.imported is not None,
        ),
        Action(
            "locate",
            "&Locate moved movies…",
            lambda p: p.project.locate_movies(),
            enabled=lambda p: bool(p.project.missing),
        ),
        LINE,
        Action("save", "&Save project", lambda p: p.project.save(), "Ctrl+S"),
        Action("save_as", "Save project &as…", lambda p: p.project.save_as(), "Ctrl+Shift+S"),
        Action(
            "report",
            "&Export report…",
            lambda p: commands.export_report(p.window, p.session),
            "Ctrl+E",
            _has_results,
        ),
        Action(
            "export_all",
            "Export all &tables…",
            lambda p: commands.export_all(p.window, p.session),
            "",
            _has_data,
        ),
        LINE,
        Action(
            "batch",
            "&Batch…",
            lambda p: p.when_ready(partial(commands.show_batch, p.window, p.session, p.project)),
            "Ctrl+B",
        ),
        LINE,
        Action("quit", "&Quit", lambda p: p.window.close(), "Ctrl+Q"),
    ),
    "&Edit": (
        Action(
            "undo",
            lambda p: _with_edit("&Undo", p.session.history.undoable),
            lambda p: p.session.undo(),
            "Ctrl+Z",
            lambda p: bool(p.session.history.undoable),
        ),
        Action(
            "redo",
            lambda p: _with_edit("&Redo", p.session.history.redoable),
            lambda p: p.session.redo(),
            "Ctrl+Y; Ctrl+Shift+Z",
            lambda p: bool(p.session.history.redoable),
        ),
        LINE,
        Action("recordings", "Re&cordings…", lambda p: p.recordings.show_table(), "Ctrl+L", _has_data),
        Action(
            "reset", "Reset settings to &defaults…", lambda p: commands.reset_settings(p.window, p.session)
        ),
    ),
    "&Analysis": (
        Action("run", "&Run this step", lambda p: p.panels.run_step(), "Ctrl+R"),
        Action("run_all", "Run &all", lambda p: p.when_ready(p.session.run_all), "Ctrl+Shift+R", _has_data),
        Action(
            "cancel",
            "&Cancel running jobs",
            lambda p: p.session.jobs.cancel_visible(),
            "Ctrl+.",
            lambda p: bool(p.session.jobs.visible_jobs),
        ),
    ),
    "&View": (
        *(_step_action(number, step) for number, step in enumerate(Step, start=1)),
        LINE,
        Action("previous", "&Previous recording", lambda p: p.recordings.move_by(-1), "Alt+Up", _is_many),
        Action("next", "&Next recording", lambda p: p.recordings.move_by(1), "Alt+Down", _is_many),
        LINE,
        *(_theme_action(name, text) for name, text in theme.THEMES.items()),
    ),
    "&Help": (
        Action(
            "help", "&Help on this step", lambda p: commands.show_manual(p.window, p.session.step.value), "F1"
        ),
        Action("manual", "&Manual", lambda p: commands.show_manual(p.window, "window")),
        Action(
            "example",
            "Try an &example",
            lambda p: p.panels.when_loaded(partial(commands.try_example, p.session, p.project)),
        ),
        LINE,
        Action("logs", "Open &log folder", lambda p: commands.show_log_folder(p.session)),
        Action("about", "&About uSPT", lambda p: commands.show_about(p.window)),
    ),
}


class Menus:
    """`actions` holds the Qt actions by name."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self.actions: dict[str, QAction] = {}
        self.recent = QMenu("Open &recent", parts.window)
        self.recent.aboutToShow.connect(self._list_recent)
        for title, entries in MENUS.items():
            menu = parts.window.menuBar().addMenu(title)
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
            action = self.actions[entry.name]
            action.setText(entry.text if isinstance(entry.text, str) else entry.text(self._parts))
            if entry.enabled is not None:
                action.setEnabled(entry.enabled(self._parts))
            if entry.checked is not None:
                action.setChecked(entry.checked(self._parts))

    def _make(self, entry: Action) -> QAction:
        action = self.actions[entry.name] = QAction(self._parts.window)
        action.setShortcuts(QKeySequence.listFromString(entry.shortcut))
        action.setCheckable(entry.checked is not None)
        action.triggered.connect(lambda: entry.act(self._parts))
        if entry.checked is not None:
            action.triggered.connect(self.refresh)
        return action

    def _list_recent(self) -> None:
        self.recent.clear()
        files = recent_files()
        for path, step in files.items():
            self.recent.addAction(
                str(path).replace("&", "&&"), partial(self._parts.opener.open, [path], step)
            )
        self.recent.addSeparator()
        self.recent.addAction("Clear this list", forget_files).setEnabled(bool(files))
