"""Spots and patches of light, found without knowing the camera.

Rows, columns and smooth shading are taken away, and each value is replaced by its rank in its frame, as a
normal score. A hot pixel or a cosmic ray then weighs no more than one large electron, so that only light
which covers several rows and columns stands out.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, special

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.camera.sampling import frame_quantiles
from uspt_gui.core.wording import count_of

_SHADING_PX = 15
_SHADING_TERMS = 8
_HIGHEST_SCORE = 2.5
_SPOT_WIDTH_PX = 1.2
_SMOOTHED_NOISE = 1 / (2 * np.sqrt(np.pi) * _SPOT_WIDTH_PX)
_SPOT_Z = 5.5
_BRIGHT_SCORE = 0.5
_BRIGHT_OF_NINE = 7
"""A track, a hot column or a 2×2 blemish fills less of a spot's 3×3 pixels."""
_NEARBY_PX = 4
_FAINTEST_FIXED_SPOT = 0.25
"""In the noise of one frame. An average also shows the harmless texture of the chip."""
_SPOT_LIKE_COSMIC_RAYS_PER_PIXEL = 1e-5
_BY_CHANCE = 0.02
_MOST_EXAMINED = 500
"""More than this many are not all cosmic rays."""
_COSMIC_RAY_NOISES = 20
_CORE_SHARE = 0.3
_RIM_SHARE = 0.02
_PATCH_LAG_PX = 4
_PATCH_CORRELATION = 0.01
_PATCH_Z = 4.5
_STRONGEST_RIPPLE = 0.05


def spots_seen(runs: Sequence[Floats]) -> str:
    """What these runs of consecutive frames show that even light would not, in words; else empty."""
    residuals = _residuals(np.concatenate(runs))
    scores = _normal_scores(residuals)
    ends = np.cumsum([len(run) for run in runs])
    return _fixed_spots(scores) or _passing_spots(residuals, scores, ends) or _patches(scores)


def _residuals(frames: Floats) -> Floats:
    dead = np.count_nonzero(frames, axis=0) == 0
    frames = frames - frame_quantiles(frames, 0.5)
    frames -= _pattern(np.median(frames, axis=0), dead)
    frames[:, dead] = 0
    frames -= _local_mean(_without_extremes(frames))
    frames[:, dead] = frame_quantiles(frames, 0.5)[:, 0]
    return frames


def _without_extremes(images: Floats) -> Floats:
    return np.clip(images, *frame_quantiles(images, (0.01, 0.99)))


def _local_mean(images: Floats) -> Floats:
    return ndimage.uniform_filter(images, _SHADING_PX, axes=(1, 2))


