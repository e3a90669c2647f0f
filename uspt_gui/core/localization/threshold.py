"""The detection threshold at which noise alone gives a chosen number of spots per frame.

The noise of a dim pixel has a long tail, most of all in an EMCCD, so a threshold in standard deviations would
let far more through than it promises. The filtered image's tail is computed from the camera's law instead.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.emccd import electron_densities

LEVEL_BANDS = 5
"""The local level is the mean of a square box, this many bands of rows high."""

_BACKGROUNDS = np.geomspace(0.05, 50, 13)
_MOST_ELECTRONS = 110
_LEVELS = 512
_WIDER_LEVEL = 1.5
_ROOT_LOSS = 0.9
"""A spot's root is smoothed, and that is lower than the root of the smoothed spot."""


class Detector(NamedTuple):
    shift: np.float32
    """Detection works on √(u + shift), whose noise is nearly the same at any brightness."""
    weights: Floats
    """The Gaussian filter, from its centre outward."""
    band_px: int
    half_box_px: int
    reach_px: int
    """Distance at which a spot has faded."""
    thresholds: Floats
    """For evenly spaced local levels, the first of them 0."""
    thresholds_per_level: np.float32
    threshold_deviations: float
    """About how many standard deviations of the contrast a threshold is."""
    shortfalls: Floats
    """√(E + shift) less the mean stabilized pixel, for values of that root spaced like the levels."""


@lru_cache(maxsize=16)
def new_detector(
    noise: float, width_px: float, pixels: int, false_spots_per_frame: float, excess_noise: float = 2.0
) -> Detector:
    """`excess_noise` is 2 for an EMCCD, and 1 for a camera whose counts are Poisson's."""
    shift = 0.4 + 2 * (noise if excess_noise > 1 else min(noise, 1)) + noise**2 / excess_noise
    filter_px = math.hypot(width_px, 0.5)  # the pixels and the square root both widen a spot
    radius = max(3, round(2 * filter_px))
    profile = np.exp(-0.5 * (np.arange(-radius, radius + 1) / filter_px) ** 2)
    profile /= profile.sum()
    band_px = max(4, round(2.6 * width_px))
    contrast = _contrast_filter(profile, min((LEVEL_BANDS * band_px) ** 2, pixels))

    laws = _stabilized_laws(noise, shift, excess_noise)
    levels = [values @ chances for values, chances in laws]
    heights = [_height_for_rate(*law, contrast, filter_px, false_spots_per_frame / pixels) for law in laws]
    even_levels = np.linspace(0, levels[-1], _LEVELS)
    roots = np.sqrt(_BACKGROUNDS + shift)
    return Detector(
        np.float32(shift),
        profile[radius:].astype(np.float32),
        band_px,
        LEVEL_BANDS * band_px // 2,
        max(4, round(4 * width_px)),
        np.interp(even_levels, levels, heights).astype(np.float32),
        np.float32(1 / even_levels[1]),
        heights[-1] / math.sqrt(excess_noise / 4 * (contrast[0] ** 2 @ contrast[1])),
        np.interp(even_levels, roots, roots - levels[:-1]).astype(np.float32),
    )


