"""Pass, fail or inconclusive for planted molecules, in one sentence, with the cause and its cure."""

import math
from dataclasses import dataclass

from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.planting.check import CROWDED, DEFOCUSED, SATURATED, SHARP, SMEARED, PlantCheck
from uspt_gui.core.planting.scoring import Score
from uspt_gui.core.planting.settings import PlantSettings
from uspt_gui.core.timing import Timing

LEAST_RECALL, GOOD_RECALL = 0.5, 0.8
_LEAST_COVERAGE = 0.9
_HARMLESS_SMEAR_WIDTHS = 0.3
_COSTLY_SMEAR = 1.5
"""Smeared spots with this many times the error of sharp ones are worth a shorter flash."""
_WIDE_SPOTS = 1.4
_MORE_POSITIONS = "To narrow the interval, compare more positions (--positions)."
_TOO_BLENDED = (
    "Many spots blend the light of several molecules, so their true positions are ill defined. Image fewer "
    "molecules at a time."
)
_LESS_LIGHT = "Use less light or a lower gain."


@dataclass(frozen=True)
class Evidence:
    check: PlantCheck
    settings: PlantSettings
    fit: LocalizeSettings
    timing: Timing
    optics: Optics
    gain_used: float


def decide(score: Score, limits: tuple[float, float]) -> str:
    """Pass needs the whole interval within the limits, and fail the whole interval outside them."""
    if _misses_most(score) or _errors_are_wrong(score, limits):
        return "fail"
    low, high = score.ratio_interval
    is_sure = score.is_telling and score.recall >= LEAST_RECALL
    return "pass" if is_sure and limits[0] <= low and high <= limits[1] else "inconclusive"


def verdict_of(evidence: Evidence) -> str:
    """There is no pass with a calibration that the movie contradicts, since the planted light rests on it."""
    verdict = decide(evidence.check.score, evidence.settings.ratio_limits)
    return "inconclusive" if verdict == "pass" and evidence.check.movie_gain else verdict


def sentence(evidence: Evidence) -> str:
    score, limits = evidence.check.score, evidence.settings.ratio_limits
    if not score.in_focus:
        return "Inconclusive: no molecule could be planted in focus."
    low, high = score.recall_interval
    found = f"{score.recall:.0%} of those in focus were found (95% interval {low:.0%}–{high:.0%})"
    if _misses_most(score):
        return f"Most planted molecules are missed: {found}."
    if not score.is_telling:
        return f"Inconclusive: too few planted molecules gave a position, and {found}."
    verdict = verdict_of(evidence)
    opening = {
        "pass": "Error bars hold for planted molecules",
        "fail": f"Error bars are too {'small' if score.ratio < 1 else 'large'} for planted molecules",
        "inconclusive": "Inconclusive for planted molecules",
    }[verdict]
    low, high = score.ratio_interval
    return (
        f"{opening}: estimated {score.estimated_nm:.1f} nm, actual {score.actual_nm:.1f} nm (ratio "
        f"{score.ratio:.2f}, 95% interval {low:.2f}–{high:.2f}, tolerated {limits[0]:.2f}–{limits[1]:.2f}), "
        f"and {score.recall:.0%} of those in focus were found."
    )


def advice(evidence: Evidence) -> list[str]:
    """The most pressing first."""
    check, limits = evidence.check, evidence.settings.ratio_limits
    score, found = check.score, []
    if score.recall < GOOD_RECALL:
        found.append(_why_missed(evidence))
    verdict = decide(score, limits)
    if score.is_telling:
        low, high = score.ratio_interval
        if verdict != "pass" and not low <= 1 <= high:
            found.append(_why_wrong(evidence))
        elif verdict == "pass" and score.coverage95 < _LEAST_COVERAGE:
            found.append(f"Only {score.coverage95:.0%} of the errors lie within their 95% limits.")
    if verdict == "pass" and check.movie_gain:
        found.append(
            "The error bars seem to hold, but the calibration does not fit the movie, so photon counts are "
            "wrong. Calibrate at the movie's camera settings, and plant again."
        )
    if verdict == "inconclusive" and not score.recall < LEAST_RECALL:
        low, high = score.ratio_interval
        found.append(_TOO_BLENDED if score.blending > math.log(high / low) / 2 else _MORE_POSITIONS)
    if verdict == "pass" and _smear_is_costly(check):
        sharp, smeared = check.kinds[SHARP], check.kinds[SMEARED]
        found.append(
            f"Motion during the exposure raises the error from {sharp.actual_nm:.0f} to "
            f"{smeared.actual_nm:.0f} nm for {smeared.positions / score.positions:.0%} of the positions. "
            f"{_shorter_flash(evidence)}"
        )
    return found


def _misses_most(score: Score) -> bool:
    return score.recall_interval[1] < LEAST_RECALL


