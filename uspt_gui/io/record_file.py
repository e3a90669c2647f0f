"""Our own HDF5 files: one dataclass as a JSON document, with its arrays and tables as datasets.

The root attributes `format`, `format_version` and `uspt_version` say what the file is. The dataset
`record` holds the JSON in UTF-8, where {"$array": name} and {"$table": ...} point into `data/`.
Further records have the same layout, each under `parts/NAME/`.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.io.atomic import OutputKind, atomic_path
from uspt_gui.io.hdf5_writing import Hdf5Writer, new_hdf5, row_slices
from uspt_gui.io.records import from_plain, is_table_class, to_plain
from uspt_gui.version import VERSION

Record = TypeVar("Record")

_NUMERIC_KINDS = "biuf"
_CHUNKED_FROM_BYTES = 4096
_CHUNK_BYTES = 1 << 19


@dataclass(frozen=True)
class FileFormat:
    name: str
    """Stored in the file and used in messages, as in "uSPT camera"."""
    version: int

    @property
    def output_kind(self) -> OutputKind:
        return OutputKind(f"a {self.name} file", lambda path: format_name(path) == self.name)


def write_record(
    path: Path,
    file_format: FileFormat,
    record: Any,
    progress: Progress = SILENT,
    parts: Iterable[tuple[str, Any, Progress]] = (),
) -> None:
    """`parts` are further records, each with its name. Only one at a time need be in memory."""
    with atomic_path(path, file_format.output_kind) as scratch, new_hdf5(scratch) as file:
        file.attrs.update(format=file_format.name, format_version=file_format.version, uspt_version=VERSION)
        _write_part(file, "", record, progress)
        for name, part, own_progress in parts:
            _write_part(file, _group_of(name), part, own_progress)


def read_record(
    path: Path, file_format: FileFormat, kind: type[Record], progress: Progress = SILENT, part: str = ""
) -> Record:
    with _opened(path, file_format) as file, _damage_explained(path):
        reader = _Reader(file, path.stat().st_size, progress)
        return from_plain(reader.load(json.loads(reader.array(f"{_group_of(part)}record").tobytes())), kind)


def version_of(path: Path, file_format: FileFormat) -> int:
    with _opened(path, file_format) as file:
        return int(file.attrs["format_version"])


def format_name(path: Path) -> str | None:
    """Which of our formats the file has, if any."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            name = file.attrs.get("format")
    except (OSError, KeyError, RuntimeError, TypeError, ValueError):
        return None
    return name if isinstance(name, str) else None


@contextmanager
def _opened(path: Path, file_format: FileFormat) -> Iterator[h5py.File]:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    found = format_name(path)
    if found != file_format.name:
        what = f"a {found:.40} file" if found else "another kind of file, damaged or not readable"
        raise InputError(f"{path} is not a {file_format.name} file: it is {what}. Choose another file.")
    with h5py.File(path, "r", locking=False) as file:
        with _damage_explained(path):
            version, writer = int(file.attrs["format_version"]), str(file.attrs["uspt_version"])
        if version > file_format.version:
            raise InputError(
                f"{path} was written by a newer uSPT ({writer:.20}, format {version}; this is {VERSION}, "
                f"format {file_format.version}). Update uSPT to open it."
            )
        yield file


@contextmanager
def _damage_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, LookupError, RuntimeError, TypeError, ValueError, OverflowError) as error:
        cause = str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {cause:.400}. Use another copy, or make it again.") from error


def _group_of(part: str) -> str:
    return f"parts/{part}/" if part else ""


def _write_part(file: Hdf5Writer, group: str, record: Any, progress: Progress) -> None:
    plain = to_plain(record)
    # A value that does not match its hint must fail now, not when the file is opened next year.
    from_plain(plain, type(record))
    writer = _Writer()
    document = json.dumps(writer.store(plain, f"{group}data"), ensure_ascii=True)
    _write_arrays(file, writer.arrays, progress)
    file.write_array(f"{group}record", np.frombuffer(document.encode(), np.uint8), fletcher32=True)
    progress.check()


