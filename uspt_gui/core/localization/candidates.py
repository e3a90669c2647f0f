"""The spots of a block of frames, accepted or not, and their first fit."""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.localization.block import Block
from uspt_gui.core.localization.detection import Peaks
from uspt_gui.core.localization.fit import Fits, Patches
from uspt_gui.core.localization.neighbours import mask_neighbours
from uspt_gui.core.localization.outcomes import ACCEPTED
from uspt_gui.core.localization.rows import Rows
from uspt_gui.core.localization.workspace import LOG_PHOTONS, LOG_WIDTH, STRETCH

_WIDEST_SHARP = 1.4
"""Of the width prior's location, or about twice the width in focus."""


@dataclass(frozen=True)
class Candidates(Rows):
    places: Ints
    """Rows of (frame within the block, row, column): the centres of the fit windows."""
    height: Floats
    """In detection thresholds; infinite for a place that was given."""
    on_ridge: Bools
    crowded: Bools
    fits: Fits
    models: Floats
    """What its neighbours' fits take off: parameters, with x and y in the frame. NaN photons if unknown."""
    refitted: Bools
    """Its neighbours were taken off by their models, and not left out with their pixels."""
    settled: Bools
    """It was judged to be one molecule that looks like two."""
    doubt_px2: Floats
    """What the neighbours, known or suspected, add to the position's covariance: xx, yy, xy."""

    @property
    def position_px(self) -> Floats:
        return np.add(self.fits.parameters[:, :2], self.places[:, :0:-1], order="C")

    @property
    def accepted(self) -> Bools:
        return self.fits.outcome == ACCEPTED

    def is_sharp(self, width_px: float) -> Bools:
        """The fit is too narrow, at least across, to be of a cell's glow."""
        parameters = self.fits.parameters
        elongation = np.sqrt(np.square(parameters[:, STRETCH:]).sum(axis=1))
        log_short_axis = parameters[:, LOG_WIDTH] - np.arcsinh(elongation) / 2
        return self.accepted & (log_short_axis < np.log(_WIDEST_SHARP * width_px))


def first_fits(block: Block, peaks: Peaks, search: bool) -> Candidates:
    """Each peak by itself, without the pixels that lie nearer to another."""
    crowded = peaks.has_shoulder.copy()
    fits = block.fit(masked_patches(block, peaks.places, crowded), search)
    models = fits.parameters.copy(order="C")
    models[:, :2] = peaks.places[:, :0:-1] + np.where(fits.outcome[:, None] == ACCEPTED, models[:, :2], 0)
    models[fits.outcome != ACCEPTED, LOG_PHOTONS:] = np.nan
    (refitted, settled), doubt_px2 = np.zeros((2, len(models)), bool), np.zeros((len(models), 3))
    return Candidates(
        peaks.places.copy(), peaks.height, peaks.on_ridge, crowded, fits, models, refitted, settled, doubt_px2
    )


def masked_patches(block: Block, places: Ints, crowded: Bools) -> Patches:
    """Also sets `crowded` where a neighbour is close."""
    geometry = block.instrument.geometry
    patches = block.patches(places, geometry.patch_radius)
    mask_neighbours(places, patches.data, geometry.window_radius, geometry.close_px, crowded)
    return patches
