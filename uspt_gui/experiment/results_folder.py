"""Putting a run's files into a results folder, so that it holds one whole run and nothing is lost.

All files are written aside first. Only then do they take the place of their earlier versions, and whatever
else an earlier run left is moved to `earlier/`, never deleted.
"""

import shutil
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.wording import count_of, some_of
from uspt_gui.experiment.model import distinct_name
from uspt_gui.experiment.result_files import (
    EARLIER_FOLDER,
    RESUME_FOLDER,
    TABLE_PATTERNS,
    TABLES_FOLDER,
    TOP_FILES,
)
from uspt_gui.io.atomic import check_output
from uspt_gui.io.fingerprint import fingerprint
from uspt_gui.io.folders import make_folder
from uspt_gui.io.record_file import FileFormat, read_record, write_record

CONTENTS_FORMAT = FileFormat("uSPT results list", 1)
_CONTENTS, _STAGING = "contents.h5", "unfinished"


@dataclass(frozen=True)
class Output:
    name: str
    """Of its main file, within the results folder."""
    write: Callable[[Path, Progress], object]
    """It may put companions beside that path."""
    recording: str = ""
    """The id of the recording that it is of; empty if it is of all."""
    key: str = ""
    """Of all that it is made from. With none it is always written again."""


@dataclass(frozen=True)
class Source:
    name: str
    fingerprint: str


@dataclass(frozen=True)
class Written:
    recording: str
    key: str
    fingerprints: dict[str, str]
    """Of its files, by name."""


