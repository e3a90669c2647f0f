"""Plots of the States step."""

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats
from uspt_gui.core.figure import GREY, Axis, Figure, Series
from uspt_gui.steps.states.states import StatesResult, probability_columns
from uspt_gui.steps.states.track_figures import rms_error_nm

_MOST_MAP_POINTS = 20_000
_MOST_BINNED_POINTS = 200_000


def all_figures(result: StatesResult) -> list[Figure]:
    return [step_length_figure(result), *check_figures(result)]


def check_figures(result: StatesResult) -> list[Figure]:
    figures = [state_map(result), refinement_figure(result)]
    if result.states > 1:
        figures.append(certainty_figure(result))
    if len(result.fit.candidates) > 1:
        figures.append(bic_figure(result))
    if result.fit.lower_bound is not None:
        figures.append(bound_figure(result))
    return figures


def step_length_figure(result: StatesResult) -> Figure:
    steps, series = result.fit.step_lengths, []
    if steps is not None:
        centres_nm = np.sqrt(steps.edges_nm[:-1] * steps.edges_nm[1:])
        series.append(Series("Measured", steps.edges_nm, steps.counts, "histogram", GREY))
        series.append(Series("Model", centres_nm, steps.predicted.sum(axis=0), "line", GREY))
        for index, predicted in enumerate(steps.predicted if result.states > 1 else ()):
            series.append(Series(f"State {index + 1}", centres_nm, predicted, "dashed", index))
    return Figure("Step lengths", Axis("Step length (nm)", log=True), Axis("Steps"), tuple(series))


def state_map(result: StatesResult) -> Figure:
    """Refined positions by state. Pooled movies do not share a field, so only the first is shown."""
    table, title = result.table, "Refined positions by state"
    if result.by_movie is not None and len(result.by_movie) > 1:
        table = table.iloc[: int(result.by_movie["points"].iloc[0])]
        title += f", {result.named(result.by_movie)['recording'].iloc[0]}"
    rows = np.arange(0, len(table), 1 + len(table) // _MOST_MAP_POINTS)
    state, x_nm, y_nm = (table[name].to_numpy()[rows] for name in ("state", "x_refined_nm", "y_refined_nm"))
    series = []
    for index in reversed(range(result.states)):  # slow states cover less ground, so they go on top
        own = state == index + 1
        series.append(Series(f"State {index + 1}", x_nm[own], y_nm[own], "points", index, ids=rows[own]))
    return Figure(title, Axis("x (nm)"), Axis("y (nm)"), tuple(series), is_map=True)


def refinement_figure(result: StatesResult) -> Figure:
    rows = slice(0, None, 1 + len(result.table) // _MOST_BINNED_POINTS)
    table = result.table.iloc[rows]
    ratio = rms_error_nm(table[["x_refined_err_nm", "y_refined_err_nm"]].to_numpy()) / rms_error_nm(
        result.errors_used_nm(rows)
    )
    series = _histograms_by_state(ratio, table, np.linspace(0, 1.2, 49), result.states)
    return Figure("Gain from refinement", Axis("Refined error / measured error"), Axis("Points (%)"), series)


def certainty_figure(result: StatesResult) -> Figure:
    table = result.table.iloc[:: 1 + len(result.table) // _MOST_BINNED_POINTS]
    chance = table[probability_columns(result.states)].to_numpy().max(axis=1)
    edges = np.linspace(min(1 / result.states, 0.5), 1, 26)
    title = f"Certainty: about {1 - chance.mean():.0%} of the points are misassigned"
    axis = Axis("Probability of the assigned state")
    return Figure(title, axis, Axis("Points (%)"), _histograms_by_state(chance, table, edges, result.states))


def bic_figure(result: StatesResult) -> Figure:
    states, bic = np.array([(each.states, each.bic) for each in result.fit.candidates]).T
    excess, chosen = 1 + bic - bic.min(), states == result.states
    series = (
        Series("", states, excess, "line", GREY),
        Series("Tried", states[~chosen], excess[~chosen], "points", GREY),
        Series("Shown", states[chosen], excess[chosen], "points", 0),
    )
    return Figure("Number of states", Axis("States"), Axis("1 + BIC above the best", log=True), series)


def bound_figure(result: StatesResult) -> Figure:
    bound = result.fit.lower_bound
    series = (
        ()
        if bound is None
        else (Series("Lower bound", np.arange(len(bound), dtype=float), bound - bound[0]),)
    )
    return Figure("Variational EM", Axis("Round"), Axis("Gain in the lower bound (nats)"), series)


def _histograms_by_state(
    values: Floats, table: pd.DataFrame, edges: Floats, states: int
) -> tuple[Series, ...]:
    values, state = values.clip(edges[0], edges[-1]), table["state"].to_numpy()
    percents = (100 * np.histogram(values[state == k + 1], edges)[0] / len(values) for k in range(states))
    return tuple(
        Series(f"State {k + 1}", edges, percent, "histogram", k) for k, percent in enumerate(percents)
    )
