"""The lengths of all steps, summed up for the checks of plausibility."""

import numpy as np

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.plausibility import GIANT_JUMP_RATIO, SHORTEST_GIANT_JUMP_NM, StepSizes

_SAMPLE = 200_000


def step_sizes(position_nm: Floats, frame: Ints, is_first: Bools) -> tuple[StepSizes, Bools]:
    """The summary, and which points a giant jump leads to. Points come by track, then by frame."""
    frames = np.diff(frame)
    ends = np.flatnonzero(~is_first[1:] & (frames > 0))
    squares_nm2 = (np.diff(position_nm[:, 0]) ** 2 + np.diff(position_nm[:, 1]) ** 2)[ends] / frames[ends]
    after_giant = np.zeros(len(frame), dtype=bool)
    moving_nm2 = squares_nm2[squares_nm2 > 0]  # coarsely rounded positions repeat
    if len(moving_nm2) == 0:
        return StepSizes(len(ends), 0.0, 0, 0.0, 0.0), after_giant
    sample_nm2 = moving_nm2[:: len(moving_nm2) // _SAMPLE + 1]
    median_nm, long_nm = np.sqrt(np.quantile(sample_nm2, [0.5, 0.9], method="lower"))
    is_giant = squares_nm2 > max(GIANT_JUMP_RATIO * long_nm, SHORTEST_GIANT_JUMP_NM) ** 2
    after_giant[ends[is_giant] + 1] = True
    giants_nm2 = squares_nm2[is_giant]
    giant_nm = float(np.sqrt(np.median(giants_nm2))) if len(giants_nm2) else 0.0
    share = float(giants_nm2.sum() / squares_nm2.sum())
    return StepSizes(len(ends), float(median_nm), len(giants_nm2), giant_nm, share), after_giant
