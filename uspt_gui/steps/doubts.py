"""Applies `core.plausibility` to what a step is given. Each step does so afresh, so these need not travel."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.plausibility import StepSizes, doubt_jumps, doubt_lengths
from uspt_gui.core.tracking.packed import PackedTracks, usable_variance
from uspt_gui.core.tracking.step_sizes import step_sizes
from uspt_gui.steps.packing import errors_nm, labels, positions_nm

_SAMPLE = 100_000


@dataclass(frozen=True)
class Motion:
    steps: StepSizes
    after_giant: Bools
    """For each point, whether a giant jump leads to it."""
    unit_doubt: str

    def doubts(self, d_without_jumps_um2_s: float | None = None) -> tuple[str, ...]:
        doubt = self.unit_doubt or doubt_jumps(self.steps, d_without_jumps_um2_s)
        return (doubt,) if doubt else ()


def packed_motion(packed: PackedTracks, has_own_errors: bool) -> Motion:
    """A typed error is doubted as a setting, and a fitted one tells nothing that the steps do not."""
    slots = np.flatnonzero(packed.observed)
    is_first = np.zeros(len(packed.row), dtype=bool)
    is_first[packed.starts[:-1]] = True
    position_nm = packed.position_nm.take(slots, axis=0)
    steps, after_giant = step_sizes(position_nm, slots, is_first[slots])
    variance_nm2 = (
        packed.variance_nm2[slots[_sample(slots)]] if has_own_errors and packed.has_errors else None
    )
    return Motion(steps, after_giant, doubt_lengths(steps, _field_nm(position_nm), _error_nm(variance_nm2)))


def track_doubts(tracks: pd.DataFrame) -> tuple[str, ...]:
    """For a table in which each track's rows stand together, in order of frame."""
    position_nm, is_first = positions_nm(tracks), np.diff(labels(tracks, "track"), prepend=-1) != 0
    steps, after_giant = step_sizes(position_nm, labels(tracks, "frame"), is_first)
    unit_doubt = doubt_lengths(steps, _field_nm(position_nm), _table_error_nm(tracks))
    return Motion(steps, after_giant, unit_doubt).doubts()


def point_doubts(table: pd.DataFrame) -> tuple[str, ...]:
    """For placed points that have no steps to judge them by."""
    doubt = doubt_lengths(None, _field_nm(positions_nm(table)), _table_error_nm(table))
    return (doubt,) if doubt else ()


@contextmanager
def explained_by(doubts: Iterable[str]) -> Iterator[None]:
    """Add the doubts to a refusal, of which they may be the real cause."""
    try:
        yield
    except InputError as error:
        added = [doubt for doubt in doubts if doubt not in str(error)]
        if not added:
            raise
        raise InputError(" ".join([str(error), *added])) from error


def _sample(rows: np.ndarray | pd.DataFrame) -> slice:
    return slice(None, None, len(rows) // _SAMPLE + 1)


def _field_nm(position_nm: Floats) -> float:
    return float(max(np.ptp(position_nm[:, 0]), np.ptp(position_nm[:, 1])))


def _table_error_nm(table: pd.DataFrame) -> float | None:
    return _error_nm(usable_variance(errors_nm(table.iloc[_sample(table)])))


def _error_nm(variance_nm2: Floats | None) -> float | None:
    return None if variance_nm2 is None else float(np.sqrt(np.nanmedian(variance_nm2)))
