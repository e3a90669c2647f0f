"""A folder with one TIFF file per frame."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from uspt_gui.core.arrays import Counts, Ints
from uspt_gui.core.errors import InputError
from uspt_gui.io.movies import micro_manager, tiff
from uspt_gui.io.movies.frame_names import arrangement
from uspt_gui.io.movies.metadata import MovieMetadata
from uspt_gui.io.movies.set_names import acquisition_of, visible_files
from uspt_gui.io.movies.source import MovieSource
from uspt_gui.io.movies.spools import spool_files
from uspt_gui.io.movies.stack import Planes, Stack, check_size


def open_stack(source: MovieSource) -> Stack:
    folder = source.path
    files = visible_files(folder, (".tif", ".tiff"))
    if not files:
        raise InputError(
            f"The folder {folder} has no TIFF files. Choose a movie, or a folder of single frames."
        )
    if len({acquisition_of(path) or path for path in files}) == 1 or spool_files(files[0]) == files:
        return tiff.open_stack(replace(source, path=files[0]))
    first = _single_frame(files[0])
    check_size(folder, len(files), first.planes.frame_shape)
    axes, numbers, warnings = arrangement(files)
    slots: list[Path | None] = [None] * math.prod(axes.values())
    for number, path in zip(numbers, files, strict=True):
        slots[number] = path
    planes = _FilePlanes(first.planes.frame_shape, first.planes.dtype.newbyteorder("="), slots)
    # Opening every file would take long, and a damaged or foreign one is most likely one of these two.
    for pick in (min, max):
        planes.open(pick(files, key=lambda path: path.stat().st_size))
    from_notes = micro_manager.describer(lambda plane: (slots[plane] or files[0], None))

    def describe(chosen: Ints) -> MovieMetadata:
        return from_notes(chosen).filled_from(first.describe(np.zeros(1, int))).warning(*warnings)

    missing = np.flatnonzero([slot is None for slot in slots])
    return Stack("folder of TIFF frames", tuple(files), axes, planes, describe, missing, may_end_early=True)


def _single_frame(path: Path) -> Stack:
    stack = tiff.open_alone(MovieSource(path), one_image=True)
    if (count := math.prod(stack.axes.values())) > 1:
        raise InputError(
            f"{path.name} has {count} images, so {path.parent.name} is not a folder of single frames. "
            "Open one of its movies, or analyse all of them as a batch."
        )
    return stack


@dataclass(frozen=True)
class _FilePlanes:
    frame_shape: tuple[int, int]
    dtype: np.dtype[Any]
    files: list[Path | None]

    def open(self, path: Path) -> Planes:
        planes = _single_frame(path).planes
        if (planes.frame_shape, planes.dtype.name) != (self.frame_shape, self.dtype.name):
            raise InputError(
                f"{path.name} is {planes.frame_shape} {planes.dtype.name}, but the folder's first frame is "
                f"{self.frame_shape} {self.dtype.name}. Move files that are not frames out of the folder."
            )
        return planes

    def read_into(self, numbers: Ints, out: Counts) -> None:
        for number, frame in zip(numbers, out, strict=True):
            path = self.files[number]
            assert path is not None
            planes = self.open(path)
            stored = np.empty((1, *self.frame_shape), planes.dtype)
            planes.read_into(np.zeros(1, int), stored)
            frame[:] = stored[0]
