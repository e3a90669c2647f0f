"""Making planted spots look like the movie's own.

A fit misses a spot's faint rings, and dim or defocused molecules are not found at all. So the table's
numbers are not copied: molecules are planted until their rows have the same photons, widths and errors.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.localization.result import concatenate
from uspt_gui.core.planting.placing import FEWEST_OWN_SPOTS, Habits
from uspt_gui.core.planting.trial import Look, Planted, Planter, focus_reach_nm
from uspt_gui.core.progress import Progress

_ROUNDS = 3
_POSITIONS_PER_ROUND = 1500
_FITTED_SHARE = 0.8
_DEPTHS = np.array([0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6])
"""In `focus_reach_nm`."""
_ERROR_NOISE = 0.03
"""A dim movie does not show what it has lost. So the sample fills the focus if that fits within this."""
_WIDENING_RANGE = 0.8, 2.5
_WIDEST_PHOTON_SPREAD = 0.5
"""More would plant many that are too dim to be seen, of which the movie tells nothing."""


class _Traits(NamedTuple):
    """In logarithms. The first three are of the sharper spots, and so say little about the depth."""

    photons: float
    photon_spread: float
    sharp_width: float
    error: float
    """RMS of the error bars, over that of a sharp spot's photons. Unlike a fitted width it goes on growing
    with defocus."""


def own_look(planter: Planter, habits: Habits, progress: Progress) -> Look:
    spots = concatenate([run.own.spots for run in planter.excerpt.runs])
    own = _traits(spots.photons, spots.width_nm, spots.x_err_nm**2 + spots.y_err_nm**2)
    reach_nm = focus_reach_nm(planter.excerpt.method.optics)
    depths_nm = _DEPTHS * reach_nm
    look = Look(float(np.exp(own.photons)) / _FITTED_SHARE, depths_nm[-4])
    passing = replace(habits, stay_frames=1.0)  # a new depth for every row
    for turn in range(_ROUNDS):
        deeper_nm = min(depths_nm[-1], look.depth_nm + 2 * depths_nm[0])
        part = progress.part(turn / _ROUNDS, (turn + 1) / _ROUNDS)
        planted = planter.plant(replace(look, depth_nm=deeper_nm), passing, _POSITIONS_PER_ROUND, part)
        look = _closer(look, own, planted, depths_nm[depths_nm <= 1.001 * deeper_nm], 2 * reach_nm)
    return look


def _closer(look: Look, own: _Traits, planted: Planted, depths_nm: Floats, focus_nm: float) -> Look:
    """Each shallower sample is a part of the planted one."""
    seen = {}
    for depth_nm in depths_nm.tolist():
        part = planted[planted.found & (np.abs(planted.z_nm) <= depth_nm / 2)]
        if len(part.rows) >= FEWEST_OWN_SPOTS:
            seen[depth_nm] = _traits(
                part.fitted_photons, part.fitted_width_nm, part.stated_nm2[:, 0] / part.rows
            )
    if not seen:
        return replace(look, photons=1.5 * look.photons)
    errors = np.maximum.accumulate([traits.error for traits in seen.values()])
    errors += 1e-9 * np.arange(len(errors))  # interp needs them to rise
    best_nm, deepest_nm = np.interp([own.error, own.error + _ERROR_NOISE], errors, list(seen))
    depth_nm = float(max(best_nm, min(deepest_nm, focus_nm)))
    like = _Traits(*(np.interp(depth_nm, list(seen), values) for values in zip(*seen.values(), strict=True)))
    spread_2 = look.photon_spread**2 + own.photon_spread**2 - like.photon_spread**2
    return Look(
        look.photons * float(np.exp(own.photons - like.photons)),
        depth_nm,
        float(np.sqrt(np.clip(spread_2, 0, _WIDEST_PHOTON_SPREAD**2))),
        float(np.clip(look.widening * np.exp(own.sharp_width - like.sharp_width), *_WIDENING_RANGE)),
    )


def _traits(photons: Floats, width_nm: Floats, variance_nm2: Floats) -> _Traits:
    sharpest_nm, usual_nm = np.quantile(width_nm, [0.1, 0.5])
    dim, median, bright = np.quantile(np.log(photons[width_nm <= usual_nm]), [0.16, 0.5, 0.84])
    error_nm = np.sqrt(np.minimum(variance_nm2, np.quantile(variance_nm2, 0.98)).mean())
    return _Traits(
        median, (bright - dim) / 2, np.log(sharpest_nm), np.log(error_nm / sharpest_nm) + median / 2
    )
