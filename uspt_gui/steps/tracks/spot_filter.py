"""Choosing among points by what their spots looked like.

This comes before linking: a false spot that was linked has taken a real one's place in its track, and
dropping it afterwards lowers D. A real point that is missing only leaves a gap.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.localization.flags import FLAGS
from uspt_gui.core.tracking.settings import TrackFilter
from uspt_gui.steps.packing import numbers

FLAGGED = "flags"


@dataclass(frozen=True)
class Measure:
    """A number that each point has, and the fields of `TrackFilter` that limit it."""

    column: str
    name: str
    unit: str
    low: str | None
    high: str

    def limits(self, settings: TrackFilter) -> tuple[float | None, float | None]:
        return getattr(settings, self.low) if self.low else None, getattr(settings, self.high)

    def reason(self, limit: float, is_low: bool) -> str:
        if self.column == "photons":
            return f"points with {'fewer' if is_low else 'more'} than {limit:g} photons"
        article = "an" if self.name[0] in "aeiou" else "a"
        side = "below" if is_low else "above"
        return f"points with {article} {self.name} {side} {limit:g} {self.unit}".strip()


SPOT_MEASURES = (
    Measure("photons", "photon count", "", "min_photons", "max_photons"),
    Measure("width_nm", "spot width", "nm", "min_width_nm", "max_width_nm"),
    Measure("elongation", "elongation", "", None, "max_elongation"),
)


@dataclass(frozen=True)
class Removal:
    subject: str
    """A measure's column, or `FLAGGED`."""
    reason: str
    count: int


def filter_spots(table: pd.DataFrame, settings: TrackFilter, dropped: dict[str, int]) -> pd.DataFrame:
    """The points that pass. The others are counted in `dropped`."""
    keep, removals = judge_spots(table, settings)
    removed = {each.reason: each.count for each in removals if each.count}
    if not keep.any():
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in removed.items())
        raise InputError(f"The filters leave no point ({reasons}). Loosen them.")
    dropped |= removed
    return table[keep] if removed else table


def judge_spots(table: pd.DataFrame, settings: TrackFilter) -> tuple[Bools, list[Removal]]:
    """Which points pass, and what each filter removes. A point counts under the first that it fails."""
    keep, removals = np.ones(len(table), dtype=bool), []
    for subject, reason, fails in _verdicts(table, settings):
        removals.append(Removal(subject, reason, int(np.count_nonzero(fails & keep))))
        keep &= ~fails
    return keep, removals


def filter_reasons(table: pd.DataFrame, settings: TrackFilter) -> list[str]:
    """The reason that each filter in use counts under, whether or not it removed anything."""
    limits = [
        measure.reason(limit, is_low)
        for measure in SPOT_MEASURES
        for limit, is_low in zip(measure.limits(settings), (True, False), strict=True)
        if limit is not None
    ]
    return limits + [f"points {FLAGS[flag]}" for flag in flags_in(table) if settings.drop_flagged]


def known_values(table: pd.DataFrame, column: str) -> Floats | None:
    """None if the table lacks the column, or it is blank."""
    values = numbers(table, column) if column in table else None
    return values if values is not None and np.isfinite(values).any() else None


def flags_in(table: pd.DataFrame) -> dict[str, Floats]:
    return {flag: values for flag in FLAGS if (values := known_values(table, flag)) is not None}


def _verdicts(table: pd.DataFrame, settings: TrackFilter) -> Iterator[tuple[str, str, Bools]]:
    """A blank value fails no filter."""
    for measure in SPOT_MEASURES:
        low, high = measure.limits(settings)
        if low is None and high is None:
            continue
        values = known_values(table, measure.column)
        if values is None:
            raise InputError(
                f"The table has no {measure.name} (column {measure.column}) to filter by. Remove the limit "
                f"on the {measure.name}."
            )
        if low is not None:
            yield measure.column, measure.reason(low, is_low=True), values < low
        if high is not None:
            yield measure.column, measure.reason(high, is_low=False), values > high
    if settings.drop_flagged:
        flags = flags_in(table)
        if not flags:
            raise InputError(
                f"The table has no flags (column {' or '.join(FLAGS)}) to filter by. Keep the flagged points."
            )
        for flag, values in flags.items():
            yield FLAGGED, f"points {FLAGS[flag]}", values > 0
