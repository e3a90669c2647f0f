"""How an EMCCD's amplifier spreads each pixel along its row, measured in the dark.

Charge and read noise enter the amplifier at different places and spread differently, so each is measured.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.dark.kernels import BINS, ZERO_BIN
from uspt_gui.core.camera.dark.law import fit_law, leave_one_out_grid
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.progress import SILENT

_REACH = 2
_EVENT_NOISES = 5.0
_COSMIC_RAY_GAINS = 10.0
_QUIET_NOISES = 3.5
_FEWEST_EVENTS = 20
_LEAST_SPREAD = 0.04
_Z = 3.0
_MODEL_PIXELS = 1e8


def with_row_correlation(camera: Camera, dark_rate: float, runs: Sequence[Floats]) -> Camera:
    """The same camera if these frames show none."""
    if not runs or min(runs[0].shape[1:]) <= 2 * _REACH:
        return camera
    residuals = np.concatenate(runs) - np.float32(camera.offsets)
    residuals -= np.median(residuals, axis=(1, 2), keepdims=True)
    if camera.hot_pixels is not None:
        residuals[:, camera.hot_pixels] = np.nan
    taps, noise_ratio = _charge_taps(residuals, camera), _summed_noise_ratio(residuals, camera.read_noise)
    if taps.sum() == 1 and noise_ratio == 1:
        return camera
    correlation = float(np.clip(taps[1:] @ taps[:-1] / (taps @ taps), 0, 0.5))
    gain_ratio = float(taps.sum()) * _peak_gain_ratio(taps, camera, dark_rate) if correlation else 1.0
    return replace(camera, row_correlation=correlation, summed_ratios=(gain_ratio, noise_ratio))


def _peak_gain_ratio(taps: Floats, camera: Camera, dark_rate: float) -> float:
    """An electron's counts in its own pixel, over the fitted gain.

    The law took what spilt into the neighbours for small electrons. So it is fitted again to the histogram
    that these taps would give, until that returns the same gain and rate.
    """
    gain, rate, frequency = camera.gain, dark_rate / taps.sum(), 2 * np.pi * fft.rfftfreq(BINS)
    for _ in range(2):
        charge = np.sum(1 / (1 + 1j * np.outer(gain * np.maximum(taps, 0), frequency)) - 1, axis=0)
        chances = fft.irfft(np.exp(rate * charge - (camera.read_noise * frequency) ** 2 / 2))
        histogram = np.rint(_MODEL_PIXELS * np.roll(chances, ZERO_BIN).clip(0)).astype(np.int64)
        law = fit_law(histogram[None], leave_one_out_grid(0, camera.read_noise), SILENT)
        gain, rate = gain * camera.gain / law.gain, rate * dark_rate / law.rates[0]
    return float(gain / camera.gain)


def _charge_taps(residuals: Floats, camera: Camera) -> Floats:
    """The mean row through a large electron, over its peak. The column through it shows what is chance."""
    inner = residuals[:, _REACH:-_REACH, _REACH:-_REACH]
    lowest = _EVENT_NOISES * camera.read_noise
    frame, y, x = np.nonzero((inner > lowest) & (inner < lowest + _COSMIC_RAY_GAINS * camera.gain))
    frame, y, x, steps = (
        frame[:, None],
        y[:, None] + _REACH,
        x[:, None] + _REACH,
        np.arange(-_REACH, _REACH + 1),
    )
    rows, columns = residuals[frame, y, x + steps], residuals[frame, y + steps, x]
    is_peak = np.maximum(rows.max(axis=1), columns.max(axis=1)) == rows[:, _REACH]
    alone = np.where(steps == 0, 1.0, 0)
    if is_peak.sum() < _FEWEST_EVENTS:
        return alone
    shares = (rows - columns)[is_peak] / (rows[is_peak, _REACH].mean() - columns[is_peak][:, [0, -1]].mean())
    spread = shares.sum(axis=1)
    if spread.mean() < max(_LEAST_SPREAD, _Z * spread.std() / np.sqrt(len(spread))):
        return alone
    return alone + shares.mean(axis=0, dtype=float)


def _summed_noise_ratio(residuals: Floats, read_noise: float) -> float:
    """From the pixels without charge. Again the columns show what is chance, and what offsets leave."""
    quiet = np.abs(residuals) < _QUIET_NOISES * read_noise
    values = np.where(quiet, residuals - residuals[quiet].mean(), 0)
    power, excess = np.square(values).mean(dtype=float), 0.0
    for lag in range(1, _REACH + 1):
        along, down = values[..., lag:] * values[..., :-lag], values[:, lag:] * values[:, :-lag]
        excess += 2 * (along.mean(dtype=float) - down.mean(dtype=float)) / power
    is_clear = excess > 2 * _LEAST_SPREAD + _Z * 4 / np.sqrt(quiet.sum())
    return float(np.sqrt(1 + excess)) if is_clear else 1.0
