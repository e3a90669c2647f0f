"""Each pixel's mean and variance over a steady movie, streamed twice."""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.camera.dark.offsets import CHUNK_PIXELS, finite
from uspt_gui.core.frames import Frames
from uspt_gui.core.progress import Progress
from uspt_gui.core.threads import map_chunks, spans

_SHORTEST_CHUNK = 4
_COSMIC_RAY = 7.0
"""In the pixel's own noise. The jumps of a noisy pixel stay in, since they come often."""


@dataclass(frozen=True)
class Survey:
    """The first pass."""

    mean: Floats
    levels: Floats
    """The mean of each frame; NaN if it is blank."""
    highest: Floats


@dataclass(frozen=True)
class Moments:
    mean: Floats
    variance: Floats
    """Without what all pixels do together, and without a cosmic ray."""
    frames: int
    cosmic_rays: int


def survey(movie: Frames, progress: Progress) -> Survey:
    def work(span: tuple[int, int]) -> tuple[Floats, Floats, Floats]:
        counts = finite(movie.read(*span))
        filled = np.ptp(counts, axis=(1, 2)) > 0
        levels = np.where(filled, counts.mean(axis=(1, 2), dtype=float), np.nan)
        return counts.sum(axis=0, dtype=float, where=filled[:, None, None]), levels, counts.max(axis=0)

    total, highest, levels = np.zeros(movie.shape[1:]), np.full(movie.shape[1:], -np.inf), []
    for own_total, own_levels, own_highest in map_chunks(work, _chunks(movie), progress=progress):
        total += own_total
        np.maximum(highest, own_highest, out=highest)
        levels.append(own_levels)
    joined = np.concatenate(levels)
    return Survey(total / max(np.isfinite(joined).sum(), 1), joined, highest)


def measure_moments(movie: Frames, first: Survey, kept: Bools, shape: Floats, progress: Progress) -> Moments:
    """Of the `kept` frames, at least three. Each may hold any multiple of the image `shape` besides.

    That is even for a baseline that drifts, and the light itself for a lamp that flickers.
    """
    rough, unit = first.mean.astype(np.float32), (shape / shape.mean()).astype(np.float32)
    steps = (first.levels - np.mean(first.levels[kept])).astype(np.float32)

    def work(span: tuple[int, int]) -> tuple[Floats, Floats, Floats]:
        chosen = kept[slice(*span)]
        residuals = movie.read(*span)[chosen].astype(np.float32)
        residuals -= rough
        residuals -= steps[slice(*span)][chosen, None, None] * unit
        squares = np.einsum("tyx,tyx->yx", residuals, residuals)
        return residuals.sum(axis=0), squares, residuals.max(axis=0, initial=-np.inf)

    (total, squares), top = np.zeros((2, *rough.shape)), np.full(rough.shape, -np.inf)
    for own_total, own_squares, own_top in map_chunks(work, _chunks(movie), progress=progress):
        total += own_total
        squares += own_squares
        np.maximum(top, own_top, out=top)
    frames = int(kept.sum())
    mean, variance = _mean_and_variance(total, squares, frames)
    calm_mean, calm_variance = _mean_and_variance(total - top, squares - top**2, frames - 1)
    is_hit = (top - calm_mean) ** 2 > _COSMIC_RAY**2 * np.maximum(calm_variance, np.median(variance))
    # Each frame's own level took one of its pixels' degrees of freedom.
    variance = np.where(is_hit, calm_variance, variance) * rough.size / (rough.size - 1)
    return Moments(rough + np.where(is_hit, calm_mean, mean), variance, frames, int(is_hit.sum()))


def _mean_and_variance(total: Floats, squares: Floats, count: int) -> tuple[Floats, Floats]:
    return total / count, np.maximum(squares - total**2 / count, 0) / (count - 1)


def _chunks(movie: Frames) -> list[tuple[int, int]]:
    frames, height, width = movie.shape
    return spans(0, frames, max(CHUNK_PIXELS // (height * width), _SHORTEST_CHUNK))
