"""Recognising a movie after it has been moved, and noticing that it has changed."""

import hashlib
from pathlib import Path

_PIECES = 8
_PIECE_BYTES = 1 << 15


def fingerprint(path: Path) -> str | None:
    """Tells movies apart without reading them whole, and survives copying. None if it cannot be read.

    It covers a file's size and pieces from its start to its end, or a folder's file names and sizes
    and, in a second half, some of its frames.
    """
    try:
        return _of_folder(path) if path.is_dir() else _of_file(path)
    except (OSError, ValueError):
        return None


def matches(found: str | None, known: str) -> bool:
    """Version 1 projects know only the first half of a folder's, and none of a movie that was gone."""
    return found is not None and found.startswith(known)


def _of_file(path: Path) -> str:
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for piece in range(_PIECES):
            file.seek(max(size - _PIECE_BYTES, 0) * piece // (_PIECES - 1))
            digest.update(file.read(_PIECE_BYTES))
    return digest.hexdigest()[:32]


def _of_folder(path: Path) -> str:
    members = sorted((file.name, file.stat().st_size) for file in path.iterdir() if _is_frame(file))
    frames = [_of_file(path / name) for name, _ in members[:: len(members) // _PIECES + 1]]
    return "".join(hashlib.sha256(ascii(part).encode()).hexdigest()[:32] for part in (members, frames))


def _is_frame(file: Path) -> bool:
    return file.suffix.lower() in (".tif", ".tiff") and not file.name.startswith(".")
