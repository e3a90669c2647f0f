"""The plots of the Tracks step. A point's id is its row in the table of tracks."""

import numpy as np

from uspt_gui.core.drift.model import Drift
from uspt_gui.core.figure import GREY, Axis, Figure, Series
from uspt_gui.steps.tracks.diffusion import DiffusionResult
from uspt_gui.steps.tracks.tracks import TracksResult

_D_LABEL = "D (µm²/s)"
_MOST_POINTS = 2000


def all_figures(result: TracksResult) -> list[Figure]:
    figures = diffusion_figures(result.diffusion)
    if result.diffusion.per_cell is not None:
        figures.append(cell_figure(result.diffusion))
    return figures + ([] if result.drift is None else drift_figures(result.drift))


def diffusion_figures(result: DiffusionResult) -> list[Figure]:
    return [length_figure(result), d_figure(result), msd_figure(result), d_length_figure(result)]


def length_figure(result: DiffusionResult) -> Figure:
    points = result.per_track["points"].to_numpy()
    width = 1 + (points.max() - 2) // 60
    edges = np.arange(1.5, points.max() + width, width)
    counts = np.histogram(points, edges)[0]
    bars = Series(f"Tracks (median {np.median(points):g} points)", edges, counts.astype(float), "histogram")
    spans_decades = bool(counts.max() > 50 * counts[counts > 0].min())
    return Figure("Track length", Axis("Points in the track"), Axis("Tracks", log=spans_decades), (bars,))


def d_figure(result: DiffusionResult) -> Figure:
    d_um2_s = result.per_track["mle_um2_s"].to_numpy()
    floor = _d_floor(result)
    edges = np.geomspace(floor / 1.2, max(d_um2_s.max(), 10 * floor) * 1.2, 41)
    counts = np.histogram(np.maximum(d_um2_s, floor), edges)[0].astype(float)
    note = f" (first bar: {floor:.1g} or less)" if (d_um2_s < floor).any() else ""
    series = (
        Series(f"Per track{note}", edges, counts, "histogram"),
        Series("Pooled", np.full(2, max(_pooled_d(result), floor)), np.array([0, counts.max()]), "dashed", 1),
    )
    return Figure("Diffusion constant", Axis(_D_LABEL, log=True), Axis("Tracks"), series)


def d_length_figure(result: DiffusionResult) -> Figure:
    rows = np.arange(0, len(result.per_track), 1 + len(result.per_track) // _MOST_POINTS)
    shown, floor = result.per_track.iloc[rows], _d_floor(result)
    points = shown["points"].to_numpy(dtype=float)
    name = "Tracks" if len(rows) == len(result.per_track) else f"{len(rows):,} of the tracks"
    span = np.array([points.min() / 1.1, points.max() * 1.1])
    series = (
        Series(name, points, np.maximum(shown["mle_um2_s"].to_numpy(), floor), "points", ids=rows),
        Series("Pooled", span, np.full(2, max(_pooled_d(result), floor)), "dashed", 1),
    )
    return Figure("D against length", Axis("Points in the track", log=True), Axis(_D_LABEL, log=True), series)


def msd_figure(result: DiffusionResult) -> Figure:
    msd, timing = result.msd, result.timing
    lag_ms = 1000 * timing.frame_time_s * msd.lag_frames
    motion_nm2 = timing.step_variance_nm2(_pooled_d(result)) * (msd.lag_frames - 2 * timing.blur_r)
    error_um2 = np.nan_to_num(msd.standard_error_nm2) / 1e6
    expected_um2 = (2 * motion_nm2 + 4 * result.error_nm**2) / 1e6
    series = (
        Series("Measured ± standard error", lag_ms, msd.mean_nm2 / 1e6, "points", y_error=error_um2),
        Series("Pooled D with blur and errors", lag_ms, expected_um2, "dashed", 1),
    )
    top = max(np.max(msd.mean_nm2 / 1e6 + error_um2, initial=1e-6), np.max(expected_um2, initial=0))
    x = Axis("Lag (ms)", limits=(0, 1.05 * np.max(lag_ms, initial=1e-3)))
    return Figure("Mean squared displacement", x, Axis("MSD (µm²)", limits=(0, 1.08 * top)), series)


def cell_figure(result: DiffusionResult) -> Figure:
    assert result.per_cell is not None
    cell, value, low, high = (
        result.per_cell[["cell", "mle_um2_s", "mle_low_um2_s", "mle_high_um2_s"]].to_numpy(float).T
    )
    breaks = np.full(len(cell), np.nan)
    span = (cell.min() - 0.5, cell.max() + 0.5)
    series = (
        Series(
            "95% interval", np.repeat(cell, 3), np.column_stack([low, high, breaks]).ravel(), "line", GREY
        ),
        Series("Cell", cell, value, "points", ids=np.arange(len(cell))),
        Series("All cells", np.array(span), np.full(2, _pooled_d(result)), "dashed", 1),
    )
    return Figure("D per cell", Axis("Cell", limits=span), Axis(_D_LABEL), series)


def drift_figures(drift: Drift) -> list[Figure]:
    shown = slice(None, None, 1 + len(drift.offset_nm) // _MOST_POINTS)
    frames, offset_nm, error_nm = (
        drift.frames[shown].astype(float),
        drift.offset_nm[shown],
        drift.error_nm[shown],
    )
    curves = tuple(
        Series(f"{name} ± error", frames, offset_nm[:, axis], "line", axis, y_error=error_nm[:, axis])
        for axis, name in enumerate("xy")
    )
    errors = tuple(Series(name, frames, error_nm[:, axis], "line", axis) for axis, name in enumerate("xy"))
    error_axis = Axis("Error of the drift (nm)", limits=(0, 1.1 * float(error_nm.max())))
    return [
        Figure("Drift", Axis("Frame"), Axis("Drift (nm)"), curves),
        Figure("Error of the drift correction", Axis("Frame"), error_axis, errors),
    ]


def _pooled_d(result: DiffusionResult) -> float:
    assert result.pooled.mle is not None
    return result.pooled.mle.d_um2_s


def _d_floor(result: DiffusionResult) -> float:
    """Where a logarithmic axis starts, since a track's D can be exactly 0."""
    d_um2_s = result.per_track["mle_um2_s"].to_numpy()
    low = np.quantile(d_um2_s[d_um2_s > 0], 0.01) if d_um2_s.any() else 1e-4
    return float(10 ** np.floor(np.log10(low)))
