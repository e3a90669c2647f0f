"""Long recordings that Andor Solis or MetaMorph split into TIFF files, which only their names connect."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from uspt_gui.core.errors import InputError
from uspt_gui.io.movies.joining import joined
from uspt_gui.io.movies.set_names import visible_files
from uspt_gui.io.movies.stack import Stack

_SEQUEL = re.compile(r"(?P<first>.+)(?P<mark>_X(?=[1-9])|-file(?=\d{3}$))(?P<part>\d+)")


def spool_files(path: Path) -> list[Path]:
    """All of `a.tif, a_X2.tif, …` or `a.tif, a-file002.tif, …` if `path` is among them, else it alone."""
    own = _SEQUEL.fullmatch(path.stem)
    first = path.with_stem(own["first"]) if own else path
    if not first.is_file():
        return [path]
    sequels = {
        int(named["part"]): other
        for other in visible_files(path.parent, (path.suffix.lower(),), first.stem)
        if (named := _SEQUEL.fullmatch(other.stem)) and named["first"] == first.stem
    }
    if not sequels or min(sequels) < 2:  # X1, X2 and so on are the user's own numbers
        return [path]
    if absent := sorted(set(range(2, len(sequels) + 2)) - sequels.keys()):
        raise InputError(
            f"{first.name} continues in {sequels[max(sequels)].name}, but part {absent[0]} of the recording "
            "is missing. Put all its files in one folder; if they are separate movies, rename them."
        )
    return [first, *(sequels[part] for part in sorted(sequels))]


def with_spool(stack: Stack, open_part: Callable[[Path], Stack]) -> Stack:
    """The whole recording of which `stack` is one file."""
    (path,) = stack.files
    files = spool_files(path)
    if len(files) == 1:
        return stack
    parts = [stack if each == path else open_part(each) for each in files]
    if not _continue_each_other(parts):
        return _warning(
            stack,
            f"{files[1].name} is named like a sequel of {files[0].name}, but their frames do not fit "
            f"together, so {path.name} is read alone.",
        )
    return _warning(
        joined([_along_time(part) for part in parts]),
        f"{files[0].name} continues up to {files[-1].name}, and the {len(files)} files are read as one "
        "movie. If they are separate movies, rename them.",
    )


def _continue_each_other(parts: list[Stack]) -> bool:
    """A program starts the next file when one is full, so no sequel is much longer than the first."""
    lengths = [math.prod(part.axes.values()) for part in parts]
    kinds = {(part.planes.frame_shape, part.planes.dtype) for part in parts}
    are_plain = all(len(part.files) == 1 and not len(part.missing) for part in parts)
    layouts = {tuple(each for each in _along_time(part).axes.items() if each[0] != "time") for part in parts}
    return len(kinds) == len(layouts) == 1 and are_plain and max(lengths) <= 1.1 * lengths[0]


def _along_time(part: Stack) -> Stack:
    """A time series is often labelled z."""
    long_axes = {name: size for name, size in part.axes.items() if size > 1}
    return replace(part, axes={"time": long_axes["z"]} if [*long_axes] == ["z"] else long_axes)


def _warning(stack: Stack, warning: str) -> Stack:
    return replace(stack, describe=lambda planes: stack.describe(planes).warning(warning))
