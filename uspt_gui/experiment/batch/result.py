"""What a batch returns."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.progress import Progress
from uspt_gui.core.timing import Timing
from uspt_gui.core.wording import count_of
from uspt_gui.experiment.batch.settings import BatchSettings
from uspt_gui.experiment.model import Experiment, Recording
from uspt_gui.experiment.store import ResultStore
from uspt_gui.experiment.summary import summary_row, with_texts_last
from uspt_gui.io.tables import write_table
from uspt_gui.io.tables.movie_names import movie_names_of, with_movie_names
from uspt_gui.steps.packing import pooled_table
from uspt_gui.steps.states.states import StatesResult, with_table


@dataclass(frozen=True)
class MovieOutcome:
    file: str
    status: str
    """One of done, resumed (nothing had to be computed) and failed."""
    numbers: dict[str, float] = field(default_factory=dict)
    """The columns of the summary table, as far as the recording got."""
    timing: Timing | None = None
    problem: str = ""
    warnings: tuple[str, ...] = ()
    recording: Recording = field(default_factory=Recording, compare=False, repr=False)

    @property
    def named_problem(self) -> str:
        return self.problem if self.file in self.problem else f"{self.file}: {self.problem}"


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
        """Whether every recording is in the pooled model."""
        return self.states is not None and not any(movie.problem for movie in self.movies)

    @property
    def summary(self) -> str:
        analysed = len(self.movies) - self.count("failed")
        masked = sum(movie.recording.mask_file is not None for movie in self.movies)
        notes = [f"{self.count('resumed')} from an earlier run"] * bool(self.count("resumed"))
        notes += [f"{masked} with a mask"] * bool(masked)
        noun = "recording" if any(movie.recording.table_files for movie in self.movies) else "movie"
        opening = f"Analysed {analysed} of {count_of(len(self.movies), noun)}"
        states = "" if self.states is None else f" {self.states.summary}"
        return f"{opening} ({', '.join(notes)}).{states}" if notes else f"{opening}.{states}"

    @property
    def table(self) -> pd.DataFrame:
        """One row per recording, as in summary.csv."""
        rows = (
            summary_row(number, each.recording, each.file, each.status, each.numbers, each.warnings)
            for number, each in enumerate(self.movies)
        )
        return with_texts_last(pd.DataFrame(rows))


def joined_states(experiment: Experiment, store: ResultStore) -> StatesResult | None:
    """All recordings' points under the pooled model, each with its recording's number in `movie`."""
    results: dict[int, StatesResult] = {
        number: store.get(each.analysis.revision("states"), "states")
        for number, each in enumerate(experiment)
        if each.analysis.is_current("states")
    }
    if not results:
        return None
    names = tuple(experiment.names.values())
    table = pooled_table({names[number]: _numbered(each.table, number) for number, each in results.items()})
    lengths = np.concatenate([np.diff(each.track_starts) for each in results.values()])
    dropped = sum((Counter(each.dropped) for each in results.values()), Counter[str]())
    first = replace(next(iter(results.values())), dropped=dict(dropped))
    return with_table(first, with_movie_names(table, names), np.concatenate([[0], np.cumsum(lengths)]))


def write_joined_states(states: StatesResult, files: list[str], path: Path, progress: Progress) -> None:
    names = pd.Categorical.from_codes(
        states.table["movie"].to_numpy(), pd.Index(movie_names_of(states.table))
    )
    numbers = states.table["movie"].unique()
    write_table(
        states.table.assign(recording=names),
        path,
        frame_time_s=states.timing.frame_time_s,
        exposure_s=states.timing.exposure_s,
        provenance={"movies": {str(number): files[number] for number in numbers}, "states": states.settings},
        progress=progress,
    )


def _numbered(table: pd.DataFrame, number: int) -> pd.DataFrame:
    """`movie` stands before the columns of the states. A table's own becomes `table_movie`."""
    table = table.rename(columns={"movie": "table_movie"})
    table.insert(list(table.columns).index("state"), "movie", number)
    return table
