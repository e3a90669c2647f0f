"""What the filters would remove, found with the Tracks step's own functions but without running all of it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.figure import Axis, Figure, Series
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.regions.model import Regions
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.settings import LinkSettings, TrackFilter
from uspt_gui.steps.tracks.spot_filter import SPOT_MEASURES, Measure, flags_in, known_values
from uspt_gui.steps.tracks.track_filter import ERROR, in_chosen_cell, larger_error_nm
from uspt_gui.steps.tracks.tracks import prepared_points, unfiltered_tracks

MEASURES = (*SPOT_MEASURES, ERROR)
_LOGARITHMIC = ("photons", ERROR.column)
_BINS = 60
_TAIL = 0.001
_SAMPLE = 200_000


@dataclass(frozen=True, eq=False)
class FilterInput:
    points: pd.DataFrame
    """As the first filter meets them: without fiducial beads, and within the regions."""
    histograms: dict[str, Figure]
    """By the measure's column, for those that the table has."""
    has_flags: bool


def filter_input(
    table: pd.DataFrame, drift: DriftSettings | None, regions: Regions | None, progress: Progress = SILENT
) -> FilterInput:
    points = prepared_points(table, drift, regions, progress).table
    histograms = {}
    for measure in MEASURES:
        progress.check()
        values = larger_error_nm(points) if measure is ERROR else known_values(points, measure.column)
        if values is not None and (figure := _histogram(measure, values)) is not None:
            histograms[measure.column] = figure
    return FilterInput(points, histograms, bool(flags_in(points)))


def before_error_limit(settings: TrackFilter) -> TrackFilter:
    """The filters that decide which points the limit on the error meets."""
    return replace(settings, max_error_nm=None, min_points=2, max_points=None)


def linked_errors_nm(
    points: pd.DataFrame,
    timing: Timing,
    link: LinkSettings,
    settings: TrackFilter,
    progress: Progress = SILENT,
) -> Floats:
    """The sorted errors of the points that the limit on the error meets, which comes after linking."""
    tracks = unfiltered_tracks(points, timing, link, settings, progress).table
    error_nm = larger_error_nm(in_chosen_cell(tracks, settings, {}))
    return np.empty(0) if error_nm is None else np.sort(error_nm[~np.isnan(error_nm)])


def count_above(sorted_nm: Floats, limit_nm: float) -> int:
    return len(sorted_nm) - int(np.searchsorted(sorted_nm, limit_nm, side="right"))


def _histogram(measure: Measure, values: Floats) -> Figure | None:
    """The far tails are gathered in the first and last bar, so that a few wild values do not squeeze it."""
    is_log = measure.column in _LOGARITHMIC
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    if len(positive) == 0:
        return None
    low, high = np.quantile(positive[:: len(positive) // _SAMPLE + 1], [_TAIL, 1 - _TAIL])
    low, high = (low / 1.1, high * 1.1) if high < 1.01 * low else (low, high)
    edges = (np.geomspace if is_log else np.linspace)(low, high, _BINS + 1)
    counts = np.histogram(np.clip(values, edges[0], edges[-1]), edges)[0].astype(float)
    margin = 0.05 * (np.log(high / low) if is_log else high - low)
    limits = (low / np.exp(margin), high * np.exp(margin)) if is_log else (low - margin, high + margin)
    title = measure.name.capitalize()
    axis = {"photons": "Photons per spot", "elongation": "Long axis over short axis"}.get(measure.column)
    return Figure(
        title,
        Axis(axis or f"{title} ({measure.unit})", log=is_log, limits=limits),
        Axis("Points", limits=(0, 1.3 * counts.max())),
        (Series("", edges, counts, "histogram"),),
    )