def with_wider_level(detector: Detector) -> Detector:
    """For frames whose cells have been taken off. A wider box holds less of a spot's own light."""
    band_px = round(_WIDER_LEVEL * detector.band_px)
    smoothing = float(2 * detector.weights @ detector.weights - detector.weights[0] ** 2) ** 2
    narrow, wide = (smoothing - 1 / (LEVEL_BANDS * band) ** 2 for band in (detector.band_px, band_px))
    thresholds = detector.thresholds * np.float32(math.sqrt(wide / narrow))
    return detector._replace(band_px=band_px, half_box_px=LEVEL_BANDS * band_px // 2, thresholds=thresholds)


def height_over_threshold(detector: Detector, contrast: Floats, background: Floats) -> Floats:
    """Of a contrast that was taken against the root of this expected background."""
    root = np.sqrt(np.maximum(background, 0) + detector.shift)
    shortfall = _look_up(detector, detector.shortfalls, root)
    return (contrast + shortfall) / _look_up(detector, detector.thresholds, root - shortfall)


def expected_height(detector: Detector, photons: Floats, width_px: Floats, background: Floats) -> Floats:
    """About how many thresholds high a lone round spot stands."""
    profile = detector.weights
    filter_px2 = 1 / (2 * math.pi * float(profile[0]) ** 2)
    peak = _ROOT_LOSS * photons / (2 * math.pi * (width_px**2 + 1 / 12 + filter_px2))
    floor = np.maximum(background, 0) + detector.shift
    return (np.sqrt(floor + peak) - np.sqrt(floor)) / _look_up(detector, detector.thresholds, np.sqrt(floor))


def _look_up(detector: Detector, values: Floats, level: Floats) -> Floats:
    return values[np.fmin(level * detector.thresholds_per_level, _LEVELS - 1).astype(np.intp)]


def _contrast_filter(profile: Floats, level_pixels: int) -> tuple[Floats, Floats]:
    """The distinct weights of "filtered image minus local level", and how many pixels have each."""
    weights, repeats = np.unique(np.outer(profile, profile), return_counts=True)
    level_pixels = max(level_pixels, profile.size**2)
    return np.append(weights, 0) - 1 / level_pixels, np.append(repeats, level_pixels - profile.size**2)


def _stabilized_laws(noise: float, shift: float, excess_noise: float) -> list[tuple[Floats, Floats]]:
    """Values of a stabilized pixel and their chances, for each background and for a very bright one."""
    u, given_electrons = _amplified_pixel(noise) if excess_noise > 1 else _plain_pixel(noise)
    electrons = np.arange(_MOST_ELECTRONS + 1)
    backgrounds = _BACKGROUNDS[:, None]
    poisson = np.exp(special.xlogy(electrons, backgrounds) - backgrounds - special.gammaln(electrons + 1))
    chances = poisson @ given_electrons * np.gradient(u)
    values = np.sqrt(np.maximum(u + shift, shift / 4))
    z = np.linspace(-8, 8, 81)
    bright = math.sqrt(100 + 20 * shift) + z * math.sqrt(excess_noise / 4), np.exp(-z * z / 2)
    return [(values, row / row.sum()) for values, row in [*((values, row) for row in chances), bright]]


def _amplified_pixel(noise: float) -> tuple[Floats, Floats]:
    """Values of an EMCCD's pixel, and their densities given each number of electrons."""
    peak = np.linspace(-6 * noise, 6 * noise, 80)
    u = np.concatenate([peak, np.geomspace(6 * noise, 250 + 12 * noise, 200)[1:]])
    return u, electron_densities(u, noise, _MOST_ELECTRONS)


def _plain_pixel(noise: float) -> tuple[Floats, Floats]:
    """The same without an EM register. Densities are means over a step, which may exceed the noise."""
    step = max(noise, 1) / 4
    u = step * np.arange(-24, math.ceil(_MOST_ELECTRONS / step) + 25)
    beyond = u - np.arange(_MOST_ELECTRONS + 1)[:, None]
    return u, (special.ndtr((beyond + step / 2) / noise) - special.ndtr((beyond - step / 2) / noise)) / step


def _height_for_rate(
    values: Floats, chances: Floats, contrast: tuple[Floats, Floats], width_px: float, peaks_per_pixel: float
) -> float:
    """Saddle-point tail of the contrast, times the density of maxima in a smooth random field."""
    weights, repeats = contrast
    centred = values - values @ chances
    deviation = math.sqrt(centred**2 @ chances * (weights**2 @ repeats))
    tilts = np.linspace(0.5, 9, 18) / deviation
    tilted = np.exp(np.minimum(tilts[:, None, None] * weights[:, None] * centred, 300)) * chances
    total = tilted.sum(axis=2)
    means = tilted @ centred / total
    height = means @ (weights * repeats)
    variance = (tilted @ centred**2 / total - means**2) @ (weights**2 * repeats)
    log_tail = np.log(total) @ repeats - tilts * height - np.log(tilts * np.sqrt(2 * np.pi * variance))
    # The chance that a pixel above the threshold is its hill's highest; it tends to 1 for a narrow filter.
    summit_share = -np.expm1(-tilts * height / (4 * np.pi * width_px**2))
    return float(np.interp(-math.log(peaks_per_pixel), -(log_tail + np.log(summit_share)), height))


def selection_factor(detector: Detector, height: Floats) -> Floats:
    """By how much the error bar of a barely detected spot is too small.

    Of the spots near the threshold, those that noise has brightened are the ones found, and they look more
    precise than they are. This takes off the mean gain of a Gaussian that is cut at the threshold.
    """
    margin = (height - 1) * detector.threshold_deviations
    gain = np.where(margin < 4, np.exp(-(margin**2) / 2) / (math.sqrt(2 * math.pi) * special.ndtr(margin)), 0)
    return 1 / np.maximum(1 - gain / (height * detector.threshold_deviations), 0.5)
