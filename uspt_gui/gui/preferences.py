"""What the window remembers from one start to the next, in a per-user INI file."""

from pathlib import Path

from PySide6.QtCore import QSettings

from uspt_gui.experiment.analysis import Step
from uspt_gui.io.folders import user_folder

RECENT_FILES = 10


def preferences() -> QSettings:
    # The version is in the name, so that a later layout of the file cannot be misread here.
    return QSettings(str(user_folder("settings") / "window-1.ini"), QSettings.Format.IniFormat)


def last_folder() -> Path:
    folder = Path(str(preferences().value("last_folder", Path.home())))
    return folder if folder.is_dir() else Path.home()


def remember_folder(folder: Path) -> None:
    preferences().setValue("last_folder", str(folder))


def recent_files() -> dict[Path, Step]:
    """The newest first, each with the step that it was opened in."""
    steps = {step.value: step for step in Step}
    entries = (line.partition(" ") for line in str(preferences().value("recent_files", "")).split("\n"))
    return {Path(path): steps[step] for step, _, path in entries if step in steps}


def remember_file(path: Path, step: Step = Step.LOCALIZE) -> None:
    older = [entry for entry in recent_files().items() if entry[0] != path.absolute()]
    entries = [(path.absolute(), step), *older][:RECENT_FILES]
    preferences().setValue("recent_files", "\n".join(f"{step.value} {path}" for path, step in entries))


def forget_files() -> None:
    preferences().remove("recent_files")
