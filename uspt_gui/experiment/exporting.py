"""The tables of a whole experiment, as a batch and the window write them into a results folder."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.wording import safe_file_name
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.keys import key_of
from uspt_gui.experiment.loading import load_recording
from uspt_gui.experiment.model import Experiment, Recording, distinct_name
from uspt_gui.experiment.project import save_project
from uspt_gui.experiment.result_files import MODEL_FILE, PROJECT_FILE, SUMMARY_FILE, TABLES_FOLDER
from uspt_gui.experiment.results_folder import Output, Source, claimed
from uspt_gui.experiment.store import ResultStore
from uspt_gui.experiment.summary import summary_table
from uspt_gui.io.atomic import atomic_path
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import write_table
from uspt_gui.io.tables.csv_file import write_csv
from uspt_gui.io.tables.earlier import TABLE
from uspt_gui.steps.localize.localize import save_localizations
from uspt_gui.steps.states.tables import parameter_numbers

_STAGE_OF = {"localization": "locs", "tracks": "tracks", "states": "states"}


def export_experiment(
    experiment: Experiment, store: ResultStore, folder: Path, progress: Progress = SILENT
) -> list[str]:
    """Write every result that is up to date, the summary and the project. Returns warnings."""
    with claimed(folder.absolute()) as results:
        summary = summary_table(experiment, store, progress.part(0, 0.2))
        outputs = [
            *table_outputs(experiment, store, tuple(_STAGE_OF)),
            *shared_outputs(experiment, store, summary, results.path),
        ]
        return results.publish(outputs, sources_of(experiment), progress.part(0.2, 1))


def sources_of(experiment: Experiment) -> dict[str, Source]:
    """The recordings that have a table to show."""
    return {
        each.id: Source(each.name, _fingerprint(each))
        for each in experiment
        if any(map(each.analysis.is_current, each.own_results))
    }


def table_outputs(experiment: Experiment, store: ResultStore, names: tuple[str, ...]) -> Iterator[Output]:
    """Each recording's own tables."""
    stems: list[str] = []
    for recording in experiment:
        analysis = recording.analysis
        stems.append(distinct_name(safe_file_name(recording.name), stems))
        for name in filter(analysis.is_current, names):
            file = f"{TABLES_FOLDER}/{stems[-1]}_{_STAGE_OF[name]}.csv"
            key = key_of(analysis.revision(name), analysis.revision("timing"))
            yield Output(file, partial(_write_own, experiment, recording, store, name), recording.id, key)


def shared_outputs(
    experiment: Experiment, store: ResultStore, summary: pd.DataFrame, folder: Path
) -> Iterator[Output]:
    if (model := _model_table(experiment, store)) is not None:
        yield Output(MODEL_FILE, partial(_write_plain, model))
    yield Output(SUMMARY_FILE, partial(_write_plain, summary))
    yield Output(
        PROJECT_FILE,
        lambda path, progress: save_project(
            experiment, store, path, final_path=folder / PROJECT_FILE, progress=progress
        ),
    )


def recording_notes(analysis: Analysis) -> dict[str, Any]:
    """The keywords of `write_table` that hand on what is known of a recording."""
    imported, located = analysis.imported, analysis.localization
    if imported is None:
        pixel_size_nm = None if located is None else located.optics.pixel_size_nm
        return {"pixel_size_nm": pixel_size_nm, "frame_shape": located and located.frame_shape}
    backdrop = None if analysis.movie is None else analysis.optics  # or they describe some other recording
    return {
        "pixel_size_nm": value_of(imported.pixel_size_nm) or (backdrop and backdrop.pixel_size_nm),
        "frame_shape": imported.frame_shape,
        "foreign_errors": imported.foreign_errors,
    }


def _fingerprint(recording: Recording) -> str:
    analysis = recording.analysis
    if analysis.has("imported") or analysis.movie is None:
        return analysis.fingerprints.get(recording.table_files[0].as_posix(), analysis.revision("imported"))
    return analysis.fingerprints.get(analysis.movie.path.as_posix(), "")


def _write_own(
    experiment: Experiment,
    recording: Recording,
    store: ResultStore,
    name: str,
    path: Path,
    progress: Progress,
) -> None:
    analysis = load_recording(experiment, recording.id, store)
    result = getattr(analysis, name)
    if name == "localization":
        save_localizations(result, path, timing=analysis.timing, progress=progress)
        return
    write_table(
        result.tracks if name == "tracks" else result.table,
        path,
        frame_time_s=result.timing.frame_time_s,
        exposure_s=result.timing.exposure_s,
        provenance={"recording": recording.name, "movie": recording.path and recording.path.name}
        | result.provenance,
        progress=progress,
        **recording_notes(analysis),
    )


def _model_table(experiment: Experiment, store: ResultStore) -> pd.DataFrame | None:
    """The pooled model, or else the model of each recording."""
    models = []
    for recording in experiment:
        if recording.analysis.is_current("states"):
            numbers = parameter_numbers(store.get(recording.analysis.revision("states"), "states"))
            if recording.analysis.is_pooled:
                return numbers
            models.append(pd.DataFrame({"recording": [recording.name] * len(numbers)}).join(numbers))
    return pd.concat(models, ignore_index=True) if models else None


def _write_plain(table: pd.DataFrame, path: Path, progress: Progress) -> None:
    with atomic_path(path, TABLE) as scratch:
        write_csv(table, scratch, progress)
