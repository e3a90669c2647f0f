"""How strongly each frame is lit, and whether that falls into bright and dim blocks."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.stats import median_abs_deviation

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.frames import Frames
from uspt_gui.core.progress import Progress
from uspt_gui.core.threads import map_chunks, spans

UNUSED, TRANSITION, DIM, BRIGHT = range(4)
"""What a frame can be. All frames in steady light count as bright."""

_LEAST_CONTRAST = 2.0
_LONGEST_TRANSITION = 3
_SAMPLED_FRAMES = 200
_PIXELS_PER_CHUNK = 2**21


@dataclass(frozen=True)
class Light:
    trace: Floats
    """Photons per lit pixel above the rest, up to the last used frame; NaN before the first."""
    level: Ints

    @property
    def bright_blocks(self) -> list[tuple[int, int]]:
        return runs(self.level == BRIGHT)

    @property
    def has_two_levels(self) -> bool:
        return bool(np.any(self.level == DIM))


def runs(flags: Bools) -> list[tuple[int, int]]:
    """The first and past-the-last index of each stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(int(start), int(stop)) for start, stop in edges]


def mean_image(frames: Frames, camera: Camera, chosen: Ints, progress: Progress) -> Floats:
    """Photons per pixel, averaged over a sample of the chosen frames."""
    # An even sample could fall in step with the modulation.
    sample = np.sort(np.random.default_rng(0).permutation(chosen)[:_SAMPLED_FRAMES])
    total = np.zeros(frames.shape[1:])
    for done, frame in enumerate(sample):
        total += frames.read(int(frame), int(frame) + 1)[0]
        progress.report(done / len(sample))
    return (total / len(sample) - camera.offsets) / camera.for_summed_light().gains


def measure_light(frames: Frames, camera: Camera, used: range, progress: Progress) -> Light:
    """The trace is lit pixels minus the others, which a drifting camera baseline leaves alone."""
    lit = _lit_pixels(mean_image(frames, camera, np.asarray(used), progress.part(0, 0.2)))
    weights = np.where(lit, 1 / max(lit.sum(), 1), -1 / max((~lit).sum(), 1)).ravel()
    weights /= camera.for_summed_light().gain
    offset = camera.offset if camera.offset_map is None else camera.offset_map.ravel()

    def measure(span: tuple[int, int]) -> Floats:
        return np.einsum("ij,j->i", frames.read(*span).reshape(-1, lit.size), weights)

    chunks = spans(used.start, used.stop, max(_PIXELS_PER_CHUNK // lit.size, 1))
    trace = np.full(used.stop, np.nan)
    measured = np.concatenate(list(map_chunks(measure, chunks, progress=progress.part(0.2, 1))))
    trace[used] = measured - np.sum(offset * weights)
    level = np.full(len(trace), UNUSED, dtype=np.int8)
    level[used] = classify(trace[used])
    return Light(trace, level)


def classify(trace: Floats) -> Ints:
    """The level of each frame."""
    level = np.full(len(trace), BRIGHT, dtype=np.int8)
    top = np.percentile(trace, 99.5)
    if top <= 0 or len(trace) < 4:
        return level
    # On a log scale bleaching matters less. The floor keeps unlit frames from forming a class of their own.
    bright = _upper_class(np.log(np.maximum(trace, top / 30)))
    if bright.all() or not bright.any() or not _switches_sharply(trace, bright):
        return level
    level[~bright] = DIM
    for members in (bright, ~bright):
        noise = _noise(trace[members])
        for start, stop in runs(members):
            _mark_transitions(trace[start:stop], level[start:stop], noise)
    return level


def _lit_pixels(image: Floats) -> Bools:
    excess = uniform_filter(image, 3)
    excess -= np.median(excess)
    lit = excess > 5 * median_abs_deviation(excess, axis=None, scale="normal")
    return lit if lit.sum() >= 9 else excess > 0


def _upper_class(values: Floats) -> Bools:
    """Otsu's split: the one with the largest variance between the two classes."""
    ordered = np.sort(values)
    below = np.arange(1, len(values))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * (len(values) - below))
    return values > ordered[np.argmax(between)]


def _switches_sharply(trace: Floats, bright: Bools) -> bool:
    """Noise and slow bleaching can also be split in two, but they do not jump at the borders."""
    blocks = sorted(runs(bright) + runs(~bright))
    reach = 2 * _LONGEST_TRANSITION + 1
    ends = [np.median(trace[start:stop][-reach:]) for start, stop in blocks[:-1]]
    beginnings = [np.median(trace[start:stop][:reach]) for start, stop in blocks[1:]]
    low, high = np.median(np.sort([ends, beginnings], axis=0), axis=1)
    return bool(high > _LEAST_CONTRAST * low and high - low > 5 * _noise(trace[~bright]))


def _noise(values: Floats) -> float:
    return float(median_abs_deviation(np.diff(values), scale="normal")) / 2**0.5 if len(values) > 2 else 0.0


def _mark_transitions(trace: Floats, level: Ints, noise: float) -> None:
    """Mark the frames at either end of a block that are not at the block's own level."""
    for order in (slice(None), slice(None, None, -1)):
        near_end = trace[order][: 4 * _LONGEST_TRANSITION]
        typical = np.median(near_end)
        settled = np.abs(near_end - typical) <= max(0.15 * abs(typical), 4 * noise)
        level[order][: min(int(np.argmax(settled)), _LONGEST_TRANSITION)] = TRANSITION
