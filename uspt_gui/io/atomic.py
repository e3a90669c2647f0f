"""Writing files so that each is either whole or untouched, and never takes the place of something else.

An output may replace an empty file or an earlier output of its own kind. `atomic_path` enforces that.
"""

import errno
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from uspt_gui.core.errors import InputError
from uspt_gui.io.scratch_files import clear_abandoned, scratch_beside

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class OutputKind:
    name: str
    """Completes "it is not ...", as in "a report from uSPT"."""
    recognises: Callable[[Path], bool]
    """Whether an existing file's content shows it to be such an output. An exception counts as no."""

    def holds(self, path: Path) -> bool:
        try:
            return self.recognises(path)
        except Exception:  # the file may be anything, and parsers fail in their own ways
            return False


@dataclass(frozen=True)
class _Staged:
    path: Path
    kind: OutputKind
    scratch: Path


_GROUP: ContextVar[list[_Staged] | None] = ContextVar("outputs to be replaced together", default=None)


def check_output(path: Path, inputs: Iterable[Path] = (), kind: OutputKind | None = None) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace an input.

    With the `kind`, it also refuses now what `atomic_path` would refuse later.
    """
    with _failure_explained(path):
        _check_place(path, inputs)
        if kind is not None:
            _check_kind(path, kind)
        clear_abandoned(path.parent)
        # Permission bits do not tell the whole story on Windows or a network share, so try it.
        scratch = scratch_beside(path)
        try:
            scratch.touch()
        finally:
            _discard(scratch)


@contextmanager
def atomic_path(path: Path, kind: OutputKind) -> Iterator[Path]:
    """Yield a scratch path to write; it replaces `path` only if the block ends without error.

    A call within the block makes a companion; see `replaced_together`.
    """
    check_output(path, kind=kind)
    # The main file may be written within its companion's block, and is the one that the user named.
    with _group() as group, _failure_explained(group[0].path if group else path):
        staged = _Staged(path, kind, scratch_beside(path))
        group.append(staged)
        try:
            yield staged.scratch
            with staged.scratch.open("rb+") as written:
                os.fsync(written.fileno())
        except BaseException:
            group.remove(staged)
            _discard(staged.scratch)
            raise


@contextmanager
def replaced_together() -> Iterator[None]:
    """The files written in this block replace their old versions at its end, and only if all are whole.

    The first is the main one, and the rest are its companions. A kill in the last instant may leave it
    without companions, but never with those of its other version.
    """
    with _group():
        yield


def remove_output(path: Path, kind: OutputKind) -> None:
    """Delete what an output of this kind might replace. Any other file stays, as does one that is in use."""
    with suppress(OSError, InputError):
        _check_place(path)
        _check_kind(path, kind)
        path.unlink()


@contextmanager
def _group() -> Iterator[list[_Staged]]:
    if (outer := _GROUP.get()) is not None:
        yield outer
        return
    group: list[_Staged] = []
    token = _GROUP.set(group)
    try:
        yield group
        if group:
            _replace(*group)
    finally:
        _GROUP.reset(token)
        for staged in group:
            _discard(staged.scratch)


def _replace(main: _Staged, *companions: _Staged) -> None:
    for staged in (main, *companions):  # a recording may have taken the name during the work
        with _failure_explained(staged.path):
            _check_place(staged.path)
            _check_kind(staged.path, staged.kind)
    set_aside = {each.path: scratch_beside(each.path) for each in companions if each.path.exists()}
    try:
        for path, aside in set_aside.items():
            with _failure_explained(path):
                path.replace(aside)
        for staged in (main, *companions):
            with _failure_explained(staged.path):
                staged.scratch.replace(staged.path)
    finally:
        is_old_main = main.scratch.exists()  # as when a spreadsheet has it locked
        for path, aside in set_aside.items():
            with suppress(OSError):
                if is_old_main:
                    aside.replace(path)
                else:
                    aside.unlink()


def _check_place(path: Path, inputs: Iterable[Path] = ()) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the output a file name.")
    if not path.parent.is_dir():
        raise InputError(
            f"Cannot write {path}: there is no folder {path.parent}. Create it or choose another."
        )
    if not path.exists():
        if path.is_symlink():
            raise InputError(f"{path} is a link to a file that is not there now. Choose another output name.")
        return
    if any(_is_same_file(path, source) for source in inputs):
        raise InputError(f"{path} is an input and would be overwritten. Choose another output name.")
    # Renaming the scratch file would replace either of these without a word.
    if not path.is_file():
        raise InputError(f"Cannot write {path}: it is a device or a pipe. Give the output a file name.")
    if not os.access(path, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another output name.")


def _check_kind(path: Path, kind: OutputKind) -> None:
    if not path.exists() or path.stat().st_size == 0:
        return
    path.open("rb").close()  # a file that another program has locked needs other advice
    if not kind.holds(path):
        raise InputError(
            f"{path} already exists and would be overwritten, but it is not {kind.name}. "
            "Choose another output name, or move that file away first."
        )


def _is_same_file(path: Path, source: Path) -> bool:
    try:
        return path.samefile(source)
    except OSError:  # the input's reader will say what is wrong with it
        return False


def _discard(scratch: Path) -> None:
    with suppress(OSError):
        scratch.unlink()


@contextmanager
def _failure_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise InputError(
                f"Cannot write {path}: the disk is full or cannot take a file this large "
                f"({error.strerror}). Free some space or choose another disk, and try again."
            ) from error
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose a folder that you may write to, "
            "and close any program that has the file open."
        ) from error
