"""The Localize step: a movie in, positions with error bars out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.localization.inspection import Inspection, inspect
from uspt_gui.core.localization.noise_check import check_noise
from uspt_gui.core.localization.outcomes import REASONS
from uspt_gui.core.localization.pipeline import frame_range, localize_frames
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.settings import setting_doubts
from uspt_gui.core.timing import Timing
from uspt_gui.core.wording import count_of
from uspt_gui.io.movies import Movie, MovieMetadata, MovieSource, open_movie
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import write_table
from uspt_gui.io.tables.caveats import POSITIONS, caveats, with_caveats
from uspt_gui.steps.camera.mismatches import camera_mismatches, file_warnings
from uspt_gui.steps.camera.placement import check_placement
from uspt_gui.steps.camera.saturation import saturation_count
from uspt_gui.steps.localize.noise_warning import noise_warnings
from uspt_gui.steps.localize.one_frame import camera_for, one_frame
from uspt_gui.steps.localize.warnings import loss_warnings, optics_warnings, spot_warnings

_DEFAULTS = LocalizeSettings()
_CAMERA_NOTES = ("gain", "read_noise", "offset", "kind", "row_correlation", "estimated")


@dataclass(frozen=True, eq=False)
class Localization:
    table: pd.DataFrame
    """One row per spot, sorted by frame."""
    rejected: dict[str, int]
    """Detected spots that gave no row, by reason."""
    movie: MovieSource
    frame_shape: tuple[int, int, int]
    """The whole movie's frames, height and width."""
    metadata: MovieMetadata
    camera: Camera
    """Without its maps."""
    optics: Optics
    settings: LocalizeSettings
    warnings: tuple[str, ...] = ()
    implied_gain: float | None = None
    """Counts per photoelectron, by the movie's own noise. None if it has too few pixels or little light."""
    implied_gain_se: float | None = None
    rejects: pd.DataFrame | None = None
    """Where they were: frame, x_nm, y_nm and outcome. None in a result that an earlier version stored."""

    @property
    def frames(self) -> range:
        """The frames that were analysed."""
        return range(*frame_range(self.settings, self.frame_shape[0]))

    @property
    def summary(self) -> str:
        frames = count_of(len(self.frames), "frame")
        left_out = f"; {sum(self.rejected.values()):,} more left out" if self.rejected else ""
        if self.table.empty:
            return f"No spots were localized in {frames}{left_out}."
        sample = self.table.iloc[:: len(self.table) // 100_000 + 1]
        error_nm = np.median(np.hypot(sample["x_err_nm"], sample["y_err_nm"])) / np.sqrt(2)
        return (
            f"Localized {count_of(len(self.table), 'spot')} in {frames}, with a median "
            f"position error of {error_nm:.1f} nm{left_out}."
        )


def localize(
    movie: str | Path | MovieSource,
    camera: Camera,
    optics: Optics,
    settings: LocalizeSettings = _DEFAULTS,
    *,
    threads: int | None = None,
    progress: Progress = SILENT,
) -> Localization:
    """Find the molecules in a movie and fit each position with its error. `threads` defaults to all."""
    if threads is not None and threads < 1:
        raise InputError(f"The number of threads is {threads}, but must be at least 1.")
    with open_movie(movie) as opened:
        camera = camera_for(opened, camera)
        misplaced = check_placement(opened, camera)
        found = localize_frames(
            opened,
            camera,
            optics,
            settings,
            saturation_count=saturation_count(opened),
            threads=threads,
            progress=progress.part(0, 1, "Localizing"),
        )
        table = pd.DataFrame(found.spots.columns(), copy=False)
        noise = check_noise(opened, camera, frame_range(settings, opened.shape[0]), _window(settings))
        warnings = (
            *setting_doubts(optics, settings),
            *file_warnings(opened.metadata, camera),
            *misplaced,
            *camera_mismatches(opened.metadata, camera),
            *noise_warnings(noise, table, optics),
            *optics_warnings(optics, settings),
            *spot_warnings(found, optics, settings),
        )
        return Localization(
            with_caveats(table, caveats("Localize", POSITIONS, warnings)),
            found.rejects.counts(),
            opened.source,
            opened.shape,
            opened.metadata,
            camera.with_mean_offset(),
            optics,
            settings,
            (*warnings, *loss_warnings(found)),
            implied_gain=noise.gain if noise else None,
            implied_gain_se=noise.gain_se if noise else None,
            rejects=pd.DataFrame(found.rejects.columns(), copy=False),
        )


def save_localizations(
    result: Localization,
    path: str | Path,
    format: str = "uspt",
    *,
    timing: Timing | None = None,
    inputs: tuple[Path, ...] = (),
    progress: Progress = SILENT,
) -> tuple[str, ...]:
    """Write the table with the settings that made it; returns warnings about what the format loses.

    `timing` takes the place of the movie's own, which is otherwise handed on to the next command.
    """
    camera, metadata = result.camera, result.metadata
    return write_table(
        result.table,
        path,
        format,
        pixel_size_nm=result.optics.pixel_size_nm,
        frame_time_s=timing.frame_time_s if timing else value_of(metadata.frame_time_s),
        exposure_s=timing.exposure_s if timing else value_of(metadata.exposure_s),
        frame_shape=result.frame_shape,
        provenance={
            "movie": result.movie.path.name,
            "axes": result.movie.indices,
            "time_axis": result.movie.time_axis,
            "camera": {name: getattr(camera, name) for name in _CAMERA_NOTES},
            "optics": result.optics,
            "localize": result.settings,
            "rejected": result.rejected,
        },
        inputs=[result.movie.path, *inputs],
        progress=progress,
    )


def save_rejected(result: Localization, path: str | Path, *, inputs: tuple[Path, ...] = ()) -> None:
    """Write the detected spots that gave no row, as frame, x_nm, y_nm and reason."""
    if result.rejects is None:
        raise InputError("This result does not say where spots were left out. Localize the movie again.")
    write_table(
        _with_reasons(result.rejects),
        path,
        pixel_size_nm=result.optics.pixel_size_nm,
        frame_shape=result.frame_shape,
        provenance={"movie": result.movie.path.name, "localize": result.settings},
        inputs=[result.movie.path, *inputs],
    )


def preview_frame(
    movie: MovieSource | Movie,
    frame: int,
    camera: Camera,
    optics: Optics,
    settings: LocalizeSettings = _DEFAULTS,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Just what `localize` finds in one frame: its rows, and the rejects as frame, x_nm, y_nm, reason."""
    counts, localizer, learnt = one_frame(movie, frame, camera, optics, settings)
    found = localizer.localize(counts, frame, learnt)
    return pd.DataFrame(found.spots.columns()), _with_reasons(pd.DataFrame(found.rejects.columns()))


def inspect_spot(
    movie: MovieSource | Movie,
    frame: int,
    x_nm: float,
    y_nm: float,
    camera: Camera,
    optics: Optics,
    settings: LocalizeSettings = _DEFAULTS,
) -> Inspection | None:
    """Data, model and residual of the spot at this place, or None if none is detected there."""
    counts, localizer, learnt = one_frame(movie, frame, camera, optics, settings)
    return inspect(localizer, counts[0], learnt, x_nm / optics.pixel_size_nm, y_nm / optics.pixel_size_nm)


def _window(settings: LocalizeSettings) -> tuple[slice, slice]:
    area = settings.region
    return np.s_[area.y : area.y + area.height, area.x : area.x + area.width] if area else np.s_[:, :]


def _with_reasons(rejects: pd.DataFrame) -> pd.DataFrame:
    return rejects.drop(columns="outcome").assign(reason=rejects["outcome"].map(REASONS))
