"""Fitting one model to many recordings, of which only the packed tracks are in memory together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.hmm.doubts import doubts
from uspt_gui.core.hmm.fit import fit_model
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.settings import setting_doubts
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.joining import compact, joined
from uspt_gui.core.tracking.packed import PackedTracks
from uspt_gui.core.wording import some_of
from uspt_gui.io.sourced import SAME_WITHIN
from uspt_gui.io.tables.caveats import MOTION, Caveat, caveats, caveats_of, pooled_caveats
from uspt_gui.steps.doubts import explained_by
from uspt_gui.steps.states.pool import Pool
from uspt_gui.steps.states.states import packed_for_states

_COMPACT_FROM_ROWS = 1_000_000


@dataclass(frozen=True)
class Member:
    id: str
    name: str
    tracks: pd.DataFrame
    timing: Timing
    warnings: tuple[str, ...] = ()
    """Those that bear on the states, beside the ones that travel with the tracks."""


@dataclass(frozen=True)
class _Part:
    """What is remembered of a member once its table is let go."""

    name: str
    timing: Timing
    tracks: int
    points: int
    rows: int
    has_errors: bool
    caveats: list[Caveat]


def fit_pool(
    members: Iterable[Member],
    count: int,
    absent: Mapping[str, str],
    settings: StatesSettings | None = None,
    progress: Progress = SILENT,
) -> Pool:
    """`members` yields `count` recordings, one at a time. `absent` names, by id, those with no tracks."""
    settings = settings or StatesSettings()
    parts, packed, left_out = _packed(members, count, settings, progress.part(0, 0.1))
    if not parts:
        raise InputError(next(iter(left_out.values()), ("", "No recording has tracks."))[1])
    timing, others = _common_timing(parts)
    for id, reason in others.items():
        left_out[id] = parts.pop(id).name, reason
        del packed[id]
    tracks = joined([packed.pop(id) for id in parts])
    unlikely = setting_doubts(timing, settings)
    with explained_by(unlikely):
        fit, probability = fit_model(tracks, timing, settings, progress.part(0.1, 1))
    warnings = (
        *_about_absent([*absent.values(), *(name for name, _ in left_out.values())]),
        *unlikely,
        *_about_errors(parts),
        *doubts(fit, settings, tracks.n_points, tracks.n_tracks),
        *map(str, pooled_caveats({part.name: part.caveats for part in parts.values()})),
    )
    names = {id: part.name for id, part in parts.items()}
    reasons = {id: reason for id, (_, reason) in left_out.items()}
    return Pool(fit, timing, settings, names, _occupancy(parts, tracks, probability), reasons, warnings)


def _packed(
    members: Iterable[Member], count: int, settings: StatesSettings, progress: Progress
) -> tuple[dict[str, _Part], dict[str, PackedTracks], dict[str, tuple[str, str]]]:
    parts, packed, left_out = {}, {}, {}
    for done, member in enumerate(members):
        progress.report(done / count)
        try:
            own, unlikely = packed_for_states(member.tracks, settings, progress.part(0, 0))
        except InputError as error:
            left_out[member.id] = member.name, f"Left out of the pooled states: {error}"
            continue
        told = [*caveats("Tracks", MOTION, (*member.warnings, *unlikely)), *caveats_of(member.tracks)]
        sizes = own.n_tracks, own.n_points, int(own.starts[-1])
        parts[member.id], packed[member.id] = (
            _Part(member.name, member.timing, *sizes, own.has_errors, told),
            own,
        )
        if sum(part.rows for part in parts.values()) > _COMPACT_FROM_ROWS:
            packed = {id: each if each.row.itemsize == 1 else compact(each) for id, each in packed.items()}
    return parts, packed, left_out


def _common_timing(parts: Mapping[str, _Part]) -> tuple[Timing, dict[str, str]]:
    """The timing that most points share, and the problem of each recording with another.

    Transition probabilities are per frame, so recordings of different timing cannot share a model.
    """
    timings = {part.timing for part in parts.values()}
    points = {one: sum(each.points for each in parts.values() if _alike(one, each.timing)) for one in timings}
    usual = max((part.timing for part in parts.values()), key=points.__getitem__)
    problem = (
        f"Left out of the pooled states: its frame time or exposure differs from the others' "
        f"({usual.frame_time_s:g} s, {usual.exposed_fraction:.0%} exposed). "
        "Correct its timing, or analyse it apart."
    )
    others = {id: problem for id, part in parts.items() if not _alike(usual, part.timing)}
    alike = [part for id, part in parts.items() if id not in others]
    if all(part.timing == usual for part in alike):
        return usual, others
    times = [(part.timing.frame_time_s, part.timing.exposure_used_s) for part in alike]
    return Timing(*np.average(times, axis=0, weights=[part.points for part in alike])), others


def _alike(one: Timing, other: Timing) -> bool:
    return (
        abs(other.frame_time_s / one.frame_time_s - 1) <= SAME_WITHIN
        and abs(other.exposed_fraction - one.exposed_fraction) <= 2 * SAME_WITHIN
    )


def _occupancy(parts: Mapping[str, _Part], tracks: PackedTracks, probability: Floats) -> pd.DataFrame:
    rows, observed, first = [], tracks.observed, 0
    for part in parts.values():
        own = slice(first, first := first + part.rows)
        shares = observed[own] @ probability[own] / part.points
        named = {f"occupancy_{state}": share for state, share in enumerate(shares, start=1)}
        rows.append({"tracks": part.tracks, "points": part.points, **named})
    return pd.DataFrame(rows)


def _about_absent(names: list[str]) -> list[str]:
    if not names:
        return []
    return [
        f"The pooled model lacks {some_of(names)}. The list of recordings, or a batch's summary, says why."
    ]


def _about_errors(parts: Mapping[str, _Part]) -> list[str]:
    without = [part.name for part in parts.values() if not part.has_errors]
    if len(without) in (0, len(parts)):
        return []
    return [
        f"There are no position errors in {some_of(without)}, so those of the other recordings were not used "
        "either. Pool only recordings of one kind."
    ]
