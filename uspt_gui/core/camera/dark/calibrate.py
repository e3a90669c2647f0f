"""From an EMCCD's dark frames to a camera with standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.camera.calibration import Calibration, DarkFit, DarkHistogram
from uspt_gui.core.camera.dark.correlation import with_row_correlation
from uspt_gui.core.camera.dark.diagnosis import dark_warnings, misfit_factor, refuse_unmeasurable
from uspt_gui.core.camera.dark.kernels import BINS, EVENT_ABOVE, kernel_layout, residual_histogram
from uspt_gui.core.camera.dark.law import BIN_COUNTS, LawFit, fit_law, leave_one_out_grid, rough_peak
from uspt_gui.core.camera.dark.offsets import CHUNK_PIXELS, OffsetFit, fit_offsets
from uspt_gui.core.camera.dark.outliers import lit_frames
from uspt_gui.core.camera.dark.samples import refuse_sample, sample_runs
from uspt_gui.core.camera.dark.shrinkage import shrink
from uspt_gui.core.camera.dark.spots import spots_seen
from uspt_gui.core.camera.dark.unevenness import change_seen, glow_seen
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.threads import map_chunks, spans

_BLOCKS = 10
_FEWEST_BLOCK_PIXELS = 20_000
_FEWEST_FRAME_PIXELS = 16
_FEWEST_PIXELS = 1000
_OUT_OF_RANGE = 1e9


@dataclass(frozen=True)
class _Block:
    """A run of frames of one movie, over which the dark rate is taken to be constant."""

    movie: Frames
    start: int
    frames: slice
    """Its place among the frames of all movies."""


def calibrate_frames(
    movies: Sequence[Frames],
    progress: Progress = SILENT,
    names: Sequence[str] = (),
    are_checked: bool = False,
) -> Calibration:
    """Fit gain, read noise, dark rate and offset map to movies of one size. `names` are for messages."""
    names = names or [f"Movie {number}" for number in range(1, len(movies) + 1)]
    if not are_checked:
        check_darks(movies, names, progress.part(0, 0.1, "Looking for a sample"))
    offsets = fit_offsets(movies, progress.part(0.1, 0.45, "Measuring offsets"))
    levels, level_freedom = _frame_levels(movies, offsets)
    blocks = [block for block in _blocks(movies) if not np.isnan(levels[block.frames]).all()]
    histograms = _histograms(blocks, offsets, levels, progress.part(0.45, 0.95, "Counting events"))
    fitting = progress.part(0.95, 1, "Fitting the noise law")
    fitting.report(0)
    leverage = _leverage(offsets, levels, level_freedom)
    grid = leave_one_out_grid(leverage / offsets.unclipped_share, offsets.clip_noise)
    law = fit_law(histograms, grid, fitting)

    baseline = _baseline(blocks, offsets, levels, law)
    offset = float(np.nanmean(baseline))
    noise = _read_noise(law, blocks, offsets, levels, leverage)
    camera = Camera(
        gain=law.gain,
        read_noise=noise,
        offset=offset,
        offset_map=(offsets.pattern - offsets.pattern.mean() + offset).astype(np.float32),
        hot_pixels=offsets.hot,
    )
    fit = _evidence(law, histograms, blocks, offsets, baseline, noise * np.sqrt(1 + leverage))
    peak, width = rough_peak(histograms.sum(axis=0))
    _refuse_uneven_light(movies, names, camera, offsets, levels, fitting)
    refuse_unmeasurable(camera, fit, law.converged, peak + np.nanmean(levels) + offsets.pattern.mean(), width)
    camera = with_row_correlation(
        camera, fit.dark_rate, sample_runs(max(movies, key=lambda movie: movie.shape[0]))
    )
    fitting.report(1)
    return Calibration(camera, fit, dark_warnings(camera, fit, offsets))


def _check_sizes(movies: Sequence[Frames]) -> None:
    sizes = list(dict.fromkeys(f"{movie.shape[2]}×{movie.shape[1]}" for movie in movies))
    if not sizes:
        raise InputError("There is no dark movie. Give at least one.")
    if len(sizes) > 1:
        raise InputError(f"The dark movies differ in size ({', '.join(sizes)}). Use movies of one region.")
    pixels = movies[0].shape[1] * movies[0].shape[2]
    if pixels < _FEWEST_FRAME_PIXELS or pixels * sum(movie.shape[0] for movie in movies) < _FEWEST_PIXELS:
        raise InputError(
            f"There are too few dark pixels: a frame needs {_FEWEST_FRAME_PIXELS} and all frames together "
            f"{_FEWEST_PIXELS}. Record more and larger frames; a few million pixels are ideal."
        )


def check_darks(movies: Sequence[Frames], names: Sequence[str], progress: Progress) -> None:
    """Refuse what can be no camera's dark frames."""
    _check_sizes(movies)

    def look(movie: Frames) -> str:
        runs = sample_runs(movie)
        return spots_seen(runs) if runs else ""

    for name, seen in zip(names, list(map_chunks(look, movies, progress=progress)), strict=True):
        refuse_sample(name, seen)


