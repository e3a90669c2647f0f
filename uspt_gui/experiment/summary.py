"""One row of numbers for each recording."""

from typing import Any

import numpy as np
import pandas as pd

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.analysis import Analysis, Status
from uspt_gui.experiment.model import Experiment, Recording
from uspt_gui.experiment.store import ResultStore
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables.caveats import once
from uspt_gui.steps.packing import errors_nm

_WORDS = {Status.DONE: "done", Status.STALE: "out of date", Status.EMPTY: "not done"}


def summary_table(experiment: Experiment, store: ResultStore, progress: Progress = SILENT) -> pd.DataFrame:
    """Only results that are up to date give numbers."""
    rows = []
    for number, recording in enumerate(experiment):
        progress.report(number / len(experiment))
        numbers, warnings = recording_numbers(recording, store)
        status = "failed" if recording.problem else _WORDS[recording.status]
        rows.append(summary_row(number, recording, str(recording.path or ""), status, numbers, warnings))
    return with_texts_last(pd.DataFrame(rows))


def summary_row(
    number: int,
    recording: Recording,
    file: str,
    status: str,
    numbers: dict[str, float],
    warnings: tuple[str, ...],
) -> dict[str, Any]:
    return {
        "movie": number,
        "file": file,
        "status": status,
        **numbers,
        "problem": recording.problem,
        "warnings": " ".join(warnings),
        "recording": recording.name,
        "condition": recording.condition,
        "replicate": recording.replicate,
    }


def with_texts_last(table: pd.DataFrame) -> pd.DataFrame:
    """If the first recording failed, the numbers of the others would come after them."""
    last = ["problem", "warnings", "recording", "condition", "replicate"]
    return table[[name for name in table if name not in last] + last]


def recording_numbers(recording: Recording, store: ResultStore) -> tuple[dict[str, float], tuple[str, ...]]:
    """Its columns of the summary, as far as it got, and the warnings of its own steps."""
    current = [
        name for name in ("imported", *recording.own_results, "states") if recording.analysis.is_current(name)
    ]
    analysis = store.loaded(recording.analysis, current)
    numbers = _position_numbers(analysis)
    if (tracks := analysis.tracks) is not None:
        numbers |= {"tracks": tracks.track_count, "track_points": len(tracks.tracks)}
        if (d := tracks.diffusion.pooled.mle) is not None:
            numbers |= {"d_um2_s": d.d_um2_s, "d_low_um2_s": d.low_um2_s, "d_high_um2_s": d.high_um2_s}
    if (states := analysis.states) is not None:
        shares = states.table.filter(regex=r"^p_state_\d+$").mean()
        numbers |= {str(name).replace("p_state", "occupancy"): float(share) for name, share in shares.items()}
    own = [getattr(analysis, name) for name in current if name != "states" or not analysis.is_pooled]
    return numbers, once(warning for result in own for warning in result.warnings)


def _position_numbers(analysis: Analysis) -> dict[str, float]:
    table, located, timing = analysis.positions, analysis.localization, analysis.timing
    if table is None:
        return {}
    told_nm = None if analysis.imported is None else value_of(analysis.imported.pixel_size_nm)
    numbers = {
        "frames": len(located.frames) if located else int(np.ptp(table["frame"])) + 1,
        "pixel_size_nm": located.optics.pixel_size_nm if located else told_nm,
        "frame_time_s": timing.frame_time_s if timing else None,
        "exposure_s": timing.exposure_used_s if timing else None,
        "localizations": len(table),
        "rejected": sum(located.rejected.values()) if located else None,
        "median_error_nm": _median_error_nm(table),
    }
    return {name: value for name, value in numbers.items() if value is not None}


def _median_error_nm(table: pd.DataFrame) -> float | None:
    error_nm = errors_nm(table)
    return None if error_nm is None else float(pd.Series(np.hypot(*error_nm.T) / np.sqrt(2)).median())
