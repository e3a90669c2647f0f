"""One movie from pixels to tracks, on this computer or on a cluster's worker.

Each of the two stages keeps its result under a key made of all that went into it, so a rerun repeats
just the stages whose movie or settings have changed.
"""

import hashlib
import json
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.batch.discovery import FoundMovie
from uspt_gui.experiment.batch.settings import BatchSettings
from uspt_gui.io.fingerprint import fingerprint
from uspt_gui.io.movies import open_movie
from uspt_gui.io.record_file import FileFormat, read_record, write_record
from uspt_gui.io.records import to_plain
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import write_table
from uspt_gui.io.tables.earlier import remove_table
from uspt_gui.io.tables.sidecar import read_sidecar
from uspt_gui.steps.localize.localize import Localization, localize, save_localizations
from uspt_gui.steps.tracks.tracks import TracksResult, analyse_tracks
from uspt_gui.version import VERSION

Result = TypeVar("Result")

TABLES_FOLDER = "movies"
RESUME_FOLDER = "resume"
_RESUME_FORMAT = FileFormat("uSPT batch stage", 1)


@dataclass(frozen=True)
class MovieJob:
    movie: FoundMovie
    settings: BatchSettings
    output: Path
    threads: int | None = None


@dataclass(frozen=True)
class MovieOutcome:
    file: str
    status: str
    """One of done, resumed (nothing had to be computed) and failed."""
    numbers: dict[str, float] = field(default_factory=dict)
    """The columns of the summary table, as far as the movie got."""
    timing: Timing | None = None
    problem: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def named_problem(self) -> str:
        return self.problem if self.file in self.problem else f"{self.file}: {self.problem}"


@dataclass(frozen=True)
class _Kept:
    """What one stage leaves for the next run."""

    key: str
    locs: Localization | None = None
    tracks: TracksResult | None = None


@dataclass(frozen=True)
class _Stage:
    name: str
    """Its field of `_Kept`."""
    table: Path
    record: Path

    def run(
        self, key: str, compute: Callable[[], Result], save_table: Callable[[Result], object]
    ) -> tuple[Result, bool]:
        """The result, and whether it was there already."""
        with suppress(InputError):  # absent, damaged, or of another version
            kept_key, kept = self.read()
            if kept_key == key:
                if not self.table.exists():
                    save_table(kept)
                return kept, True
        self.clear()
        result = compute()
        save_table(result)
        write_record(self.record, _RESUME_FORMAT, _Kept(key, **{self.name: result}))  # type: ignore[arg-type]
        return result, False

    def read(self) -> tuple[str, Any]:
        kept = read_record(self.record, _RESUME_FORMAT, _Kept)
        return kept.key, getattr(kept, self.name)

    def clear(self) -> None:
        """An old table must not pass for the outcome of this run."""
        with suppress(OSError):
            self.record.unlink()
        remove_table(self.table)


def analyse_movie(job: MovieJob, progress: Progress = SILENT) -> MovieOutcome:
    """Raises only `Cancelled`: whatever goes wrong with one movie must not stop the others."""
    outcome = MovieOutcome(job.movie.file, "failed")
    spots_stage, tracks_stage = _stage(job, "locs"), _stage(job, "tracks")
    unfinished = [spots_stage, tracks_stage]
    try:
        spots, timing, key, had_spots = _localized(job, spots_stage, progress.part(0, 0.85))
        unfinished.remove(spots_stage)
        warnings = (*job.settings.recording.overruled(spots.metadata), *spots.warnings)
        outcome = replace(outcome, numbers=_spot_numbers(spots, timing), timing=timing, warnings=warnings)
        tracks, had_tracks = _linked(job, tracks_stage, spots, timing, key, progress.part(0.85, 1))
    except Cancelled:
        raise
    except Exception as error:
        for stage in unfinished:
            stage.clear()
        return replace(outcome, problem=describe_failure(error, job.movie.file))
    return replace(
        outcome,
        status="resumed" if had_spots and had_tracks else "done",
        numbers=outcome.numbers | _track_numbers(tracks),
        warnings=(*outcome.warnings, *tracks.warnings),
    )