def _refuse_uneven_light(
    movies: Sequence[Frames],
    names: Sequence[str],
    camera: Camera,
    offsets: OffsetFit,
    levels: Floats,
    progress: Progress,
) -> None:
    """Each movie is judged by itself, since movies of different brightness may be pooled."""
    event_chance = np.exp(-EVENT_ABOVE * offsets.clip_noise / max(camera.gain, offsets.clip_noise))
    for movie, name, frames in zip(movies, names, _movie_slices(movies), strict=True):
        progress.check()
        events, blank = offsets.frame_events[frames], np.isnan(offsets.levels[frames])
        lit = np.isnan(levels[frames]) & ~blank
        refuse_sample(name, change_seen(events, blank, lit, offsets.pattern.size, event_chance))
        if runs := sample_runs(movie):
            refuse_sample(name, glow_seen(runs, camera))


def _movie_slices(movies: Sequence[Frames]) -> list[slice]:
    ends = np.cumsum([movie.shape[0] for movie in movies])
    return [slice(int(end) - movie.shape[0], int(end)) for movie, end in zip(movies, ends, strict=True)]


def _frame_levels(movies: Sequence[Frames], offsets: OffsetFit) -> tuple[Floats, float]:
    """Denoised levels, NaN for frames to leave out, and how many free numbers they hold."""
    levels, pixels, freedom = offsets.levels.copy(), offsets.pattern.size, 0.0
    for frames in _movie_slices(movies):
        kept = frames.start + np.flatnonzero(~np.isnan(levels[frames]))
        if len(kept):
            lit = lit_frames(offsets.frame_events[kept], pixels)
            levels[kept[lit]] = np.nan
            shrunk = shrink(levels[kept[~lit]], offsets.scatter_variance / pixels)
            levels[kept[~lit]] = shrunk.values
            freedom += shrunk.freedom
    return levels, freedom


def _blocks(movies: Sequence[Frames]) -> list[_Block]:
    _, height, width = movies[0].shape
    length = max(
        sum(movie.shape[0] for movie in movies) / _BLOCKS, _FEWEST_BLOCK_PIXELS / (height * width), 1
    )
    blocks = []
    for movie, frames in zip(movies, _movie_slices(movies), strict=True):
        edges = (
            np.linspace(0, movie.shape[0], max(round(movie.shape[0] / length), 1) + 1).astype(int).tolist()
        )
        blocks += [_Block(movie, a, slice(frames.start + a, frames.start + b)) for a, b in pairwise(edges)]
    return blocks


