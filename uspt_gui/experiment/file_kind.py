"""What a dropped or listed file is, judged by its first bytes and its name."""

import re
from pathlib import Path
from typing import Literal

from uspt_gui.core.errors import InputError
from uspt_gui.io.camera_file import CAMERA_FORMAT
from uspt_gui.io.damage import check_readable, reading
from uspt_gui.io.movies import MOVIE_SUFFIXES
from uspt_gui.io.movies.movie import TIFF_SIGNATURES
from uspt_gui.io.movies.set_names import position_and_part, visible_files
from uspt_gui.io.project_file import PROJECT_FORMAT, PROJECT_SUFFIX
from uspt_gui.io.record_file import format_name
from uspt_gui.io.tables import TABLE_SUFFIXES
from uspt_gui.io.tables.reading import HDF5_SIGNATURE

FileKind = Literal["movie", "table", "camera", "project"]

_OWN_FORMATS: dict[str | None, FileKind] = {CAMERA_FORMAT.name: "camera", PROJECT_FORMAT.name: "project"}
# A damaged file goes by its name to the reader that can explain what is wrong with it.
_KIND_OF_SUFFIX: dict[str, FileKind] = {
    **dict.fromkeys(MOVIE_SUFFIXES, "movie"),
    **dict.fromkeys((*TABLE_SUFFIXES, ".dat", ".xlsx"), "table"),
    ".h5": "camera",
    PROJECT_SUFFIX: "project",
}


def file_kind(path: str | Path) -> FileKind:
    """Raises `InputError` for a file that is none of these. A folder is a movie of single frames."""
    path = Path(path)
    with reading(path, "file"):
        if path.is_dir():
            return "movie"
        check_readable(path)
        with path.open("rb") as file:
            start = file.read(len(HDF5_SIGNATURE))
    suffix = path.suffix.lower()
    if start.startswith(TIFF_SIGNATURES):
        return "movie"
    if start == HDF5_SIGNATURE and suffix != PROJECT_SUFFIX:
        return _OWN_FORMATS.get(format_name(path), "table")
    if _is_description(path):
        raise InputError(
            f"{path.name} only describes a movie or table. Open the file of that name beside it."
        )
    if suffix in _KIND_OF_SUFFIX:
        return _KIND_OF_SUFFIX[suffix]
    raise InputError(
        f"{path.name} is not a movie ({' '.join(MOVIE_SUFFIXES)}), a table ({' '.join(TABLE_SUFFIXES)}), "
        f"a camera calibration (.h5) or a project ({PROJECT_SUFFIX}). Export it in one of these formats."
    )


def movies_in(folder: Path) -> list[Path]:
    """The movie files of a folder in natural order, with a split recording listed by its first file only."""
    with reading(folder, "folder"):
        files = visible_files(folder, MOVIE_SUFFIXES)
    first_parts: dict[str, Path] = {}
    for path in sorted(files, key=lambda path: position_and_part(path)[1]):
        first_parts.setdefault(position_and_part(path)[0], path)
    return list(first_parts.values())


def tables_in(folder: Path) -> list[Path]:
    """The table files of a folder in natural order, without the texts that only describe a movie."""
    with reading(folder, "folder"):
        return [path for path in visible_files(folder, TABLE_SUFFIXES) if not _is_description(path)]


def _is_description(path: Path) -> bool:
    is_note = re.fullmatch(
        r"(.*_)?(metadata|comments|display_?and_?comments|readme)|.*-protocol", path.stem, re.I
    )
    return path.suffix.lower() in (".yaml", ".json") or (
        path.suffix.lower() == ".txt" and is_note is not None
    )
