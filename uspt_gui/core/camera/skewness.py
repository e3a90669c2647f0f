"""The third moment of a movie's noise, which only its photons have.

Light that adds S to a pixel's variance, where variance rises with the mean by a slope s, gives it a third
cumulant of s × S, or 1.5 times that behind an EM register. Read noise gives none. So it tells the kind of
camera where S is known, and S, and with it the offset, where the kind is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.photon_transfer import widened

SKEW_FACTORS = {"emccd": 1.5, "scmos": 1.0, "ccd": 1.0}

_LOW_PASS = np.array([-1, 4, 10, 4, -1]) / 16
HIGH_PASS = np.pad([[1.0]], 2) - np.outer(_LOW_PASS, _LOW_PASS)
_FEWEST_FRAMES = 3
_PLAIN_CHANGE = 6.0
_NEIGHBOURHOOD_PX = 7
_FEWEST_VALUES = 2000
_PARTS = 40


class Skewness(NamedTuple):
    cumulant: float
    """Of one pixel, in counts³."""
    se: float
    mean: float
    """Of the pixels that it was measured in: the darker half."""


def high_pass(images: Floats) -> Floats:
    """Each frame less what a microscope transmits."""
    return images - ndimage.correlate1d(ndimage.correlate1d(images, _LOW_PASS, axis=1), _LOW_PASS, axis=2)


def measure_skewness(runs: Sequence[Floats], row_correlation: float = 0.0) -> Skewness | None:
    """From runs of frames in which unusable pixels are NaN. None if they are too short or too small."""
    parts = [_cubes(run) for run in runs if len(run) >= _FEWEST_FRAMES]
    cubes = np.concatenate([np.zeros(0), *(cubes for cubes, _ in parts)])
    if len(cubes) < _FEWEST_VALUES:
        return None
    mean = sum(len(own) * level for own, level in parts) / len(cubes)
    means = [part.mean() for part in np.array_split(cubes, _PARTS)]
    response = _response(row_correlation)
    cumulant = cubes.mean() / response
    # How an amplifier spreads each pixel is known only roughly.
    error = np.hypot(np.std(means, ddof=1) / np.sqrt(_PARTS) / response, row_correlation * cumulant)
    return Skewness(float(cumulant), float(error), float(mean))


def _cubes(run: Floats) -> tuple[Floats, float]:
    """Of the fine detail of each frame's departure from the run's mean, where it is dark and calm."""
    still = run.mean(axis=0)
    change = run - still
    detail = high_pass(change)
    around = ndimage.uniform_filter(np.nan_to_num(still, nan=np.nanmedian(run[0])), _NEIGHBOURHOOD_PX)
    kept = np.isfinite(detail) & (around <= np.median(around))
    kept[:, :2] = kept[:, -2:] = kept[:, :, :2] = kept[:, :, -2:] = False
    if not kept.any():
        return np.zeros(0), 0.0
    noise = np.sqrt(np.mean(np.square(detail[kept])) / np.square(HIGH_PASS).sum())
    spots = ndimage.uniform_filter(np.nan_to_num(change), 3, axes=(1, 2))
    spots -= np.median(spots[:, ::3, ::3], axis=(1, 2), keepdims=True)
    kept &= ~widened(3 * np.abs(spots) > _PLAIN_CHANGE * noise)
    left_by_mean = (len(run) - 1) * (len(run) - 2) / len(run) ** 2
    return detail[kept].astype(float) ** 3 / left_by_mean, float(run[kept].mean()) if kept.any() else 0.0


def _response(row_correlation: float) -> float:
    """Of the filter to a pixel's cumulant, for an amplifier that carries a share of it into the next."""
    taps = np.array([[1, row_correlation * (1 + row_correlation**2)]])
    # The cumulant is that of independent pixels with the same slope and variance.
    scale = np.square(taps).sum() ** 2 / taps.sum()
    return float(np.sum(signal.convolve2d(HIGH_PASS, taps) ** 3) / scale)
