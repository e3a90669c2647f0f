"""The offset of each pixel and the level of each frame, by a robust (Huber) fit of their sum."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Bools, Counts, Floats
from uspt_gui.core.camera.dark.kernels import add_clipped_residuals, kernel_layout, residual_histogram
from uspt_gui.core.camera.dark.law import rough_peak
from uspt_gui.core.camera.dark.outliers import hot_pixels
from uspt_gui.core.camera.dark.shrinkage import shrink
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames
from uspt_gui.core.progress import Progress
from uspt_gui.core.threads import map_chunks, spans

CHUNK_PIXELS = 1 << 22
_SAMPLE_PIXELS = 1 << 21
_SAMPLE_RUNS = 8
_SMALLEST_NOISE = 0.6


@dataclass(frozen=True)
class OffsetFit:
    """Pixel p in frame t lies around pattern[p] + levels[t] + a constant that the noise law will give."""

    pattern: Floats
    pattern_freedom: float
    levels: Floats
    """NaN for a blank frame."""
    scatter_variance: float
    """An offset or level taken from n pixel values has this variance over n."""
    clip_noise: float
    """The rough read noise that set the clip."""
    unclipped_share: float
    hot: Bools
    pixel_events: Floats
    frame_events: Floats


@dataclass(frozen=True)
class _Sums:
    levels: Floats
    by_frame: Floats
    pixel_sums: Floats
    pixel_events: Floats


def fit_offsets(movies: Sequence[Frames], progress: Progress) -> OffsetFit:
    """Iterate on a sample of frames, then take one Newton step with all of them."""
    pattern, noise = _fit_sample(_sample(movies, progress), movies[0].shape[1:], progress)
    length = max(CHUNK_PIXELS // pattern.size, 1)
    chunks = [(movie, span) for movie in movies for span in spans(0, movie.shape[0], length)]

    def work(chunk: tuple[Frames, tuple[int, int]]) -> _Sums:
        movie, span = chunk
        return _sums(kernel_layout(finite(movie.read(*span))), pattern, noise)

    return _newton_step(_joined(map_chunks(work, chunks, progress=progress)), pattern, noise)


def finite(counts: Counts) -> Counts:
    if counts.dtype.kind == "f" and not np.isfinite(counts).all():
        raise InputError("The dark movie holds values that are not numbers. Use the camera's raw file.")
    return counts


def _sample(movies: Sequence[Frames], progress: Progress) -> Counts:
    """A few short runs of frames, spread over the longest movie."""
    movie = max(movies, key=lambda movie: movie.shape[0])
    frames, height, width = movie.shape
    length = max(_SAMPLE_PIXELS // (_SAMPLE_RUNS * height * width), 1)
    runs = [(movie, span) for span in spans(0, frames, length)]
    if frames < _SAMPLE_RUNS:
        runs = [(movie, span) for movie in movies for span in spans(0, movie.shape[0], length)]
    parts = []
    for movie, span in runs[:: -(-len(runs) // _SAMPLE_RUNS)]:
        progress.check()
        parts.append(kernel_layout(finite(movie.read(*span))))
    sample = np.concatenate(parts)
    sample = sample[np.ptp(sample, axis=1) > 0]
    if not len(sample):
        raise InputError("The dark frames are blank: all their pixels are equal. Use the camera's raw file.")
    return kernel_layout(sample)


def _fit_sample(sample: Counts, shape: tuple[int, int], progress: Progress) -> tuple[Floats, float]:
    pattern = _row_and_column_medians(sample, shape)
    refuse_clipped(sample)
    levels = _rough_levels(sample, pattern)
    for _ in range(10):
        progress.check()
        noise = rough_peak(residual_histogram(sample, pattern.ravel(), levels))[1]
        if noise < _SMALLEST_NOISE:
            raise InputError(
                "The noise in these frames is smaller than one count, so they have been averaged or "
                "rescaled. Use the camera's raw file."
            )
        fit = _newton_step(_sums(sample, pattern, noise), pattern, noise)
        change, pattern, levels = np.std(fit.pattern - pattern), fit.pattern, fit.levels
        if change < 0.1 * noise:
            break
    return pattern, noise


def refuse_clipped(sample: Counts) -> None:
    lowest = sample.min()
    at_lowest = int(np.count_nonzero(sample == lowest))
    if lowest == 0 and at_lowest > 0.002 * sample.size and not _rises_from(sample, at_lowest):
        raise InputError(
            f"{at_lowest / sample.size:.1%} of the dark pixels are cut off at zero, so the offset and the "
            "read noise cannot be measured. Use raw frames with no background subtracted, or raise the "
            "camera's baseline."
        )


def _rises_from(sample: Counts, zeros: int) -> bool:
    """True if the zeros are a dead line or corner, with a gap between them and the noise."""
    return bool(np.count_nonzero((sample > 0) & (sample <= 2)) < 0.01 * zeros) and zeros < 0.1 * sample.size


def _row_and_column_medians(sample: Counts, shape: tuple[int, int]) -> Floats:
    frames = sample[: max(_SAMPLE_PIXELS // 8 // sample.shape[1], 1)].astype(np.float32)
    frames = (frames - np.median(frames, axis=1, keepdims=True)).reshape(-1, *shape)
    rows = np.median(frames, axis=(0, 2))[:, None]
    return rows + np.median(frames - rows, axis=(0, 1))


def _rough_levels(frames: Counts, pattern: Floats) -> Floats:
    pixels = np.linspace(0, pattern.size - 1, min(pattern.size, 301)).astype(int)
    few = frames[:, pixels]
    levels = np.median(few - pattern.ravel()[pixels], axis=1).astype(np.float64)
    return np.where(np.ptp(few, axis=1) > 0, levels, np.nan)


def _sums(frames: Counts, pattern: Floats, noise: float) -> _Sums:
    levels, by_frame = _rough_levels(frames, pattern), np.zeros((len(frames), 3))
    pixel_sums, pixel_events = np.zeros((2, pattern.size), np.float32)
    add_clipped_residuals(frames, pattern.ravel(), noise, levels, by_frame, pixel_sums, pixel_events)
    return _Sums(levels, by_frame, pixel_sums, pixel_events)


def _joined(parts: Iterable[_Sums]) -> _Sums:
    levels: list[Floats] = []
    by_frame = []
    pixel_sums = pixel_events = np.zeros(0)
    for part in parts:
        if not levels:
            pixel_sums, pixel_events = np.zeros((2, len(part.pixel_sums)))
        levels.append(part.levels)
        by_frame.append(part.by_frame)
        pixel_sums += part.pixel_sums
        pixel_events += part.pixel_events
    return _Sums(np.concatenate(levels), np.concatenate(by_frame), pixel_sums, pixel_events)


def _newton_step(sums: _Sums, pattern: Floats, noise: float) -> OffsetFit:
    frames, pixels = int(np.count_nonzero(~np.isnan(sums.levels))), pattern.size
    squares, inside = sums.by_frame[:, :2].sum(axis=0)
    slope = max(float(inside) / (frames * pixels), 0.01)
    # Analysis of variance. One frame cannot tell a pixel's offset from noise, so all of it is noise.
    between = np.square(sums.pixel_sums, dtype=float).sum() / frames if frames > 1 else 0
    scatter_variance = (squares - between) / (max(frames - 1, 1) * (pixels - 1) * slope**2)

    pixel_events = sums.pixel_events.reshape(pattern.shape)
    hot = hot_pixels(pixel_events, frames)
    step = (sums.pixel_sums / (frames * slope)).astype(np.float32).reshape(pattern.shape)
    step[hot] = 0
    shrunk = shrink(pattern + step, scatter_variance / frames)
    return OffsetFit(
        pattern=shrunk.values - (shrunk.values.mean() - pattern.mean()),
        pattern_freedom=shrunk.freedom,
        levels=sums.levels,
        scatter_variance=scatter_variance,
        clip_noise=noise,
        unclipped_share=slope,
        hot=hot,
        pixel_events=pixel_events,
        frame_events=sums.by_frame[:, 2],
    )