def _histograms(blocks: list[_Block], offsets: OffsetFit, levels: Floats, progress: Progress) -> Ints:
    """One per block. Whole numbers are subtracted, so each bin holds exactly one value of the counts."""
    whole_offsets = np.where(offsets.hot, np.float32(_OUT_OF_RANGE), np.rint(offsets.pattern)).ravel()
    length = max(CHUNK_PIXELS // whole_offsets.size, 1)
    chunks = [
        (index, span)
        for index, block in enumerate(blocks)
        for span in spans(0, block.frames.stop - block.frames.start, length)
    ]

    def work(chunk: tuple[int, tuple[int, int]]) -> Ints:
        block, (first, stop) = blocks[chunk[0]], chunk[1]
        counts = kernel_layout(block.movie.read(block.start + first, block.start + stop))
        return residual_histogram(counts, whole_offsets, np.rint(levels[block.frames][first:stop]))

    histograms = np.zeros((len(blocks), BINS), np.int64)
    for (index, _), histogram in zip(chunks, map_chunks(work, chunks, progress=progress), strict=True):
        histograms[index] += histogram
    return histograms


def _rounding(values: Floats) -> Floats:
    return np.rint(values) - values


def _baseline(blocks: list[_Block], offsets: OffsetFit, levels: Floats, law: LawFit) -> Floats:
    mean_pattern = offsets.pattern.mean(dtype=float) + _rounding(offsets.pattern).mean(dtype=float)
    baseline = levels + mean_pattern
    for block, peak in zip(blocks, law.peaks, strict=True):
        baseline[block.frames] += peak + np.nanmean(_rounding(levels[block.frames]))
    return baseline


def _leverage(offsets: OffsetFit, levels: Floats, level_freedom: float) -> float:
    """Free numbers in the offsets and levels, per degree of freedom that they leave for the noise."""
    values = offsets.pattern.size * np.count_nonzero(~np.isnan(levels))
    freedom = min(offsets.pattern_freedom + level_freedom, values / 2)
    return freedom / (values - freedom)


def _read_noise(
    law: LawFit, blocks: list[_Block], offsets: OffsetFit, levels: Floats, leverage: float
) -> float:
    """The noise around the true offsets: the fitted width less the offsets' errors and rounding."""
    rounding = _rounding(offsets.pattern).var(dtype=float)
    rounding += np.mean([np.nanvar(_rounding(levels[block.frames])) for block in blocks])
    variance = law.noise**2 - rounding - leverage * offsets.scatter_variance
    return float(np.sqrt(max(variance, 0.25 * law.noise**2)))


def _evidence(
    law: LawFit, histograms: Ints, blocks: list[_Block], offsets: OffsetFit, baseline: Floats, noise: float
) -> DarkFit:
    histogram = _pooled_histogram(law, histograms)
    covariance = law.covariance * misfit_factor(histogram)
    errors = np.sqrt(np.diag(covariance))
    share = histograms[:, 1:].sum(axis=1) / max(histograms[:, 1:].sum(), 1)
    rate_terms = share * law.rates
    blank = np.count_nonzero(np.isnan(offsets.levels))
    dropped = {
        "blank frames": blank,
        "lit frames": np.count_nonzero(np.isnan(baseline)) - blank,
        "hot pixels": np.count_nonzero(offsets.hot),
        "cosmic rays and other values above the fit": histograms[:, law.bins.stop :].sum(),
    }
    return DarkFit(
        gain_se=float(law.gain * errors[0]),
        read_noise_se=float(noise * errors[1]),
        offset_se=float(np.sqrt(share @ covariance[3::2, 3::2] @ share)),
        dark_rate=float(rate_terms.sum()),
        dark_rate_se=float(np.sqrt(rate_terms @ covariance[2::2, 2::2] @ rate_terms)),
        frames=int(np.count_nonzero(~np.isnan(baseline))),
        dropped={reason: int(count) for reason, count in dropped.items() if count},
        histogram=histogram,
        baseline=baseline,
        block_frame=np.array([(block.frames.start + block.frames.stop - 1) / 2 for block in blocks]),
        block_rate=law.rates,
        block_rate_se=law.rates * errors[2::2],
    )


def _pooled_histogram(law: LawFit, histograms: Ints) -> DarkHistogram:
    """The fitted range and a margin, in which a heavy tail shows."""
    width = law.bins.stop - law.bins.start
    shown = slice(max(law.bins.start - int(law.noise), 1), min(law.bins.stop + width // 3, BINS - 1))
    counts = BIN_COUNTS - law.peaks.mean()
    return DarkHistogram(
        counts=counts[shown],
        observed=histograms[:, shown].sum(axis=0),
        expected=law.expected(histograms, shown),
        fitted_range=(float(counts[law.bins.start] - 0.5), float(counts[law.bins.stop - 1] + 0.5)),
    )
