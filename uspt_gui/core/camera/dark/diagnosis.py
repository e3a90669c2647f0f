"""What is wrong with a set of dark frames, in plain words."""

import numpy as np
from scipy import special

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.calibration import DarkFit, DarkHistogram
from uspt_gui.core.camera.dark.offsets import OffsetFit
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError

_LOWEST_RATE = 2e-4
"""Rarer events are cosmic rays rather than single electrons."""
_TOO_BRIGHT_RATE = 2.5
_LIT_RATE = 0.2
_LARGEST_GAIN_ERROR = 0.25
_GOOD_GAIN_ERROR = 0.03
_FRAMES_FOR_HOT_PIXELS = 20
_GROSS_MISFIT = 0.02
_SIGNIFICANT = 1e-3


class GainNotMeasurable(InputError):
    """The frames may be sound darks, but something else must tell the gain."""


def misfit_factor(histogram: DarkHistogram) -> float:
    """χ² per degree of freedom if the law clearly does not fit, else 1. It scales the variances."""
    observed, expected = _merged_bins(histogram)
    freedom = len(observed) - 5
    chi_squared = np.sum((observed - expected) ** 2 / expected)
    if freedom < 1 or special.chdtrc(freedom, chi_squared) > _SIGNIFICANT:
        return 1.0
    return float(chi_squared / freedom)


