"""The Tracks step: drift, cells, spot filters, linking, track filters and D, in that order."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from uspt_gui.core.diffusion.settings import DiffusionSettings
from uspt_gui.core.drift.model import Drift
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.regions.model import Regions
from uspt_gui.core.settings import setting_doubts
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.settings import LinkSettings, TrackFilter
from uspt_gui.core.wording import count_of
from uspt_gui.io.tables.caveats import CELLS, DRIFT, caveats, once, repeated, with_caveats
from uspt_gui.steps.doubts import explained_by, track_doubts
from uspt_gui.steps.packing import numbers, placed_points
from uspt_gui.steps.recordings import kept_apart
from uspt_gui.steps.tracks.cells import assign_cells, mask_warnings
from uspt_gui.steps.tracks.diffusion import DiffusionResult, estimate_diffusion
from uspt_gui.steps.tracks.drift import correct_drift, estimate_drift, without_beads
from uspt_gui.steps.tracks.link import LinkQuality, link_positions
from uspt_gui.steps.tracks.spot_filter import filter_spots
from uspt_gui.steps.tracks.track_filter import adopt_tracks, filter_tracks

_TOLERATED_DRIFT_SHARE = 0.05


@dataclass(frozen=True)
class MadeTracks:
    tracks: pd.DataFrame
    """Corrected, linked and filtered. Each track's rows stand together, in order of frame."""
    timing: Timing
    link_settings: LinkSettings
    track_filter: TrackFilter
    quality: LinkQuality | None
    """None if the table's own tracks were kept."""
    drift: Drift | None
    regions: Regions | None
    dropped: dict[str, int]
    warnings: tuple[str, ...]

    @property
    def provenance(self) -> dict[str, Any]:
        """What made the tracks, to be saved beside them."""
        regions = self.regions or Regions()
        return {
            "timing": self.timing,
            "link": None if self.quality is None else self.link_settings,
            "filter": self.track_filter,
            "drift": self.drift and self.drift.settings,
            "mask": regions.mask and regions.mask.path and regions.mask.path.name,
            "polygons_nm": [polygon.tolist() for polygon in regions.polygons_nm],
        }

    @property
    def track_count(self) -> int:
        return int(np.count_nonzero(np.diff(self.tracks["track"]))) + 1

    @property
    def summary(self) -> str:
        counts = f"{count_of(self.track_count, 'track')} with {len(self.tracks):,} points"
        if self.quality is None:
            return f"Kept {counts} from the table. {self.timing.summary}"
        return f"Linked {counts}. {self.quality.summary} {self.timing.summary}"


@dataclass(frozen=True)
class TracksResult(MadeTracks):
    diffusion: DiffusionResult

    @property
    def summary(self) -> str:
        return self.diffusion.summary


@dataclass(frozen=True)
class Stage:
    """A table on its way through the step, with what the last stage left out and found."""

    table: pd.DataFrame
    dropped: dict[str, int]
    warnings: tuple[str, ...]
    drift: Drift | None = None
    quality: LinkQuality | None = None


def make_tracks(
    table: pd.DataFrame,
    timing: Timing,
    link: LinkSettings | None = None,
    track_filter: TrackFilter | None = None,
    drift: DriftSettings | None = None,
    *,
    regions: Regions | None = None,
    progress: Progress = SILENT,
) -> MadeTracks:
    """Correct the drift, give points their cell, link them unless the table has tracks, and filter."""
    made = _made_tracks(table, timing, link, track_filter, drift, regions, progress)
    doubts = setting_doubts(timing, track_filter) + track_doubts(made.tracks)
    return replace(made, warnings=once(doubts + made.warnings + repeated(made.tracks)))


