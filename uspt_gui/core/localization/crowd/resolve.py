"""Revising the first fits where spots crowd. A lone, round spot that leaves no peak is not touched.

Each round fits neighbours together, fits each of them again with the others' models taken off, and then
merges and splits. So every row comes from the same single fit, and the joint fit supplies its surroundings.
"""

import numpy as np

from uspt_gui.core.arrays import Bools, Ints
from uspt_gui.core.localization.block import Block
from uspt_gui.core.localization.candidates import Candidates
from uspt_gui.core.localization.crowd.nearby import group_labels
from uspt_gui.core.localization.crowd.population import Population
from uspt_gui.core.localization.crowd.splitting import add_doubt_of_count, merge, split
from uspt_gui.core.localization.crowd.together import Site, nearby, neighbours_doubt_px2, patches_among
from uspt_gui.core.localization.outcomes import MERGED, RIDGE, SATURATED, TOO_NARROW
from uspt_gui.core.localization.workspace import LOG_PHOTONS

_SPLIT_ROUNDS = 3
_MOST_MEMBERS = 5


def resolve(block: Block, found: Candidates, population: Population) -> Candidates:
    """The result is in no order, and may share arrays with `found`."""
    geometry = block.instrument.geometry
    failed = ~found.accepted & ~np.isin(found.fits.outcome, (SATURATED, TOO_NARROW, RIDGE))
    found.models[failed, LOG_PHOTONS:] = population.log_photons[0], population.log_width[0], 0, 0
    changed, examined = failed, np.ones(len(failed), bool)
    changed[_pairs(found, geometry.close_px)] = True
    for turn in range(_SPLIT_ROUNDS + 1):
        examined |= _refit(block, found, changed, population)
        rows = np.flatnonzero(examined & found.accepted & ~found.settled & (turn < _SPLIT_ROUNDS))
        pairs = _pairs(found, geometry.smear_px)
        found, changed = split(block, found, rows, population)
        changed |= merge(found, pairs[examined[pairs].any(axis=1) & ~changed[pairs].any(axis=1)], population)
        if not changed.any():
            break
        examined = np.zeros(len(changed), bool)
    _refit(block, found, changed, population)
    found.crowded[_pairs(found, geometry.close_px)] = True
    add_doubt_of_count(found, _pairs(found, geometry.smear_px), population)
    # A spot that was split off and merged back again was never one.
    withdrawn = (found.fits.outcome == MERGED) & ~found.settled
    withdrawn[: len(failed)] = False
    return found[~withdrawn] if withdrawn.any() else found


def _pairs(found: Candidates, within_px: float) -> Ints:
    """Of spots that have a model; the closest first."""
    pairs, _ = nearby(found).pairs(within_px)
    return pairs[np.isfinite(found.models[pairs, LOG_PHOTONS]).all(axis=1)]


def _refit(block: Block, found: Candidates, changed: Bools, population: Population) -> Bools:
    """Fit the groups in or beside which something changed, and return their members."""
    if not changed.any():
        return changed
    geometry = block.instrument.geometry
    pairs = _pairs(found, geometry.close_px)
    extent_px = 2 * (geometry.group_radius - geometry.window_radius) - 1
    labels = group_labels(found.models[:, :2], pairs, _MOST_MEMBERS, extent_px)
    touched = changed & (found.fits.outcome != MERGED)
    touched[pairs[touched[pairs].any(axis=1)]] = True
    members = np.isin(labels, labels[touched])
    _fit_groups(block, found, labels, members, population)
    # A group holds its outside neighbours fixed, and these have now moved.
    cut = pairs[(labels[pairs[:, 0]] != labels[pairs[:, 1]]) & members[pairs].all(axis=1)]
    _fit_groups(block, found, labels, np.isin(labels, labels[cut]), population)
    rows = np.flatnonzero(members)
    places = block.nearest_places(found.places[rows, 0], found.models[rows, :2])
    patches = patches_among(block, nearby(found), places, geometry.patch_radius, rows[:, None])
    found.places[rows], found.fits[rows], found.refitted[rows] = places, block.fit(patches, search=True), True
    return members


def _fit_groups(
    block: Block, found: Candidates, labels: Ints, members: Bools, population: Population
) -> None:
    rows = np.flatnonzero(members)
    if not len(rows):
        return
    rows = rows[np.argsort(labels[rows], kind="stable")]
    sizes, spots = np.bincount(labels)[labels[rows]], nearby(found)
    for size in np.unique(sizes):
        groups = rows[sizes == size].reshape(-1, size)
        site = Site(block, found, spots, groups, found.models[groups, :2])
        joint = site.fit(found.models[groups], population, population.elongation_spread)
        found.models[groups], found.doubt_px2[groups] = joint.models, neighbours_doubt_px2(joint.information)
