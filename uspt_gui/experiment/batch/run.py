"""The batch itself: every movie to tracks, then pooled states and the summary table."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.wording import count_of
from uspt_gui.experiment.batch import cluster
from uspt_gui.experiment.batch.discovery import find_movies
from uspt_gui.experiment.batch.movie_job import (
    RESUME_FOLDER,
    TABLES_FOLDER,
    MovieJob,
    MovieOutcome,
    analyse_movie,
)
from uspt_gui.experiment.batch.pooling import (
    MODEL_FILE,
    STATES_FILE,
    pool_states,
    pooled_timing,
    write_states,
)
from uspt_gui.experiment.batch.settings import BatchSettings
from uspt_gui.experiment.batch.settings_file import load_batch_settings, save_batch_settings
from uspt_gui.io.atomic import atomic_path, check_output
from uspt_gui.io.tables.csv_file import write_csv
from uspt_gui.io.tables.earlier import TABLE, remove_table
from uspt_gui.steps.states.states import StatesResult

SUMMARY_FILE = "summary.csv"
SETTINGS_COPY = "settings_used.toml"


@dataclass(frozen=True)
class BatchResult:
    movies: tuple[MovieOutcome, ...]
    """The k-th has the number k in the `movie` columns."""
    states: StatesResult | None
    """None if no model could be fitted; the warnings say why."""
    settings: BatchSettings
    output: Path
    warnings: tuple[str, ...]

    def count(self, status: str) -> int:
        return sum(movie.status == status for movie in self.movies)

    @property
    def is_complete(self) -> bool:
        """Whether every movie is in the pooled model."""
        return self.states is not None and not any(movie.problem for movie in self.movies)

    @property
    def summary(self) -> str:
        analysed = len(self.movies) - self.count("failed")
        resumed = f" ({self.count('resumed')} from an earlier run)" if self.count("resumed") else ""
        states = "" if self.states is None else f" {self.states.summary}"
        return f"Analysed {analysed} of {count_of(len(self.movies), 'movie')}{resumed}.{states}"

    @property
    def table(self) -> pd.DataFrame:
        """One row per movie, as in summary.csv."""
        table = pd.DataFrame(
            {"movie": number, "file": movie.file, "status": movie.status, **movie.numbers}
            for number, movie in enumerate(self.movies)
        )
        if self.states is not None and self.states.by_movie is not None:
            table = table.join(self.states.by_movie.set_index("movie").filter(like="occupancy"), on="movie")
        return table.assign(
            problem=[movie.problem for movie in self.movies],
            warnings=[" ".join(movie.warnings) for movie in self.movies],
        )


def run_batch(
    folder: str | Path,
    settings: BatchSettings | str | Path,
    output: str | Path,
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    on_movie: Callable[[MovieOutcome], object] | None = None,
    progress: Progress = SILENT,
) -> BatchResult:
    """Analyse every movie in `folder` into the folder `output`, reusing what an earlier run left there.

    `settings` may be a settings file. `scheduler` is the address of a Dask scheduler. `on_movie` is
    called as each movie ends.
    """
    settings_file = None if isinstance(settings, BatchSettings) else Path(settings)
    settings = settings if isinstance(settings, BatchSettings) else load_batch_settings(settings)
    settings.crop.apply(settings.calibration.camera)  # a bad crop would fail every movie in turn
    if threads is not None and threads < 1:
        raise InputError(f"The number of threads is {threads}, but must be at least 1.")
    output = Path(output).absolute()
    progress.part(0, 0, "Looking for movies").report(0)
    found, warnings = find_movies(Path(folder).absolute(), settings, progress)
    jobs = [MovieJob(movie, settings, output, threads) for movie in found]

    by_file = {}
    with nullcontext() if scheduler is None else cluster.connect(scheduler) as client:
        _prepare(output, settings, settings_file)
        working = progress.part(0, 0.85, "Analysing movies")
        for outcome in (
            cluster.analyse_on_cluster(client, jobs, working) if client else _analyse_here(jobs, working)
        ):
            by_file[outcome.file] = outcome
            if on_movie is not None:
                on_movie(outcome)
    outcomes = [by_file[movie.file] for movie in found]
    result = _pooled(
        BatchResult(tuple(outcomes), None, settings, output, tuple(warnings)), jobs, progress.part(0.85, 1)
    )
    with atomic_path(output / SUMMARY_FILE, TABLE) as scratch:
        write_csv(result.table, scratch)
    progress.report(1)
    return result


def _prepare(output: Path, settings: BatchSettings, settings_file: Path | None) -> None:
    is_ours = (output / RESUME_FOLDER).is_dir()
    for name in (SUMMARY_FILE, STATES_FILE, MODEL_FILE, SETTINGS_COPY, TABLES_FOLDER):
        if not is_ours and (output / name).exists():
            raise InputError(
                f"{output} has a {name} that no batch made. Choose a new or empty output folder."
            )
    try:
        for name in (RESUME_FOLDER, TABLES_FOLDER):
            (output / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create {output}: {error.strerror}. Choose another output folder."
        ) from error
    for name in (SUMMARY_FILE, STATES_FILE, MODEL_FILE):
        check_output(output / name, kind=TABLE)
    # Should this run be stopped, the pooled results of other settings must not stand beside its own.
    for name in (SUMMARY_FILE, STATES_FILE, MODEL_FILE):
        remove_table(output / name)
        if (output / name).exists():
            raise InputError(f"Cannot replace {output / name}. Close any program that has it open.")
    copy = output / SETTINGS_COPY
    if not (settings_file and copy.exists() and copy.samefile(settings_file)):
        save_batch_settings(settings, copy)


def _analyse_here(jobs: list[MovieJob], progress: Progress) -> Iterator[MovieOutcome]:
    """One movie at a time, since each already keeps every thread busy."""
    for index, job in enumerate(jobs):
        own = progress.part(index / len(jobs), (index + 1) / len(jobs), job.movie.file)
        own = _with_prefix(own, f"Movie {index + 1} of {len(jobs)}")
        own.report(0)
        yield analyse_movie(job, own)


def _with_prefix(progress: Progress, prefix: str) -> Progress:
    on_update = progress.on_update
    if on_update is None:
        return progress
    return replace(progress, on_update=lambda fraction, stage: on_update(fraction, f"{prefix}: {stage}"))


def _pooled(result: BatchResult, jobs: list[MovieJob], progress: Progress) -> BatchResult:
    timing, outcomes = pooled_timing(list(result.movies))
    warnings = [*(each.named_problem for each in outcomes if each.problem), *result.warnings]
    if warned := sum(bool(each.warnings) for each in outcomes):
        warnings.append(f"There are warnings about {count_of(warned, 'movie')} in {SUMMARY_FILE}.")
    states = None
    if timing is not None:
        chosen = {number: job for number, job in enumerate(jobs) if not outcomes[number].problem}
        try:
            states = pool_states(chosen, timing, progress.part(0, 0.8, "Fitting the pooled states"))
        except InputError as error:
            warnings.insert(0, f"No states were fitted: {error}")
        else:
            warnings += states.warnings
            files = {number: job.movie.file for number, job in chosen.items()}
            write_states(states, files, result.output, progress.part(0.8, 1))
    return replace(result, movies=tuple(outcomes), states=states, warnings=tuple(warnings))
