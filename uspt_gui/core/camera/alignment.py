"""Whether a camera's maps lie on a movie as they should.

The chip's pattern shows in every movie: offsets and gains in the fine detail of its mean, and noisy pixels in
that of its changes. Each map is correlated with that in all eight orientations and at all shifts.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.sampling import spread_runs
from uspt_gui.core.frames import Frames

_SIDE_PX = 256
_SMALLEST_PX = 16
_PIXELS = 2**20
_FEWEST_PAIRS, _MOST_PAIRS = 6, 32
_LARGEST_SCORE = 6.0
_CLEAR = 8.0
"""In standard deviations of a chance correlation, of which the best of half a million reaches 5."""
_FITTING_SHARE = 0.6
_LOUD, _QUIET, _FEWEST_LOUD = 3.0, 1.3, 10

_TURNS: dict[str, Callable[[Floats], Floats]] = {
    "": lambda image: image,
    "transposed": np.transpose,
    "upside down": np.flipud,
    "mirrored left to right": np.fliplr,
    "turned by 180°": lambda image: image[::-1, ::-1],
    "turned clockwise": np.rot90,
    "turned anticlockwise": lambda image: np.rot90(image, -1),
    "transposed about the other diagonal": lambda image: image[::-1, ::-1].T,
}
"""What is wrong with a map, and what mends it."""


class Misplacement(NamedTuple):
    map: str
    turn: str | None
    """None if the movie does not show the map's noisy pixels anywhere."""
    shift_px: tuple[int, int]
    """How far right and down the turned map's pattern lies of the movie's."""


def find_misplacement(frames: Frames, camera: Camera) -> Misplacement | None:
    """The first map that fits the movie clearly better in another place. The maps are as large as it."""
    count, height, width = frames.shape
    maps = {name: image for name, image in camera.maps.items() if name != "hot_pixels"}
    if not maps or min(height, width) < _SMALLEST_PX or count < 2:
        return None
    window = tuple(
        slice((side - min(side, _SIDE_PX)) // 2, (side + min(side, _SIDE_PX)) // 2)
        for side in (height, width)
    )
    pairs = int(np.clip(_PIXELS // (height * width), _FEWEST_PAIRS, _MOST_PAIRS))
    counts = np.stack([frames.read(*span)[:, *window] for span in spread_runs(0, count, pairs, 2)])
    counts = np.nan_to_num(counts.astype(np.float32), posinf=0, neginf=0)
    mean = _detail(counts.mean(axis=(0, 1)))
    change = np.abs(counts[:, 1] - counts[:, 0]).mean(axis=0)
    noise = _detail(np.log(change + 0.5))
    for name in sorted(maps, reverse=True):  # the variances show best
        seen, image = (noise, np.log(maps[name])) if name == "variance_map" else (mean, maps[name])
        (_, _, in_place), *others = _matches(seen, image, window)
        turn, shift_px, best = max(others, key=lambda match: match[2])
        if best > _CLEAR and in_place < _FITTING_SHARE * best:
            return Misplacement(name, turn, shift_px)
    if camera.variance_map is not None and _lacks_noisy_pixels(change, camera.variance_map[window]):
        return Misplacement("variance_map", None, (0, 0))
    return None


def _lacks_noisy_pixels(change: Floats, variances: Floats) -> bool:
    """`change` is the mean size of each pixel's steps, which for Gaussian noise is 2/√π of its deviation."""
    usual, steps = np.median(change), 2 * np.sqrt(variances / np.pi)
    loud = steps > _LOUD * usual
    return bool(loud.sum() >= _FEWEST_LOUD and np.median(change[loud]) < _QUIET * usual)


def _detail(image: Floats) -> Floats:
    """Each pixel against its neighbours. Whole rows and columns would match at any shift along them."""
    detail = image - ndimage.uniform_filter(image, 3)
    detail -= np.median(detail, axis=0)
    detail -= np.median(detail, axis=1, keepdims=True)
    usual = np.abs(detail).mean()
    if usual <= 1e-6 * np.abs(image).max():
        return np.zeros_like(detail)
    detail = np.clip(detail, -_LARGEST_SCORE * usual, _LARGEST_SCORE * usual)
    return (detail - detail.mean()) / detail.std()


def _matches(
    seen: Floats, image: Floats, window: tuple[slice, ...]
) -> Iterator[tuple[str, tuple[int, int], float]]:
    """The map as it lies, and then at the best shift of each orientation, each with its score."""
    spectrum, shape = np.conj(fft.rfft2(seen, 2 * np.array(seen.shape))), 2 * np.array(seen.shape)
    for turn, mend in _TURNS.items():
        if (turned := mend(image)).shape != image.shape:
            continue
        scores = fft.irfft2(spectrum * fft.rfft2(_detail(turned[window].astype(np.float32)), shape), shape)
        # Padded so that shifts do not wrap round. The overlap is on average a quarter of the whole.
        scores /= max(2 * float(scores.std()), 1e-30)
        if not turn:
            yield turn, (0, 0), float(scores[0, 0])
        down, right = (np.unravel_index(np.argmax(scores), scores.shape) + shape // 2) % shape - shape // 2
        yield turn, (int(right), int(down)), float(scores.max())
        if not turn and scores[0, 0] > max(_CLEAR, _FITTING_SHARE * scores.max()):
            return
