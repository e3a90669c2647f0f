"""Which rows the planted molecules gave, and how far those are from the truth.

A row belongs to the nearest molecule, planted or own; an own one is where it was seen before planting. But
planted light can also lift an unseen own molecule over the threshold. So a row needs a fair share of it too.
How much is fair matters only where rows blend several molecules, and there the interval spans the choices.
"""

import numpy as np
from scipy.spatial import KDTree

from uspt_gui.core.arrays import Counts, Floats, Ints
from uspt_gui.core.localization.result import Spots
from uspt_gui.core.planting.excerpt import Method, Run, in_space_and_time
from uspt_gui.core.planting.placing import Places

_MATCH_WIDTHS = 10 / 3
"""400 nm in the paper's optics."""
LEAST_SHARES = np.array([1 / 3, 1 / 4, 1 / 2])
"""Of a row's light, for it to count: the rule, a lenient one and a strict one."""
_WINDOW_WIDTHS = 3.0


def rows_of_planted(
    places: Places, run: Run, counts: Counts, spots: Spots, method: Method, width_nm: float
) -> tuple[Ints, Ints, Floats]:
    """The rows of `spots` that are nearest to a place, that place, and the planted share of their light.

    `counts` are the run's frames with the planted light.
    """
    own = (in_space_and_time(of.frame, of.x_nm, of.y_nm) for of in (run.own.spots, run.own.rejects))
    _, nearest = KDTree(np.concatenate([places.points, *own])).query(
        in_space_and_time(spots.frame, spots.x_nm, spots.y_nm), distance_upper_bound=_MATCH_WIDTHS * width_nm
    )
    rows = np.flatnonzero(nearest < len(places.frame))
    added = _added_counts(run.counts, counts, spots, rows, method.optics.pixel_size_nm, width_nm)
    fitted = method.camera.for_summed_light().gain * spots.photons[rows]
    return rows, nearest[rows], added / fitted


def _added_counts(
    before: Counts, after: Counts, spots: Spots, rows: Ints, nm: float, width_nm: float
) -> Floats:
    """The least-squares size of each row's Gaussian, on a flat background, in what was added."""
    radius = int(np.ceil(_WINDOW_WIDTHS * width_nm / nm))
    width_px, profiles, pixels = spots.width_nm[rows, None] / nm, [], []
    for position_nm, size in zip((spots.y_nm, spots.x_nm), before.shape[1:], strict=True):
        centre_px = position_nm[rows, None] / nm
        pixels.append((np.rint(centre_px).astype(int) + np.arange(-radius, radius + 1)).clip(0, size - 1))
        profile = np.exp(-(((pixels[-1] - centre_px) / width_px) ** 2) / 2) / (np.sqrt(2 * np.pi) * width_px)
        profiles.append(profile)
    window = spots.frame[rows, None, None], pixels[0][:, :, None], pixels[1][:, None, :]
    shape = profiles[0][:, :, None] * profiles[1][:, None, :]
    shape -= shape.mean(axis=(1, 2), keepdims=True)
    added = after[window].astype(float) - before[window]
    return (shape * added).sum(axis=(1, 2)) / (shape**2).sum(axis=(1, 2))