def _made_tracks(
    table: pd.DataFrame,
    timing: Timing,
    link: LinkSettings | None,
    track_filter: TrackFilter | None,
    drift: DriftSettings | None,
    regions: Regions | None,
    progress: Progress,
) -> MadeTracks:
    """With only its own warnings: the doubts and the earlier steps' are left to the caller."""
    link, track_filter = link or LinkSettings(), track_filter or TrackFilter()
    split = 0.5 if _corrects(drift) else 0
    points = prepared_points(table, drift, regions, progress.part(0, split))
    with explained_by(setting_doubts(timing, track_filter)):
        linked = unfiltered_tracks(points.table, timing, link, track_filter, progress.part(split, 1))
        progress.check()
        dropped = dict(Counter(points.dropped) + Counter(linked.dropped))
        tracks = filter_tracks(linked.table, track_filter, dropped)
    warnings = (*points.warnings, *linked.warnings)
    return MadeTracks(
        tracks, timing, link, track_filter, linked.quality, points.drift, regions, dropped, warnings
    )


def prepared_points(
    table: pd.DataFrame, drift: DriftSettings | None, regions: Regions | None, progress: Progress
) -> Stage:
    """The points without drift and beads, and within the regions."""
    table, about_recordings = kept_apart(table)
    table, dropped = placed_points(table)
    warnings = [*about_recordings]
    curve = None
    if drift is not None and _corrects(drift):
        curve = estimate_drift(table, drift, progress=progress)
        table = without_beads(correct_drift(table, curve), curve, dropped)
        warnings += curve.warnings
    if regions is not None and not regions.is_empty:
        about_mask = mask_warnings(table, regions)
        with explained_by(about_mask):
            table = assign_cells(table, regions, dropped)
        table = with_caveats(table, caveats("Tracks", CELLS, about_mask), void={CELLS})
        warnings += about_mask
    progress.check()
    return Stage(table, dropped, tuple(warnings), drift=curve)


def unfiltered_tracks(
    points: pd.DataFrame, timing: Timing, link: LinkSettings, track_filter: TrackFilter, progress: Progress
) -> Stage:
    """The tracks of the points whose spots pass, before the filters on cell, error and length."""
    dropped: dict[str, int] = {}
    passed = filter_spots(points, track_filter, dropped)
    if link.keep_tracks and has_tracks(points):
        tracks, cuts = adopt_tracks(passed, dropped)
        cut = f"The table's tracks were cut at {count_of(cuts, 'step')} from one cell into another."
        return Stage(tracks, dropped, (cut,) if cuts else ())
    linked = link_positions(passed, timing, link, progress)
    return Stage(linked.tracks, dropped | linked.dropped, linked.warnings, quality=linked.quality)


def _corrects(drift: DriftSettings | None) -> bool:
    return drift is not None and drift.drift_method != "none"


def analyse_tracks(
    table: pd.DataFrame,
    timing: Timing,
    link: LinkSettings | None = None,
    track_filter: TrackFilter | None = None,
    diffusion: DiffusionSettings | None = None,
    drift: DriftSettings | None = None,
    *,
    regions: Regions | None = None,
    progress: Progress = SILENT,
) -> TracksResult:
    """`make_tracks`, then `estimate_diffusion`. Settings left out have their defaults."""
    made = _made_tracks(table, timing, link, track_filter, drift, regions, progress.part(0, 0.65))
    estimated = estimate_diffusion(made.tracks, timing, diffusion, progress=progress.part(0.65, 1))
    about_drift = _drift_warnings(made.drift, estimated)
    doubts = setting_doubts(timing, track_filter, diffusion)
    joined: dict[str, Any] = {
        "tracks": with_caveats(made.tracks, caveats("Tracks", DRIFT, about_drift)),
        "dropped": dict(Counter(made.dropped) + Counter(estimated.dropped)),
        "warnings": once((*doubts, *made.warnings, *estimated.warnings, *about_drift)),
    }
    return TracksResult(**(vars(made) | joined), diffusion=estimated)


def has_tracks(table: pd.DataFrame) -> bool:
    return "track" in table and bool((numbers(table, "track") >= 0).any())


def _drift_warnings(drift: Drift | None, estimated: DiffusionResult) -> list[str]:
    if drift is None or estimated.pooled.mle is None:
        return []
    apparent_um2_s = drift.apparent_d_um2_s(estimated.timing)
    if apparent_um2_s <= _TOLERATED_DRIFT_SHARE * estimated.pooled.mle.d_um2_s:
        return []
    return [
        f"The error of the drift correction alone can look like a D of {apparent_um2_s:.2g} µm²/s, which the "
        "interval does not include. More or brighter beads would lower it."
    ]
