"""Looking at a part of a movie, where that tells enough."""

import numpy as np

from uspt_gui.core.arrays import Floats

_ENOUGH_PIXELS = 20_000


def spread_runs(start: int, stop: int, runs: int, length: int) -> list[tuple[int, int]]:
    """Up to `runs` spans of `length` frames, from end to end of [start, stop) and without overlap."""
    length = min(length, stop - start)
    firsts = np.linspace(start, stop - length, min(runs, (stop - start) // length)).astype(int)
    return [(first, first + length) for first in firsts.tolist()]


def frame_quantiles(frames: Floats, shares: float | tuple[float, ...]) -> Floats:
    """Of each frame, shaped to broadcast against it. Large frames are thinned out."""
    pixels = frames.reshape(len(frames), -1)
    thinned = pixels[:, :: pixels.shape[1] // _ENOUGH_PIXELS | 1]
    return np.quantile(thinned, shares, axis=1).astype(frames.dtype)[..., None, None]
