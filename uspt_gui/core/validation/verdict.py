"""Pass, fail or inconclusive, in one sentence, with the likely cause or what to record next."""

import math
from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Ints
from uspt_gui.core.camera.model import gain_format
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.validation.comparison import Agreement, Comparison, Details
from uspt_gui.core.validation.gain import GainCheck
from uspt_gui.core.validation.settings import BeadSettings

FEWEST_FRAMES = 30
FEWEST_POSITIONS = 200
"""With less, the interval is itself too uncertain to decide on."""
_MOST_NAMED_BEADS = 6
_USUAL_COVERAGE = (0.90, 0.98)
_LASTING_SHARE = 0.3  # a random walk between two bright blocks has half its variance in its mean
_WIDTH_OVER_EXPECTED = (0.75, 1.7)  # real spots are often somewhat wider than the optics allow
_QUICK_DRIFT = 0.5  # of the position error, per frame
_FINE_INTERVAL = 0.25  # of the tolerated range


@dataclass(frozen=True)
class Evidence:
    comparison: Comparison
    details: Details
    gain_used: float
    gain_check: GainCheck
    width_nm: float
    optics: Optics
    fit: LocalizeSettings
    obstacle: str
    settings: BeadSettings

    @property
    def beads(self) -> int:
        return int(np.isfinite(self.details.estimated_nm).sum())


def decide(comparison: Comparison, limits: tuple[float, float]) -> str:
    """Pass needs the whole interval within the limits, and fail the whole interval outside them.

    Each axis is also judged alone, since too large in x and too small in y can average to right.
    """
    if _is_too_little(comparison):
        return "inconclusive"
    if _failing_part(comparison, limits):
        return "inconclusive" if _truth_is_at_fault(comparison) else "fail"
    ratios = (
        comparison.pooled.low,
        comparison.pooled.high,
        comparison.along_x.ratio,
        comparison.along_y.ratio,
    )
    return "pass" if all(limits[0] <= ratio <= limits[1] for ratio in ratios) else "inconclusive"


def sentence(verdict: str, evidence: Evidence) -> str:
    comparison, limits = evidence.comparison, evidence.settings.ratio_limits
    if verdict == "pass":
        return f"Error bars are trustworthy: {_figures(comparison.pooled, evidence)}."
    if verdict == "fail":
        where, part = _failing_part(comparison, limits)[0]
        size = "small" if part.ratio < 1 else "large"
        cause = _likely_cause(evidence, part)
        return f"Error bars are too {size}{where}: {_figures(part, evidence)}; the likely cause is {cause}."
    if evidence.obstacle:
        return f"Inconclusive: {evidence.obstacle}."
    if not comparison.pooled.high > 0:
        return (
            f"Inconclusive: only {comparison.positions} positions could be compared; {_next_step(evidence)}."
        )
    return f"Inconclusive: {_figures(comparison.pooled, evidence)}; {_next_step(evidence)}."


def caveats(verdict: str, evidence: Evidence) -> list[str]:
    """What the user should know even though it does not decide the verdict."""
    comparison, gain = evidence.comparison, evidence.gain_check
    found, digits = [], gain_format(gain.gain)
    if gain.contradicts(evidence.gain_used):
        found.append(
            f"The beads' noise gives a gain of {gain.gain:{digits}} ± {gain.se:{digits}}, but "
            f"{evidence.gain_used:{digits}} was used. Adopt the measured gain, or calibrate again at the "
            "movie's camera settings."
        )
    if verdict == "pass" and not _USUAL_COVERAGE[0] <= comparison.coverage95 <= _USUAL_COVERAGE[1]:
        found.append(
            f"The error bars are right on average, but {comparison.coverage95:.0%} of the errors lie within "
            "their 95% limits. Look at the probability plot."
        )
    if verdict == "pass" and comparison.drift_step_nm > _QUICK_DRIFT * comparison.pooled.actual_nm:
        found.append(
            f"The slide moves by {comparison.drift_step_nm:.1f} nm from frame to frame. That was taken as "
            "drift and does not count against the error bars, but it would add to a molecule's steps."
        )
    if verdict == "pass" and _axes_differ(comparison, evidence.settings.ratio_limits):
        found.append(
            f"The axes differ: estimated over actual is {comparison.along_x.ratio:.2f} along x and "
            f"{comparison.along_y.ratio:.2f} along y. Look for motion along one of them."
        )
    if verdict == "pass" and len(loose := _loose_beads(evidence)):
        found.append(f"The scatter is far beyond the error bars for {_named(loose)}, which may be loose.")
    return found


def _is_too_little(comparison: Comparison) -> bool:
    return comparison.frames < FEWEST_FRAMES or comparison.positions < FEWEST_POSITIONS


def _truth_is_at_fault(comparison: Comparison) -> bool:
    """Drift that the spline cannot follow says nothing against the error bars."""
    excess_nm2 = comparison.pooled.actual_nm**2 - comparison.pooled.estimated_nm**2
    return comparison.unfollowed_nm**2 > _LASTING_SHARE * excess_nm2 > 0


