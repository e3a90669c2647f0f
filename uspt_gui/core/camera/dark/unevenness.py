"""Light that differs from place to place or from frame to frame by more than a flat field's.

Light is told from a pattern or drift of the offset by the noise that it brings. The limits are in
photoelectrons per pixel and frame, since a dark rate may vary severalfold without harm.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.camera.dark.samples import uneven_light_at
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.sampling import frame_quantiles

_HARMLESS_RATE = 0.1
"""A fainter leak of light only earns a warning."""
_OVER_DIMMEST = 2.5
_OVER_MEDIAN = 1.4
_BUMP_SHARE = 0.15
_STEP_RATIO = 2.5
_HARMLESS_FALL = 0.25
_FLASHES = 2
_FLASH_SHARE = 0.03
_FLICKER_GAIN_ERROR = 0.02
_Z = 4.0
_SMALLEST_TILE_PX = 8
_FEWEST_TILE_VALUES = 30
_COSMIC_RAY_GAINS = 7.0
_WINDOW_FRAMES = 3
_WINDOW_PIXELS = 3000


def glow_seen(runs: Sequence[Floats], camera: Camera) -> str:
    """Where these runs of consecutive frames are lit unevenly, in words; else empty."""
    differences = _differences(runs)
    gain = max(camera.gain, camera.read_noise)
    kept = np.abs(differences) < _COSMIC_RAY_GAINS * (gain + camera.read_noise)
    if camera.hot_pixels is not None:
        kept &= ~camera.hot_pixels
    squares = np.where(kept, differences**2 / 2, 0)
    sums = np.stack(
        [kept.sum(axis=0), squares.sum(axis=0, dtype=float), np.square(squares, dtype=float).sum(axis=0)]
    )
    for x, y, (count, first, second) in _tiles(sums):
        variance = first / count
        scatter = np.maximum(second / count - variance**2, 0)
        error = np.sqrt(np.maximum(scatter, np.median(scatter)) / count)
        rate = np.maximum(variance - camera.read_noise**2, 0) / (2 * gain**2)
        excess = _excess_rate(x, y, rate, _Z * error / (2 * gain**2))
        if excess.max() > _HARMLESS_RATE:
            worst = np.argmax(excess)
            return uneven_light_at(x[worst], y[worst])
    return ""


def _differences(runs: Sequence[Floats]) -> Floats:
    """Between frames, so that offsets cancel; between rows if there are only single frames."""
    differences = np.concatenate([run[1::2] - run[:-1:2] for run in runs])
    if not len(differences):
        frames = np.concatenate(runs)
        differences = frames - np.roll(frames, 1, axis=1)
        differences -= np.median(differences, axis=2, keepdims=True)
    return differences - frame_quantiles(differences, 0.5)


def _tiles(sums: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    """For ever larger tiles: the x and y of their centres, and the images of `sums` added over each."""
    shape = np.array(sums.shape[1:])
    size = int(np.clip(shape.max() // 3, 1, _SMALLEST_TILE_PX))
    while size <= shape.max() // 3:
        rows, columns = (np.linspace(0, side, max(side // size, 1) + 1).astype(int) for side in shape)
        tiles = np.add.reduceat(np.add.reduceat(sums, rows[:-1], axis=1), columns[:-1], axis=2)
        x, y = np.meshgrid((columns[1:] + columns[:-1] - 1) / 2, (rows[1:] + rows[:-1] - 1) / 2)
        if (used := tiles[0] >= _FEWEST_TILE_VALUES).sum() >= 3:
            yield x[used], y[used], tiles[:, used]
        size *= 2


def _excess_rate(x: Floats, y: Floats, rate: Floats, margin: Floats) -> Floats:
    """By how much each tile surely exceeds what vignetting explains, which is both mild and smooth."""
    terms = np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])
    smooth = np.maximum(terms @ np.linalg.lstsq(terms, rate, rcond=None)[0], np.median(rate))
    mild = min(_OVER_DIMMEST * np.quantile(rate + margin, 0.1), _OVER_MEDIAN * np.median(rate))
    return rate - margin - np.minimum((1 + _BUMP_SHARE) * smooth, mild)


def change_seen(events: Floats, blank: Bools, lit: Bools, pixels: int, event_chance: float) -> str:
    """How the light of one movie jumps, fades or flickers, in words; else empty. It may rise steadily.

    `events` counts each frame's pixels that stand out of the read noise, as an electron does with
    `event_chance`. A few `lit` frames are no reason to refuse, since the fit leaves them out.
    """
    few_lit = lit.sum() <= max(_FLASHES, _FLASH_SHARE * len(lit))
    frames = np.flatnonzero(~blank & ~(lit & few_lit))
    events, per_rate = events[frames], pixels * event_chance
    if len(events) < 2:
        return ""
    if _flickers(events, per_rate):
        return "the light flickers strongly from frame to frame"
    length = min(max(_WINDOW_FRAMES, _WINDOW_PIXELS // pixels), len(events) // 2)
    sums = sliding_window_view(events, length).sum(axis=1)
    before, after = sums[:-length], sums[length:]
    for way, excess in (("comes on", _sure_excess(after, before)), ("goes off", _sure_excess(before, after))):
        if excess.max() > _HARMLESS_RATE * per_rate * length:
            return f"light {way} at about frame {frames[np.argmax(excess) + length]:,}"
    if _sure_excess(sums[0], sums[-1]) > _HARMLESS_FALL * per_rate * length:
        return "the light fades, as a sample's does when it bleaches"
    return ""


def _sure_excess(high: Floats, low: Floats) -> Floats:
    """Of one count of events over several times another."""
    return high - _STEP_RATIO * low - _Z * np.sqrt(high + _STEP_RATIO**2 * low)


def _flickers(events: Floats, per_rate: float) -> bool:
    """A rate that varies between frames fattens the tail, and raises the gain by variance / (2 × mean)."""
    if len(events) < 2 * _WINDOW_FRAMES:
        return False
    # Without the two largest changes, which may be a light that came on and went off.
    variance = np.sort(np.diff(events) ** 2)[:-2].mean() / 2
    surely = variance / (1 + _Z * np.sqrt(3 / len(events))) - events.mean()
    return bool(surely > _FLICKER_GAIN_ERROR * 2 * events.mean() * per_rate)
