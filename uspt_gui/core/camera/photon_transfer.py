"""The variance of a movie's pixels against their mean, measured while a sample is in view.

It assumes nothing about the camera. Three things keep the sample out of the noise:

- The noise is taken from the change between two frames, in which all that stands still cancels.
- Only the finest checkerboard pattern of that change counts, which a microscope hardly transmits.
- Places where the change is plain to see (a molecule that blinks, a cosmic ray) are left out.

Pixels are sorted by their brightness in the frames before and after. Sorted by their own, they would
follow their own noise, and an even field would show a slope of 1.5 times the true one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.camera.sampling import spread_runs
from uspt_gui.core.frames import Frames

_SAMPLE_PIXELS = 600_000
_PIXELS_PER_RUN = 100_000
_MOST_RUNS = 24
_SHORTEST_RUN = 4
_FEWEST_ROWS = 32
_FEWEST_VALUES = 300
_LEVEL_EDGES = (0.25, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99, 0.997)
"""As quantiles of brightness. The rare bright pixels tell most about the slope."""
_PLAIN_CHANGE = 7.0
"""In standard deviations. Less would cut off the large electrons of a dark background."""
_CHOSEN_NOISE = 1.2
"""Noise is skewed, so a place that is chosen for its large change has more of it than its mean says."""
_SHARPEST_LIGHT = 0.5
"""Of a change. What puts more into the finest contrast is a cosmic ray."""
_LEAK_DOUBT = 2.0
"""Generous, since parts that are pooled share their leak but not their noise."""
_RING_PX = 13
_VALUES_PER_SAMPLE = 10.0
"""Filtered values overlap: this many of them are worth one independent value."""
_UNFORESEEN_ERROR = 0.02
_NOISIEST = 8.0
"""A pixel with more than this many usual read variances is left out."""

_FINE = np.array([1, -4, 6, -4, 1]) / np.sqrt(70)
_SMOOTH = np.array([0, 3, 4, 3, 0]) / np.sqrt(34)
_EVERY_OTHER = np.array([1, 0, -2, 0, 1]) / np.sqrt(6)
_SIZE = len(_FINE)
_FINE_NEIGHBOURS = -2 * float(_FINE[1:] @ _FINE[:-1])


@dataclass(frozen=True)
class VarianceLine:
    """Variance = intercept + slope × mean. The slope is twice an EMCCD's gain, and once any other's."""

    intercept: float
    slope: float
    covariance: Floats

    @property
    def slope_se(self) -> float:
        return float(np.sqrt(self.covariance[1, 1]))

    def at(self, mean: Floats) -> tuple[Floats, Floats]:
        """The variance, and its standard error."""
        (first, both), (_, second) = self.covariance
        spread = np.maximum(first + 2 * both * mean + second * mean**2, 0)
        return self.intercept + self.slope * mean, np.sqrt(spread)


@dataclass(frozen=True)
class PhotonTransfer:
    """One entry per level of brightness, darkest first."""

    mean: Floats
    """Counts above the offset that was given."""
    variance: Floats
    """Of one pixel, in counts²."""
    variance_se: Floats
    share: Floats
    """Of the pixels."""
    shared_error: float
    """A further, relative standard error that is the same at all levels."""
    row_correlation: float
    """Of the noise of neighbours in a row. A fast amplifier carries part of each pixel into the next."""
    leak: Floats | float = 0.0
    """What the sample's own changes added to the variance, and was taken off it."""

    def line(
        self,
        mean_error: float = 0.0,
        dark: tuple[float, float] | None = None,
        unforeseen: float = _UNFORESEEN_ERROR,
    ) -> VarianceLine:
        """The best straight line, if each level's offset is uncertain by `mean_error` counts.

        `dark` is a variance at mean 0 with its standard error, and counts as one more level. Each level
        may be off by the share `unforeseen` besides.
        """
        mean, variance = self.mean, self.variance
        error = np.hypot(self.variance_se, unforeseen * variance)
        if dark is not None:
            mean, variance, error = np.column_stack([[mean, variance, error], [0, *dark]])
        rough = _fit_line(mean, variance, error)
        # An error that follows the measured variance would favour the levels that came out low.
        error = error * np.clip(rough.at(mean)[0] / variance, 2 / 3, 3 / 2)
        line = _fit_line(mean, variance, np.hypot(error, rough.slope * mean_error))
        shared = self.shared_error * np.array([line.intercept, line.slope])
        return replace(line, covariance=line.covariance + np.outer(shared, shared))


