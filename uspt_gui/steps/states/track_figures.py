"""Plots of one track with its states and refined positions."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.figure import GREY, Axis, Figure, Series
from uspt_gui.steps.states.states import StatesResult, probability_columns

_REFINED_COLOR, _TRUTH_COLOR = 4, 5  # the colours of the states that are seldom there


class TrackFigures(NamedTuple):
    """The ids of the map's points are rows of the result's table."""

    map: Figure
    probability: Figure
    step_length: Figure
    error: Figure


def track_figures(result: StatesResult, rows: slice, truth: pd.DataFrame | None = None) -> TrackFigures:
    """`rows` lie within one track. `truth` has any of `true_x_nm, true_y_nm, true_state` for those rows."""
    track, errors_nm = result.table.iloc[rows], result.errors_used_nm(rows)
    truth = track if truth is None else truth
    time_s = track["frame"].to_numpy() * result.timing.frame_time_s
    margin_s = result.timing.frame_time_s
    time = Axis("Time (s)", limits=(time_s[0] - margin_s, time_s[-1] + margin_s))
    return TrackFigures(
        _map(track, rows.start, errors_nm, truth),
        _probability(track, result.states, time_s, time, truth),
        _step_length(track, time_s, time),
        _error(track, errors_nm, time_s, time),
    )


def _map(track: pd.DataFrame, first_row: int, errors_nm: Floats, truth: pd.DataFrame) -> Figure:
    measured, refined = _pair(track, "{}_nm").T, _pair(track, "{}_refined_nm").T
    refined_errors, rows = _pair(track, "{}_refined_err_nm").T, first_row + np.arange(len(track))
    series = [
        Series("", refined[0], refined[1], "line", GREY),
        Series("Measured", measured[0], measured[1], "crosses", GREY, errors_nm[:, 0], errors_nm[:, 1], rows),
    ]
    if {"true_x_nm", "true_y_nm"} <= set(truth):
        true = _pair(truth, "true_{}_nm").T
        series.insert(1, Series("True", true[0], true[1], "dashed", _TRUTH_COLOR))
    for state in np.unique(track["state"]):
        own = track["state"].to_numpy() == state
        (x, y), (x_error, y_error) = refined[:, own], refined_errors[:, own]
        series.append(
            Series(f"Refined, state {state}", x, y, "points", state - 1, x_error, y_error, rows[own])
        )
    return Figure("Positions ± 1 error", Axis("x (nm)"), Axis("y (nm)"), tuple(series), is_map=True)


def _probability(track: pd.DataFrame, states: int, time_s: Floats, time: Axis, truth: pd.DataFrame) -> Figure:
    series = [
        Series(f"State {index + 1}", time_s, track[column].to_numpy(), "line", index)
        for index, column in enumerate(probability_columns(states))
    ]
    strips = [(track["path_state"].to_numpy(), 1.12)]
    title = "Probability; above it the most likely path"
    if "true_state" in truth:
        strips.append((truth["true_state"].to_numpy(), -0.12))
        title = "Probability; above it the path, below it the truth"
    for state, height in strips:
        for each in np.unique(state[state >= 1]).astype(int):
            own = state == each
            series.append(Series("", time_s[own], np.full(own.sum(), height), "points", each - 1))
    return Figure(title, time, Axis("Probability", limits=(-0.24, 1.24)), tuple(series))


def _step_length(track: pd.DataFrame, time_s: Floats, time: Axis) -> Figure:
    """A step stands between its two points. Over a gap there is none."""
    between_s, is_step = (time_s[1:] + time_s[:-1]) / 2, np.diff(track["frame"]) == 1
    series = []
    for label, columns, color in (("Measured", "{}_nm", GREY), ("Refined", "{}_refined_nm", _REFINED_COLOR)):
        lengths_nm = np.where(is_step, np.hypot(*np.diff(_pair(track, columns), axis=0).T), np.nan)
        series.append(Series(label, between_s, lengths_nm, _kind(is_step), color))
    return Figure("Step length", time, _from_zero("Step (nm)", series), tuple(series))


def _error(track: pd.DataFrame, errors_nm: Floats, time_s: Floats, time: Axis) -> Figure:
    series = [
        Series("Measured", time_s, rms_error_nm(errors_nm), "line", GREY),
        Series("Refined", time_s, rms_error_nm(_pair(track, "{}_refined_err_nm")), "line", _REFINED_COLOR),
    ]
    return Figure("Position error", time, _from_zero("Error (nm)", series), tuple(series))


def rms_error_nm(errors_nm: Floats) -> Floats:
    """One figure per point from its errors along x and y."""
    return np.sqrt((errors_nm**2).mean(axis=1))


def _kind(is_step: Bools) -> Literal["line", "points"]:
    """A line needs two steps in a row to be seen."""
    return "line" if (is_step[1:] & is_step[:-1]).any() else "points"


def _pair(table: pd.DataFrame, pattern: str) -> Floats:
    return np.column_stack([table[pattern.format(axis)].to_numpy(dtype=float) for axis in "xy"])


def _from_zero(label: str, series: list[Series]) -> Axis:
    return Axis(label, limits=(0, 1.1 * max(np.nan_to_num(each.y).max() for each in series) or 1))
