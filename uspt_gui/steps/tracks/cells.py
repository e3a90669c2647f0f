"""Giving each point its cell, so that tracks stay inside one."""

from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.errors import InputError
from uspt_gui.core.plausibility import doubt_pixel_size
from uspt_gui.core.regions.model import OUTSIDE, LabelMask, Regions
from uspt_gui.core.regions.settings import MaskSettings
from uspt_gui.io.masks import read_mask
from uspt_gui.steps.packing import keep_rows, positions_nm

IN_NO_CELL = "points outside the regions"


def load_mask(
    path: str | Path, pixel_size_nm: float | None, settings: MaskSettings | None = None
) -> LabelMask:
    """Read a label-mask TIFF that lies on a movie with this pixel size."""
    pixel_size_nm = (settings or MaskSettings()).mask_pixel_size_nm or pixel_size_nm
    if pixel_size_nm is None:
        raise InputError("The mask's pixel size is not known. Type it, in nm (--mask-pixel-size).")
    return read_mask(path, pixel_size_nm)


def assign_cells(table: pd.DataFrame, regions: Regions, dropped: dict[str, int]) -> pd.DataFrame:
    """The points inside a region, with its number in the column `cell`. The rest are counted in `dropped`."""
    cell = regions.cell_of(positions_nm(table))
    if not cell.any():
        raise InputError(
            "No point lies in any region. Check that the regions or the mask belong to this movie, and the "
            "mask's pixel size."
        )
    return keep_rows(table.assign(cell=cell), cell != OUTSIDE, IN_NO_CELL, dropped)


def mask_warnings(table: pd.DataFrame, regions: Regions) -> list[str]:
    if regions.mask is None:
        return []
    beyond = 1 - np.mean(regions.mask.pixels_of(positions_nm(table))[2])
    doubt = doubt_pixel_size(regions.mask.pixel_size_nm)
    doubts = [f"Check the mask's pixel size. {doubt}"] if doubt else []
    if beyond < 0.02:
        return doubts
    height, width = regions.mask.labels.shape
    return [
        *doubts,
        f"{beyond:.0%} of the points lie beyond the mask's {width}×{height} pixels of "
        f"{regions.mask.pixel_size_nm:g} nm. A mask must have the movie's size and pixel size.",
    ]
