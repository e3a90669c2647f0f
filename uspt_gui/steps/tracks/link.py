"""From positions to tracks."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Ints
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.settings import setting_doubts
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.linker import ASSUMED_ERROR_NM, Links, link_points
from uspt_gui.core.tracking.packed import ONE_POINT, is_finite, no_tracks_error, usable_variance
from uspt_gui.core.tracking.settings import LinkSettings
from uspt_gui.core.wording import count_of
from uspt_gui.io.tables.caveats import LINKS, caveats, caveats_of, repeated, with_caveats
from uspt_gui.io.tables.movie_names import movie_names_of, with_movie_names
from uspt_gui.steps.doubts import explained_by, point_doubts, track_doubts
from uspt_gui.steps.packing import errors_nm, labels, placed_points, positions_nm
from uspt_gui.steps.recordings import kept_apart

_TOLERATED_WRONG_SHARE = 0.03
_TOLERATED_MISSED_SHARE = 0.002
_LEAST_LINKED_SHARE = 0.2


@dataclass(frozen=True)
class LinkQuality:
    links: int
    closed_gaps: int
    wrong_share: float
    """The share of links that the linker itself expects to be wrong."""
    missed_share: float
    """The share of steps that seem real but are too long for the largest D."""

    @property
    def summary(self) -> str:
        share = f"About {self.wrong_share:.1%}" if self.wrong_share >= 0.001 else "Under 0.1%"
        return f"{share} of the links are expected to be wrong, not counting those through merged spots."


@dataclass(frozen=True)
class LinkResult:
    tracks: pd.DataFrame
    """The input's columns and `track`, sorted by track and frame. Tracks count from 0."""
    timing: Timing
    settings: LinkSettings
    quality: LinkQuality
    dropped: dict[str, int]
    warnings: tuple[str, ...]

    @property
    def summary(self) -> str:
        tracks = count_of(len(self.tracks) - self.quality.links, "track")
        return (
            f"Linked {tracks} with {len(self.tracks):,} points. {self.quality.summary} {self.timing.summary}"
        )


def link(
    table: pd.DataFrame, timing: Timing, settings: LinkSettings | None = None, *, progress: Progress = SILENT
) -> LinkResult:
    """Link positions, replacing any `track` column. A track stays within one `cell` and one `movie`."""
    table, about_recordings = kept_apart(table)
    doubts = setting_doubts(timing)
    with explained_by(doubts):
        linked = link_positions(table, timing, settings or LinkSettings(), progress)
    warnings = doubts + track_doubts(linked.tracks) + linked.warnings + repeated(table, skip={LINKS})
    return replace(linked, warnings=tuple(dict.fromkeys(about_recordings + warnings)))


def link_positions(
    table: pd.DataFrame, timing: Timing, settings: LinkSettings, progress: Progress
) -> LinkResult:
    """`link` with only its own warnings, for a step that goes on from there."""
    table, dropped = placed_points(table)
    variance_nm2 = usable_variance(errors_nm(table))
    progress.check()
    links = link_points(
        table["frame"].to_numpy(),
        positions_nm(table),
        variance_nm2,
        timing.step_variance_nm2(settings.max_d_um2_s),
        timing.blur_r,
        settings.max_gap_frames,
        cell=labels(table, "cell") if "cell" in table else None,
        movie=labels(table, "movie") if "movie" in table else None,
        progress=progress.part(0, 0.9, "Linking"),
    )
    progress.report(0.9)
    if lone := len(table) - len(links.rows):
        dropped[ONE_POINT] = lone
    is_sparse = links.links < _LEAST_LINKED_SHARE * len(table)
    unit_doubts = point_doubts(table) if is_sparse else ()
    if len(links.rows) == 0:
        with explained_by(unit_doubts):
            raise no_tracks_error(dropped)
    tracks = _rows_of(table, links.rows, progress.part(0.9, 1))
    tracks["track"] = np.cumsum(np.diff(links.track[links.rows], prepend=-1) != 0) - 1
    quality = LinkQuality(
        links.links, links.closed_gaps, links.expected_wrong / links.links, links.missed_share
    )
    about_links = _link_warnings(links, settings, is_sparse)
    earlier = [each for each in caveats_of(table) if each.about != LINKS]
    tracks = with_caveats(tracks, earlier + caveats("Tracks", LINKS, about_links))
    warnings = (*unit_doubts, *about_links, *_error_warnings(variance_nm2))
    return LinkResult(tracks, timing, settings, quality, dropped, warnings)


def _rows_of(table: pd.DataFrame, rows: Ints, progress: Progress) -> pd.DataFrame:
    """A column at a time, so that millions of rows can be cancelled."""
    columns = {}
    for done, (name, column) in enumerate(table.items()):
        progress.report(done / len(table.columns))
        columns[name] = column.array.take(rows)
    return with_movie_names(pd.DataFrame(columns, copy=False), movie_names_of(table))


def _link_warnings(links: Links, settings: LinkSettings, is_sparse: bool) -> list[str]:
    warnings = []
    if links.expected_wrong > max(_TOLERATED_WRONG_SHARE * links.links, 2):
        warnings.append(
            f"The density makes links ambiguous: {links.expected_wrong / links.links:.0%} or more are "
            "expected to be wrong, which distorts D and mixes states. Record fewer molecules at a time, or "
            "shorter frames."
        )
    if links.missed_share > _TOLERATED_MISSED_SHARE:
        warnings.append(
            f"About {links.missed_share:.1%} of the steps seem too long for the largest D of "
            f"{settings.max_d_um2_s:g} µm²/s and were not linked. Raise it if such fast molecules are of "
            "interest; D will rise."
        )
    if is_sparse:
        warnings.append(
            f"Only {links.links / len(links.track):.0%} of the points found a successor. Unless molecules "
            "last a single frame, check the largest D, the frame time and the length unit."
        )
    return warnings


def _error_warnings(variance_nm2: np.ndarray | None) -> list[str]:
    if variance_nm2 is None:
        return [f"The table has no position errors; {ASSUMED_ERROR_NM:g} nm was assumed for linking."]
    missing = np.count_nonzero(~is_finite(variance_nm2))
    if missing:
        points = count_of(int(missing), "point")
        return [f"{points} with a zero or missing error got the median error for linking."]
    return []
