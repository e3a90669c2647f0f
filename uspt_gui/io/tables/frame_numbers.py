"""Frame numbers from a file's frame or time column, and the frame time that a time column implies."""

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.errors import InputError

MAX_FRAME = 2**31 - 1
_TOLERANCE_FRAMES = 0.2


def frames_from_times(times: Floats, column: str) -> tuple[Floats, float]:
    """Frame numbers, and the frame time in the unit of `times`."""
    distinct, position = np.unique(times, return_inverse=True)
    steps = np.diff(distinct)
    if len(steps):
        step = np.mean(steps[steps < 1.5 * steps.min()])
        counted = np.concatenate([[0], np.cumsum(np.round(steps / step))])
        step = (distinct[-1] - distinct[0]) / counted[-1]
        if np.abs((distinct - distinct[0]) / step - counted).max() < _TOLERANCE_FRAMES:
            return counted[position] + max(round(distinct[0] / step), 0), float(step)
    raise InputError(
        f"The column {column} holds neither whole frame numbers nor evenly spaced times. "
        "Choose the column with the frame numbers."
    )


def time_per_frame(frames: Floats, times: Floats) -> float | None:
    """The slope of time against frame, if the two follow one line."""
    known = np.isfinite(times)
    frames, times = frames[known], times[known]
    if len(frames) < 2 or frames.min() == frames.max():
        return None
    first, last = frames.argmin(), frames.argmax()
    step = (times[last] - times[first]) / (frames[last] - frames[first])
    off_line = np.abs(times - times[first] - step * (frames - frames[first])).max()
    return float(f"{step:.6g}") if off_line < 0.5 * step else None


def times_per_frame(frames: Floats, times: Floats, movie: Ints | None) -> list[float]:
    """The distinct frame times of the recordings, each of which may have a clock of its own."""
    if (common := time_per_frame(frames, times)) or movie is None:
        return [common] if common else []
    order = np.argsort(movie, kind="stable")
    recordings = np.split(order, np.flatnonzero(np.diff(movie[order])) + 1)
    steps = [time_per_frame(frames[rows], times[rows]) for rows in recordings]
    return sorted({step for step in steps if step})


def common_stride(frames: Floats) -> int:
    """The largest number that divides all differences between frames, if there are enough to tell."""
    distinct = np.unique(frames[:100_000]).astype(np.int64)
    return int(np.gcd.reduce(np.diff(distinct))) if len(distinct) >= 20 else 1