class Run(NamedTuple):
    """Consecutive frames, or a band of their rows."""

    counts: Floats
    """Less the offset, and NaN where they cannot be used."""
    extra_variance: Floats | None
    """What each pixel's read variance exceeds the usual one by, where that is known."""


class _Places(NamedTuple):
    """For each place in each pair of frames. Contrasts are squared, so that noise gives its variance."""

    brightness: Floats
    """From other values than the rest."""
    mean: Floats
    fine: Floats
    skipping_mean: Floats
    skipping: Floats
    """A contrast of every other column."""
    change: Floats
    """A contrast of the size of a spot."""


def measure_photon_transfer(
    frames: Frames,
    offset: float | Floats,
    span: tuple[int, int],
    window: tuple[slice, slice],
    variance_map: Floats | None = None,
) -> PhotonTransfer | None:
    """From a part of the frames in `span`, within `window` (rows, columns). None if that is too little.

    With a map of the read variance, the result is that of a pixel which has the map's median.
    """
    return transfer_of(read_runs(frames, offset, span, window, variance_map))


def transfer_of(
    runs: Sequence[Run], edges: Sequence[float] = _LEVEL_EDGES, less_leak: bool = False
) -> PhotonTransfer | None:
    """`edges` part the levels, as quantiles of brightness. `less_leak` is slower and more precise."""
    if not runs:
        return None
    places = _Places(*map(np.concatenate, zip(*map(_filtered, runs), strict=True)))
    level = _levels(places.brightness, edges)
    kept = _calm(places.change, places.fine, level)
    level = level[kept]
    count = np.bincount(level)
    used = count >= _FEWEST_VALUES
    count = count[used]

    def average(values: Floats) -> Floats:
        return np.bincount(level, values[kept])[used] / count

    mean, variance = average(places.mean), average(places.fine)
    if not (used.any() and (variance > 0).all()):
        return None
    scatter = np.maximum(average(np.square(places.fine, dtype=float)) - variance**2, 2 * variance**2)
    error = np.sqrt(scatter * _VALUES_PER_SAMPLE / count)
    skipping_mean, skipping = average(places.skipping_mean), average(places.skipping)
    line = _fit_line(mean, variance, error)
    shares = _leaking_shares(places, line) if less_leak else None
    leak = skipping_leak = np.zeros_like(variance)
    if shares is not None:
        leak, skipping_leak = np.clip(np.outer(shares, average(places.change) - variance), 0, variance / 2)
        variance, skipping = variance - leak, skipping - skipping_leak
    # Correlated neighbours cancel in the finest contrast, but not in one that skips a column. That one
    # lets more of the sample through, so the two are compared in the darker half only.
    darker = count * (np.cumsum(count) - count < count.sum() / 2)
    slope = np.clip(line.slope, 0, variance[-1] / max(np.ptp(mean), 1))
    scale = float(darker @ skipping / (darker @ (variance + slope * (skipping_mean - mean))))
    # The two are nearly independent, so the second counts too, as far as its leak is known to be small.
    doubt = 1 + (_LEAK_DOUBT * skipping_leak / error) ** 2
    second = np.zeros_like(mean) if shares is None else 1 / (1 + doubt)
    return PhotonTransfer(
        mean=mean + second * (skipping_mean - mean),
        variance=(1 - second) * scale * variance + second * skipping,
        variance_se=scale * error * np.hypot(1 - second, second),
        share=count / count.sum(),
        shared_error=float(np.sqrt(_VALUES_PER_SAMPLE / darker.sum())),
        row_correlation=(1 - 1 / scale) / _FINE_NEIGHBOURS,
        leak=(1 - second) * scale * leak + second * skipping_leak,
    )


