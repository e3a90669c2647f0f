"""Whether a movie is as noisy as its calibration says, and what it does to the error bars if not.

A fit weights each pixel by the variance that the calibration predicts, V = F × gain × signal + read noise²,
where F is 2 for an EMCCD and else 1.
If the true variance is W, a position's actual variance over its estimated one is Σ w W/V over Σ w, with
w = (∂signal/∂x)² / V. That sum is ruled by the spot's flanks, so the background alone does not tell the
direction: too low a gain with too low an offset predicts too much noise there, and too little in a spot.
"""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.photon_transfer import PhotonTransfer, VarianceLine, measure_photon_transfer
from uspt_gui.core.frames import Frames

_VARIANCE_TOLERANCE = 1.35
_Z = 2.5
_HARMLESS_CORRELATION = 0.08
_SUMMED_TOLERANCE = 1.2
_VAGUEST_GAIN = 0.2
_BASELINE_DRIFT_NOISES = 0.25
"""Drift and patterns move the offset by about this much, which matters on a dark background."""
_READ_VARIANCE_ERROR = 0.1
_BACKGROUND_SHARE = 0.6
_SPOT_RADII = np.arange(0.1, 4, 0.2)
"""In spot widths."""


@dataclass(frozen=True)
class NoiseCheck:
    camera: Camera
    transfer: PhotonTransfer
    line: VarianceLine
    """The movie's variance against its counts above the calibration's offset."""
    trusts_offset: bool
    """The movie is too evenly lit to give a slope by itself, so the line rests on the offset."""
    offset_is_wrong: bool
    """The line misses the read noise at the offset. One of the two is wrong; the movie cannot tell which."""

    @property
    def gain(self) -> float | None:
        """None if the movie has too little light to tell it."""
        return self.line.slope / self.camera.excess_noise if _is_clear(self.line) else None

    @property
    def gain_se(self) -> float | None:
        return self.line.slope_se / self.camera.excess_noise if _is_clear(self.line) else None

    @property
    def is_below_offset(self) -> bool:
        return bool(self.transfer.mean.min() < -self.camera.read_noise)

    @property
    def misses_row_correlation(self) -> bool:
        """Neighbours in a row correlate clearly more than the camera allows for, by its gain or otherwise."""
        transfer, camera = self.transfer, self.camera
        missed = transfer.row_correlation - camera.row_correlation
        summed = (self.gain or camera.pixel_gain) * (1 + 2 * missed) / camera.pixel_gain
        return missed > _HARMLESS_CORRELATION + _Z * transfer.shared_error and summed > _SUMMED_TOLERANCE

    @property
    def gain_is_wrong(self) -> bool:
        predicted = self.camera.variance_slope
        return _is_clear(self.line) and self._differs(
            self.line.slope / predicted, self.line.slope_se / predicted
        )

    @property
    def background_ratio(self) -> float:
        """The variance of the darker pixels over the predicted one; 1 if that is near enough."""
        transfer = self.transfer
        weights = transfer.share * (np.cumsum(transfer.share) - transfer.share < _BACKGROUND_SHARE)
        weights /= weights.sum()
        mean, variance = float(weights @ transfer.mean), float(weights @ transfer.variance)
        error = np.hypot(np.linalg.norm(weights * transfer.variance_se), transfer.shared_error * variance)
        drift = 2 * _BASELINE_DRIFT_NOISES * self.camera.read_noise
        low, predicted, high = self._predicted(np.array([mean - drift, mean, mean + drift]))
        nearest = float(np.clip(variance, low, high))
        return float(variance / predicted) if self._differs(variance / nearest, error / nearest) else 1.0

    def error_ratio(self, photons: float, background: float, width_px: float) -> float:
        """Actual over estimated position error of a spot that was fitted so; 1 if that is near enough."""
        if not _is_clear(self.line):
            return 1.0
        spot = photons / (2 * np.pi * width_px**2) * np.exp(-(_SPOT_RADII**2) / 2)
        signal = self.camera.for_summed_light().gain * (spot + background)
        predicted = self._predicted(signal)
        weights = _SPOT_RADII**3 * spot**2 / predicted
        ratio, error = (np.average(part / predicted, weights=weights) for part in self.line.at(signal))
        return float(np.sqrt(ratio)) if ratio > 0 and self._differs(ratio, error) else 1.0

    def _predicted(self, signal: Floats) -> Floats:
        return self.camera.variance_slope * np.maximum(signal, 0) + self.camera.read_noise**2

    def _differs(self, ratio: float, error: float) -> bool:
        """Where neighbours correlate, summed light is noisier than single pixels, and either may be meant."""
        summed = 1 + 2 * max(self.transfer.row_correlation - self.camera.row_correlation, 0)
        too_high = ratio > max(_VARIANCE_TOLERANCE, 1.1 + _Z * error)
        return bool(too_high or ratio * summed < min(1 / _VARIANCE_TOLERANCE, 0.9 - _Z * error * summed))


def check_noise(
    frames: Frames, camera: Camera, span: tuple[int, int], window: tuple[slice, slice] = np.s_[:, :]
) -> NoiseCheck | None:
    """For the frames in `span`, within `window` (rows, columns). None if there are too few pixels to tell."""
    transfer = measure_photon_transfer(frames, camera.offsets, span, window, camera.variance_map)
    if transfer is None:
        return None
    drift, read_variance = _BASELINE_DRIFT_NOISES * camera.read_noise, camera.read_noise**2
    own = transfer.line(drift)
    dark_error = _READ_VARIANCE_ERROR * read_variance
    miss_se = np.sqrt(dark_error**2 + (own.slope * drift) ** 2 + own.covariance[0, 0])
    offset_is_wrong = bool(_is_clear(own) and abs(own.intercept - read_variance) > _Z * miss_se)
    line = own if offset_is_wrong else transfer.line(drift, (read_variance, dark_error))
    return NoiseCheck(camera, transfer, line, not _is_clear(own), offset_is_wrong)


def _is_clear(line: VarianceLine) -> bool:
    return line.slope_se < _VAGUEST_GAIN * line.slope