def describe_failure(error: BaseException, doing: str) -> str:
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger(__name__).error("%s failed", doing, exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}"


def kept_tracks(job: MovieJob) -> pd.DataFrame:
    result: TracksResult = _stage(job, "tracks").read()[1]
    return result.tracks


def _stage(job: MovieJob, name: str) -> _Stage:
    stem = f"{job.movie.stem}_{name}"
    return _Stage(name, job.output / TABLES_FOLDER / f"{stem}.csv", job.output / RESUME_FOLDER / f"{stem}.h5")


def _localized(job: MovieJob, stage: _Stage, progress: Progress) -> tuple[Localization, Timing, str, bool]:
    settings, source = job.settings, job.movie.source
    with open_movie(source) as movie:
        metadata, files = movie.metadata, movie.files
        state = fingerprint(source.path), [(file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    camera, optics, timing = (
        settings.camera,
        settings.recording.optics(metadata),
        settings.recording.timing(metadata),
    )
    key = _key(VERSION, state, source.indices, source.time_axis, metadata, camera, optics, settings.localize)

    def compute() -> Localization:
        return localize(source, camera, optics, settings.localize, threads=job.threads, progress=progress)

    def save(result: Localization) -> None:
        save_localizations(result, stage.table, timing=timing, inputs=files, progress=progress.part(1, 1))

    spots, was_kept = stage.run(key, compute, save)
    if was_kept and _tells_other_timing(stage.table, timing):
        save(spots)
    return spots, timing, key, was_kept


def _tells_other_timing(table: Path, timing: Timing) -> bool:
    """A new timing needs no new fits, but their table hands its timing on to `uspt link`."""
    told = read_sidecar(table)
    if told.frame_time_s is None:
        return False
    told_s = np.array([told.frame_time_s.value, value_of(told.exposure_s)], float)
    used_s = np.array([timing.frame_time_s, timing.exposure_s], float)
    return not np.allclose(told_s, used_s, atol=0, equal_nan=True)


def _linked(
    job: MovieJob, stage: _Stage, spots: Localization, timing: Timing, spots_key: str, progress: Progress
) -> tuple[TracksResult, bool]:
    if spots.table.empty:
        raise InputError("No spots were localized, so there are no tracks.")
    used = {name: getattr(job.settings, name) for name in ("link", "filter", "diffusion", "drift")}

    def save(result: TracksResult) -> None:
        write_table(
            result.tracks,
            stage.table,
            pixel_size_nm=spots.optics.pixel_size_nm,
            frame_time_s=timing.frame_time_s,
            exposure_s=timing.exposure_s,
            frame_shape=spots.frame_shape,
            provenance={"movie": job.movie.file, **used},
            progress=progress.part(1, 1),
        )

    return stage.run(
        _key(spots_key, timing, used),
        lambda: analyse_tracks(spots.table, timing, *used.values(), progress=progress),
        save,
    )


def _key(*inputs: Any) -> str:
    def digest(array: np.ndarray) -> str:
        return f"{array.shape} {hashlib.sha256(array.tobytes()).hexdigest()}"

    return hashlib.sha256(json.dumps(to_plain(inputs), default=digest, sort_keys=True).encode()).hexdigest()


def _spot_numbers(spots: Localization, timing: Timing) -> dict[str, float]:
    errors_nm = np.hypot(spots.table["x_err_nm"], spots.table["y_err_nm"]) / np.sqrt(2)
    return {
        "frames": len(spots.frames),
        "pixel_size_nm": spots.optics.pixel_size_nm,
        "frame_time_s": timing.frame_time_s,
        "exposure_s": timing.frame_time_s * timing.exposed_fraction,
        "localizations": len(spots.table),
        "rejected": sum(spots.rejected.values()),
        "median_error_nm": float(errors_nm.median()),
    }


def _track_numbers(tracks: TracksResult) -> dict[str, float]:
    numbers: dict[str, float] = {"tracks": tracks.track_count, "track_points": len(tracks.tracks)}
    if (d := tracks.diffusion.pooled.mle) is not None:
        numbers |= {"d_um2_s": d.d_um2_s, "d_low_um2_s": d.low_um2_s, "d_high_um2_s": d.high_um2_s}
    return numbers
