"""The plots of a bead check. Points carry bead numbers as their ids."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.figure import GREY, Axis, Figure, Image, Series
from uspt_gui.core.validation import screening
from uspt_gui.core.validation.ground_truth import mean_known
from uspt_gui.core.validation.light import BRIGHT, DIM, TRANSITION
from uspt_gui.steps.beads.validate import Validation

_MOST_POINTS = 4000
_LONGEST_IMAGE_SIDE = 512
_QUANTILES = 121
_FRAME = Axis("Frame")
_REJECT_COLORS = dict(zip(screening.REASONS, (5, 4, 1, 0, 3, GREY), strict=True))


def all_figures(result: Validation) -> list[Figure]:
    makers = (error_comparison, probability_plot, bead_map, intensity, drift, ratio_by_photons)
    return [make(result) for make in makers]


def bead_markers(
    result: Validation, shift_nm: float | Floats = 0.0, unit_nm: float = 1.0
) -> tuple[Series, ...]:
    """The used beads, and the rejected ones by reason."""
    beads, series = result.check.beads, []
    for status, name in {screening.ACCEPTED: "used", **screening.REASONS}.items():
        if (members := beads.status == status).any():
            x, y = (beads.places_nm[members] + shift_nm).T / unit_nm
            used = Series(f"{name} ({members.sum()})", x, y, "points", 2, ids=beads.numbers[members])
            is_used = status == screening.ACCEPTED
            series.append(used if is_used else replace(used, kind="crosses", color=_REJECT_COLORS[status]))
    return tuple(series)


def bead_map(result: Validation) -> Figure:
    image = result.check.image
    step = -(-max(image.shape) // _LONGEST_IMAGE_SIDE)
    limits = 0.0, max(float(np.percentile(image, 99.7)), 1e-3)
    picture = Image(
        image[::step, ::step], "Photons/pixel", step * result.optics.pixel_size_nm / 1000, limits, "gray"
    )
    return Figure("Beads", Axis("x (µm)"), Axis("y (µm)"), bead_markers(result, unit_nm=1000), picture)


def intensity(result: Validation, bead: int | None = None) -> Figure:
    """One bead's photons in each frame, or the mean over the beads that were used."""
    beads, level = result.check.beads, result.check.light.level
    shown = beads.accepted if bead is None else beads.numbers == bead
    photons = mean_known(beads.photons_by_frame[:, shown], axis=1)
    names = {BRIGHT: "bright", DIM: "dim", TRANSITION: "in between (dropped)"}
    if not result.check.light.has_two_levels:
        names = {BRIGHT: "steady light"}
    series = tuple(
        Series(name, *_thinned(photons, level == kind), "crosses" if kind == TRANSITION else "points", color)
        for color, (kind, name) in zip((1, 0, GREY), names.items(), strict=False)
        if np.isfinite(photons[level == kind]).any()
    )
    title = "Brightness, mean of the beads" if bead is None else f"Brightness of bead {bead}"
    top = 1.35 * float(np.nanmax(photons)) if np.isfinite(photons).any() else 1.0
    return Figure(title, _FRAME, Axis("Photons", limits=(0, top)), series)


def drift(result: Validation) -> Figure:
    drift_nm = result.check.drift_nm
    known = np.isfinite(drift_nm[:, 0])
    series = tuple(
        Series(name, *_thinned(drift_nm[:, axis], known), "line", axis) for axis, name in enumerate("xy")
    )
    return Figure("Drift", _FRAME, Axis("Shift (nm)"), series)


def bead_errors(result: Validation, bead: int) -> Figure:
    error_nm, bar_nm = result.check.beads.error_nm[:, bead - 1], result.check.details.estimated_nm[bead - 1]
    known = np.isfinite(error_nm[:, 0])
    series = [
        Series(name, *_thinned(error_nm[:, axis], known), "points", axis) for axis, name in enumerate("xy")
    ]
    ends = np.array([0, len(known), np.nan, 0, len(known)])
    series.append(Series("95% limits", ends, 1.96 * bar_nm * np.array([1, 1, 1, -1, -1]), "dashed", GREY))
    return Figure(f"Errors of bead {bead}", _FRAME, Axis("Measured − ground truth (nm)"), tuple(series))


