"""The JSON file beside a table we wrote: what made the table, its pixel size and timing, and its warnings.

Keeping these out of the table leaves it a plain file that any tool reads.
"""

import json
import math
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.io.output_kinds import head
from uspt_gui.io.sourced import Sourced, own_exposure, sourced
from uspt_gui.io.tables.caveats import Caveat, caveats_from_plain
from uspt_gui.io.tables.movie_names import names_from_plain
from uspt_gui.version import VERSION

FORMAT = "uspt-table"
FORMAT_VERSION = 1
_MAX_BYTES = 50_000_000


@dataclass(frozen=True)
class TableNotes:
    """What goes with a table that is being written."""

    pixel_size_nm: float | None = None
    frame_time_s: float | None = None
    exposure_s: float | None = None
    frame_shape: tuple[int, int, int] | None = None
    foreign_errors: bool = False
    provenance: Mapping[str, Any] | None = None
    warnings: tuple[Caveat, ...] = ()
    movie_names: tuple[str, ...] = ()

    def as_plain(self) -> dict[str, Any]:
        return {"format": FORMAT, "format_version": FORMAT_VERSION, "uspt_version": VERSION, **_plain(self)}


@dataclass(frozen=True)
class Sidecar:
    """What was found beside a table that is being read."""

    files: tuple[Path, ...] = ()
    pixel_size_nm: Sourced | None = None
    frame_time_s: Sourced | None = None
    exposure_s: Sourced | None = None
    frame_shape: tuple[int, int, int] | None = None
    foreign_errors: bool = False
    warnings: tuple[str, ...] = ()
    caveats: tuple[Caveat, ...] = ()
    outdated_values: str = ""
    """As in `LoadedTable`."""
    movie_names: tuple[str, ...] = ()


def sidecar_path(table: Path) -> Path:
    return table.with_name(table.name + ".json")


def write_sidecar(path: Path, table: Path, notes: TableNotes, progress: Progress) -> None:
    content = notes.as_plain() | {"table": _fingerprint(table, progress)}
    path.write_text(json.dumps(content, indent=2, ensure_ascii=True) + "\n", encoding="utf-8")


def read_sidecar(table: Path, progress: Progress = SILENT) -> Sidecar:
    path = sidecar_path(table)
    if not path.is_file():
        return Sidecar()
    try:
        content = json.loads(path.read_bytes()) if path.stat().st_size <= _MAX_BYTES else {}
        if content.get("format") != FORMAT:
            return Sidecar()
        version = int(content["format_version"])
    except (OSError, ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return _ignored(path, "it is damaged")
    check_version(table, version)
    found = Sidecar(
        (path,),
        sourced(content.get("pixel_size_nm"), path.name),
        sourced(content.get("frame_time_s"), path.name),
        own_exposure(content.get("exposure_s"), path.name),
        movie_shape(content.get("frame_shape")),
        bool(content.get("foreign_errors")),
        caveats=caveats_from_plain(content.get("warnings")),
        movie_names=names_from_plain(content.get("movie_names")),
    )
    if content.get("table") == _fingerprint(table, progress):
        return found
    return _outdated(found, path, table)


def is_sidecar(path: Path) -> bool:
    """Judged by how it starts, so that one damaged by an edit still counts."""
    return path.is_file() and bool(re.search(rf'"format"\s*:\s*"{FORMAT}"'.encode(), head(path)))


def describes_table(table: Path) -> bool:
    """Whether the table is still the one that its sidecar was written for."""
    path = sidecar_path(table)
    if not is_sidecar(path):
        return False
    told = json.loads(path.read_bytes())["table"]
    return bool(told["bytes"] == table.stat().st_size and told == _fingerprint(table, SILENT))


def _outdated(stale: Sidecar, path: Path, table: Path) -> Sidecar:
    """An edit may change what the numbers mean, but does not mend what the warnings were about."""
    values = (
        ("pixel size", stale.pixel_size_nm, "nm"),
        ("frame time", stale.frame_time_s, "s"),
        ("exposure", stale.exposure_s, "s"),
    )
    told = [f"{name} {found.value:g} {unit}" for name, found, unit in values if found]
    reason = f"{table.name} has been changed since the two were written"
    if not told:
        return replace(_ignored(path, reason), caveats=stale.caveats)
    ignored = _ignored(path, f"{reason}. If they still hold, enter them again: {', '.join(told)}")
    return replace(ignored, caveats=stale.caveats, outdated_values=ignored.warnings[0])


def check_version(table: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{table.name} was written by a newer uSPT (table format {version}, and this version reads up to "
            f"{FORMAT_VERSION}). Update uSPT to open it."
        )


def movie_shape(sizes: Any) -> tuple[int, int, int] | None:
    """`sizes` if they are three positive whole numbers."""
    if isinstance(sizes, list) and len(sizes) == 3 and all(type(size) is int and size > 0 for size in sizes):
        return sizes[0], sizes[1], sizes[2]
    return None


def _ignored(path: Path, reason: str) -> Sidecar:
    warning = f"The pixel size and timing in {path.name} are ignored, because {reason}."
    return Sidecar((path,), warnings=(warning,))


def _fingerprint(table: Path, progress: Progress) -> dict[str, int]:
    size, checksum = table.stat().st_size, 0
    with table.open("rb") as file:
        while block := file.read(1 << 23):
            checksum = zlib.crc32(block, checksum)
            progress.report(file.tell() / size)
    return {"bytes": size, "crc32": checksum}


def _plain(value: Any) -> Any:
    """Settings as JSON can hold them. Maps such as a camera's offsets are named by their shape only."""
    if is_dataclass(value):
        value = {entry.name: getattr(value, entry.name) for entry in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist() if value.size <= 64 else f"array of shape {value.shape}"
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, bool | int | float | None) else str(value)
