"""The one way to write an HDF5 file.

The HDF5 library does not survive a failed write: it cannot close the file, and later takes the process
down. So it writes through a Python object that never fails, and the error is raised between its calls.
"""

import io
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.threads import spans

_SLICE_BYTES = 1 << 23
_SYNC_BYTES = 1 << 25


class Hdf5Writer:
    def __init__(self, file: h5py.File, raise_held_back: Callable[[], None]) -> None:
        self.attrs = file.attrs
        self._file = file
        self._raise_held_back = raise_held_back

    def write_array(self, name: str, array: np.ndarray, progress: Progress = SILENT, **storage: Any) -> None:
        """`storage` takes the keywords of h5py's `create_dataset`, such as `fletcher32`."""
        dataset = self._file.create_dataset(name, array.shape, array.dtype, **storage)
        slices = row_slices(dataset)
        for done, rows in enumerate(slices, 1):
            dataset[rows] = array[rows]
            self._raise_held_back()
            progress.report(done / len(slices))


@contextmanager
def new_hdf5(path: Path) -> Iterator[Hdf5Writer]:
    """Raises `OSError` if the disk fails. Not atomic: give it a path from `atomic_path`."""
    with path.open("wb+", buffering=0) as raw, _interrupts_held_back() as raise_interrupt:
        disk = _UnfailingFile(raw)

        def raise_held_back() -> None:
            raise_interrupt()
            if disk.error is not None:
                raise disk.error

        with h5py.File(disk, "w") as file:
            yield Hdf5Writer(file, raise_held_back)
        raise_held_back()


def row_slices(dataset: h5py.Dataset) -> list[Any]:
    """Whole chunks, few enough at a time for other threads to run and a job to be cancelled in between."""
    if dataset.nbytes <= _SLICE_BYTES:
        return [...]
    chunk_rows = 1 if dataset.chunks is None else dataset.chunks[0]
    chunks = max(_SLICE_BYTES * len(dataset) // (dataset.nbytes * chunk_rows), 1)
    return [slice(*span) for span in spans(0, len(dataset), chunks * chunk_rows)]


@contextmanager
def _interrupts_held_back() -> Iterator[Callable[[], None]]:
    """Ctrl+C within `_UnfailingFile` would be a failed write too. Yields what lets it take effect."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield lambda: None
        return
    held: list[tuple[Any, ...]] = []

    def pass_on() -> None:
        while held:
            handler(*held.pop())

    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield pass_on
    finally:
        signal.signal(signal.SIGINT, handler)
        pass_on()


class _UnfailingFile(io.RawIOBase):
    """After the first error it keeps what is written in memory, since HDF5 may read it back to close."""

    def __init__(self, file: io.FileIO) -> None:
        self.error: OSError | None = None
        self._file = file
        self._position = self._size = self._unsynced_bytes = 0
        self._unwritten: list[tuple[int, bytes]] = []

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def write(self, data: Any) -> int:
        content = memoryview(data).cast("B")
        if self.error is None:
            with self._error_kept():
                self._write_through(content)
        if self.error is not None:
            self._unwritten.append((self._position, bytes(content)))
        self._position += len(content)
        self._size = max(self._size, self._position)
        return len(content)

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        start, stop = self._position, self._position + len(target)
        target[:] = bytes(len(target))
        with self._error_kept():
            self._file.seek(start)
            self._file.readinto(target)
        for offset, content in self._unwritten:
            first, last = max(start, offset), min(stop, offset + len(content))
            if first < last:
                target[first - start : last - start] = content[first - offset : last - offset]
        self._position = stop
        return len(target)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        with self._error_kept():
            self._file.truncate(self._size)
        return self._size

    def _write_through(self, content: memoryview) -> None:
        self._file.seek(self._position)
        self._unsynced_bytes += len(content)
        while content:
            content = content[self._file.write(content) :]
        # Otherwise all of the file would go to the disk in one last wait, which cannot be cancelled.
        if self._unsynced_bytes > _SYNC_BYTES:
            os.fsync(self._file.fileno())
            self._unsynced_bytes = 0

    @contextmanager
    def _error_kept(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Its traceback would keep a view of HDF5's own buffer alive after HDF5 has freed it.
            self.error = self.error or error.with_traceback(None)
