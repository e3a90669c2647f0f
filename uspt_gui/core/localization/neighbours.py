"""Spots that lie close together. Both kernels take peaks sorted by frame, then row."""

import numpy as np

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.kernels import inlined, kernel
from uspt_gui.core.localization.outcomes import ACCEPTED, DUPLICATE


@kernel
def mask_neighbours(
    peaks: Ints, patches: Floats, window_radius: int, close_px: float, crowded: Bools
) -> None:
    """Blank the pixels that belong to another spot, and mark spots with one closer than `close_px`."""
    reach = patches.shape[1] // 2 + window_radius
    for peak in range(len(peaks)):
        for other in range(peak + 1, _end_of_near_rows(peaks, peak, reach)):
            down, across = peaks[other, 1] - peaks[peak, 1], peaks[other, 2] - peaks[peak, 2]
            if abs(across) <= reach:
                blank(patches[peak], down, across, window_radius)
                blank(patches[other], -down, -across, window_radius)
                if down**2 + across**2 <= close_px**2:
                    crowded[peak] = crowded[other] = True


@inlined
def _end_of_near_rows(peaks: Ints, peak: int, reach: int) -> int:
    end = peak + 1
    while end < len(peaks) and peaks[end, 0] == peaks[peak, 0] and peaks[end, 1] - peaks[peak, 1] <= reach:
        end += 1
    return end


@inlined
def blank(patch: Floats, down: int, across: int, window_radius: int) -> None:
    """Blank what lies in the neighbour's round window and nearer to it than to the patch's centre."""
    radius = len(patch) // 2
    for y in range(max(down - window_radius, -radius), min(down + window_radius, radius) + 1):
        for x in range(max(across - window_radius, -radius), min(across + window_radius, radius) + 1):
            to_neighbour = (y - down) ** 2 + (x - across) ** 2
            if to_neighbour <= (window_radius + 0.5) ** 2 and to_neighbour < y * y + x * x:
                patch[y + radius, x + radius] = np.nan


@kernel
def drop_duplicates(
    peaks: Ints, position_px: Floats, variance: Floats, window_radius: int, same_px: float, outcome: Ints
) -> None:
    """Of two accepted fits that ended within `same_px` of each other, keep the more precise."""
    for peak in range(len(peaks)):
        for other in range(peak + 1, _end_of_near_rows(peaks, peak, 3 * window_radius)):
            across, down = (
                position_px[other, 0] - position_px[peak, 0],
                position_px[other, 1] - position_px[peak, 1],
            )
            if across**2 + down**2 < same_px**2 and outcome[peak] == ACCEPTED and outcome[other] == ACCEPTED:
                outcome[other if variance[other] >= variance[peak] else peak] = DUPLICATE
