"""What file names say about sets of files."""

import re
from pathlib import Path

_MICRO_MANAGER = re.compile(
    r"(?P<prefix>.*)_MMStack(?P<position>.*?)(?:_(?P<part>[1-9]\d*))?\.ome\.tiff?", re.I
)


def natural_order(path: Path) -> list[tuple[str, int]]:
    """A sort key that puts frame2 before frame10."""
    return [(text.lower(), int(number or -1)) for text, number in re.findall(r"(\D*)(\d*)", path.stem)]


def visible_files(folder: Path, suffixes: tuple[str, ...], prefix: str = "") -> list[Path]:
    """In natural order, and without the hidden files that macOS leaves beside each real one."""
    files = (
        path for path in folder.iterdir() if path.name.startswith(prefix) and path.suffix.lower() in suffixes
    )
    return sorted((path for path in files if not path.name.startswith(".")), key=natural_order)


def acquisition_of(path: Path) -> str | None:
    """The prefix that all files of a Micro-Manager acquisition share."""
    named = _MICRO_MANAGER.fullmatch(path.name)
    return named["prefix"] if named else None


def position_and_part(path: Path) -> tuple[str, int]:
    """A name shared by the files of one stage position, and this file's number among them, from 0."""
    named = _MICRO_MANAGER.fullmatch(path.name)
    if not named:
        return path.name, 0
    return f"{named['prefix']}_MMStack{named['position']}", int(named["part"] or 0)