def _errors_are_wrong(score: Score, limits: tuple[float, float]) -> bool:
    low, high = score.ratio_interval
    return score.is_telling and (high < limits[0] or low > limits[1])


def _smear_is_costly(check: PlantCheck) -> bool:
    sharp, smeared = (check.kinds.get(kind) for kind in (SHARP, SMEARED))
    if sharp is None or smeared is None or not (sharp.is_telling and smeared.is_telling):
        return False
    return smeared.actual_nm > _COSTLY_SMEAR * sharp.actual_nm


def _why_wrong(evidence: Evidence) -> str:
    """The gain if it explains half of the miss; else the kind of spot that adds most to it."""
    check = evidence.check
    miss = math.log(check.score.ratio)
    if check.movie_gain and math.log(evidence.gain_used / check.movie_gain) / 2 / miss > 0.5:
        return (
            f"The likely cause is the calibration: the movie's noise shows a gain of {check.movie_gain:.3g}, "
            f"and {evidence.gain_used:.3g} was used. Calibrate at the movie's camera settings."
        )
    excess_nm2 = {
        kind: miss * part.positions * (part.estimated_nm**2 - part.actual_nm**2)
        for kind, part in check.kinds.items()
        if math.isfinite(part.ratio)
    }
    kind, sharp = max(excess_nm2, key=excess_nm2.__getitem__), check.kinds.get(SHARP)
    if sharp and sharp.is_telling and math.log(sharp.ratio) / miss > 0.75:
        kind = SHARP
    cause = f"It shows most in molecules that are {kind} (ratio {check.kinds[kind].ratio:.2f})."
    if miss < 0 and not evidence.fit.resolves_neighbours:
        method = "Use the elliptical spot shape and the MAP estimator, which allow for that."
        return " ".join([cause, method, *[_shorter_flash(evidence)] * (kind == SMEARED)])
    cure = {
        SHARP: _background_cure(evidence),
        SMEARED: _shorter_flash(evidence),
        SATURATED: _LESS_LIGHT,
        DEFOCUSED: "Light a thinner layer, or leave out the points with the largest errors in Tracks.",
        CROWDED: "Image fewer molecules at a time, or leave out the points with a close neighbour in Tracks.",
    }
    return f"{cause} {cure[kind]}"


def _background_cure(evidence: Evidence) -> str:
    if evidence.fit.background != "learnt":
        return "Learn the background from many frames."
    perfect_nm = evidence.optics.focus_width_nm
    seen_nm = evidence.check.look.widening * perfect_nm
    if seen_nm > _WIDE_SPOTS * (evidence.fit.focus_width_nm or perfect_nm):
        return (
            "The movie's spots are wider than the fit expects. Check the optics, or set the spot width in "
            f"focus to about {seen_nm:.0f} nm (--focus-width)."
        )
    return (
        "So the background is not as the fit expects: it may hold dim or defocused molecules, or the offset "
        "may be wrong. Image fewer molecules at a time, and check the calibration on beads."
    )


def _why_missed(evidence: Evidence) -> str:
    check = evidence.check
    missed = {kind: part.in_focus * (1 - part.recall) for kind, part in check.kinds.items() if part.in_focus}
    kind, sharp = max(missed, key=missed.__getitem__), check.kinds.get(SHARP)
    opening = f"{1 - check.score.recall:.0%} of the molecules in focus are missed"
    if kind == SATURATED:
        return f"{opening}, mostly as they saturate the camera. {_LESS_LIGHT}"
    if sharp is None or not sharp.recall < GOOD_RECALL:
        if kind == CROWDED:
            return f"{opening}, mostly beside another. Image fewer molecules at a time."
        if kind == SMEARED:
            return f"{opening}, mostly as motion spreads their light. {_shorter_flash(evidence)}"
    brighter = (level for level in check.levels if level.photons > check.look.photons)
    enough = next((level for level in brighter if level.score.recall >= GOOD_RECALL), None)
    aim = f" At {enough.photons:.0f} photons, {enough.score.recall:.0%} are found." if enough else ""
    return (
        f"{opening}, as they are too dim for this background.{aim} Use more light or a brighter dye, or "
        "allow more false spots."
    )


def _shorter_flash(evidence: Evidence) -> str:
    """A path's variance along one axis is D t / 3."""
    check, exposure_s = evidence.check, evidence.timing.exposure_used_s
    flash_s = 3 * (_HARMLESS_SMEAR_WIDTHS * check.width_nm) ** 2 / (1e6 * check.habits.motion.d_um2_s[-1] + 1)
    flash_ms = float(f"{1000 * min(flash_s, exposure_s / 2):.1g}")
    return (
        f"A shorter flash with the same photons, about {flash_ms:g} ms in place of "
        f"{1000 * exposure_s:.3g} ms, would keep them sharp."
    )
