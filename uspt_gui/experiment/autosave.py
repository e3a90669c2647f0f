"""A window's store of results, and the copy of its unsaved work, which outlives a crash or a kill."""

import shutil
import threading
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.keys import is_key, new_key
from uspt_gui.experiment.model import Experiment
from uspt_gui.experiment.project import OpenedProject, read_index, write_index
from uspt_gui.experiment.store import ResultStore
from uspt_gui.io.folders import user_folder
from uspt_gui.io.project_file import PROJECT_SUFFIX

_FOLDER = "autosave"


class Autosave:
    """One window's. It is locked while the window lives; the system unlocks it when the process dies.

    The copy is a project without its results. They are in the store's folder, which has the same name.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or user_folder(_FOLDER) / f"{new_key()}{PROJECT_SUFFIX}"
        self.store = ResultStore(self.path.with_suffix(""))
        self._owner = FileLock(self.path.with_suffix(".lock"), blocking=False, thread_local=False)
        self._guard = threading.Lock()
        self._discards = 0
        self.is_ours = self._claim()

    def save(self, experiment: Experiment, project_path: Path | None, progress: Progress = SILENT) -> None:
        """May run on another thread than `discard`."""
        with self._guard:
            discards = self._discards
            if not self._claim():
                raise InputError(f"Cannot write to {self.path.parent}, so unsaved work has no safety copy.")
        self.store.flush(experiment.stored, progress)
        write_index(experiment, self.path, project_path, progress.part(1, 1))
        if self._discards != discards:
            self.discard()

    def load(self, progress: Progress = SILENT) -> OpenedProject:
        return read_index(self.path, self.store, progress)

    @property
    def saved_at(self) -> datetime:
        return datetime.fromtimestamp(self.path.stat().st_mtime)

    def discard(self) -> None:
        """Call when the work has been saved or thrown away. The store stays, and saving again is fine."""
        with self._guard, suppress(OSError):
            self._discards += 1
            self.path.unlink()

    def remove(self) -> None:
        """The store goes too."""
        self.discard()
        shutil.rmtree(self.path.with_suffix(""), ignore_errors=True)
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
        return next((copy for _, path in sorted(copies, reverse=True) if (copy := cls(path)).is_ours), None)

    @classmethod
    def clear_leftovers(cls) -> None:
        """Remove the stores of windows that died with nothing unsaved."""
        for lock in user_folder(_FOLDER).glob("*.lock"):
            path = lock.with_suffix(PROJECT_SUFFIX)
            if is_key(lock.stem) and not path.exists() and (left := cls(path)).is_ours:
                left.remove()
