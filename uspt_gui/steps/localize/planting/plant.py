"""Planting simulated molecules in a movie, to see whether they are found and their error bars hold."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from uspt_gui.core.camera.model import Camera
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.planting import verdict
from uspt_gui.core.planting.check import PlantCheck, check_by_planting
from uspt_gui.core.planting.excerpt import Method
from uspt_gui.core.planting.placing import FEWEST_OWN_SPOTS
from uspt_gui.core.planting.settings import PlantSettings
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.settings import setting_doubts
from uspt_gui.core.timing import Timing
from uspt_gui.io.movies import MovieSource, open_movie
from uspt_gui.io.sourced import overruled
from uspt_gui.steps.camera.mismatches import camera_mismatches, file_warnings
from uspt_gui.steps.camera.placement import check_placement
from uspt_gui.steps.camera.saturation import saturation_count
from uspt_gui.steps.localize.one_frame import camera_for
from uspt_gui.steps.localize.warnings import optics_warnings


@dataclass(frozen=True, eq=False)
class Planting:
    check: PlantCheck
    verdict: str
    """ "pass", "fail" or "inconclusive"."""
    summary: str
    advice: tuple[str, ...]
    movie: MovieSource
    camera: Camera
    """Without its maps."""
    optics: Optics
    timing: Timing
    settings: PlantSettings
    localize_settings: LocalizeSettings
    warnings: tuple[str, ...] = ()

    @property
    def recall(self) -> float:
        """The share of the planted molecules in focus that were found."""
        return self.check.score.recall

    @property
    def ratio(self) -> float:
        """Estimated over actual error, of every row that a planted molecule gave."""
        return self.check.score.ratio

    @property
    def ratio_interval(self) -> tuple[float, float]:
        return self.check.score.ratio_interval

    @property
    def coverage95(self) -> float:
        return self.check.score.coverage95


def plant(
    movie: str | Path | MovieSource,
    camera: Camera,
    optics: Optics,
    timing: Timing,
    settings: PlantSettings | None = None,
    localize_settings: LocalizeSettings | None = None,
    *,
    progress: Progress = SILENT,
) -> Planting:
    """Add molecules like the movie's own to a part of it, in memory, and localize them as its own are."""
    settings, fit = settings or PlantSettings(), localize_settings or LocalizeSettings()
    with open_movie(movie) as opened:
        camera, metadata, source = camera_for(opened, camera), opened.metadata, opened.source
        misplaced = check_placement(opened, camera)
        method = Method(camera, optics, fit, saturation_count(opened))
        check = check_by_planting(opened, method, timing, settings, progress=progress)
    evidence = verdict.Evidence(check, settings, fit, timing, optics, camera.gain)
    warnings = (
        *_assumptions(check, settings, camera),
        *setting_doubts(optics, timing, fit),
        *overruled("frame time", "s", timing.frame_time_s, metadata.frame_time_s),
        *file_warnings(metadata, camera),
        *misplaced,
        *camera_mismatches(metadata, camera),
        *optics_warnings(optics, fit),
    )
    return Planting(
        check,
        verdict.verdict_of(evidence),
        verdict.sentence(evidence),
        tuple(verdict.advice(evidence)),
        source,
        camera.with_mean_offset(),
        optics,
        timing,
        settings,
        fit,
        warnings,
    )


def _assumptions(check: PlantCheck, settings: PlantSettings, camera: Camera) -> Iterator[str]:
    if check.movie_gain is not None:
        yield (
            f"The movie's noise shows a gain of {check.movie_gain:.3g}, not {camera.gain:.3g}, so the "
            "planted light was amplified with that. Check the calibration's gain and offset."
        )
    if check.own_spots < FEWEST_OWN_SPOTS:
        brightness = f", with an assumed {check.look.photons:g} photons. Type the photons (--photons)"
        yield (
            "The movie has too few spots to imitate, so molecules were planted all over it"
            f"{brightness * (settings.photons is None)}."
        )
    if not check.knows_motion and settings.d_um2_s is None:
        yield (
            "The movie's spots cannot be followed from one frame to the next, so a D of "
            f"{check.habits.motion.d_um2_s[0]:g} µm²/s was assumed. Type your molecules' D (--d)."
        )
