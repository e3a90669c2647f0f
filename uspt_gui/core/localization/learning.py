"""What many frames tell about each of them: the pattern of the background, and how molecules look.

A movie is cut into epochs, whichever of its frames are analysed, and each is learnt from a fixed sample of
its own frames. So a frame's result depends on neither the threads nor the frame range, and a preview needs
only that sample.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np

from uspt_gui.core.arrays import Counts
from uspt_gui.core.localization.block import Block, Instrument
from uspt_gui.core.localization.blur.correction import Mixture
from uspt_gui.core.localization.candidates import Candidates, first_fits
from uspt_gui.core.localization.crowd.population import Population, learn_population
from uspt_gui.core.localization.elongation import axis_ratio
from uspt_gui.core.localization.excess_noise import noise_excess
from uspt_gui.core.localization.outcomes import SATURATED
from uspt_gui.core.localization.pattern.building import build_pattern
from uspt_gui.core.localization.pattern.model import Pattern
from uspt_gui.core.localization.pattern.sums import MaskedMean
from uspt_gui.core.localization.workspace import LOG_WIDTH
from uspt_gui.core.threads import spans

EPOCH_FRAMES = 400
SAMPLE_FRAMES = 64
FEWEST_FRAMES = 8
"""Fewer cannot tell the background from the molecules that pass over it."""
_ENOUGH_SPOTS = 2000
_BLOCK_PIXELS = 2**22
_ROUND_AXIS_RATIO = 1.3
_NOISE_PIXELS = 2**19
_WIDEST_USUAL = 1.5
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Learnt:
    pattern: Pattern | None = None
    """None if the background is even, or was not learnt."""
    knows_background: bool = False
    noise_excess: float = 1.0
    """By this factor the thresholds of detection are raised."""
    spots_per_frame: float = 0.0
    population: Population | None = None
    """None if each spot is to be fitted by itself."""
    mixture: Mixture | None = None
    """None if the spots of each block are to tell their own."""


def epochs(frames: int) -> list[range]:
    """Of equal length, as near to `EPOCH_FRAMES` as may be."""
    count = max(round(frames / EPOCH_FRAMES), 1)
    return [range(*ends) for ends in pairwise(frames * index // count for index in range(count + 1))]


def learn(
    read: Callable[[Sequence[int]], Counts], epoch: range, instrument: Instrument, shape: tuple[int, int]
) -> Learnt:
    """`read` gives the listed frames, of this shape and ready for kernels."""
    settings, geometry, sample = instrument.settings, instrument.geometry, sample_of(epoch)
    learns = settings.background == "learnt" and len(sample) >= FEWEST_FRAMES

    pieces = [
        sample[slice(*span)] for span in spans(0, len(sample), max(_BLOCK_PIXELS // math.prod(shape), 1))
    ]
    excess = noise_excess(read(sample[: max(_NOISE_PIXELS // math.prod(shape), 1)]), instrument)
    instrument = instrument.noisier(excess)

    def fitted(pattern: Pattern | None) -> Iterator[tuple[Block, Candidates]]:
        for piece in pieces:
            block = Block(read(piece), instrument, pattern)
            yield block, first_fits(block, block.detect(), search=False)

    pattern, spots = None, None
    if learns:
        mean, parts = MaskedMean(instrument.sensor, shape), []
        for block, found in fitted(None):
            _add_without_spots(mean, block, found)
            parts.append(found)
        spots = _enough(parts)
        learns = mean.frames >= FEWEST_FRAMES  # the rest were damaged
        if learns:
            pattern = build_pattern(mean, instrument.table, excess, _usual_width_px(spots, geometry.width_px))
    if spots is None or (pattern is not None and settings.resolves_neighbours):
        spots = _enough(found for _, found in fitted(pattern))
    population = learn_population(spots, geometry) if settings.resolves_neighbours else None
    per_frame = len(spots.height) / (spots.places[:, 0].max(initial=0) + 1)
    return Learnt(pattern, learns, excess, float(per_frame), population)


def sample_of(epoch: range, most_frames: int = SAMPLE_FRAMES) -> list[int]:
    """One frame from each of equal parts, at places that keep no beat with alternating lasers.

    The order is mixed, so that the first few also span the epoch.
    """
    count = min(len(epoch), most_frames)
    ends, places = len(epoch) * np.arange(count + 1) // count, np.arange(count) * _GOLDEN % 1
    frames = epoch.start + ends[:-1] + (places * np.diff(ends)).astype(int)
    return frames[np.argsort(np.arange(count) * 2**0.5 % 1)].tolist()


def _add_without_spots(mean: MaskedMean, block: Block, found: Candidates) -> None:
    """A peak that may be only the glow itself stays in. A still molecule among those is told by its shape."""
    width_px, outcome = block.instrument.geometry.width_px, found.fits.outcome
    along_ridge = found.on_ridge & (axis_ratio(found.fits.parameters) > _ROUND_AXIS_RATIO)
    masked = (found.is_sharp(width_px) & ~along_ridge) | (outcome == SATURATED)
    masked |= ~found.accepted & ~found.on_ridge
    own_px = np.fmax(np.exp(found.models[masked, LOG_WIDTH]), width_px)
    mean.add(block.counts, found.places[masked], own_px * (2.5 + np.log(found.height[masked])))


def _usual_width_px(found: Candidates, expected_px: float) -> float:
    """Real spots are often wider than the optics promise, and still ones must be known all the same."""
    log_width = found.fits.parameters[found.accepted & ~found.on_ridge, LOG_WIDTH]
    usual_px = np.exp(np.quantile(log_width, 0.3)) if len(log_width) else expected_px
    return float(np.clip(usual_px, expected_px, _WIDEST_USUAL * expected_px))


def _enough(parts: Iterable[Candidates]) -> Candidates:
    """Joined, with the frames of each part numbered on from the last."""
    taken, first_frame = [], 0
    for part in parts:
        part.places[:, 0] += first_frame
        first_frame = part.places[:, 0].max(initial=first_frame) + 1
        taken.append(part)
        if sum(len(each.height) for each in taken) >= _ENOUGH_SPOTS:
            break
    return reduce(Candidates.joined, taken)
