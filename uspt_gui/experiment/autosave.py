"""Copies of unsaved work, which outlive a crash or a kill."""

import threading
import uuid
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.project import OpenedProject, read_copy, write_copy
from uspt_gui.io.folders import user_folder
from uspt_gui.io.project_file import PROJECT_SUFFIX

_FOLDER = "autosave"


class Autosave:
    """One window's copy. It is locked while the window lives; the system unlocks it when the process dies."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or user_folder(_FOLDER) / f"{uuid.uuid4().hex}{PROJECT_SUFFIX}"
        self._owner = FileLock(self.path.with_suffix(".lock"), blocking=False, thread_local=False)
        self._guard = threading.Lock()
        self._discards = 0

    def save(self, analysis: Analysis, project_path: Path | None, progress: Progress = SILENT) -> None:
        """May run on another thread than `discard`."""
        with self._guard:
            discards = self._discards
            if not self._claim():
                raise InputError(f"Cannot write to {self.path.parent}, so unsaved work has no safety copy.")
        write_copy(analysis, self.path, project_path, progress)
        if self._discards != discards:
            self.discard()

    def load(self, progress: Progress = SILENT) -> OpenedProject:
        return read_copy(self.path, progress)

    @property
    def saved_at(self) -> datetime:
        return datetime.fromtimestamp(self.path.stat().st_mtime)

    def discard(self) -> None:
        """Call when the work has been saved or thrown away. Saving again afterwards is fine."""
        with self._guard:
            self._discards += 1
            with suppress(OSError):
                self.path.unlink()
            self.release()

    def release(self) -> None:
        """Leave the copy, if there is one, to be offered at the next start."""
        self._owner.release(force=True)
        with suppress(OSError):
            self.path.with_suffix(".lock").unlink()

    def _claim(self) -> bool:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._owner.acquire()
        except OSError:
            return False
        return True

    @classmethod
    def abandoned(cls) -> "Autosave | None":
        """The newest copy whose window is gone. It now belongs to the caller, who may go on saving to it."""
        copies = []
        for path in user_folder(_FOLDER).glob(f"[!.]*{PROJECT_SUFFIX}"):
            with suppress(OSError):
                copies.append((path.stat().st_mtime, path))
        return next((copy for _, path in sorted(copies, reverse=True) if (copy := cls(path))._claim()), None)