def _pattern(image: Floats, dead: Bools) -> Floats:
    """Rows, columns and a polynomial, which follows a slope into the corners as a moving mean does not."""
    along_y, along_x = (
        np.linalg.qr(np.vander(np.linspace(-1, 1, side), min(side // _SHADING_PX + 2, _SHADING_TERMS)))[0]
        for side in image.shape
    )
    rest = np.where(dead, 0, image)
    for _ in range(3):
        rest -= np.median(rest, axis=1, keepdims=True)
        rest -= np.median(rest, axis=0)
        rest -= along_y @ (along_y.T @ _without_extremes(rest[None])[0] @ along_x) @ along_x.T
        rest[dead] = 0
    return image - rest


def _normal_scores(images: Floats) -> Floats:
    pixels = images[0].size
    by_rank = np.clip(special.ndtri((np.arange(pixels) + 0.5) / pixels), -_HIGHEST_SCORE, _HIGHEST_SCORE)
    scores = np.empty((len(images), pixels), np.float32)
    np.put_along_axis(scores, np.argsort(images.reshape(scores.shape)), by_rank[None], axis=1)
    return scores.reshape(images.shape)


def _smoothed(images: Floats) -> Floats:
    return ndimage.gaussian_filter(images, _SPOT_WIDTH_PX, mode="constant", truncate=2.5, axes=(1, 2))


def _spot_centres(scores: Floats, highest_noise: float = np.inf) -> Bools:
    smooth = _smoothed(scores)
    # Spots lie above the median, so the lower side gives the noise, with whatever correlation it has.
    low, middle = np.quantile(smooth.ravel()[:: smooth.size // 200_000 | 1], (0.16, 0.5))
    centres = smooth > middle + _SPOT_Z * np.clip(middle - low, _SMOOTHED_NOISE, highest_noise)
    for frame, row, column in np.argwhere(centres):
        around = frame, slice(max(row - 1, 0), row + 2), slice(max(column - 1, 0), column + 2)
        centres[frame, row, column] = (
            smooth[frame, row, column] == smooth[around].max()
            and np.count_nonzero(scores[around] > _BRIGHT_SCORE) >= _BRIGHT_OF_NINE
        )
    return centres


def _fixed_spots(scores: Floats) -> str:
    if len(scores) < 3:
        return ""
    # Without each pixel's highest value, which may be a cosmic ray's.
    average = (scores.sum(axis=0, keepdims=True) - scores.max(axis=0)) / (len(scores) - 1)
    average -= _local_mean(average)
    # A long average has so little noise that the spots themselves would set its measure.
    centres = _spot_centres(_normal_scores(average), 1.25 * _SMOOTHED_NOISE)
    centres &= _smoothed(average - np.median(average)) > _FAINTEST_FIXED_SPOT
    if not centres.any():
        return ""
    spots = count_of(int(centres.sum()), "spot")
    return f"the average of the frames shows {spots} of light{_place(centres, average)}"


def _passing_spots(residuals: Floats, scores: Floats, run_ends: Ints) -> str:
    """Some cosmic rays look like a molecule, but they are rare and never stay for a second frame."""
    centres = _spot_centres(scores)
    noise = float(_without_extremes(residuals[:1]).std())
    for frame, row, column in np.argwhere(centres)[:_MOST_EXAMINED]:
        around = (slice(max(middle - _NEARBY_PX, 0), middle + _NEARBY_PX + 1) for middle in (row, column))
        centres[frame, row, column] = not _is_cosmic_ray(residuals[frame, *around], noise)
    count = int(centres.sum())
    if count < 2:
        return ""
    stays = centres[1:] & ndimage.maximum_filter(centres[:-1], 2 * _NEARBY_PX + 1, axes=(1, 2))
    stays[run_ends[:-1] - 1] = False
    too_many = special.pdtrc(count - 1, _SPOT_LIKE_COSMIC_RAYS_PER_PIXEL * scores.size) < _BY_CHANCE
    if not too_many and stays.sum() < (1 if len(scores) == 2 else 2):
        return ""
    frames = count_of(len(scores), "frame")
    return f"there are {count:,} spots of light in the {frames} examined{_place(centres, scores)}"


def _is_cosmic_ray(patch: Floats, noise: float) -> bool:
    """Light fades out around a spot. The charge of most cosmic rays is large and ends at once."""
    if patch.max() < _COSMIC_RAY_NOISES * noise:
        return False
    core = patch > _CORE_SHARE * patch.max()
    rim = patch[ndimage.binary_dilation(core) & ~core]
    return bool(rim.size and np.quantile(rim, 0.3) < _RIM_SHARE * patch.max())


def _place(centres: Bools, scores: Floats) -> str:
    _, row, column = np.unravel_index(np.argmax(centres * _smoothed(scores)), centres.shape)
    return f" (look at x = {column}, y = {row})"


def _patches(scores: Floats) -> str:
    """Molecules too dim or too crowded to be seen one by one still make bright pixels cluster."""
    if min(scores.shape[1:]) <= _PATCH_LAG_PX:
        return ""
    bright = _clustering(np.maximum(scores - _BRIGHT_SCORE, 0))
    # Electrical ripple makes low values cluster as much as high ones.
    ripple = np.clip(_clustering(np.minimum(scores + _BRIGHT_SCORE, 0)), 0, _STRONGEST_RIPPLE)
    pairs = scores[:, _PATCH_LAG_PX:, _PATCH_LAG_PX:].size
    if bright - ripple < _PATCH_CORRELATION + _PATCH_Z / np.sqrt(pairs):
        return ""
    return "bright pixels cluster in patches, as they do under dim or crowded molecules"


def _clustering(values: Floats) -> float:
    """Correlation of diagonal neighbours, less that of farther pixels. Rows and columns have their own."""
    values = values - values.mean(axis=(1, 2), keepdims=True)

    def covariance(lag: int) -> float:
        upper, lower = values[:, :-lag], values[:, lag:]
        pairs = (upper[..., :-lag], lower[..., lag:]), (upper[..., lag:], lower[..., :-lag])
        return float(np.mean([np.einsum("tyx,tyx->ty", *pair).mean() / pair[0].shape[2] for pair in pairs]))

    return (covariance(1) - covariance(_PATCH_LAG_PX)) / float(values.var())