def _failing_part(comparison: Comparison, limits: tuple[float, float]) -> list[tuple[str, Agreement]]:
    """The intervals that lie wholly outside the limits, the most telling first."""
    axes = [(" along x", comparison.along_x), (" along y", comparison.along_y)]
    both = [("", comparison.pooled)]
    # Unless the axes differ, testing each would only be two more chances of a false alarm.
    parts = axes + both if _axes_differ(comparison, limits) else both
    return [(where, part) for where, part in parts if part.high < limits[0] or part.low > limits[1]]


def _axes_differ(comparison: Comparison, limits: tuple[float, float]) -> bool:
    lower, upper = sorted((comparison.along_x, comparison.along_y), key=lambda axis: axis.ratio)
    return lower.high < upper.low and upper.ratio > limits[1] * lower.ratio


def _figures(part: Agreement, evidence: Evidence) -> str:
    beads = "1 bead" if evidence.beads == 1 else f"{evidence.beads} beads"
    low, high = evidence.settings.ratio_limits
    return (
        f"estimated {part.estimated_nm:.1f} nm, actual {part.actual_nm:.1f} nm, {beads} (ratio "
        f"{part.ratio:.2f}, 95% interval {part.low:.2f}–{part.high:.2f}, tolerated {low:.2f}–{high:.2f})"
    )


def _likely_cause(evidence: Evidence, part: Agreement) -> str:
    """The first suspect that is independently seen and explains at least half of the miss."""
    comparison, gain = evidence.comparison, evidence.gain_check
    miss = math.log(part.ratio)
    if gain.contradicts(evidence.gain_used) and math.log(evidence.gain_used / gain.gain) / 2 / miss > 0.5:
        shown, used = (format(each, gain_format(gain.gain)) for each in (gain.gain, evidence.gain_used))
        return f"a wrong gain, since the beads show {shown} and {used} was used"
    excess_nm2 = comparison.pooled.actual_nm**2 - comparison.pooled.estimated_nm**2
    if miss < 0 and comparison.shared_nm**2 > excess_nm2 / 2 > 0:
        return f"vibration, since all beads move together by {comparison.shared_nm:.1f} nm"
    if miss < 0 and len(loose := _loose_beads(evidence)):
        return f"{_named(loose)}, which may be loose and can be left out"
    if _axes_differ(comparison, evidence.settings.ratio_limits):
        stretch = ", or a stretched spot (try the elliptical spot shape)" * (evidence.fit.psf == "symmetric")
        return f"motion along that axis{stretch}"
    expected_nm = evidence.fit.focus_width_nm or evidence.optics.focus_width_nm
    width = evidence.width_nm / expected_nm
    if width < _WIDTH_OVER_EXPECTED[0] or width > _WIDTH_OVER_EXPECTED[1]:
        return (
            f"wrong optics or focus, since spots are {evidence.width_nm:.0f} nm wide and "
            f"{expected_nm:.0f} nm was expected"
        )
    if miss > 0:
        return "an offset or read noise that does not fit this movie, or frames that were filtered"
    if evidence.beads == 1:
        return "motion of the spot or the slide"
    return "beads that wobble on the glass, or spots far from the fitted shape"


def _next_step(evidence: Evidence) -> str:
    comparison, limits = evidence.comparison, evidence.settings.ratio_limits
    if _is_too_little(comparison):
        return "record a longer movie, with at least 10 beads and 200 frames to test"
    if _truth_is_at_fault(comparison):
        return (
            "the slide drifts too unevenly for the bright blocks to follow, so record with shorter dim "
            "blocks or choose the steady mode"
        )
    if len(loose := _loose_beads(evidence)):
        return f"leave out {_named(loose)}, which may be loose, or record another field of view"
    pooled = comparison.pooled
    is_fine = pooled.high - pooled.low < _FINE_INTERVAL * (limits[1] - limits[0])
    if not (is_fine or _axes_differ(comparison, limits)):
        return "record a movie about four times as long, or with more beads, to narrow the interval"
    worst = max(comparison.along_x, comparison.along_y, key=lambda axis: abs(axis.ratio - 1))
    where = (
        f" along {'x' if worst is comparison.along_x else 'y'}" if _axes_differ(comparison, limits) else ""
    )
    return (
        f"the ratio{where} is at the limit, so record again after ruling out {_likely_cause(evidence, worst)}"
    )


def _loose_beads(evidence: Evidence) -> Ints:
    """Numbers of the few beads that scatter far more, for their error bars, than the others."""
    details = evidence.details
    excess = details.actual_nm / details.estimated_nm
    if np.isfinite(excess).sum() < 3:
        return np.empty(0, dtype=int)
    surely = (details.actual_nm - 3 * details.actual_se_nm) / details.estimated_nm
    return 1 + np.flatnonzero(surely > 1.25 * max(float(np.nanmedian(excess)), 1.0))


def _named(numbers: Ints) -> str:
    listed = ", ".join(map(str, numbers[:_MOST_NAMED_BEADS]))
    more = f" and {len(numbers) - _MOST_NAMED_BEADS} more" if len(numbers) > _MOST_NAMED_BEADS else ""
    return f"bead{'s' * (len(numbers) > 1)} {listed}{more}"
