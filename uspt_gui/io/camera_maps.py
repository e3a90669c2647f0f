"""A camera's maps that another program made: one image each, as TIFF or .npy."""

from pathlib import Path

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.errors import InputError
from uspt_gui.io.damage import check_readable, reading

MAP_SUFFIXES = (".tif", ".tiff", ".npy")
_LONGEST_SIDE_PX = 16_384


def read_map(path: str | Path) -> Floats:
    path = Path(path)
    check_readable(path)
    with reading(path, "TIFF or .npy map"):
        with path.open("rb") as file:
            is_npy = file.read(len(np.lib.format.MAGIC_PREFIX)) == np.lib.format.MAGIC_PREFIX
        image = _read_npy(path) if is_npy else _read_tiff(path)
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(image, np.float32)


def _read_npy(path: Path) -> Floats:
    # Mapped, so that the shape is known before any memory is taken; this also refuses pickles.
    stored = np.load(path, mmap_mode="r", allow_pickle=False)
    shape = _plane(path, stored.shape, stored.dtype)
    return np.array(stored).reshape(shape)


def _read_tiff(path: Path) -> Floats:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        series = tiff.series[0]
        shape = _plane(path, series.shape, series.dtype)
        return series.asarray().reshape(shape)


def _plane(path: Path, shape: tuple[int, ...], dtype: np.dtype) -> list[int]:
    sides = [side for side in shape if side != 1]
    if len(sides) != 2 or not all(0 < side <= _LONGEST_SIDE_PX for side in sides) or dtype.kind not in "iuf":
        raise InputError(
            f"{path.name} holds {'×'.join(map(str, shape)) or 1} values of the type {dtype}, but a map is "
            "one image of numbers. Save each map in a file of its own."
        )
    return sides
