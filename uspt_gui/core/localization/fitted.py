"""Fitting a block's peaks from start to end, and the pixels that each fit saw."""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.localization.block import Block
from uspt_gui.core.localization.candidates import Candidates, first_fits, masked_patches
from uspt_gui.core.localization.crowd.resolve import resolve
from uspt_gui.core.localization.crowd.together import nearby, patches_among
from uspt_gui.core.localization.detection import Peaks
from uspt_gui.core.localization.fit import Patches
from uspt_gui.core.localization.learning import Learnt
from uspt_gui.core.localization.neighbours import drop_duplicates
from uspt_gui.core.localization.outcomes import OFF_CENTRE, RIDGE, SATURATED
from uspt_gui.core.localization.workspace import LOG_PHOTONS, LOG_WIDTH

_CLEAR_HEIGHT = 1.6
"""In thresholds."""
_RIDGE_SHARE = 0.5
"""Of a spot's peak. A ridge this high could have made the spot."""


@dataclass(frozen=True)
class Fitted:
    """Every spot of a block, accepted or not, sorted by place."""

    block: Block
    peaks: Peaks
    found: Candidates
    on_structure: Bools

    def patch(self, spot: int) -> Patches:
        """As its last fit saw it."""
        found, rows = self.found, np.array([spot])
        radius = self.block.instrument.geometry.patch_radius
        if found.refitted[spot]:
            return patches_among(self.block, nearby(found), found.places[rows], radius, rows[:, None])
        patches = masked_patches(self.block, self.peaks.places, self.peaks.has_shoulder.copy())
        distance_px = np.abs(self.peaks.places - found.places[spot]).sum(axis=1)
        return patches.take(np.argmin(distance_px, keepdims=True))


def fit_block(block: Block, peaks: Peaks, learnt: Learnt) -> Fitted:
    geometry = block.instrument.geometry
    found = first_fits(block, peaks, search=learnt.population is not None)
    if not learnt.knows_background or learnt.population is None:
        _drop_ridges(found, geometry.width_px)
    if learnt.population is not None:
        found = resolve(block, found, learnt.population)
        found = found[np.lexsort(found.places.T[::-1])]
    outcome, position_px = found.fits.outcome, found.position_px
    beyond = (position_px < -0.5) | (position_px > np.array(block.counts.shape[:0:-1]) - 0.5)
    outcome[beyond.any(axis=1) & found.accepted] = OFF_CENTRE
    same_px = geometry.same_px if learnt.population is None else geometry.width_px / 2
    variance = found.fits.variance[:, 0].copy()
    drop_duplicates(found.places, position_px, variance, geometry.window_radius, same_px, outcome)
    if learnt.pattern is not None:
        ridge_height = learnt.pattern.ridge_height[found.places[:, 1], found.places[:, 2]]
        on_structure = ridge_height > _RIDGE_SHARE * _peak_photons(found.fits.parameters)
    else:
        on_structure = found.on_ridge & (not learnt.knows_background)
    return Fitted(block, peaks, found, on_structure)


def _drop_ridges(found: Candidates, width_px: float) -> None:
    """A peak whose surroundings are bright too is kept only if it is high and sharp."""
    is_spot = (found.height > _CLEAR_HEIGHT) & found.is_sharp(width_px)
    found.fits.outcome[found.on_ridge & ~is_spot & (found.fits.outcome != SATURATED)] = RIDGE


def _peak_photons(parameters: Floats) -> Floats:
    return np.exp(parameters[:, LOG_PHOTONS] - 2 * parameters[:, LOG_WIDTH]) / (2 * np.pi)