def _merged_bins(histogram: DarkHistogram) -> tuple[Floats, Floats]:
    """The fitted bins, joined in the tails until each expects about 20 pixels or more."""
    low, high = histogram.fitted_range
    fitted = (histogram.counts > low) & (histogram.counts < high)
    expected = histogram.expected[fitted]
    group = (np.cumsum(np.minimum(expected, 20)) // 20).astype(int)
    merged = np.bincount(group, expected).astype(float)
    return np.bincount(group, histogram.observed[fitted]).astype(float)[merged > 5], merged[merged > 5]


def refuse_unmeasurable(camera: Camera, fit: DarkFit, converged: bool, peak: float, width: float) -> None:
    """`peak` and `width` describe the histogram without help from the law, which may have failed."""
    is_vague = fit.gain_se > _LARGEST_GAIN_ERROR * camera.gain or fit.dark_rate < _LOWEST_RATE
    if is_vague or camera.gain < camera.read_noise:
        raise GainNotMeasurable(
            "The gain is not measurable in these frames: too few single electrons stand out of the read "
            "noise. The EM setting may be too low, the frames too few or too bright, or the camera not an "
            "EMCCD. Record more dark frames at a higher EM setting, add evenly lit movies (--light) or a "
            "movie of your sample (--from-sample), or type the gain; the values here lie "
            f"around {peak:.0f} counts with a noise of about {width:.0f}."
        )
    observed, expected = _merged_bins(fit.histogram)
    excess_per_pixel = (misfit_factor(fit.histogram) - 1) * len(expected) / max(observed.sum(), 1)
    if fit.dark_rate > _TOO_BRIGHT_RATE or excess_per_pixel > _GROSS_MISFIT or not converged:
        raise InputError(
            "These do not look like dark frames of an EMCCD: they are too bright, show a sample or come "
            "from another kind of camera. Close the shutter, or dim the light to an even field of less than "
            "one photon per pixel and frame."
        )


def dark_warnings(camera: Camera, fit: DarkFit, offsets: OffsetFit) -> tuple[str, ...]:
    found = (
        _low_gain(camera),
        _few_events(camera, fit),
        _rare_events(fit),
        _misfit(fit),
        _uneven_light(offsets),
        _drifting_rate(fit),
        _drifting_baseline(camera, fit),
        _dropped_frames(fit),
        _many_hot_pixels(offsets),
        _few_frames(fit, offsets),
        _light_or_shutter(fit),
    )
    return tuple(warning for warning in found if warning)


def _low_gain(camera: Camera) -> str:
    if camera.gain >= 1.5 * camera.read_noise:
        return ""
    return (
        f"The gain is only {camera.gain / camera.read_noise:.1f} times the read noise, so it is barely "
        "measurable and may be well off. Use a higher EM setting, or check the gain in the Beads step."
    )


def _few_events(camera: Camera, fit: DarkFit) -> str:
    error = fit.gain_se / camera.gain / np.sqrt(misfit_factor(fit.histogram))
    if error <= _GOOD_GAIN_ERROR:
        return ""
    return (
        f"There are too few events to know the gain better than ±{error:.1%}. Record about "
        f"{np.ceil(fit.frames * (error / 0.01) ** 2):,.0f} frames for ±1%, or let in a little even light."
    )


def _rare_events(fit: DarkFit) -> str:
    if fit.dark_rate >= 5 * _LOWEST_RATE:
        return ""
    return (
        "Events are so rare that they may be cosmic rays, in which case the gain is far too high. Check that "
        "EM gain was on, and let in a little even light."
    )


def _misfit(fit: DarkFit) -> str:
    factor = misfit_factor(fit.histogram)
    if factor < 2:
        return ""
    return (
        f"The histogram departs from the EMCCD law (χ² per degree of freedom {factor:.1f}), and the standard "
        "errors were widened to match. A somewhat heavier tail is usual; if the fitted line misses the "
        "histogram plainly, these are not raw dark frames from one EM setting."
    )


def _uneven_light(offsets: OffsetFit) -> str:
    """Compares the event rates of 4×4 tiles, allowing for chance."""
    height, width = offsets.hot.shape
    tile = (np.arange(height) * 4 // height)[:, None] * 4 + np.arange(width) * 4 // width
    pixels = np.maximum(np.bincount(tile[~offsets.hot], minlength=16), 1)
    events = np.bincount(tile[~offsets.hot], offsets.pixel_events[~offsets.hot], minlength=16)
    usual, brightest = np.median((events + 1) / pixels), np.argmax(events / pixels)
    if events[brightest] - 4 * np.sqrt(events[brightest]) < 2 * usual * pixels[brightest]:
        return ""
    ratio = events[brightest] / pixels[brightest] / usual
    return (
        f"One part of the frame gets {ratio:.1f} times as many events as the rest, which suggests a light "
        "leak and can raise the gain and the offset map there. Cap the camera and record again."
    )


def _drifting_rate(fit: DarkFit) -> str:
    low, high = np.argmin(fit.block_rate), np.argmax(fit.block_rate)
    rise = fit.block_rate[high] - fit.block_rate[low]
    if rise <= max(0.2 * fit.dark_rate, 6 * np.hypot(*fit.block_rate_se[[low, high]])):
        return ""
    return (
        f"The dark rate drifts between {fit.block_rate[low]:.2g} and {fit.block_rate[high]:.2g} "
        "photoelectrons per pixel and frame. The fit allows for that, but if the exposure was constant, "
        "stray light changed or the camera had not cooled down, and its gain may still be changing."
    )


def _drifting_baseline(camera: Camera, fit: DarkFit) -> str:
    spread = np.nanstd(fit.baseline)
    if spread <= 0.5 * camera.read_noise:
        return ""
    return (
        f"The baseline wanders by {spread:.1f} counts RMS. The fit allows for that, but in a movie the same "
        "shifts look like changes of background. Switch on the baseline clamp, and let the camera settle."
    )


def _dropped_frames(fit: DarkFit) -> str:
    counts = [
        f"{fit.dropped[kind]:,} {kind}" for kind in ("blank frames", "lit frames") if kind in fit.dropped
    ]
    return f"Left out: {' and '.join(counts)}. Check the shutter and the file." if counts else ""


def _many_hot_pixels(offsets: OffsetFit) -> str:
    if offsets.hot.sum() <= max(0.03 * offsets.hot.size, 2):
        return ""
    return (
        f"{offsets.hot.mean():.0%} of the pixels count as hot and will be ignored. Check that the camera is "
        "cooled and that no bright spot is in view."
    )


def _few_frames(fit: DarkFit, offsets: OffsetFit) -> str:
    if fit.frames == 1:
        return (
            "One frame cannot tell a pixel's own offset from read noise, so the map holds only rows, columns "
            "and shading. Nor can it show hot pixels, which can raise the gain by a few percent. Record 100 "
            "frames or more."
        )
    if offsets.pattern_freedom > 0.1 * fit.frames * offsets.pattern.size:
        return (
            f"The offset varies from pixel to pixel more than {fit.frames} frames can measure, so the read "
            "noise and the gain are less certain than their standard errors say. Record 100 frames or more."
        )
    if fit.frames < _FRAMES_FOR_HOT_PIXELS:
        return (
            f"{fit.frames} frames are too few to find every hot pixel, and those that are missed can raise "
            "the gain by a few percent. Record 100 frames or more."
        )
    return ""


def _light_or_shutter(fit: DarkFit) -> str:
    if fit.dark_rate > _LIT_RATE:
        return (
            f"Light reaches the camera: {fit.dark_rate:.2g} photoelectrons per pixel and frame. That is fine "
            "for a dim, even field; if the shutter was closed, look for a light leak."
        )
    return (
        "A closed shutter can underestimate the gain, because some dark charge arises inside the gain "
        "register. Check the gain in the Beads step, or calibrate on a very dim, even field."
    )
