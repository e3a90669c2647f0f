"""The offset and the read variance of each pixel, from dark frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.camera.dark.offsets import refuse_clipped
from uspt_gui.core.camera.dark.samples import refuse_sample, sample_runs, uneven_light_at
from uspt_gui.core.camera.dark.shrinkage import shrink
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.pixelwise.moments import Moments, measure_moments, survey
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames
from uspt_gui.core.progress import Progress

FEWEST_FRAMES = 10
_GOOD_FRAMES = 100
_LIT_NOISES = 2.0
"""A frame whose level departs by so many read noises got light."""
_FLASHES, _FLASH_SHARE = 2, 0.03
_OWN_OFFSET = 4.5
"""In standard errors. A pixel that stands out so far keeps its own offset."""
_STUCK = 0.05
"""Of the usual variance."""
_HOT_VARIANCES = 4.0
_UNEVEN_SPREAD = 0.02
"""The variance of ln variance over a chip: 0.005 from a CCD's hot pixels, and 0.1 to 1 in an sCMOS."""
_NODES = 200
_TILES = 16
_GLOW_NOISES = 1.0
_GLOW_VARIANCES = 1.25


@dataclass(frozen=True)
class DarkMaps:
    offset: Floats
    variance: Floats
    """As measured, with the scatter that so few frames leave."""
    frames: int
    freedom: int
    dropped: dict[str, int]
    baseline_spread: float

    @property
    def stuck(self) -> Bools:
        return self.variance < _STUCK * np.median(self.variance) * min(self.freedom / _GOOD_FRAMES, 1)

    @property
    def is_uneven(self) -> bool:
        """Whether the pixels differ in their noise by more than chance, as those of an sCMOS do."""
        logs, by_chance = np.log(self.variance[~self.stuck]), special.polygamma(1, self.freedom / 2)
        return bool(logs.var() > by_chance * (1 + 6 / np.sqrt(logs.size)) + _UNEVEN_SPREAD)

    def camera(self, kind: str) -> Camera:
        """With a gain of 1. Only an sCMOS gets a variance map; any other's noisy pixels are hot."""
        variance = shrunk_variances(
            np.where(self.stuck, np.median(self.variance), self.variance), self.freedom
        )
        camera = Camera(1.0, 1.0, 0.0, kind=kind).with_maps(offset_map=self.offset, hot_pixels=self.stuck)
        if kind == "scmos":
            return camera.with_maps(variance_map=variance.astype(np.float32))
        hot = self.stuck | (variance > _HOT_VARIANCES * np.median(variance))
        noise = float(np.sqrt(self.variance[~hot].mean()))
        return camera.with_typed(read_noise=noise).with_maps(hot_pixels=hot)

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if self.frames < _GOOD_FRAMES:
            found.append(
                f"{self.frames} dark frames tell each pixel's variance only to "
                f"±{np.sqrt(2 / self.freedom):.0%}, so some noisy pixels are missed. Record 1,000 frames."
            )
        if self.baseline_spread > 0.5 * np.sqrt(np.median(self.variance)):
            found.append(
                f"The baseline wanders by {self.baseline_spread:.1f} counts RMS. The maps allow for that, "
                "but in a movie the same shifts look like changes of background. Let the camera settle."
            )
        return tuple(found)


def measure_darks(movies: Sequence[Frames], names: Sequence[str], progress: Progress) -> DarkMaps:
    parts, levels, left_out = [], [], 0
    for index, (movie, name) in enumerate(zip(movies, names, strict=True)):
        own = progress.part(index / len(movies), (index + 1) / len(movies))
        moments, kept_levels = _measure(movie, name, own)
        parts.append(moments)
        levels.append(kept_levels)
        left_out += movie.shape[0] - moments.frames
    _refuse_lit(parts, names)
    frames = sum(part.frames for part in parts)
    mean = sum(part.frames * part.mean for part in parts) / frames
    variance = sum((part.frames - 1) * part.variance for part in parts) / (frames - len(parts))
    if not np.median(variance) > 0.3**2:
        raise InputError(
            "The noise in these frames is far below one count, so they have been averaged or rescaled. Use "
            "the camera's raw file."
        )
    dropped = {"blank or lit frames": left_out, "cosmic rays": sum(part.cosmic_rays for part in parts)}
    return DarkMaps(
        _shrunk_offsets(np.asarray(mean), np.asarray(variance) / frames).astype(np.float32),
        np.asarray(variance),
        frames,
        frames - len(parts),
        {reason: count for reason, count in dropped.items() if count},
        float(np.concatenate(levels).std()),
    )