def error_comparison(result: Validation) -> Figure:
    beads, details = result.check.beads, result.check.details
    shown = details.actual_nm > 0
    actual_nm, ids = details.actual_nm[shown], beads.numbers[shown]
    estimated_nm, crlb_nm = details.estimated_nm[shown], beads.crlb_nm[shown]
    every_nm = np.concatenate([actual_nm, estimated_nm, crlb_nm]) if shown.any() else np.array([1.0, 10.0])
    limits = 0.85 * float(every_nm.min()), 1.1 * float(every_nm.max())
    line = np.array(limits)
    series = (
        Series(_tolerance_label(result), line, line, "line", GREY, y_error=_tolerance(result) * line),
        Series("CRLB", actual_nm, crlb_nm, "crosses", 1, ids=ids),
        Series(
            "Error bar (Laplace)", actual_nm, estimated_nm, "points", 0, details.actual_se_nm[shown], ids=ids
        ),
    )
    axes = Axis("Actual error (nm)", limits=limits), Axis("Estimated error (nm)", limits=limits)
    return Figure("Error of each bead", *axes, series)


def ratio_by_photons(result: Validation) -> Figure:
    beads, details = result.check.beads, result.check.details
    shown = details.actual_nm > 0
    photons, ratio = beads.photons[shown], details.estimated_nm[shown] / details.actual_nm[shown]
    ratio_se = ratio * details.actual_se_nm[shown] / details.actual_nm[shown]
    ends = np.array([0.9 * photons.min(), 1.1 * photons.max()] if shown.any() else [0.0, 1.0])
    series = (
        Series(
            _tolerance_label(result), ends, np.ones(2), "line", GREY, y_error=np.full(2, _tolerance(result))
        ),
        Series("Beads", photons, ratio, "points", 0, y_error=ratio_se, ids=beads.numbers[shown]),
    )
    limits = float(ratio.min(initial=0.8)) - 0.1, float(ratio.max(initial=1.2)) + 0.1
    return Figure(
        "Agreement against brightness", Axis("Photons"), Axis("Estimated / actual", limits=limits), series
    )


def probability_plot(result: Validation, bead: int | None = None) -> Figure:
    normalized = result.check.details.normalized
    series = [Series("True error bars", np.array([-4.0, 4.0]), np.array([-4.0, 4.0]), "dashed", GREY)]
    series += [
        Series(name, *_quantiles(normalized[..., axis]), "points", axis) for axis, name in enumerate("xy")
    ]
    if bead is not None and result.check.beads.positions[bead - 1]:
        series.append(Series(f"Bead {bead}", *_quantiles(normalized[:, bead - 1]), "line", 3))
    return Figure(
        "Gaussian probability plot", Axis("Gaussian quantile"), Axis("Error / error bar"), tuple(series)
    )


def _quantiles(values: Floats) -> tuple[Floats, Floats]:
    """Gaussian quantiles and the sample's, evenly spaced so that the tails are drawn in full."""
    values = values[np.isfinite(values)]
    values = np.sort(values[:: max(len(values) // (100 * _MOST_POINTS), 1)])
    expected = ndtri((np.arange(len(values)) + 0.5) / max(len(values), 1))
    ranks = np.unique(np.searchsorted(expected, np.linspace(-5, 5, _QUANTILES)).clip(max=len(values) - 1))
    return (expected[ranks], values[ranks]) if len(values) else (expected, values)


def _thinned(values: Floats, shown: Bools) -> tuple[Floats, Floats]:
    frames = np.flatnonzero(shown & np.isfinite(values))
    frames = frames[:: len(values) // _MOST_POINTS + 1]
    return frames.astype(float), values[frames]


def _tolerance(result: Validation) -> float:
    return result.settings.tolerance_percent / 100


def _tolerance_label(result: Validation) -> str:
    return f"Equal ± {result.settings.tolerance_percent:g}%"
