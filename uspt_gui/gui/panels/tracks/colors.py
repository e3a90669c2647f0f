"""The ways to colour tracks."""

import numpy as np

from uspt_gui.core.arrays import Ints
from uspt_gui.core.figure import GREY
from uspt_gui.steps.packing import labels
from uspt_gui.steps.tracks.tracks import TracksResult

COLOR_CHOICES = ("Track", "D", "Cell")
_ROUND_D_UM2_S = np.outer(10.0 ** np.arange(-5, 5), [1, 3]).ravel()


def track_colors(result: TracksResult, choice: str) -> tuple[Ints | None, list[str]]:
    """Each point's palette index, or None for one colour per track; and the legend."""
    if choice == "Cell" and "cell" in result.tracks:
        return (labels(result.tracks, "cell") - 1) % GREY, []
    if choice != "D":
        return None, []
    per_track = result.diffusion.per_track
    d_um2_s, track = per_track["mle_um2_s"].to_numpy(), labels(result.tracks, "track")
    top = int(np.clip(np.searchsorted(_ROUND_D_UM2_S, np.quantile(d_um2_s, 0.9)), 3, len(_ROUND_D_UM2_S)))
    edges = _ROUND_D_UM2_S[top - 3 : top]
    names = [f"D below {edges[0]:g}", *(f"{edges[k]:g} to {edges[k + 1]:g}" for k in range(2))]
    # A track with no usable step has no D.
    numbers = per_track["track"].to_numpy()
    order = np.argsort(numbers, kind="stable")
    row = order[np.minimum(np.searchsorted(numbers, track, sorter=order), len(order) - 1)]
    color = np.where(numbers[row] == track, np.digitize(d_um2_s, edges)[row], GREY)
    return color, [*names, f"above {edges[2]:g} µm²/s"]
