"""How a chip's pixels differ in noise and offset, as far as that shows while a sample is in view."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.dark.shrinkage import shrink
from uspt_gui.core.camera.photon_transfer import PhotonTransfer
from uspt_gui.core.camera.sampling import spread_runs
from uspt_gui.core.camera.skewness import HIGH_PASS, high_pass
from uspt_gui.core.frames import Frames
from uspt_gui.core.progress import Progress
from uspt_gui.core.threads import map_chunks

_PIXELS = 2**24
_FEWEST_FRAMES, _MOST_FRAMES = 32, 1000
_RUN_FRAMES = 4
_PIXELS_IN_FLIGHT = 2**22
"""Of one frame on each thread, which needs some thirty copies of it."""
_CALM = 3.0
"""In standard deviations of the change of a pixel's eight neighbours."""
_FEWEST_PAIRS = 2
_CLEAR = 4.0
_LEAST_RATIO, _LEAST_BUSY_RATIO = 1.25, 4.0
_MOSTLY_CALM = 0.93
_DIFFERENCES = 4
_AROUND_PX = 7


class Pixels(NamedTuple):
    extra_variance: Floats
    """Beyond the usual one at the pixel's brightness, or 0 where that is not clear."""
    offset_pattern: Floats
    """What differs from pixel to pixel and from column to column, as no image does."""


def measure_pixels(movies: Sequence[Frames], rough: PhotonTransfer, progress: Progress) -> Pixels:
    shape, line = movies[0].shape[1:], rough.line()
    frames = int(np.clip(_PIXELS // np.prod(shape), _FEWEST_FRAMES, _MOST_FRAMES))
    runs = [
        (movie, span)
        for movie in movies
        for span in spread_runs(0, movie.shape[0], -(-frames // len(movies) // _RUN_FRAMES), _RUN_FRAMES)
    ]

    def work(run: tuple[Frames, tuple[int, int]]) -> Floats:
        counts = np.nan_to_num(run[0].read(*run[1]).astype(np.float32), posinf=0, neginf=0)
        first, second = counts[: len(counts) // 2 * 2 : 2], counts[1::2]
        change = (second - first) / np.float32(np.sqrt(2))
        change -= np.median(change[:, ::3, ::3], axis=(1, 2), keepdims=True)
        level = (first + second) / 2
        ring = _neighbours(level) / 8
        usual = np.maximum(line.intercept + line.slope * ring, rough.variance.min()).astype(np.float32)
        calm = (_neighbours(change) ** 2 < 8 * _CALM**2 * usual) & (np.minimum(first, second) > 0)
        # The neighbours' noise averages out of this product, and smooth light hardly enters it.
        own = change * high_pass(change) / np.float32(HIGH_PASS[2, 2])
        return np.stack([calm, calm * own, calm * usual, calm * (level - ring), level], axis=1)

    sums, seen = np.zeros((2, 5, *shape), np.float32), 0
    for pairs in map_chunks(work, runs, max(_PIXELS_IN_FLIGHT // math.prod(shape), 1), progress):
        sums[: len(pairs)] += pairs
        seen += 2 * len(pairs)
    still = 2 * sums[:, -1].sum(axis=0, dtype=float) / max(seen, 1)
    noise_variance = float(rough.variance[0]) / max(seen, 1)
    columns = _white_part(np.median(still, axis=0), np.pi / 2 * noise_variance / len(still))
    pattern = columns + _white_part(still - columns, noise_variance)
    return Pixels(_clear_excess(sums[:, :-1], line.slope), pattern.astype(np.float32))


def _white_part(values: Floats, noise_variance: float) -> Floats:
    """Of a row or an image. The finest detail tells how much of all the detail is the chip's."""
    finest = values
    for axis in range(values.ndim):
        finest = np.diff(finest, _DIFFERENCES, axis=axis) / math.comb(2 * _DIFFERENCES, _DIFFERENCES) ** 0.5
    white = (1.4826 * np.median(np.abs(finest))) ** 2
    if not white > noise_variance:
        return np.zeros_like(values)
    # Each band of frequencies is the chip's only as far as the sample does not fill it.
    rest = values - shrink(values, white).values
    # A molecule that stands still lifts several pixels together, and its sharp peak is no offset.
    detail = ndimage.uniform_filter(values, 3) - ndimage.uniform_filter(values, _AROUND_PX)
    on_spot = ndimage.maximum_filter(detail > _CLEAR * np.sqrt(white / 3**values.ndim), 3)
    return (1 - noise_variance / white) * rest * ~on_spot


def _neighbours(images: Floats) -> Floats:
    return 9 * ndimage.uniform_filter(images, 3, mode="mirror", axes=(1, 2)) - images


def _clear_excess(sums: Floats, slope: float) -> Floats:
    """`sums` holds for each half: pairs, own variance, usual variance, and light above the neighbours'.

    An excess must show in both, as a cosmic ray or a molecule that blinks once does not.
    """
    pairs, own, usual, peak = sums.swapaxes(0, 1)
    seen = pairs.min(axis=0) >= _FEWEST_PAIRS
    if not seen.any():
        return np.zeros(seen.shape, np.float32)
    # A sharp spot that stands still is brighter than its neighbours, and so is noisier.
    usual = np.maximum(usual + slope * np.maximum(peak, 0), 1e-9)
    ratios = own / usual
    middle, high = np.quantile(ratios[:, seen], (0.5, 0.84))
    spread = (high - middle) * np.sqrt(np.median(pairs[:, seen]) / np.maximum(pairs, 1))
    noisy = seen & np.all(ratios > np.maximum(middle + _CLEAR * spread, _LEAST_RATIO * middle), axis=0)
    # Where molecules come and go, the sharpest of them leak into a pixel's own variance.
    is_busy = pairs.sum(axis=0) < _MOSTLY_CALM * np.quantile(pairs.sum(axis=0), 0.9)
    noisy &= ~is_busy | np.all(ratios > _LEAST_BUSY_RATIO * middle, axis=0)
    scale = own[:, seen & ~noisy].sum() / usual[:, seen & ~noisy].sum()
    excess = (own - scale * usual).sum(axis=0) / np.maximum(pairs.sum(axis=0), 1)
    return np.where(noisy, np.maximum(excess, 0), 0).astype(np.float32)
