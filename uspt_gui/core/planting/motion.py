"""How the movie's own molecules move and meet, from the distances between spots and without linking.

The spots of the next frame around a spot are the molecule itself and strangers. The strangers lie as those
of its own frame do, and what is left over is fitted with one or two Rayleigh laws.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree

from uspt_gui.core.arrays import Floats
from uspt_gui.core.localization.result import Spots
from uspt_gui.core.planting.excerpt import Excerpt, in_space_and_time
from uspt_gui.core.timing import Timing

RESOLVED_WIDTHS = 4.0
"""Two molecules this far apart give two spots."""
NEAR_WIDTHS = 8.0
_STEPS = np.append(0, np.geomspace(0.1, 5, 40))
_EDGES = np.append(0, np.geomspace(0.15, 16, 30))
"""These two in spot widths: the steps along one axis that are tried, and the bins of distance."""
_CLEAR_GAIN = 50.0
"""In χ². Steps are seen, or a second kind of step, if they explain this much."""
_LEAST_SHARE = 0.05
_STAY_WIDTHS = 2.0
_STAY_LAGS = 3, 23


@dataclass(frozen=True)
class Motion:
    d_um2_s: tuple[float, ...]
    """One or two kinds of molecule, slowest first."""
    shares: tuple[float, ...] = (1.0,)


def own_motion(excerpt: Excerpt, timing: Timing) -> Motion | None:
    """None if the spots of one frame tell nothing of those in the next."""
    if not excerpt.own_spots:
        return None
    width_nm = excerpt.method.width_nm
    edges_nm, steps_nm = _EDGES * width_nm, _STEPS * width_nm
    following, strangers = _pairs(excerpt, 1, edges_nm), _pairs(excerpt, 0, edges_nm)
    unresolved = _EDGES[:-1] < RESOLVED_WIDTHS
    strangers[unresolved] = (
        neighbours_per_nm2(excerpt) * excerpt.own_spots * np.pi * np.diff(edges_nm**2)[unresolved]
    )
    error_nm2 = np.concatenate([_error_nm2(run.own.spots) for run in excerpt.runs])
    # Two errors add to a step, and they differ from spot to spot.
    pair_nm2 = 2 * np.quantile(error_nm2, [0.1, 0.3, 0.5, 0.7, 0.9])
    variance_nm2 = steps_nm[:, None, None] ** 2 + pair_nm2[:, None]
    laws = -np.diff(np.exp(-(edges_nm**2) / (2 * variance_nm2))).mean(axis=1)
    weight = 1 / np.sqrt(following + strangers + 1)
    laws, excess = laws * weight, (following - strangers) * weight
    fits = {
        kinds: nnls(laws[sorted(set(kinds))].T, excess)
        for kinds in combinations_with_replacement(range(len(steps_nm)), 2)
    }
    one = min((kinds for kinds in fits if kinds[0] == kinds[1]), key=lambda kinds: fits[kinds][1])
    two = min(fits, key=lambda kinds: fits[kinds][1])
    counts = fits[two][0]
    if excess @ excess - fits[two][1] ** 2 < _CLEAR_GAIN or counts.sum() < _LEAST_SHARE * excerpt.own_spots:
        return None
    d_um2_s = steps_nm**2 / (timing.step_variance_nm2(1.0) * (1 - 2 * timing.blur_r))
    shares = counts / counts.sum()
    if fits[one][1] ** 2 - fits[two][1] ** 2 < _CLEAR_GAIN or shares.min() < _LEAST_SHARE:
        return Motion((float(d_um2_s[one[0]]),))
    slow = float(shares[0])
    if (stay := stay_frames(excerpt)) > 1:  # fast molecules leave the focus, and so show too few steps
        slow = min(slow, float(counts[0] / excerpt.own_spots * np.exp(1 / stay)))
    return Motion(tuple(d_um2_s[list(two)].tolist()), (slow, 1 - slow))


def neighbours_per_nm2(excerpt: Excerpt) -> float:
    """The density of other spots around a spot. It is near 0 where each cell holds one molecule."""
    edges_nm = np.array([RESOLVED_WIDTHS, NEAR_WIDTHS]) * excerpt.method.width_nm
    area_nm2 = np.pi * np.diff(edges_nm**2)[0]
    return float(_pairs(excerpt, 0, edges_nm)[0] / (area_nm2 * max(excerpt.own_spots, 1)))


def stay_frames(excerpt: Excerpt) -> float:
    """For how long a still molecule shows in one place, at most for a whole run."""
    frames, reach_nm = len(excerpt.runs[0].counts), _STAY_WIDTHS * excerpt.method.width_nm
    soon, late = _STAY_LAGS[0], min(_STAY_LAGS[1], frames // 2)
    if late <= soon:
        return 1.0
    by_chance = neighbours_per_nm2(excerpt) * excerpt.own_spots * np.pi * reach_nm**2
    seen_soon, seen_late = (
        _pairs(excerpt, lag, np.array([0, reach_nm]))[0] * frames / (frames - lag) - by_chance
        for lag in (soon, late)
    )
    if seen_soon < max(_LEAST_SHARE * excerpt.own_spots, 4 * np.sqrt(by_chance), 2):
        return 1.0
    decay = np.log(seen_soon / max(seen_late, 1)) / (late - soon)
    return float(1 / np.clip(decay, 1 / frames, 1))


def _error_nm2(spots: Spots) -> Floats:
    return (spots.x_err_nm**2 + spots.y_err_nm**2) / 2


def _pairs(excerpt: Excerpt, lag: int, edges_nm: Floats) -> Floats:
    """How many spots lie at each distance from another, `lag` frames later."""
    counts = np.zeros(len(edges_nm) - 1)
    for run in excerpt.runs:
        spots = run.own.spots
        now, later = (KDTree(in_space_and_time(spots.frame - by, spots.x_nm, spots.y_nm)) for by in (0, lag))
        counts += np.diff(now.count_neighbors(later, edges_nm))
    return counts
