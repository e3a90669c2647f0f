"""The fitted states as small tables of text, for the window, the command line and the report."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats
from uspt_gui.core.wording import left_out_lines
from uspt_gui.steps.states.states import StatesResult


class TextTable(NamedTuple):
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]


def text_tables(result: StatesResult, most_groups: int | None = None) -> list[TextTable]:
    tables = [parameter_table(result)]
    if result.states > 1:
        tables.append(_transition_table(result))
    if len(result.fit.candidates) > 1:
        tables.append(_comparison_table(result))
    for title, groups in occupancy_tables(result).items():
        if result.states > 1:
            shown = groups.iloc[:most_groups]
            suffix = f", the first {len(shown)} of {len(groups):,}" if len(shown) < len(groups) else ""
            tables.append(_group_table(title + suffix, shown))
    return tables


def occupancy_tables(result: StatesResult) -> dict[str, pd.DataFrame]:
    """By title, with each recording under its name."""
    tables = {} if result.pool is None else {"Occupancy per recording": result.pool.by_recording}
    if result.by_movie is not None:
        tables["Occupancy per movie of this table" if tables else "Occupancy per recording"] = result.named(
            result.by_movie
        )
    if result.by_cell is not None:
        tables["Occupancy per cell"] = result.named(result.by_cell)
    return tables


def notes(result: StatesResult) -> list[str]:
    """Sentences on the errors that were used and the points that were not."""
    return [errors_sentence(result), *left_out_lines(result.dropped)]


def errors_sentence(result: StatesResult) -> str:
    found = result.estimates
    low, high = found.error_interval_nm
    size = f"{found.error_nm:.3g} nm"
    fitted = f"{size} (95%: {low:.3g}–{high:.3g})"
    return {
        "given": f"Position errors as given, {size} RMS.",
        "typed": f"Position error as typed, {size}.",
        "scaled": f"Position errors scaled by a fitted {found.error_scale:.3g}, to an RMS of {fitted}.",
        "fitted": f"One fitted position error, {fitted}.",
    }[result.fit.errors]


def parameter_numbers(result: StatesResult) -> pd.DataFrame:
    """One row per state, for export: each estimate with the ends of its 95% interval."""
    found = result.estimates
    quantities = {
        "d_um2_s": (found.d_um2_s, found.d_interval_um2_s),
        "occupancy": (found.occupancy, found.occupancy_interval),
        "dwell_s": (found.dwell_s, found.dwell_interval_s),
    }
    for index in range(result.states):
        quantities[f"to_state_{index + 1}"] = found.transition[:, index], found.transition_interval[:, index]
    columns: dict[str, np.ndarray] = {"state": np.arange(1, result.states + 1)}
    for name, (value, interval) in quantities.items():
        columns |= {name: value, f"{name}_low": interval[:, 0], f"{name}_high": interval[:, 1]}
    return pd.DataFrame(columns)


def parameter_table(result: StatesResult) -> TextTable:
    found = result.estimates
    columns = {
        "State": [str(index + 1) for index in range(result.states)],
        "D (µm²/s)": _with_intervals(found.d_um2_s, found.d_interval_um2_s),
    }
    if result.settings.model != "full":
        columns["Uncorrected D (µm²/s)"] = [_number(d) for d in found.uncorrected_d_um2_s]
    if result.states > 1:
        columns["Occupancy (%)"] = _with_intervals(100 * found.occupancy, 100 * found.occupancy_interval)
        columns["Dwell time (s)"] = _with_intervals(found.dwell_s, found.dwell_interval_s)
    return TextTable("States, with 95% intervals", tuple(columns), list(zip(*columns.values(), strict=True)))


def _transition_table(result: StatesResult) -> TextTable:
    found = result.estimates
    header = ("From", *(f"To {index + 1}" for index in range(result.states)))
    # A transition that never happens is fitted as a tiny number whose digits mean nothing.
    transition = np.where(found.transition < 0.001 * found.transition_interval[..., 1], 0, found.transition)
    rows = [
        (str(index + 1), *_with_intervals(transition[index], found.transition_interval[index]))
        for index in range(result.states)
    ]
    return TextTable("Transition probability per frame, with 95% intervals", header, rows)


def _comparison_table(result: StatesResult) -> TextTable:
    least = min(candidate.bic for candidate in result.fit.candidates)
    rows: list[tuple[str, ...]] = [
        (
            str(candidate.states),
            f"{candidate.log_likelihood:.1f}",
            f"{candidate.bic:.1f}",
            ("best" if candidate.bic == least else f"+{candidate.bic - least:.1f}")
            + (", shown" if candidate.states == result.states else "")
            + ("" if candidate.converged else ", not converged"),
        )
        for candidate in result.fit.candidates
    ]
    return TextTable("Number of states", ("States", "Log-likelihood", "BIC", "Against the best"), rows)


def _group_table(title: str, groups: pd.DataFrame) -> TextTable:
    columns = {}
    for name, values in groups.drop(columns="movie", errors="ignore").items():
        if str(name).startswith("occupancy_"):
            columns[f"State {str(name).removeprefix('occupancy_')} (%)"] = [f"{100 * v:.1f}" for v in values]
        else:
            columns[str(name).capitalize()] = [str(value) for value in values]
    return TextTable(title, tuple(columns), list(zip(*columns.values(), strict=True)))


def _with_intervals(values: Floats, intervals: Floats) -> list[str]:
    return [
        f"{_number(value)} ({_number(low)} to {_number(high)})"
        for value, (low, high) in zip(values, intervals, strict=True)
    ]


def _number(value: float) -> str:
    """Three significant digits. What is beyond any measurement reads as 0 or ∞."""
    if value > 1e6:
        return "∞"
    if abs(value) < 1e-7:
        return "0"
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}"
