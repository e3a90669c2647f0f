"""The gain of each pixel from steady, even light: variance = slope × (mean - offset) + read variance.

A pixel's own variance tells its slope only to √(2 / frames). Its mean tells it far better, since a pixel with
a higher gain is brighter, but so is one that gets more light. So the fine pattern of the mean counts as gain
as far as the variances of all pixels together bear that out. What else they show is shrunk by its noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.camera.dark.samples import sample_runs
from uspt_gui.core.camera.dark.shrinkage import shrink
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.pixelwise.darks import FEWEST_FRAMES
from uspt_gui.core.camera.pixelwise.moments import Moments, measure_moments, survey
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames
from uspt_gui.core.progress import Progress

_SATURATED_SHARE = 0.002
_LEAST_SHOT_VARIANCE = 0.5
"""Of the read variance."""
_UNSTEADY_CORRELATION = 0.04
_LIGHT_TERMS = 7
_LIGHT_WIDTH_PX = 6.0
_DEAD = 0.2
"""Of the neighbours' response."""
_WIDEST_RESPONSE = 0.6
_SHARE_SPREAD = 0.5
"""Before the variances are seen, the share of the mean's fine pattern that is gain is 1 ± this."""
_LINEAR_WITHIN = 0.05


@dataclass(frozen=True)
class Level:
    movie: Frames
    moments: Moments
    light: Floats
    """The mean above the offset."""
    row_correlation: float


@dataclass(frozen=True)
class LightFit:
    slopes: Floats
    """Of each pixel's variance against its mean."""
    slope_se: float
    dead: Bools
    levels: list[Level]
    """Dimmest first."""
    mean: Floats
    variance: Floats
    variance_se: Floats
    """These three are of the usual pixel at each level."""
    warnings: tuple[str, ...]

    @property
    def frames(self) -> int:
        return sum(level.moments.frames for level in self.levels)


def measure_lights(
    movies: Sequence[Frames], names: Sequence[str], dark: Camera, progress: Progress
) -> LightFit:
    """`dark` gives the offsets and read variances. A movie that is of no use is left out with a warning."""
    levels, faults = [], []
    for index, (movie, name) in enumerate(zip(movies, names, strict=True)):
        level = _measure(movie, dark, progress.part(index / len(movies), (index + 1) / len(movies)))
        if isinstance(level, str):
            faults.append(f"{name} {level}.")
        else:
            levels.append(level)
    if not levels:
        raise InputError(
            f"{' '.join(faults)} Record steady, even light at a few levels, from 20 to 2,000 photons per "
            "pixel."
        )
    levels.sort(key=lambda level: float(level.light.mean()))
    return _fit(levels, dark, [f"{fault} It was left out." for fault in faults])


def _measure(movie: Frames, dark: Camera, progress: Progress) -> Level | str:
    """Or what is wrong with it."""
    first = survey(movie, progress.part(0, 0.4))
    kept, light = np.isfinite(first.levels), first.mean - dark.offsets
    if kept.sum() < FEWEST_FRAMES or not (runs := sample_runs(movie)):
        return f"has under {FEWEST_FRAMES} frames that are not blank"
    if _is_saturated(first.highest):
        return "is saturated"
    if not np.median(light) > 0:
        return "is no brighter than the dark frames"
    moments = measure_moments(movie, first, kept, light, progress.part(0.4, 1))
    if np.median(moments.variance) < (1 + _LEAST_SHOT_VARIANCE) * dark.read_noise**2:
        return "is hardly noisier than the dark frames, so it is too dim"
    beside, diagonal = _correlations(runs, light)
    if diagonal > _UNSTEADY_CORRELATION + 4 / np.sqrt(sum(run.size for run in runs)):
        return "shows a sample that moves or blinks, or light that shimmers"
    return Level(movie, moments, moments.mean - dark.offsets, beside - diagonal)


def _is_saturated(highest: Floats) -> bool:
    """Many pixels reach the very same highest count, and hardly any the few counts below it."""
    top = highest.max()
    at_top, near_top = np.sum(highest == top), np.sum((highest < top) & (highest >= top - 2))
    return bool(at_top > max(_SATURATED_SHARE * highest.size, 5, 2 * near_top))