def _leaking_shares(places: _Places, line: VarianceLine) -> Floats | None:
    """Of a change of the sample, into the two contrasts. They are nil unless spots are about a pixel wide.

    They are measured where the change is plain, if it is anywhere, and hold as well for fainter changes.
    """
    noise = np.maximum(line.intercept + max(line.slope, 0) * places.mean, 0).astype(np.float32)
    plain = places.change > _PLAIN_CHANGE**2 * noise
    light = (
        plain & np.isfinite(places.fine) & ~widened(plain & (places.fine > _SHARPEST_LIGHT * places.change))
    )
    if light.sum() < _FEWEST_VALUES:
        return None
    contrasts = np.stack([places.fine[light], places.skipping[light]])
    return np.maximum(np.mean((contrasts - _CHOSEN_NOISE * noise[light]) / places.change[light], axis=1), 0)


def pooled(parts: Sequence[PhotonTransfer]) -> PhotonTransfer:
    """Of different frames. Levels of one rank are averaged, which leaves them on their common line."""
    levels = max(len(part.mean) for part in parts)
    alike = [part for part in parts if len(part.mean) == levels]
    # The weights must not follow the measured variance, or they would favour the parts that came out low.
    weights = np.array([part.share * part.shared_error**-2 for part in alike])
    share, weights = weights.sum(axis=0) / weights.sum(), weights / weights.sum(axis=0)
    precisions = [part.shared_error**-2 for part in alike]
    return PhotonTransfer(
        mean=np.sum(weights * [part.mean for part in alike], axis=0),
        variance=np.sum(weights * [part.variance for part in alike], axis=0),
        variance_se=np.linalg.norm(weights * [part.variance_se for part in alike], axis=0),
        share=share,
        shared_error=sum(precisions) ** -0.5,
        row_correlation=float(np.average([part.row_correlation for part in alike], weights=precisions)),
        leak=np.sum(weights * [part.leak for part in alike], axis=0),
    )


def _fit_line(mean: Floats, variance: Floats, error: Floats) -> VarianceLine:
    """A single level leaves the slope open, which shows as an enormous standard error."""
    terms = np.column_stack([np.ones_like(mean), mean]) / error[:, None]
    information = terms.T @ terms
    covariance = np.linalg.inv(information + 1e-9 * np.diag(np.diag(information) + 1e-9))
    intercept, slope = covariance @ terms.T @ (variance / error)
    return VarianceLine(float(intercept), float(slope), covariance)


