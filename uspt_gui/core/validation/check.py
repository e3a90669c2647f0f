"""The whole bead check: localize as usual, find the truth, compare, and judge."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.frames import ChosenFrames, Frames
from uspt_gui.core.localization.geometry import geometry_of
from uspt_gui.core.localization.localizer import FULL_SCALE_COUNT
from uspt_gui.core.localization.pipeline import frame_range, localize_frames
from uspt_gui.core.localization.result import AnyColumns, Localizations, concatenate
from uspt_gui.core.localization.settings import WHOLE_MOVIE, LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.validation import ground_truth, screening, verdict
from uspt_gui.core.validation.comparison import compare
from uspt_gui.core.validation.finding import Slide, rows_by_bead
from uspt_gui.core.validation.gain import measure_gain
from uspt_gui.core.validation.ground_truth import Residuals, mean_known
from uspt_gui.core.validation.light import BRIGHT, DIM, TRANSITION, Light, mean_image, measure_light
from uspt_gui.core.validation.plan import Plan, make_plan
from uspt_gui.core.validation.result import BeadCheck, Beads
from uspt_gui.core.validation.settings import BeadSettings
from uspt_gui.core.validation.survey import Survey, survey_beads

_NOT_LOCALIZED = "positions: bead not localized"
_MANY_MISSING = 0.2
_NARROWEST_PX = 0.6
_WIDTH_SPOTS = 2000
_WIDTH_PIXELS = 2**23

_Localize = Callable[[Frames, LocalizeSettings, Progress], Localizations]


def check_beads(
    frames: Frames,
    camera: Camera,
    optics: Optics,
    settings: BeadSettings,
    localize_settings: LocalizeSettings,
    *,
    saturation_count: float = FULL_SCALE_COUNT,
    progress: Progress = SILENT,
) -> BeadCheck:
    """Spots are detected and fitted as in Localize, so the test covers just what Localize would report.

    The frame range and region in `localize_settings` belong to another movie and are ignored.
    """
    fit = replace(
        localize_settings, first_frame=settings.first_frame, last_frame=settings.last_frame, region=None
    )
    geometry, nm = geometry_of(optics, fit), optics.pixel_size_nm
    expected_nm = geometry.width_px * nm
    camera = camera.cropped(*frames.shape[1:], None)

    def localize(movie: Frames, how: LocalizeSettings, progress: Progress) -> Localizations:
        return localize_frames(
            movie, camera, optics, how, saturation_count=saturation_count, progress=progress
        )

    used = range(*frame_range(fit, frames.shape[0]))
    light = measure_light(frames, camera, used, progress.part(0, 0.15, "Measuring the light"))
    bright = light.level == BRIGHT
    found = _localized(frames, light, fit, localize, progress.part(0.15, 0.65, "Localizing the beads"))
    stage = progress.part(0.65, 0.75, "Finding the beads")
    survey = survey_beads(found, bright, frames.shape[1:], nm, geometry, settings.left_out_numbers, stage)
    plan = make_plan(light, survey, settings)

    stage = progress.part(0.75, 0.85, "Comparing with the ground truth")
    variance_nm2 = survey.of_accepted(survey.spots.x_err_nm, survey.spots.y_err_nm) ** 2
    residuals = _residuals(survey, variance_nm2, light, plan, stage)
    comparison, details = compare(residuals, variance_nm2)

    stage = progress.part(0.85, 1, "Checking gain and spot width")
    sound = replace(survey.slide, places_nm=survey.slide.places_nm[survey.accepted])
    width_nm = _focus_width_nm(frames, bright, sound, expected_nm, fit, localize, stage.part(0, 0.3))
    width_px = max(width_nm / nm, _NARROWEST_PX) if width_nm > 0 else geometry.width_px
    gain = measure_gain(frames, camera, sound, plan.tested, nm, width_px, stage.part(0.3, 0.7))
    pictured = _around_middle(bright)
    beads = _describe(survey, residuals, plan, pictured)
    evidence = verdict.Evidence(
        comparison, details, camera.pixel_gain, gain, width_nm, optics, fit, plan.obstacle, settings
    )
    decision = verdict.decide(comparison, settings.ratio_limits)
    dropped = _dropped(survey, residuals, light, plan)
    return BeadCheck(
        mode=plan.mode,
        verdict=decision,
        sentence=verdict.sentence(decision, evidence),
        warnings=(
            *verdict.caveats(decision, evidence),
            *plan.warnings,
            *_missing_warning(dropped, comparison.positions),
        ),
        dropped=dropped,
        comparison=comparison,
        details=details,
        gain=gain,
        width_nm=width_nm,
        light=light,
        beads=beads,
        drift_nm=residuals.drift_nm,
        image=mean_image(frames, camera, pictured, stage.part(0.7, 1)).astype(np.float32),
    )


def _localized(
    frames: Frames, light: Light, settings: LocalizeSettings, localize: _Localize, progress: Progress
) -> Localizations:
    """The dim frames are a movie of their own, since a movie's spots are the blur correction's prior."""
    if not light.has_two_levels:
        return localize(frames, settings, progress)
    whole = replace(settings, **WHOLE_MOVIE)
    dim, others = (
        np.flatnonzero(light.level == DIM),
        np.flatnonzero(np.isin(light.level, (BRIGHT, TRANSITION))),
    )
    share = len(dim) / (len(dim) + len(others))
    first = localize(ChosenFrames(frames, dim), whole, progress.part(0, share))
    second = localize(ChosenFrames(frames, others), whole, progress.part(share, 1))
    return Localizations(
        _interleaved((first.spots, dim), (second.spots, others)),
        _interleaved((first.rejects, dim), (second.rejects, others)),
    )


def _interleaved(*parts: tuple[AnyColumns, Ints]) -> AnyColumns:
    """Each part comes with the numbers that its frames have in the whole movie."""
    joined = concatenate([replace(rows, frame=numbers[rows.frame]) for rows, numbers in parts])
    return joined[np.argsort(joined.frame, kind="stable")]


def _residuals(
    survey: Survey, variance_nm2: Floats, light: Light, plan: Plan, progress: Progress
) -> Residuals:
    position_nm = survey.of_accepted(survey.spots.x_nm, survey.spots.y_nm)
    if plan.mode == "modulated":
        return ground_truth.from_bright_blocks(
            position_nm, variance_nm2, light.bright_blocks, plan.tested, progress
        )
    position_nm[~plan.tested] = np.nan
    if survey.accepted.sum() == 1:
        return ground_truth.from_own_frames(position_nm, variance_nm2)
    return ground_truth.from_other_beads(position_nm, variance_nm2, progress)


def _focus_width_nm(
    frames: Frames,
    bright: Bools,
    slide: Slide,
    expected_nm: float,
    settings: LocalizeSettings,
    localize: _Localize,
    progress: Progress,
) -> float:
    """The median width in some bright frames, fitted without the prior that it may replace."""
    if not len(slide.places_nm):
        return np.nan
    count = np.clip(
        _WIDTH_PIXELS // np.prod(frames.shape[1:]), 1, max(_WIDTH_SPOTS // len(slide.places_nm), 1)
    )
    chosen = np.array([part[0] for part in np.array_split(np.flatnonzero(bright), min(count, bright.sum()))])
    plain = replace(settings, estimator="mle", **WHOLE_MOVIE)
    spots = localize(ChosenFrames(frames, chosen), plain, progress).spots
    sampled_slide = replace(slide, shift_nm=slide.shift_nm[chosen])
    rows = rows_by_bead(spots.frame, np.column_stack([spots.x_nm, spots.y_nm]), sampled_slide, expected_nm)
    return float(np.median(spots.width_nm[rows[rows >= 0]])) if np.any(rows >= 0) else np.nan


def _describe(survey: Survey, residuals: Residuals, plan: Plan, pictured: Ints) -> Beads:
    judged = np.isfinite(residuals.error_nm[..., 0])
    photons = survey.by_bead(survey.spots.photons)
    pictured_shift_nm = survey.slide.shift_nm[pictured].mean(axis=0)
    return Beads(
        places_nm=survey.slide.places_nm + pictured_shift_nm,
        shift_nm=survey.slide.shift_nm - pictured_shift_nm,
        status=survey.status,
        positions=judged.sum(axis=0),
        photons=mean_known(photons[plan.tested], axis=0),
        width_nm=mean_known(survey.by_bead(survey.spots.width_nm)[plan.tested], axis=0),
        crlb_nm=np.sqrt(
            mean_known(np.where(judged, survey.by_bead(survey.spots.crlb_nm) ** 2, np.nan), axis=0)
        ),
        photons_by_frame=photons.astype(np.float32),
        error_nm=residuals.error_nm.astype(np.float32),
    )


def _around_middle(bright: Bools) -> Ints:
    """A few bright frames from the middle of the movie, in which the beads have not drifted apart."""
    frames = np.flatnonzero(bright)
    return frames[max(len(frames) // 2 - 5, 0) :][:10]


def _dropped(survey: Survey, residuals: Residuals, light: Light, plan: Plan) -> dict[str, int]:
    seen = (survey.rows >= 0)[plan.tested][:, survey.accepted]
    counts = {
        f"beads: {reason}": np.sum(survey.status == status) for status, reason in screening.REASONS.items()
    }
    counts["frames: between bright and dim"] = np.sum(light.level == TRANSITION)
    counts[_NOT_LOCALIZED] = np.sum(~seen)
    counts["positions: no ground truth in that frame"] = (
        seen.sum() - np.isfinite(residuals.error_nm[..., 0]).sum()
    )
    return {reason: int(count) for reason, count in counts.items() if count}


def _missing_warning(dropped: dict[str, int], positions: int) -> list[str]:
    missing = dropped.get(_NOT_LOCALIZED, 0)
    if not positions or missing < _MANY_MISSING * (missing + positions):
        return []
    return [
        f"The beads were too dim to localize {missing / (missing + positions):.0%} of the time. The check "
        "covers only the spots that were found, as Localize would report them."
    ]
