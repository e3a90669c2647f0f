"""The gain from the noise of lit pixels: variance = F · gain · (mean − offset) + read noise², F = 2 or 1."""

import math
from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.frames import Frames
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.threads import map_chunks, spans
from uspt_gui.core.validation.finding import Slide

_CHUNK_FRAMES = 10
_MOST_CHUNKS = 200
_FEWEST_CHUNKS = 5
_COSMIC_RAY = 20  # times the usual noise of a patch
_RADIUS_RANGE_PX = (3, 7)
_SMALLEST_PATCH_PX = 5
_SHAPE_ORDER = 4


@dataclass(frozen=True)
class GainCheck:
    """In counts per photoelectron; NaN where there was too little to measure."""

    gain: float = math.nan
    se: float = math.nan

    def contradicts(self, gain: float) -> bool:
        """Whether `gain` is off by more than chance, and by enough to move the error bars by 5%."""
        miss = abs(self.gain - gain)
        return miss > 3 * self.se and miss > 0.1 * gain


def measure_gain(
    frames: Frames,
    camera: Camera,
    slide: Slide,
    usable: Bools,
    pixel_size_nm: float,
    width_px: float,
    progress: Progress = SILENT,
) -> GainCheck:
    """From how the pixels around the slide's beads change between `usable` frames.

    Flicker, vibration and focus jitter change a spot too, so changes of those shapes are projected out.
    Real cameras correlate neighbouring pixels' noise, which the projection would turn into a bias, so
    the covariances along x and y are fitted along with the variance.
    """
    size = min(2 * int(np.clip(math.ceil(2.5 * width_px), *_RADIUS_RANGE_PX)) + 1, *frames.shape[1:])
    chunks = [span for span in spans(0, len(usable), _CHUNK_FRAMES) if usable[slice(*span)].sum() >= 2]
    if size < _SMALLEST_PATCH_PX or not chunks or not len(slide.places_nm):
        return GainCheck()
    model = _NoiseModel(size, width_px)
    last_corner = np.array(frames.shape[:0:-1]) - size

    def measure(span: tuple[int, int]) -> Floats:
        centres_px = (slide.places_nm + slide.shift_nm[slice(*span)].mean(axis=0)) / pixel_size_nm
        corners = np.clip(np.rint(centres_px - (size - 1) / 2), 0, last_corner).astype(int)
        columns, rows = corners.T[:, :, None] + np.arange(size)
        pixels = rows[:, :, None], columns[:, None, :]
        offset = camera.offset if camera.offset_map is None else camera.offset_map[pixels]
        patches = frames.read(*span)[:, *pixels][usable[slice(*span)]]
        variances = np.broadcast_to(camera.variances, frames.shape[1:])[pixels]
        return model.equations(patches.astype(float) - offset, variances, camera)

    chunks = chunks[:: math.ceil(len(chunks) / _MOST_CHUNKS)]
    return _solve(np.array(list(map_chunks(measure, chunks, progress=progress))))


class _NoiseModel:
    """Three sums of products: of each pixel with itself, and with its neighbours along x and along y."""

    def __init__(self, size: int, width_px: float) -> None:
        y, x = (np.indices((size, size)).reshape(2, -1) - (size - 1) / 2) / width_px
        spot = np.exp(-(x**2 + y**2) / 2)
        powers = [(i, j) for i in range(_SHAPE_ORDER + 1) for j in range(_SHAPE_ORDER + 1 - i)]
        shapes = np.column_stack([np.ones(size**2), *(spot * x**i * y**j for i, j in powers)])
        projection = np.eye(size**2) - shapes @ np.linalg.pinv(shapes)
        same, beside = np.eye(size), np.eye(size, k=1) + np.eye(size, k=-1)
        pairings = np.array([np.kron(same, same), np.kron(same, beside), np.kron(beside, same)])
        self._forms = projection @ pairings @ projection
        self._per_count = np.einsum("aij,bij->abi", self._forms, pairings)
        self._per_read_variance = np.diagonal(self._forms, axis1=1, axis2=2)

    def equations(self, patches: Floats, read_variances: Floats, camera: Camera) -> Floats:
        """A 3×4 linear system for the gain and its two covariance terms, from (frames, beads, y, x)."""
        pixels = self._forms.shape[1]
        change = np.diff(patches, axis=0).reshape(-1, pixels)
        per_gain = camera.excess_noise / 2 * (patches[1:] + patches[:-1]).reshape(-1, pixels)
        products = np.sum((change @ self._forms) * change, axis=2) / 2
        level = np.maximum(np.median(np.abs(patches), axis=0).mean(axis=(1, 2)), camera.read_noise)
        dark = np.tile(self._per_read_variance @ read_variances.reshape(-1, pixels).T, len(patches) - 1)
        # A noisy pixel must not be taken for a cosmic ray.
        relative = (products[0] - dark[0] + np.median(dark[0])) / np.tile(level, len(patches) - 1)
        kept = relative <= _COSMIC_RAY * np.median(relative)
        # Noisy pixels add much scatter, and the error of their variances, so their beads count less.
        usual = camera.variance_slope * level + camera.read_noise**2
        extra = np.maximum(read_variances - camera.read_noise**2, 0) / usual[:, None, None]
        weights = np.tile(1 / np.mean((1 + extra) ** 2, axis=(1, 2)), len(patches) - 1)
        excess = (products - dark)[:, kept] @ weights[kept]
        return np.column_stack([self._per_count @ (weights[kept] @ per_gain[kept]), excess])


def _solve(systems: Floats) -> GainCheck:
    """Chunks share no frames, so leaving out one at a time gives the standard error."""
    total = systems.sum(axis=0)
    variants = np.concatenate([total[None], total - systems])
    gain, *others = (np.linalg.pinv(variants[..., :3]) @ variants[..., 3:])[:, 0, 0]
    if gain <= 0:
        return GainCheck()
    se = math.sqrt((len(others) - 1) * np.var(others)) if len(others) >= _FEWEST_CHUNKS else math.nan
    return GainCheck(float(gain), se)
