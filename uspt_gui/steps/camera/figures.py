"""Plots of a calibration."""

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.calibration import Calibration, DarkFit, DarkHistogram, TransferFit
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.figure import GREY, Axis, Figure, Image, Series

_MOST_BINS = 160
_MOST_POINTS = 2000
_COUNTS_AXIS = Axis("Pixel value above its offset (counts)")


def all_figures(calibration: Calibration) -> tuple[Figure, ...]:
    return (
        *main_figures(calibration),
        *([] if calibration.fit is None else [dark_rate_figure(calibration.fit)]),
    )


def has_figures(calibration: Calibration) -> bool:
    """Typed values have none, unless their maps were loaded or are an sCMOS's."""
    camera = calibration.camera
    shows_maps = bool(camera.maps) and (camera.kind == "scmos" or bool(calibration.map_files))
    return calibration.evidence is not None or shows_maps


def main_figures(calibration: Calibration) -> tuple[Figure, ...]:
    if not has_figures(calibration):
        return ()
    camera, fit, transfer = calibration.camera, calibration.fit, calibration.transfer
    if fit is not None:
        return histogram_figure(fit), offset_figure(camera), residual_figure(fit), baseline_figure(fit)
    figures = [transfer_figure(transfer, camera)] if transfer is not None and len(transfer.mean) else []
    if camera.offset_map is not None:
        figures.append(offset_figure(camera))
    if camera.variance_map is not None:
        figures.append(_map_figure("Read noise map", np.sqrt(camera.variance_map), "Read noise (counts)"))
    if camera.gain_map is not None:
        figures.append(_map_figure("Gain map", camera.gain_map, "Gain (counts/e⁻)"))
    return tuple(figures)


def transfer_figure(transfer: TransferFit, camera: Camera) -> Figure:
    mean = np.array([min(transfer.mean.min(), 0), 1.05 * transfer.mean.max()])
    line = camera.variance_slope * mean + camera.read_noise**2
    name = "Even light" if transfer.source == "light" else "The sample, by brightness"
    return Figure(
        "Variance against mean",
        Axis("Mean above the offset (counts)"),
        Axis("Variance (counts²)"),
        (
            Series(name, transfer.mean, transfer.variance, "points", y_error=transfer.variance_se),
            Series("The calibration", mean, line, color=1),
        ),
    )


def _map_figure(title: str, values: Floats, label: str, series: tuple[Series, ...] = ()) -> Figure:
    low, high = np.percentile(values, (0.2, 99.8))
    margin = 0.02 * (high - low) + 1e-4 * abs(high) + 1e-9
    image = Image(values, label, limits=(float(low - margin), float(high + margin)))
    return Figure(title, Axis("x (px)"), Axis("y (px)"), series, image)


def histogram_figure(fit: DarkFit) -> Figure:
    counts, observed, expected, width = _binned(fit.histogram)
    seen = observed > 0
    lowest = 0.3 / width
    law = np.where(expected / width > lowest, expected / width, np.nan)
    return Figure(
        "Histogram and fitted law",
        _COUNTS_AXIS,
        Axis("Pixels per count", log=True),
        (
            Series("Dark frames", counts[seen], observed[seen] / width, "points"),
            Series("EMCCD law", counts, law, color=1),
            Series(
                "End of the fit",
                np.full(2, fit.histogram.fitted_range[1]),
                np.array([lowest, np.sqrt(max(observed.max() / width, 1))]),
                "dashed",
                GREY,
            ),
        ),
    )


def residual_figure(fit: DarkFit) -> Figure:
    counts, observed, expected, _ = _binned(fit.histogram)
    low, high = fit.histogram.fitted_range
    fitted = (counts > low) & (counts < high)
    # Anscombe's transform keeps residuals near a unit normal down to a few pixels per bin.
    residuals = 2 * (np.sqrt(observed + 3 / 8) - np.sqrt(expected + 1 / 8))
    ends = np.array([low, high, np.nan, low, high])
    return Figure(
        "Residuals of the fit",
        _COUNTS_AXIS,
        Axis("Observed − fitted (SD)"),
        (
            Series("", counts[fitted], residuals[fitted], "points"),
            Series("95% by chance", np.nan_to_num(ends), np.array([2, 2, np.nan, -2, -2]), "dashed", GREY),
        ),
    )


def offset_figure(camera: Camera) -> Figure:
    offsets = np.full((1, 1), camera.offset) if camera.offset_map is None else camera.offset_map
    rows, columns = np.nonzero(np.zeros((1, 1)) if camera.hot_pixels is None else camera.hot_pixels)
    label = f"{len(rows):,} hot {'pixel' if len(rows) == 1 else 'pixels'}"
    hot = Series(label, columns.astype(float), rows.astype(float), "crosses", 5)
    return _map_figure("Offset map", offsets, "Offset (counts)", (hot,) if len(rows) else ())


def baseline_figure(fit: DarkFit) -> Figure:
    frames = np.arange(0, len(fit.baseline), -(-len(fit.baseline) // _MOST_POINTS))
    series = Series("", frames.astype(float), fit.baseline[frames], "line" if len(frames) > 20 else "points")
    return Figure("Baseline against time", Axis("Frame"), Axis("Mean offset (counts)"), (series,))


def dark_rate_figure(fit: DarkFit) -> Figure:
    # A run of frames without any event has no useful error.
    errors = np.minimum(fit.block_rate_se, fit.block_rate.max())
    return Figure(
        "Dark rate against time",
        Axis("Frame"),
        Axis("e⁻ per pixel and frame", limits=(0, float(1.2 * (fit.block_rate + errors).max()))),
        (Series("", fit.block_frame, fit.block_rate, "points", y_error=errors),),
    )


def _binned(histogram: DarkHistogram) -> tuple[Floats, Floats, Floats, int]:
    """Centres, observed and expected pixels of bins that are wide enough to draw, and their width."""
    width = -(-len(histogram.counts) // _MOST_BINS)
    whole = len(histogram.counts) // width * width
    counts, observed, expected = (
        values[:whole].reshape(-1, width).sum(axis=1, dtype=float)
        for values in (histogram.counts, histogram.observed, histogram.expected)
    )
    return counts / width, observed, expected, width
