"""The batch itself: a folder becomes an experiment, which is run and written to a results folder."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.wording import count_of, some_of
from uspt_gui.experiment import cluster
from uspt_gui.experiment.batch.building import experiment_of
from uspt_gui.experiment.batch.result import BatchResult, MovieOutcome, joined_states, write_joined_states
from uspt_gui.experiment.batch.settings import BatchSettings
from uspt_gui.experiment.batch.settings_file import (
    camera_file_beside,
    load_batch_settings,
    save_batch_settings,
)
from uspt_gui.experiment.discovery import Found, find_recordings
from uspt_gui.experiment.discovery_settings import MaskChoice
from uspt_gui.experiment.exporting import shared_outputs, sources_of, table_outputs
from uspt_gui.experiment.listener import Listener
from uspt_gui.experiment.model import Experiment, Made, Recording
from uspt_gui.experiment.result_files import SETTINGS_COPY, STATES_FILE, SUMMARY_FILE
from uspt_gui.experiment.results_folder import Output, ResultsFolder, claimed
from uspt_gui.experiment.runner import Runner
from uspt_gui.experiment.store import ResultStore
from uspt_gui.experiment.summary import recording_numbers

UNTOUCHED = "The earlier results were left as they are"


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
    """Analyse every recording in `folder` into the folder `output`, reusing what an earlier run left there.

    `settings` may be a settings file. `scheduler` is the address of a Dask scheduler. `on_movie` is
    called as each recording gets its tracks or fails.
    """
    settings_file = None if isinstance(settings, BatchSettings) else Path(settings)
    settings = settings if isinstance(settings, BatchSettings) else load_batch_settings(settings)
    if settings.calibration is not None:
        settings.crop.apply(settings.calibration.camera)  # a bad crop would fail every movie in turn
    if threads is not None and threads < 1:
        raise InputError(f"The number of threads is {threads}, but must be at least 1.")
    progress.part(0, 0, "Looking for recordings").report(0)
    found, warnings = _find(Path(folder).absolute(), settings, progress)
    with (
        nullcontext() if scheduler is None else cluster.connect(scheduler) as client,
        claimed(Path(output).absolute()) as results,
    ):
        store = ResultStore(results.resume)
        experiment = experiment_of(found, settings, store, progress.part(0, 0.05))
        outcomes = _Outcomes(experiment, store, on_movie)
        workers = client and partial(cluster.run_on_cluster, client, results.resume, threads)
        experiment, problems = Runner(store, outcomes, threads).run_all(
            experiment, progress.part(0.05, 0.9), workers
        )
        movies = tuple(map(outcomes.of, experiment))
        states = joined_states(experiment, store)
        told = _warnings(movies, problems, warnings) + (() if states is None else states.warnings)
        result = BatchResult(movies, states, settings, results.path, told)
        notes = _publish(
            result, experiment, store, results, settings_file, progress.part(0.9, 1, "Writing the results")
        )
    progress.report(1)
    return replace(result, warnings=(*result.warnings, *notes))


class _Outcomes(Listener):
    def __init__(
        self, experiment: Experiment, store: ResultStore, on_movie: Callable[[MovieOutcome], object] | None
    ) -> None:
        self._experiment, self._store, self._on_movie = experiment, store, on_movie
        self._computed: set[str] = set()
        self._announced: set[str] = set()
        for each in experiment:
            if each.problem:
                self.ended(each.id, each.problem)

    def made(self, made: Made) -> None:
        if made.name in ("localization", "tracks"):
            self._experiment = self._experiment.with_made(made)
            self._computed |= set() if made.was_kept else {made.recording}

    def ended(self, id: str, problem: str) -> None:
        if self._on_movie is not None and id not in self._announced:
            self._announced.add(id)
            self._on_movie(self.of(replace(self._experiment[id], problem=problem)))

    def of(self, recording: Recording) -> MovieOutcome:
        status = "done" if recording.id in self._computed else "resumed"
        status = status if recording.analysis.is_current("tracks") else "failed"
        numbers, warnings = recording_numbers(recording, self._store)
        return MovieOutcome(
            recording.id, status, numbers, recording.analysis.timing, recording.problem, warnings, recording
        )


def _find(folder: Path, settings: BatchSettings, progress: Progress) -> tuple[list[Found], list[str]]:
    darks = () if settings.calibration is None else settings.calibration.files_without_sample
    found, warnings = find_recordings(
        folder, settings.movies, settings.masks, set(map(Path, darks)), progress
    )
    if not found:
        nothing = f"There are no movies or tables named {settings.movies.pattern} in {folder}."
        raise InputError(" ".join([nothing, *warnings]))
    unmasked = [each.name for each in found if not each.masks]
    if len(unmasked) == len(found) and settings.masks.pattern not in ("", MaskChoice().pattern):
        raise InputError(
            f"No recording has a mask named {settings.masks.pattern}. Check the pattern in [masks]."
        )
    if 0 < len(unmasked) < len(found):
        warnings.append(
            f"Others have a mask, but there is none for {some_of(unmasked)}, so all points were used."
        )
    return found, warnings


def _warnings(
    movies: tuple[MovieOutcome, ...], problems: list[str], about_files: list[str]
) -> tuple[str, ...]:
    is_all_failed = all(each.status == "failed" for each in movies)
    warnings = [
        *problems * (not is_all_failed),
        *(each.named_problem for each in movies if each.problem),
        *about_files,
    ]
    if warned := sum(bool(each.warnings) for each in movies):
        warnings.append(f"There are warnings about {count_of(warned, 'recording')} in {SUMMARY_FILE}.")
    return tuple(warnings)


def _publish(
    result: BatchResult,
    experiment: Experiment,
    store: ResultStore,
    results: ResultsFolder,
    settings_file: Path | None,
    progress: Progress,
) -> list[str]:
    if result.count("failed") == len(result.movies) and results.has_results:
        return [f"{UNTOUCHED} in {results.path}."]
    store.flush(experiment.stored, progress.part(0, 0))
    outputs = [
        *table_outputs(experiment, store, ("localization", "tracks")),
        *shared_outputs(experiment, store, result.table, results.path),
    ]
    if result.states is not None:
        outputs.append(
            Output(STATES_FILE, partial(write_joined_states, result.states, list(experiment.names)))
        )
    copy = results.path / SETTINGS_COPY
    is_rerun_of_copy = settings_file is not None and copy.exists() and copy.samefile(settings_file)
    if not is_rerun_of_copy:
        outputs.append(Output(SETTINGS_COPY, lambda path, _: save_batch_settings(result.settings, path)))
    spared = (SETTINGS_COPY, camera_file_beside(copy).name) if is_rerun_of_copy else ()
    warnings = results.publish(outputs, sources_of(experiment), progress, spared)
    _clear_store(experiment, store, results)
    return warnings


def _clear_store(experiment: Experiment, store: ResultStore, results: ResultsFolder) -> None:
    """Each recording keeps what its last two runs made, so that a mistaken setting costs nothing."""
    before, sources = results.contents.stored, sources_of(experiment)
    now = {
        f"{each.id} {sources[each.id].fingerprint}": tuple(Experiment((each,)).stored)
        for each in experiment
        if each.id in sources
    }
    previous = {
        f"{name} before": before[name] for name, keys in now.items() if before.get(name, keys) != keys
    }
    results.note(stored=before | previous | now)
    wanted = {*experiment.stored, *(key for keys in results.contents.stored.values() for key in keys)}
    store.forget(store.keys_in_folder() - wanted)