def _measure(movie: Frames, name: str, progress: Progress) -> tuple[Moments, Floats]:
    first = survey(movie, progress.part(0, 0.4))
    if np.isfinite(first.levels).sum() < FEWEST_FRAMES or not (runs := sample_runs(movie)):
        raise InputError(
            f"{name} has under {FEWEST_FRAMES} frames that are not blank, too few to tell each pixel's "
            "noise. Record about 1,000."
        )
    sample = np.concatenate(runs)
    refuse_clipped(sample)
    changes = np.diff(sample - sample.mean(axis=(1, 2), keepdims=True), axis=0)
    noise = max(float(np.quantile(changes.std(axis=(1, 2)), 0.25)) / np.sqrt(2), 1.0) if len(changes) else 1.0
    kept = np.abs(first.levels - np.nanmedian(first.levels)) <= _LIT_NOISES * noise
    if np.isfinite(first.levels[~kept]).sum() > max(_FLASHES, _FLASH_SHARE * len(kept)):
        refuse_sample(name, "the light changes from frame to frame")
    moments = measure_moments(movie, first, kept, np.ones_like(first.mean), progress.part(0.4, 1))
    refuse_sample(name, _glow_seen(moments))
    return moments, first.levels[kept]


def _refuse_lit(parts: Sequence[Moments], names: Sequence[str]) -> None:
    levels = [float(np.median(part.mean)) for part in parts]
    darkest, brightest = int(np.argmin(levels)), int(np.argmax(levels))
    if np.ptp(levels) > _LIT_NOISES * np.sqrt(np.median(parts[darkest].variance)):
        raise InputError(
            f"{names[brightest]} is {np.ptp(levels):.0f} counts brighter than {names[darkest]}, so they are "
            "not both dark. Give evenly lit movies apart from the dark ones (--light)."
        )


def _glow_seen(moments: Moments) -> str:
    """Light raises the mean and the variance together. A pattern of the chip raises only one of them."""
    side = max(min(moments.mean.shape) // _TILES, 4)
    mean, variance = (_tile_medians(image, side) for image in (moments.mean, moments.variance))
    darkest = mean <= np.quantile(mean, 0.2)
    level, usual = np.median(mean[darkest]), np.median(variance[darkest])
    # A median of so many pixels scatters with the frames' few samples, and with the pixels' own spread.
    by_chance = 4 * 1.25 * np.sqrt(2 / (moments.frames - 1) + 0.1) / side
    lit = (mean > level + _GLOW_NOISES * np.sqrt(usual)) & (variance > (_GLOW_VARIANCES + by_chance) * usual)
    if lit.sum() < 2:
        return ""
    row, column = np.unravel_index(np.argmax(np.where(lit, mean, -np.inf)), mean.shape)
    return uneven_light_at((column + 0.5) * side, (row + 0.5) * side)


def _tile_medians(image: Floats, side: int) -> Floats:
    down, across = (min(side, length) for length in image.shape)
    rows, columns = image.shape[0] // down, image.shape[1] // across
    return np.median(
        image[: rows * down, : columns * across].reshape(rows, down, columns, across), axis=(1, 3)
    )


def _shrunk_offsets(mean: Floats, error_variance: Floats) -> Floats:
    smooth = shrink(mean, float(error_variance.mean())).values
    stands_out = (mean - smooth) ** 2 > _OWN_OFFSET**2 * np.maximum(error_variance, np.median(error_variance))
    return np.where(stands_out, mean, smooth)


def shrunk_variances(variance: Floats, freedom: int) -> Floats:
    """Each pixel's expected variance, given its own and the distribution over the chip (empirical Bayes).

    That distribution is deconvolved from the measured one, so the many usual pixels are drawn together
    and the few noisy ones stay as they are.
    """
    logs = np.log(variance)
    nodes = np.linspace(logs.min() - 1e-3, logs.max() + 1e-3, _NODES)
    counts = np.bincount(np.rint(np.interp(logs.ravel(), nodes, np.arange(_NODES))).astype(int), None, _NODES)
    # With more frames than the nodes resolve, nothing is left to shrink.
    half = min(freedom / 2, 1 / (nodes[1] - nodes[0]) ** 2)
    ratio = nodes[:, None] - nodes
    likelihood = np.exp(half * (ratio - np.expm1(ratio))) + 1e-200
    prior = counts + 1e-9
    for _ in range(100):
        prior = prior * (likelihood.T @ (counts / (likelihood @ prior))) + 1e-9
        prior /= prior.sum()
    expected = likelihood @ (prior * np.exp(nodes)) / (likelihood @ prior)
    return np.exp(np.interp(logs, nodes, np.log(expected)))