def read_runs(
    frames: Frames,
    offset: float | Floats,
    span: tuple[int, int],
    window: tuple[slice, slice] = np.s_[:, :],
    variance_map: Floats | None = None,
    pixels: int = _SAMPLE_PIXELS,
) -> list[Run]:
    """About so many pixels from all over `span`. Of large frames, each run takes another band."""
    offsets = np.broadcast_to(np.float32(offset), frames.shape[1:])[window]
    (height, width), count = offsets.shape, min(max(pixels // _PIXELS_PER_RUN, 1), _MOST_RUNS)
    extra = None
    if variance_map is not None:
        usual = np.float32(np.median(variance_map))
        offsets = np.where(variance_map[window] > _NOISIEST * usual, np.float32(np.nan), offsets)
        extra = variance_map[window].astype(np.float32) - usual
    length = max(pixels // (count * height * width), _SHORTEST_RUN)
    whole = span[1] - span[0] <= max(pixels // (height * width), 1)
    spans = [span] if whole else spread_runs(*span, count, length)
    rows = max(pixels // (sum(stop - first for first, stop in spans) * width), _FEWEST_ROWS)
    tops = (np.arange(len(spans)) + 0.5) / len(spans) * max(height - rows, 0)
    runs = []
    for (first, stop), top in zip(spans, tops.astype(int), strict=True):
        band = slice(top, top + rows)
        counts = frames.read(first, stop)[:, *window][:, band]
        counts = counts[np.ptp(counts, axis=(1, 2)) != 0].astype(np.float32)
        counts[(counts == 0) | (counts == counts.max(initial=0)) | np.isinf(counts)] = np.nan
        if len(counts) and min(counts.shape[1:]) >= _SIZE:
            runs.append(Run(counts - offsets[band], None if extra is None else extra[band]))
    return runs


def _filter(images: Floats, along_y: Floats, along_x: Floats) -> Floats:
    return _along(_along(images, along_y, 1), along_x, 2)


def _along(images: Floats, weights: Floats, axis: int) -> Floats:
    """Only where the filter lies wholly inside the image."""
    shifted = np.moveaxis(sliding_window_view(images, _SIZE, axis), -1, 0)
    total = np.zeros(shifted.shape[1:], np.float32)
    for index in np.flatnonzero(weights):
        total += np.float32(weights[index]) * shifted[index]
    return total


def _filtered(read: Run) -> _Places:
    """With under three frames, a ring around each place tells its brightness."""
    noise = signal = run = read.counts
    if len(run) > 1:
        noise, signal = (run[1:] - run[:-1]) / np.float32(np.sqrt(2)), (run[1:] + run[:-1]) / 2
    known = np.nan_to_num(run)
    if len(run) > 2:
        around = _filter(known, _SMOOTH, _SMOOTH)
        before = np.concatenate([around[2:3], around[:-2]])
        brightness = before + np.concatenate([around[2:], around[-3:-2]])
        changed = noise
    else:
        wide, near = (ndimage.uniform_filter(known, size, axes=(1, 2)) for size in (_RING_PX, _SIZE))
        brightness = (_RING_PX**2 * wide - _SIZE**2 * near)[:1, 2:-2, 2:-2]
        changed = noise if len(run) > 1 else run - wide
    fine_rows, mean_rows = _along(noise, _FINE, 1), _along(signal, _FINE**2, 1)
    skipping = _along(fine_rows, _EVERY_OTHER, 2) ** 2
    fine = _along(fine_rows, _FINE, 2) ** 2
    if read.extra_variance is not None:
        extra_rows = _along(read.extra_variance[None], _FINE**2, 1)
        fine -= _along(extra_rows, _FINE**2, 2)
        skipping -= _along(extra_rows, _EVERY_OTHER**2, 2)
    return _Places(
        brightness=brightness,
        mean=_along(mean_rows, _FINE**2, 2),
        fine=fine,
        skipping_mean=_along(mean_rows, _EVERY_OTHER**2, 2),
        skipping=skipping,
        # The smooth filter does not reach the outermost columns, where a cosmic ray may lie too.
        change=np.maximum(_filter(changed, _SMOOTH, _SMOOTH) ** 2, skipping / 3),
    )


def _levels(brightness: Floats, edges: Sequence[float]) -> Ints:
    edges = [edge for edge in edges if min(edge, 1 - edge) * brightness.size > 2 * _FEWEST_VALUES]
    return np.searchsorted(np.quantile(brightness.ravel()[::3], edges), brightness)


def _calm(change: Floats, fine: Floats, level: Ints) -> Bools:
    """Places with no plain change nearby. The noise that judges this is measured anew on those."""
    kept = known = np.isfinite(fine)
    for _ in range(3):
        sums, counts = (np.bincount(level[kept], weights, level.max() + 1) for weights in (fine[kept], None))
        plain = change > (_PLAIN_CHANGE**2 * sums / np.maximum(counts, 1))[level]
        if not plain.any():
            break
        kept = known & ~widened(plain)
    return kept


def widened(marks: Bools) -> Bools:
    """By two pixels to every side."""
    marks = marks.copy()
    for _ in range(2):
        for view in (marks, marks.swapaxes(1, 2)):
            view[:, 1:] |= view[:, :-1]
            view[:, :-1] |= view[:, 1:]
    return marks
