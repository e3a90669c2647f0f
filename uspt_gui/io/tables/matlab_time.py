"""Finds the time among the unnamed columns of MATLAB matrices that each hold one track."""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Bools, Floats, Ints

_TOLERANCE_FRAMES = 0.2
_LEAST_STEPS = 2


@dataclass(frozen=True)
class MatrixColumns:
    """Columns count from 0."""

    positions: list[int]
    """x, y and perhaps z."""
    time: int | None = None
    step: float = 1.0
    """Of the time column, from one frame to the next."""
    frames: Floats | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        x, y = (column + 1 for column in self.positions[:2])
        read = f"Columns {x} and {y} of each track's matrix are read as x and y."
        if self.time is None:
            return () if (x, y) == (1, 2) else (read,)
        return (f"{read} Column {self.time + 1} rises in steps of {self.step:.6g}, so it is taken as time.",)


def matrix_columns(points: Floats, track: Ints) -> MatrixColumns:
    """`points` are the rows of all tracks, without gaps. A column that rises evenly in every track is time,
    and one that has another whole number in each track numbers it."""
    width = points.shape[1]
    is_step = np.diff(track) == 0
    plain = MatrixColumns([*range(min(width, 3))])
    if width < 3 or np.count_nonzero(is_step) < _LEAST_STEPS:
        return plain
    changes = np.diff(points, axis=0)[is_step]
    steps = {column: step for column in range(width) if (step := _even_step(changes[:, column]))}
    are_fixed = ~changes.any(axis=0) & (points % 1 == 0).all(axis=0)
    others = [column for column in range(width) if column not in steps and not are_fixed[column]]
    if len(others) < 2:
        return plain
    if not steps:
        return MatrixColumns(others[:3])
    time = min(steps, key=lambda column: steps[column] != 1)  # frame numbers are more exact than times
    frames = _frames(points[:, time] / steps[time], is_step)
    return MatrixColumns(others[:3], time, steps[time], frames)


def _even_step(changes: Floats) -> float | None:
    """Gaps make whole multiples of the step, and a clock jitters around it."""
    if not (changes > 0).all():
        return None
    step = float(np.mean(changes[changes < 1.5 * np.quantile(changes, 0.1)]))
    frames = changes / step
    is_even = (np.abs(frames - np.round(frames)) < _TOLERANCE_FRAMES) & (frames > 0.5)
    return step if is_even.mean() >= 0.9 else None


def _frames(times: Floats, is_step: Bools) -> Floats:
    """Counted step by step, so that a small error in the frame time does not add up."""
    counted = np.concatenate([[0], np.cumsum(np.where(is_step, np.maximum(np.round(np.diff(times)), 1), 0))])
    starts = np.flatnonzero(np.concatenate([[True], ~is_step]))
    firsts = np.round(times[starts] - min(times.min(), 0))
    return counted + np.repeat(firsts - counted[starts], np.diff(starts, append=len(times)))