def _correlations(runs: Sequence[Floats], light: Floats) -> tuple[float, float]:
    """Of the change between frames: with the next pixel in the row, and with the diagonal one."""
    change = np.concatenate([np.diff(run, axis=0) for run in runs])
    change -= change.mean(axis=(1, 2), keepdims=True) * (light / light.mean()).astype(np.float32)
    limit = 2 * np.quantile(np.abs(change.ravel()[::7]), 0.99)
    change = np.clip(change, -limit, limit)
    beside, diagonal = change[..., 1:] * change[..., :-1], change[:, 1:, 1:] * change[:, :-1, :-1]
    power = np.square(change).mean(dtype=float)
    return float(beside.mean(dtype=float) / power), float(
        diagonal.sum(dtype=float) / max(diagonal.size, 1) / power
    )


def _fit(levels: list[Level], dark: Camera, warnings: list[str]) -> LightFit:
    light = np.stack([level.light for level in levels])
    shot = np.stack([level.moments.variance for level in levels]) - dark.variances
    frames = np.array([level.moments.frames for level in levels])[:, None, None]
    total = (frames * light).sum(axis=0)
    smooth = _smooth_light(total)
    usable = total > _DEAD * smooth
    if dark.hot_pixels is not None:
        usable &= ~dark.hot_pixels
    rough = np.median(shot[-1][usable] / light[-1][usable])
    expected = rough * np.maximum(light, 0) + dark.variances
    # Weighted least squares through the origin. A variance from n frames scatters by √(2 / n) of itself.
    weights = np.where(usable, (frames - 1) * light / (2 * expected**2), 0)
    information = (weights * light).sum(axis=0)
    own = (weights * shot).sum(axis=0) / np.maximum(information, 1e-300)
    own = np.clip(own, *np.quantile(own[usable], (1e-4, 1 - 1e-4)))
    slope = float(np.average(own, weights=information * usable * (total / smooth) ** 2))
    error_variance = float(np.mean(1 / information[usable])) / slope**2
    response_noise = np.median(((frames * expected).sum(axis=0) / smooth**2)[usable])
    response = np.where(usable, np.clip(total / smooth - 1, -_WIDEST_RESPONSE, 1 / _WIDEST_RESPONSE), 0)
    relative = _relative_gains(np.where(usable, own / slope - 1, 0), error_variance, response, response_noise)

    by_level = (weights * shot).sum(axis=(1, 2)) / (weights * light).sum(axis=(1, 2))
    level_se = 1 / np.sqrt((weights * light).sum(axis=(1, 2)))
    if np.any(np.abs(by_level - slope) > _LINEAR_WITHIN * slope + 4 * level_se):
        warnings.append(
            f"The levels of light disagree on the gain by {np.ptp(by_level) / slope:.0%}. Check that all "
            "movies have the same camera settings, that none is near saturation, and that the darks got no "
            "light."
        )
    slope_se = np.sqrt(np.sum(level_se**-2.0) ** -1 + np.var(by_level) / len(levels))
    mean = np.array([np.median(each[usable]) for each in light])
    dead = total <= _DEAD * smooth
    variance = by_level * mean + dark.read_noise**2
    return LightFit(
        slope * relative, float(slope_se), dead, levels, mean, variance, level_se * mean, tuple(warnings)
    )


def _smooth_light(image: Floats) -> Floats:
    """A polynomial, which follows a slope into the corners, and then what a broad filter sees beside it."""
    along_y, along_x = (
        np.linalg.qr(np.vander(np.linspace(-1, 1, side), min(side // 8 + 1, _LIGHT_TERMS)))[0]
        for side in image.shape
    )
    broad = along_y @ (along_y.T @ image @ along_x) @ along_x.T
    return np.maximum(broad + ndimage.gaussian_filter(image - broad, _LIGHT_WIDTH_PX), 1e-3 * image.mean())


def _relative_gains(own: Floats, error_variance: float, response: Floats, response_noise: float) -> Floats:
    """`own` is what each pixel's variance says and `response` what its mean says, both less 1."""
    response = shrink(response, response_noise).values
    stiffness = error_variance / _SHARE_SPREAD**2
    share = np.clip((np.sum(own * response) + stiffness) / (np.sum(response**2) + stiffness), 0, 1)
    # The margin keeps bands that hold only noise from being let through by chance.
    rest = shrink(own - share * response, 1.1 * error_variance).values
    return np.maximum(1 + share * response + rest, _DEAD)
