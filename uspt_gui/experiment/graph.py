"""How each result is computed. The window, the batch and the commands all come through here.

`analysis.NEEDS` tells what each is made from, and a function here may read only those fields. Each imports
its step when it is called, so that a command loads no other.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.settings import CalibrationSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.regions.model import Regions
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.inputs import NO_CAMERA, NO_PIXEL_SIZE, pixel_size_warnings, timing_warnings
from uspt_gui.io.movies import open_movie
from uspt_gui.io.tables.caveats import once

if TYPE_CHECKING:
    from pandas import DataFrame

    from uspt_gui.steps.beads.validate import Validation
    from uspt_gui.steps.localize.localize import Localization
    from uspt_gui.steps.localize.planting.plant import Planting
    from uspt_gui.steps.states.states import StatesResult
    from uspt_gui.steps.tracks.diffusion import DiffusionResult
    from uspt_gui.steps.tracks.tracks import MadeTracks, TracksResult

Result = TypeVar("Result")


def calibration_of(analysis: Analysis, progress: Progress = SILENT) -> Calibration:
    from uspt_gui.steps.camera.calibrate import calibrate

    settings = analysis.calibration_settings or CalibrationSettings()
    return calibrate(
        analysis.dark_movies,
        light_movies=analysis.light_movies,
        sample_movies=analysis.sample_movies,
        kind=settings.kind,
        gain=settings.known_gain,
        electrons_per_count=settings.known_conversion,
        progress=progress,
    )


def validation_of(analysis: Analysis, progress: Progress = SILENT) -> Validation:
    from uspt_gui.steps.beads.validate import validate

    if analysis.bead_movie is None:
        raise InputError("There is no bead movie. Drop one on the Beads step.")
    settings = analysis.bead_settings, analysis.localize_settings
    result = validate(analysis.bead_movie, *_instrument(analysis), *settings, progress=progress)
    with open_movie(analysis.bead_movie) as movie:
        return _warned(result, pixel_size_warnings(analysis, movie.metadata))


def localization_of(
    analysis: Analysis, progress: Progress = SILENT, threads: int | None = None
) -> Localization:
    from uspt_gui.steps.localize.localize import localize

    if analysis.movie is None:
        raise InputError("These positions come from a table. Open a movie to localize.")
    settings = analysis.localize_settings or LocalizeSettings()
    result = localize(analysis.movie, *_instrument(analysis), settings, threads=threads, progress=progress)
    return _warned(result, pixel_size_warnings(analysis, result.metadata))


def planting_of(analysis: Analysis, progress: Progress = SILENT) -> Planting:
    from uspt_gui.steps.localize.planting.plant import plant

    if analysis.movie is None:
        raise InputError("These positions come from a table. Open a movie to plant molecules in.")
    settings = analysis.plant_settings, analysis.localize_settings
    result = plant(analysis.movie, *_instrument(analysis), _timing(analysis), *settings, progress=progress)
    with open_movie(analysis.movie) as movie:
        return _warned(result, pixel_size_warnings(analysis, movie.metadata))


def tracks_of(analysis: Analysis, progress: Progress = SILENT) -> TracksResult:
    from uspt_gui.steps.tracks.tracks import analyse_tracks

    given = _positions(analysis), _timing(analysis), analysis.link_settings, analysis.track_filter
    result = analyse_tracks(
        *given,
        analysis.diffusion_settings,
        analysis.drift_settings,
        regions=_regions(analysis),
        progress=progress,
    )
    return _warned(result, timing_warnings(analysis))


def links_of(analysis: Analysis, progress: Progress = SILENT) -> MadeTracks:
    """The first half of `tracks_of`, for `uspt link`."""
    from uspt_gui.steps.tracks.tracks import make_tracks

    given = _positions(analysis), _timing(analysis), analysis.link_settings, analysis.track_filter
    result = make_tracks(*given, analysis.drift_settings, regions=_regions(analysis), progress=progress)
    return _warned(result, timing_warnings(analysis, with_exposure=False))


def diffusion_of(analysis: Analysis, progress: Progress = SILENT) -> DiffusionResult:
    """The second half, for `uspt diffusion`."""
    from uspt_gui.steps.tracks.diffusion import estimate_diffusion

    result = estimate_diffusion(
        _tracks(analysis), _timing(analysis), analysis.diffusion_settings, progress=progress
    )
    return _warned(result, timing_warnings(analysis))


def states_of(analysis: Analysis, progress: Progress = SILENT) -> StatesResult:
    from uspt_gui.steps.states.states import find_states, states_under

    if analysis.is_pooled:
        assert analysis.pool is not None, "the runner fits the pool first"
        return states_under(analysis.pool, _tracks(analysis), progress=progress)
    result = find_states(_tracks(analysis), _timing(analysis), analysis.states_settings, progress=progress)
    return _warned(result, timing_warnings(analysis))


COMPUTE: dict[str, Callable[..., Any]] = {
    "calibration": calibration_of,
    "validation": validation_of,
    "localization": localization_of,
    "planting": planting_of,
    "tracks": tracks_of,
    "states": states_of,
}
"""Every result but the pool, which needs more than one analysis."""


def _instrument(analysis: Analysis) -> tuple[Camera, Optics]:
    if (camera := analysis.camera) is None:
        raise InputError(NO_CAMERA)
    if analysis.optics is None:
        raise InputError(NO_PIXEL_SIZE)
    return camera, analysis.optics


def _positions(analysis: Analysis) -> DataFrame:
    if analysis.positions is None:
        raise InputError("There are no positions yet. Localize a movie or open a table.")
    if analysis.imported is None and analysis.positions.empty:
        raise InputError("No spots were localized, so there are no tracks.")
    return analysis.positions


def _regions(analysis: Analysis) -> Regions | None:
    """A mask of the movie's own size has the movie's pixel size, even if that was corrected since."""
    regions, located = analysis.regions, analysis.localization
    if regions is None or regions.mask is None or located is None or analysis.imported is not None:
        return regions
    if regions.mask.labels.shape != located.frame_shape[1:]:
        return regions
    return replace(regions, mask=replace(regions.mask, pixel_size_nm=located.optics.pixel_size_nm))


def _tracks(analysis: Analysis) -> DataFrame:
    """A command is given the table that the Tracks step wrote. The runner always runs that step."""
    return _positions(analysis) if analysis.tracks is None else analysis.tracks.tracks


def _timing(analysis: Analysis) -> Timing:
    if analysis.timing is None:
        old_values = "" if analysis.imported is None else analysis.imported.outdated_values
        raise InputError(f"The frame time is not known. Type it, in seconds. {old_values}".strip())
    return analysis.timing


def _warned(result: Result, warnings: tuple[str, ...]) -> Result:
    return replace(result, warnings=once(warnings + result.warnings))  # type: ignore[type-var, attr-defined]
