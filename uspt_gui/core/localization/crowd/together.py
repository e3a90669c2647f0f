"""Setting up joint fits, and the doubt that fitting together adds to each position."""

from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.localization.block import Block
from uspt_gui.core.localization.candidates import Candidates
from uspt_gui.core.localization.crowd.joint import MEMBER_PARAMETERS, Groups, fit_groups
from uspt_gui.core.localization.crowd.nearby import Nearby
from uspt_gui.core.localization.crowd.population import Population
from uspt_gui.core.localization.fit import Patches
from uspt_gui.core.localization.outcomes import MERGED, RIDGE
from uspt_gui.core.localization.workspace import LOG_BACKGROUND, LOG_WIDTH, SHEAR, STRETCH

_BACKGROUND_SPREAD = 0.3
_DARKEST_SHARE = 0.02
_WANDER_WIDTHS = 2.0
"""The spread of a position's prior, which only keeps a fading member from leaving its pixels."""


class Joint(NamedTuple):
    models: Floats
    """Group, member, parameter."""
    information: Floats
    log_likelihood: Floats


def nearby(found: Candidates) -> Nearby:
    """What proved to be no spot of its own is alone in a frame that does not exist."""
    gone = (found.fits.outcome == MERGED) | (found.fits.outcome == RIDGE)
    return Nearby(np.where(gone, -1 - np.arange(len(gone)), found.places[:, 0]), found.models)


def patches_among(block: Block, spots: Nearby, places: Ints, radius: int, own: Ints) -> Patches:
    """With the models of all spots but each patch's row of `own`."""
    patches = block.patches(places, radius)
    others = spots.light_on(patches.data, places, own, block.instrument.geometry.window_radius)
    return patches._replace(others=others)


class Site:
    """The pixels around groups of one size, ready to be fitted by any number of spots."""

    def __init__(
        self, block: Block, found: Candidates, spots: Nearby, members: Ints, anchors_px: Floats
    ) -> None:
        """`members` are the rows of `found` that the fits replace; `anchors_px` is (group, anchor, xy)."""
        self._instrument = block.instrument
        geometry = block.instrument.geometry
        middle_px = (anchors_px.min(axis=1) + anchors_px.max(axis=1)) / 2
        places = block.nearest_places(found.places[members[:, 0], 0], middle_px)
        radius = geometry.group_radius
        self._patches = patches_among(block, spots, places, radius, members)
        self._centre_px = places[:, None, :0:-1]
        self._anchors_px = np.rint(anchors_px) - self._centre_px.astype(float)
        levels, relief = found.fits.background_around[members], self._patches.relief
        if len(relief):
            rows, columns = np.moveaxis(
                np.clip(found.places[members, 1:] - places[:, None, 1:], -radius, radius), 2, 0
            )
            levels = levels - relief[np.arange(len(places))[:, None], rows + radius, columns + radius]
        self._level = np.fmax(levels.mean(axis=1), 0.01)
        if len(relief):
            self._shape = np.maximum(
                1 + relief / self._level[:, None, None].astype(np.float32), _DARKEST_SHARE
            )
        else:
            self._shape = np.ones_like(self._patches.data)

    def fit(self, models: Floats, population: Population, elongation_spread: float) -> Joint:
        """Start from `models`, which are (group, member, parameter) with positions in the frame."""
        geometry, (count, size, _) = self._instrument.geometry, models.shape
        start = models[:, :, MEMBER_PARAMETERS]
        start[:, :, :2] -= self._centre_px
        centre = start.copy()
        centre[:, :, 2:] = population.log_photons[0], population.log_width[0], 0, 0
        wander_px = _WANDER_WIDTHS * geometry.width_px
        spread = (
            wander_px,
            wander_px,
            population.log_photons[1],
            population.log_width[1],
            *[elongation_spread] * 2,
        )

        def with_background(members: Floats) -> Floats:
            return np.column_stack([np.log(self._level), members.reshape(count, -1)])

        spreads = np.tile([_BACKGROUND_SPREAD, *spread * size], (count, 1))
        data, _, others, extra_variance = self._patches
        groups = Groups(
            data, self._shape, others, extra_variance, self._anchors_px, with_background(centre), spreads
        )
        parameters, information, log_likelihood = fit_groups(
            groups, with_background(start), self._instrument.table, geometry.window_radius
        )
        fitted = np.empty((count, size, SHEAR + 1))
        fitted[:, :, MEMBER_PARAMETERS] = parameters[:, 1:].reshape(count, size, -1)
        fitted[:, :, LOG_BACKGROUND] = parameters[:, :1]
        fitted[:, :, :2] += self._centre_px
        # A member that ran off is pinned by no pixel, and its model could flood those of its neighbours.
        moved_px = np.abs(fitted[:, :, :2] - models[:, :, :2]).max(axis=2)
        long_px = np.exp(
            fitted[:, :, LOG_WIDTH] + np.arcsinh(np.hypot(fitted[:, :, STRETCH], fitted[:, :, SHEAR])) / 2
        )
        ran_off = ~(np.maximum(moved_px, long_px) < geometry.patch_radius)
        fitted[ran_off] = models[ran_off]
        return Joint(fitted, information, log_likelihood)


def neighbours_doubt_px2(information: Floats) -> Floats:
    """Each member's covariance of position, less what it would be if the others were known: xx, yy, xy."""
    each = len(MEMBER_PARAMETERS)
    # Single precision can leave a nearly singular matrix indefinite.
    information = information * (1 + 1e-5 * np.eye(information.shape[1]))
    firsts = np.arange(1, information.shape[1], each)
    own = np.column_stack([firsts[:, None] + np.arange(each), np.zeros_like(firsts)])
    alone = np.linalg.inv(information[:, own[:, :, None], own[:, None, :]])
    rows, columns = np.array([0, 1, 0]), np.array([0, 1, 1])
    return np.linalg.inv(information)[:, own[:, rows], own[:, columns]] - alone[:, :, rows, columns]
