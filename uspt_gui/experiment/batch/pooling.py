"""One model of diffusion states for the tracks of all movies."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.progress import Progress
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.batch.movie_job import MovieJob, MovieOutcome, kept_tracks
from uspt_gui.io.atomic import atomic_path
from uspt_gui.io.sourced import SAME_WITHIN
from uspt_gui.io.tables import write_table
from uspt_gui.io.tables.csv_file import write_csv
from uspt_gui.io.tables.earlier import TABLE
from uspt_gui.steps.states.states import StatesResult, find_states
from uspt_gui.steps.states.tables import parameter_numbers

STATES_FILE = "states.csv"
MODEL_FILE = "state_model.csv"


def pooled_timing(outcomes: list[MovieOutcome]) -> tuple[Timing | None, list[MovieOutcome]]:
    """The timing that most points share, and the outcomes with a problem noted for every other movie.

    Transition probabilities are per frame, so movies of different timing cannot share a model.
    """
    timed = [
        (each.timing, each.numbers["track_points"]) for each in outcomes if each.timing and not each.problem
    ]
    if not timed:
        return None, outcomes
    usual = max(timed, key=lambda one: sum(points for other, points in timed if _alike(one[0], other)))[0]
    alike, weights = zip(*(each for each in timed if _alike(usual, each[0])), strict=True)
    problem = (
        f"Left out of the pooled states: its frame time or exposure differs from the others' "
        f"({usual.frame_time_s:g} s, {usual.exposed_fraction:.0%} exposed). Give it a batch of its own."
    )
    marked = [
        replace(each, problem=problem)
        if each.timing and not each.problem and not _alike(usual, each.timing)
        else each
        for each in outcomes
    ]
    if len(set(alike)) == 1:
        return usual, marked
    times = [(each.frame_time_s, each.frame_time_s * each.exposed_fraction) for each in alike]
    return Timing(*np.average(times, axis=0, weights=weights)), marked


def _alike(one: Timing, other: Timing) -> bool:
    return (
        abs(other.frame_time_s / one.frame_time_s - 1) <= SAME_WITHIN
        and abs(other.exposed_fraction - one.exposed_fraction) <= 2 * SAME_WITHIN
    )


def pool_states(jobs: dict[int, MovieJob], timing: Timing, progress: Progress) -> StatesResult:
    """`jobs` are the finished ones, by the number that their rows get in the `movie` column."""
    tables = []
    for number, job in jobs.items():
        progress.check()
        tables.append(kept_tracks(job).assign(movie=number))
    settings = next(iter(jobs.values())).settings.states
    return find_states(pd.concat(tables, ignore_index=True), timing, settings, progress=progress)


def write_states(states: StatesResult, files: dict[int, str], output: Path, progress: Progress) -> None:
    write_table(
        states.table,
        output / STATES_FILE,
        frame_time_s=states.timing.frame_time_s,
        exposure_s=states.timing.exposure_s,
        provenance={
            "movies": {str(number): file for number, file in files.items()},
            "states": states.settings,
        },
        progress=progress,
    )
    with atomic_path(output / MODEL_FILE, TABLE) as scratch:
        write_csv(parameter_numbers(states), scratch)
