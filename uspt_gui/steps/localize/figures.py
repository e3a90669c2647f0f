"""Plots of a localization run, and of one spot."""

import numpy as np
import pandas as pd
from scipy import special

from uspt_gui.core.arrays import Floats
from uspt_gui.core.figure import GREY, Axis, Figure, Image, Series
from uspt_gui.core.localization.geometry import geometry_of
from uspt_gui.core.localization.inspection import Inspection
from uspt_gui.core.localization.priors import BACKGROUND_SPREAD, WIDTH_SKEW
from uspt_gui.core.localization.result import crlb_px
from uspt_gui.steps.localize.localize import Localization

_MOST_BINNED = 200_000
_MOST_POINTS = 3000
_TIME_BINS = 60
_ERROR = "Position error (nm)"


def all_figures(result: Localization) -> tuple[Figure, ...]:
    """There are none without spots."""
    if result.table.empty:
        return ()
    makers = (
        error_figure,
        photons_figure,
        width_figure,
        error_time_figure,
        count_time_figure,
        background_figure,
    )
    return tuple(make(result) for make in makers)


def error_figure(result: Localization) -> Figure:
    table = _sample(result, _MOST_BINNED)
    edges = _edges(_error_nm(table))
    series = tuple(
        Series(label, edges, _density(table[column].to_numpy(), edges), "histogram", color)
        for label, column, color in (("Along x", "x_err_nm", 0), ("Along y", "y_err_nm", 1))
    )
    return Figure("Position errors", Axis(_ERROR), Axis("Share of spots (per nm)"), series)


def photons_figure(result: Localization) -> Figure:
    table, nm = _sample(result, _MOST_POINTS), result.optics.pixel_size_nm
    photons = table["photons"].to_numpy()
    grid = np.geomspace(0.9 * photons.min(), 1.1 * photons.max(), 60)
    bound_nm = nm * crlb_px(grid, np.median(table["background"]), np.median(table["width_nm"]) / nm)
    series = (
        Series("Spots", photons, _error_nm(table), "points", ids=table.index.to_numpy()),
        Series("CRLB, median spot", grid, bound_nm, color=1),
    )
    return Figure(
        "Error against brightness", Axis("Photons per spot", log=True), Axis(_ERROR, log=True), series
    )


def error_time_figure(result: Localization) -> Figure:
    table, edges = _sample(result, _MOST_BINNED), _time_edges(result)
    bins = np.searchsorted(edges, table["frame"].to_numpy()) - 1
    medians = pd.Series(_error_nm(table)).groupby(bins).median().reindex(range(len(edges) - 1)).to_numpy()
    few = _sample(result, _MOST_POINTS)
    series = (
        Series("Spots", few["frame"].to_numpy(float), _error_nm(few), "points", ids=few.index.to_numpy()),
        Series("Median", (edges[1:] + edges[:-1]) / 2, medians, color=1),
    )
    return Figure("Error over time", Axis("Frame"), Axis(_ERROR), series)


def count_time_figure(result: Localization) -> Figure:
    edges = _time_edges(result)
    per_frame = np.diff(
        np.searchsorted(result.table["frame"].to_numpy(), np.ceil(edges).astype(int))
    ) / np.diff(edges)
    axis = Axis("Spots per frame", limits=(0, 1.15 * float(per_frame.max())))
    return Figure("Spots over time", Axis("Frame"), axis, (Series("", edges, per_frame, "histogram"),))


def width_figure(result: Localization) -> Figure:
    widths = _sample(result, _MOST_BINNED)["width_nm"].to_numpy()
    location_nm = geometry_of(result.optics, result.settings).width_px * result.optics.pixel_size_nm
    edges = _edges(widths, at_least=2 * location_nm)
    grid = np.linspace(edges[1] / 2, edges[-1], 200)
    z = np.log(grid / location_nm)
    prior = 2 * _normal(z) * special.ndtr(WIDTH_SKEW * z) / grid
    series = _with_prior(result, Series("Fitted", edges, _density(widths, edges), "histogram"), grid, prior)
    return Figure("Spot width", Axis("Spot width (nm)"), Axis("Share of spots (per nm)"), series)


def background_figure(result: Localization) -> Figure:
    fitted = _sample(result, _MOST_BINNED)["background"].to_numpy()
    centres = _sample(result, 500)["background_around"].to_numpy()[:, None]
    edges = _edges(fitted, at_least=1.6 * float(np.median(centres)))
    grid = np.linspace(edges[1] / 2, edges[-1], 200)
    # Each spot has its own prior, centred on its surroundings; this is their mean.
    prior = _normal(np.log(grid / centres) / BACKGROUND_SPREAD).mean(axis=0) / (BACKGROUND_SPREAD * grid)
    series = _with_prior(result, Series("Fitted", edges, _density(fitted, edges), "histogram"), grid, prior)
    return Figure(
        "Background", Axis("Background (photons per pixel)"), Axis("Share of spots (per photon)"), series
    )


def inspection_figures(spot: Inspection) -> tuple[Figure, ...]:
    top = float(np.nanmax([spot.data, spot.model], initial=1))
    images = {
        "Data": Image(spot.data, "Photons", limits=(0, top)),
        "Model": Image(spot.model, "Photons", limits=(0, top)),
        "Residual": Image(spot.residual, "Standard deviations", limits=(-4, 4), colormap="diverging"),
    }
    return tuple(
        Figure(title, Axis("x (px)"), Axis("y (px)"), image=image) for title, image in images.items()
    )


def _with_prior(result: Localization, fitted: Series, grid: Floats, prior: Floats) -> tuple[Series, ...]:
    if result.settings.estimator == "map":
        return fitted, Series("Prior", grid, prior, color=1)
    return fitted, Series("Prior (not used)", grid, prior, "dashed", GREY)


def _sample(result: Localization, most: int) -> pd.DataFrame:
    """Rows at random, since a stride could beat against the number of spots in a frame."""
    rows = len(result.table)
    if rows <= most:
        return result.table
    return result.table.iloc[np.sort(np.random.default_rng(0).choice(rows, most, replace=False))]


def _error_nm(table: pd.DataFrame) -> Floats:
    return np.hypot(table["x_err_nm"].to_numpy(), table["y_err_nm"].to_numpy()) / np.sqrt(2)


def _edges(values: Floats, at_least: float = 0.0) -> Floats:
    bins = int(np.clip(2 * np.sqrt(len(values)), 20, 70))
    return np.linspace(0, max(1.2 * float(np.quantile(values, 0.995)), at_least), bins + 1)


def _density(values: Floats, edges: Floats) -> Floats:
    return np.histogram(values, edges)[0] / (len(values) * np.diff(edges))


def _time_edges(result: Localization) -> Floats:
    frames = result.frames
    return np.unique(np.linspace(frames.start, frames.stop, _TIME_BINS + 1).round()) - 0.5


def _normal(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
