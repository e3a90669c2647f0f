"""Planted molecules against their brightness."""

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.figure import GREY, Axis, Figure, Series
from uspt_gui.steps.localize.planting.plant import Planting

_FEWEST_SHOWN = 30
"""Positions, for an error to be drawn."""


def all_figures(result: Planting) -> tuple[Figure, ...]:
    return recall_figure(result), ratio_figure(result), error_figure(result)


def recall_figure(result: Planting) -> Figure:
    scores = [level.score for level in result.check.levels]
    percent = 100 * np.array([(score.recall, *score.recall_interval) for score in scores])
    axis = Axis("Found (%)", limits=(0, 104))
    return Figure("Recall in focus", _photon_axis(result), axis, _with_intervals(result, percent))


def ratio_figure(result: Planting) -> Figure:
    ratios = _where_known(
        result, [(each.score.ratio, *each.score.ratio_interval) for each in result.check.levels]
    )
    low, high = result.settings.ratio_limits
    first, last = _photon_axis(result).limits or (1, 1)
    x, y = np.array([[first, last, np.nan, first, last], [low, low, np.nan, high, high]])
    series = Series("Tolerated", x, y, "dashed", GREY), *_with_intervals(result, ratios)
    top = float(np.fmax.reduce(ratios[:, 0], initial=1.35)) + 0.15
    axis = Axis("Estimated / actual error", limits=(0, top))
    return Figure("Truth of the error bars", _photon_axis(result), axis, series)


def error_figure(result: Planting) -> Figure:
    levels, photons = result.check.levels, _photons(result)
    actual, estimated = _where_known(
        result, [(each.score.actual_nm, each.score.estimated_nm) for each in levels]
    ).T
    series = Series("Estimated", photons, estimated, color=2), Series("Actual", photons, actual, "points")
    axis = Axis(
        "Position error (nm)", limits=(0, 1.15 * float(np.fmax.reduce([*actual, *estimated], initial=1)))
    )
    return Figure("Position error", _photon_axis(result), axis, series)


def _with_intervals(result: Planting, values: Floats) -> tuple[Series, ...]:
    """`values` has a row for each brightness: the value and the ends of its interval."""
    photons, (value, low, high) = _photons(result), values.T
    judged, gap = photons == result.check.look.photons, np.full(len(photons), np.nan)
    return (
        Series("", np.repeat(photons, 3), np.column_stack([low, high, gap]).ravel()),
        Series("Dimmer, brighter", photons[~judged], value[~judged], "points"),
        Series("Judged", photons[judged], value[judged], "points", color=5),
    )


def _where_known(result: Planting, values: list[tuple[float, ...]]) -> Floats:
    enough = [[level.score.positions >= _FEWEST_SHOWN] for level in result.check.levels]
    return np.where(enough, values, np.nan)


def _photons(result: Planting) -> Floats:
    return np.array([level.photons for level in result.check.levels])


def _photon_axis(result: Planting) -> Axis:
    photons = _photons(result)
    return Axis("Photons per molecule", log=True, limits=(photons[0] / 1.3, photons[-1] * 1.3))