class _Writer:
    """Takes the arrays and tables out of plain data, and names them. One that occurs twice is stored once."""

    def __init__(self) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self._stored: dict[int, dict[str, Any]] = {}

    def store(self, value: Any, name: str) -> Any:
        if isinstance(value, dict):
            return {
                _escaped(key): self.store(item, _child(name, key, position))
                for position, (key, item) in enumerate(value.items())
            }
        if isinstance(value, list):
            return [self.store(item, f"{name}/{position}") for position, item in enumerate(value)]
        if not (isinstance(value, np.ndarray) or is_table_class(type(value))):
            return value
        if id(value) not in self._stored:
            is_array = isinstance(value, np.ndarray)
            self._stored[id(value)] = (
                {"$array": self._array(value, name)} if is_array else self._table(value, name)
            )
        return self._stored[id(value)]

    def _table(self, table: Any, name: str) -> dict[str, Any]:
        columns = {
            column: self._array(table[column].to_numpy(), _child(name, column, position))
            for position, column in enumerate(table.columns)
        }
        index = table.index.to_numpy()
        numbered = np.array_equal(index, np.arange(len(index)))
        return {
            "$table": name,
            "columns": columns,
            "index": None if numbered else self._array(index, f"{name}/-"),
            **({"attrs": table.attrs} if table.attrs else {}),
        }

    def _array(self, array: np.ndarray, name: str) -> str:
        if array.dtype.kind not in _NUMERIC_KINDS:
            raise TypeError(f"{name} holds {array.dtype}, but only numbers can be stored")
        self.arrays[name] = array
        return name


def _write_arrays(file: Hdf5Writer, arrays: dict[str, np.ndarray], progress: Progress) -> None:
    total_bytes = max(sum(array.nbytes for array in arrays.values()), 1)
    written = 0
    for name, array in arrays.items():
        own = progress.part(written / total_bytes, (written + array.nbytes) / total_bytes)
        # A checksum needs chunks, whose index would dwarf a small array.
        is_chunked = array.nbytes >= _CHUNKED_FROM_BYTES
        chunks = _chunks(array) if is_chunked and array.ndim == 1 else None
        file.write_array(name, array, own, fletcher32=is_chunked, chunks=chunks)
        written += array.nbytes


def _chunks(column: np.ndarray) -> tuple[int]:
    """Equal ones, since the last is stored whole. h5py's own choice is so small that it slows the reading."""
    count = -(-column.nbytes // _CHUNK_BYTES)
    return (-(-len(column) // count),)


def _child(name: str, key: str, position: int) -> str:
    return f"{name}/{key if key.isascii() and key.isidentifier() else position}"


def _escaped(key: str) -> str:
    return f"${key}" if key.startswith("$") else key


class _Reader:
    """The reverse of `_Writer`. It never allocates more than the file holds, nor leaves the file."""

    def __init__(self, file: h5py.File, file_bytes: int, progress: Progress) -> None:
        self._file = file
        self._file_bytes = file_bytes
        self._read_bytes = 0
        self._progress = progress
        self._loaded: dict[str, Any] = {}

    def load(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.load(item) for item in value]
        if not isinstance(value, dict):
            return value
        name = value.get("$array") or value.get("$table")
        if name is None:
            return {key.removeprefix("$"): self.load(item) for key, item in value.items()}
        if name not in self._loaded:
            self._loaded[name] = self.array(name) if "$array" in value else self._table(value)
        return self._loaded[name]

    def _table(self, stored: dict[str, Any]) -> Any:
        import pandas as pd  # slow to import, and camera files have no table

        columns = {column: self.array(name) for column, name in dict(stored["columns"]).items()}
        index = None if stored["index"] is None else self.array(stored["index"])
        table = pd.DataFrame(columns, index=index, copy=False)
        table.attrs = dict(stored.get("attrs", {}))
        return table

    def array(self, name: str) -> np.ndarray:
        dataset = self._dataset(name)
        if self._read_bytes + dataset.nbytes > self._file_bytes:
            raise ValueError(f"{name} claims {dataset.nbytes:,} bytes, which the file cannot hold")
        array = np.empty(dataset.shape, dataset.dtype.newbyteorder("="))
        for rows in row_slices(dataset):
            array[rows] = dataset[rows]
            self._read_bytes += array[rows].nbytes
            self._progress.report(self._read_bytes / self._file_bytes)
        return array

    def _dataset(self, name: str) -> h5py.Dataset:
        node = self._file
        for part in str(name).split("/"):
            if not (isinstance(node, h5py.Group) and isinstance(node.get(part, getlink=True), h5py.HardLink)):
                raise ValueError(f"{name} is not in the file")
            node = node[part]
        if not isinstance(node, h5py.Dataset) or node.dtype.kind not in _NUMERIC_KINDS:
            raise ValueError(f"{name} is not an array of numbers")
        if node.is_virtual or node.external or node.compression:
            raise ValueError(f"{name} is not stored the way uSPT stores it")
        return node
