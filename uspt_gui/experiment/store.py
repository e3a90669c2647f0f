"""Where the large values of an experiment are kept, by key, so that only those on show take memory."""

import threading
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.analysis import LABELS, LARGE, Analysis
from uspt_gui.experiment.keys import is_key
from uspt_gui.io.folders import make_folder
from uspt_gui.io.project_file import PROJECT_FORMAT
from uspt_gui.io.record_file import FileFormat, read_record, write_record

RESULT_FORMAT = FileFormat("uSPT result", 1)
"""A record of an `Analysis` in which one field is set. A project holds the same records as its parts."""


class ResultStore:
    """A value is in `folder`, in a project that was opened, or held in memory until it can be written.

    A key always means the same value, so threads and processes may share a folder.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._in_use: WeakValueDictionary[str, Any] = WeakValueDictionary()
        self._held: dict[str, tuple[str, Any]] = {}
        self._in_project: dict[str, tuple[str, Path]] = {}
        self._unreadable: set[str] = set()
        self._writing = threading.Lock()

    def hold(self, analysis: Analysis) -> None:
        """Take the loaded values that are new, without writing them yet."""
        for name in LARGE:
            key, value = analysis.revision(name), getattr(analysis, name)
            if key and value is not None and not self.has(key):
                self._held[key] = name, value

    def put(self, key: str, name: str, value: Any, progress: Progress = SILENT) -> None:
        """Write a value. If that fails it stays held, and `flush` tries again and says why."""
        self._held[key] = name, value
        with suppress(InputError):
            self._write(key, progress)

    def attach(self, project: Path, names: Mapping[str, str]) -> None:
        """This project has these keys, each for the named field."""
        self._in_project |= {key: (name, project) for key, name in names.items()}

    def has(self, key: str) -> bool:
        is_stored = key in self._in_project or self._is_in_folder(key)
        return key in self._held or (is_stored and key not in self._unreadable)

    def get(self, key: str, name: str, progress: Progress = SILENT) -> Any:
        if (held := self._held.get(key)) is not None:
            return held[1]
        if (value := self._in_use.get(key)) is not None:
            return value
        try:
            value = getattr(self._read(key, progress), name)
            if value is None:
                raise InputError("Its file holds something else.")
        except InputError as error:
            self._unreadable.add(key)
            raise InputError(f"Cannot load {LABELS[name]}. {error} Run all computes results anew.") from error
        self._unreadable.discard(key)
        return self._in_use.setdefault(key, value)

    def find(self, key: str, name: str, progress: Progress = SILENT) -> Any:
        """None if it is absent or damaged."""
        with suppress(InputError):
            return self.get(key, name, progress) if self.has(key) else None
        return None

    def loaded(
        self, analysis: Analysis, names: Iterable[str] = LARGE, progress: Progress = SILENT
    ) -> Analysis:
        """With the values of these fields, as far as they are large and there."""
        wanted = [name for name in names if name in LARGE and analysis.revision(name)]
        absent = [name for name in wanted if getattr(analysis, name) is None]
        values = {
            name: self.get(
                analysis.revision(name), name, progress.part(done / len(absent), (done + 1) / len(absent))
            )
            for done, name in enumerate(absent)
        }
        return replace(analysis, **values)

    def is_at_hand(self, analysis: Analysis) -> bool:
        """Whether loading it would read no file."""
        keys = filter(None, map(analysis.revision, LARGE))
        return all(key in self._held or key in self._in_use for key in keys)

    def flush(self, keys: Collection[str], progress: Progress = SILENT) -> None:
        """Get these keys into the folder, from memory or from their project. Raises if the disk fails."""
        absent = [key for key in keys if key in self._held or not self._is_in_folder(key)]
        for done, key in enumerate(absent):
            progress.report(done / len(absent))
            if key not in self._held and key in self._in_project:
                name = self._in_project[key][0]
                self._held[key] = name, self.get(key, name, progress.part(0, 0))
            self._write(key, progress.part(done / len(absent), (done + 1) / len(absent)))

    def keys_only_in(self, project: Path) -> set[str]:
        """Those that would be lost if this project were replaced."""
        attached = {key for key, (_, path) in list(self._in_project.items()) if path == project}
        return {key for key in attached if not self._is_in_folder(key)}

    def forget(self, keys: Iterable[str]) -> None:
        """Those of an opened project stay there."""
        for key in keys:
            self._held.pop(key, None)
            with suppress(OSError, InputError):
                self._path(key).unlink()

    def keys_in_folder(self) -> set[str]:
        return (
            set()
            if self.folder is None
            else {path.stem for path in self.folder.glob("*.h5") if is_key(path.stem)}
        )

    def _path(self, key: str) -> Path:
        if self.folder is None or not is_key(key):
            raise InputError("It is not in the project.")
        return self.folder / f"{key}.h5"

    def _is_in_folder(self, key: str) -> bool:
        return self.folder is not None and is_key(key) and self._path(key).is_file()

    def _read(self, key: str, progress: Progress) -> Analysis:
        if key in self._in_project and not self._is_in_folder(key):
            project = self._in_project[key][1]
            return read_record(project, PROJECT_FORMAT, Analysis, progress, part=key)
        return read_record(self._path(key), RESULT_FORMAT, Analysis, progress)

    def _write(self, key: str, progress: Progress) -> None:
        with self._writing:
            if self.folder is None or (held := self._held.get(key)) is None:
                return
            make_folder(self.folder)
            if key in self._unreadable:
                with suppress(OSError):
                    self._path(key).unlink()
            write_record(self._path(key), RESULT_FORMAT, Analysis(**{held[0]: held[1]}), progress)
            self._in_use[key] = held[1]
            self._unreadable.discard(key)
            self._held.pop(key, None)
