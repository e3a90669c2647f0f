"""Label masks: a TIFF of the movie's size in which each cell's pixels hold its number."""

from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

from uspt_gui.core.arrays import Ints
from uspt_gui.core.errors import InputError
from uspt_gui.core.regions.model import LabelMask
from uspt_gui.io.atomic import OutputKind, atomic_path
from uspt_gui.io.damage import check_readable, reading, truncated
from uspt_gui.io.tiff_writing import new_tiff

_LONGEST_SIDE_PX = 16_384
_SIMULATION_MARK = "uSPT simulated mask"
_HOW = "Save one grey TIFF image with 0 outside the cells and each cell's number inside it."


def read_mask(path: str | Path, pixel_size_nm: float) -> LabelMask:
    """Read a label image. In a black-and-white one, each connected patch becomes a cell."""
    path = Path(path)
    check_readable(path)
    with reading(path, "TIFF mask"), tifffile.TiffFile(path) as tiff:
        series, page = tiff.series[0], tiff.pages.first
        sides = [side for side in series.shape if side > 1]
        if len(sides) != 2 or page.samplesperpixel > 1 or max(sides) > _LONGEST_SIDE_PX:
            raise InputError(
                f"{path.name} has the shape {'×'.join(map(str, series.shape))}, but a mask has one plane, no "
                f"colours and at most {_LONGEST_SIDE_PX} pixels a side. {_HOW}"
            )
        if max(np.add(page.dataoffsets, page.databytecounts)) > tiff.filehandle.size:
            raise truncated(path, "its image ends early")
        image = series.asarray().reshape(sides)
    return LabelMask(_labels(image, path), pixel_size_nm, path)


def _is_simulated_mask(path: Path) -> bool:
    with tifffile.TiffFile(path) as tiff:
        return bool(tiff.pages.first.software == _SIMULATION_MARK)


SIMULATED_MASK = OutputKind("a mask that uSPT simulated", _is_simulated_mask)


def write_simulated_mask(labels: Ints, path: Path) -> None:
    with atomic_path(path, SIMULATED_MASK) as scratch, new_tiff(scratch) as tiff:
        tiff.write(labels.astype(np.uint16), software=_SIMULATION_MARK)


def _labels(image: np.ndarray, path: Path) -> Ints:
    values = np.unique(image).astype(np.float64)
    if not np.all((values >= 0) & (values < 2**31) & (values == np.rint(values))):
        raise InputError(f"{path.name} holds values that are not cell numbers. {_HOW}")
    if values[-1] == 0:
        raise InputError(f"{path.name} marks no cell: all its pixels are 0. {_HOW}")
    if np.count_nonzero(values) == 1 and values[-1] in (1, 255, 65535):
        return ndimage.label(image)[0].astype(np.int32)
    if len(values) > 10 and np.mean(image[:, 1:] != image[:, :-1]) > 0.5:
        raise InputError(f"{path.name} looks like a picture of the sample, not like a mask. {_HOW}")
    return image.astype(np.int32)