@dataclass(frozen=True)
class Contents:
    """What the last run left."""

    outputs: dict[str, Written] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    """The recordings that it analysed, by id."""
    stored: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The keys in the resume store, by source. Those of a recording that has gone stay, should it return."""


@contextmanager
def claimed(path: Path) -> Iterator["ResultsFolder"]:
    """The system frees the lock when the process dies."""
    if not (path / RESUME_FOLDER).is_dir():
        for name in (*TOP_FILES, TABLES_FOLDER):
            if (path / name).exists():
                raise InputError(
                    f"{path} has a {name} that no batch made. Choose a new or empty output folder."
                )
    for name in (RESUME_FOLDER, TABLES_FOLDER):
        make_folder(path / name)
    for name in TOP_FILES:
        check_output(path / name)
    lock = FileLock(path / RESUME_FOLDER / "in use.lock", blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another batch is writing to {path}. Wait for it to end, or choose another output folder."
        ) from None
    try:
        yield ResultsFolder(path)
    finally:
        lock.release()


class ResultsFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.resume = path / RESUME_FOLDER
        self.contents = Contents()
        with suppress(InputError):  # with no list, nothing counts as ours to replace
            self.contents = read_record(self.resume / _CONTENTS, CONTENTS_FORMAT, Contents)

    @property
    def has_results(self) -> bool:
        """Whether some run got further than a list of failures."""
        return any(name.startswith(f"{TABLES_FOLDER}/") for name in self._present())

    def publish(
        self,
        outputs: Sequence[Output],
        sources: Mapping[str, Source],
        progress: Progress,
        spared: Collection[str] = (),
    ) -> list[str]:
        """Returns a warning if files were set aside. The `spared` names are left where they are."""
        intact = {name: old for name, old in self.contents.outputs.items() if self._is_intact(old)}
        kept = {each.name: intact[each.name] for each in outputs if _is_same(each, intact.get(each.name))}
        gone = [old for id, old in self.contents.sources.items() if not _is_continued(old, sources.get(id))]
        staging = self.resume / _STAGING
        try:
            new = _staged([each for each in outputs if each.name not in kept], staging, progress)
            succeeded = {
                file
                for name, old in intact.items()
                if name in new and not self._holds_any(old, gone)
                for file in old.fingerprints
            }
            staying = {*spared, *succeeded, *(file for each in kept.values() for file in each.fingerprints)}
            warnings = self._put_in_place(
                new, [name for name in self._present() if name not in staying], gone
            )
            for name in succeeded - {file for each in new.values() for file in each.fingerprints}:
                (self.path / name).unlink(missing_ok=True)  # a companion that its successor does not have
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        self.note(outputs=kept | new, sources=dict(sources))
        return warnings

    def note(self, **contents: object) -> None:
        self.contents = replace(self.contents, **contents)  # type: ignore[arg-type]
        with suppress(OSError):
            (self.resume / _CONTENTS).unlink()  # it may be damaged beyond recognition
        write_record(self.resume / _CONTENTS, CONTENTS_FORMAT, self.contents)

    def _present(self) -> list[str]:
        """With the resume files of version 0.1, which no key finds."""
        tables = (path for pattern in TABLE_PATTERNS for path in (self.path / TABLES_FOLDER).glob(pattern))
        resumed = (path for stage in ("locs", "tracks") for path in self.resume.glob(f"*_{stage}.h5"))
        files = (*(self.path / name for name in TOP_FILES), *tables, *resumed)
        return [path.relative_to(self.path).as_posix() for path in files if path.is_file()]

    def _is_intact(self, written: Written) -> bool:
        """False once someone has changed one of its files, as by saving the project from the window."""
        return all(fingerprint(self.path / name) == mark for name, mark in written.fingerprints.items())

    def _holds_any(self, written: Written, gone: list[Source]) -> bool:
        return self.contents.sources.get(written.recording) in gone if written.recording else bool(gone)

    def _put_in_place(self, new: Mapping[str, Written], aside: list[str], gone: list[Source]) -> list[str]:
        earlier = self.path / EARLIER_FOLDER
        taken = [path.name for path in earlier.glob("*")]
        earlier /= distinct_name(f"{datetime.now():%Y-%m-%d %H.%M.%S}", taken)
        moves = [(self.path / name, earlier / name) for name in aside]
        for index, written in enumerate(new.values()):
            staged = self.resume / _STAGING / str(index)
            moves += [(staged / Path(name).name, self.path / name) for name in written.fingerprints]
        # Windows refuses to move a file that is open, and then half of the folder would be the new run's.
        for path in (path for move in moves for path in move if path.is_file()):
            with _in_use_explained(path):
                path.open("rb+").close()
        for source, target in moves:
            make_folder(target.parent)
            with _in_use_explained(source):
                source.replace(target)
        return [_set_aside_warning(aside, gone, earlier)] if aside else []


def _is_same(output: Output, written: Written | None) -> bool:
    return written is not None and bool(output.key) and output.key == written.key


def _is_continued(old: Source, new: Source | None) -> bool:
    return new is not None and new.fingerprint == old.fingerprint


def _staged(outputs: Sequence[Output], staging: Path, progress: Progress) -> dict[str, Written]:
    """Each into a folder of its own, which shows what its companions are."""
    shutil.rmtree(staging, ignore_errors=True)
    written = {}
    for index, output in enumerate(outputs):
        folder, name = staging / str(index), Path(output.name)
        make_folder(folder)
        output.write(folder / name.name, progress.part(index / len(outputs), (index + 1) / len(outputs)))
        marks = {name.with_name(file.name).as_posix(): fingerprint(file) or "" for file in folder.iterdir()}
        written[output.name] = Written(output.recording, output.key, marks)
    progress.report(1)
    return written


@contextmanager
def _in_use_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot replace {path}: {error.strerror}. Close any program that has it open, and run again."
        ) from error


def _set_aside_warning(names: list[str], gone: list[Source], earlier: Path) -> str:
    why = "they were edited, or are not part of this run"
    if gone:
        names_gone = some_of([each.name for each in gone])
        why = f"the earlier run had recordings that this one lacks, or has another file for: {names_gone}"
    return f"Earlier results ({count_of(len(names), 'file')}) were set aside in {earlier}, since {why}."
