"""Gain, offset and read noise from the noise of a sample's own movie.

Variance against mean gives the slope, and so the gain. That line cannot tell light from read noise, and the
error bars do not need it to. The noise's third moment can, as far as there are pixels enough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from uspt_gui.core.camera.calibration import Calibration, TransferFit
from uspt_gui.core.camera.kinds import KindNeeded
from uspt_gui.core.camera.model import EXCESS_NOISE, KINDS, Camera
from uspt_gui.core.camera.photon_transfer import (
    PhotonTransfer,
    Run,
    VarianceLine,
    pooled,
    read_runs,
    transfer_of,
)
from uspt_gui.core.camera.sample.pixels import Pixels, measure_pixels
from uspt_gui.core.camera.skewness import SKEW_FACTORS, Skewness, measure_skewness
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames
from uspt_gui.core.progress import Progress
from uspt_gui.core.threads import map_chunks

_PART_PIXELS, _MOST_PARTS, _SHORTEST_PART, _MOST_THREADS = 4_000_000, 12, 8, 4
_LEVEL_EDGES = (0.7, 0.9, 0.96, 0.985, 0.994, 0.998, 0.9993)
"""The darker pixels are one level: among them, an unknown pattern of the offset would pass for light."""
_VAGUEST_SLOPE = 0.12
_UNFORESEEN_LEVEL = 0.007
_UNFORESEEN_SLOPE = 0.02
_LEAK_ERROR = 0.5
_UNFORESEEN_SKEW = 0.04
_LEAST_CORRELATION = 0.05
_LEAST_NOISY_SHARE = 0.002
_FEWEST_NOISY = 4
_HIGHEST_SCMOS_GAIN = 12.0
"""Only a few photon-counting modes give more counts per electron."""
_USUAL_READ_NOISE = {"emccd": (0.3, 0.8), "scmos": (1.6, 0.6), "ccd": (6.0, 0.7)}
"""In photoelectrons: the median over cameras, and the standard deviation of its logarithm."""
_VAGUE_READ_NOISE = 0.25
_BASELINE_DRIFT_NOISES = 0.25


@dataclass(frozen=True)
class SampleNoise:
    """What the movies show, whatever the camera."""

    transfer: PhotonTransfer
    line: VarianceLine
    skewness: Skewness | None
    pixels: Pixels | None
    """If as many of them are noisy as in an sCMOS."""
    row_correlation: float
    frames: int
    warnings: tuple[str, ...]

    def shot_variance(self, kind: str) -> tuple[float, float]:
        """What light adds to the variance where the skewness was measured, and its standard error."""
        assert self.skewness is not None
        cumulant, se, _ = self.skewness
        relative = np.hypot(self.line.slope_se / self.line.slope, _UNFORESEEN_SKEW)
        factor = SKEW_FACTORS[kind] * self.line.slope
        return cumulant / factor, float(np.hypot(se, relative * cumulant) / factor)


def measure_sample(movies: Sequence[Frames], dark: Camera | None, progress: Progress) -> SampleNoise:
    """With `dark`, means count from its offsets, and its read variances are known."""
    offsets, variances = (0.0, None) if dark is None else (dark.offsets, dark.variance_map)
    pixels = None
    if dark is None:
        looks = [run for movie in movies for run in read_runs(movie, 0.0, (0, movie.shape[0]))]
        rough = _enough([transfer_of(looks)])
        pixels = measure_pixels(movies, rough, progress.part(0.05, 0.3, "Looking for noisy pixels"))
        offsets, variances = pixels.offset_pattern, pixels.extra_variance + np.float32(rough.variance.min())

    def read(part: tuple[Frames, tuple[int, int]]) -> list[Run]:
        return read_runs(part[0], offsets, part[1], variance_map=variances, pixels=_PART_PIXELS)

    def measure(part: tuple[Frames, tuple[int, int]]) -> tuple[PhotonTransfer | None, int]:
        runs = read(part)
        return transfer_of(runs, _LEVEL_EDGES, less_leak=True), sum(len(run.counts) for run in runs)

    parts = _parts(movies)
    measured = list(map_chunks(measure, parts, _MOST_THREADS, progress.part(0.3, 0.9, "Measuring the noise")))
    transfer = _enough([own for own, _ in measured])
    line, warnings = _line(transfer, dark)
    correlation = min(transfer.row_correlation, 0.5)
    correlation = correlation if correlation > _LEAST_CORRELATION + 2 * transfer.shared_error else 0.0
    skewness = measure_skewness([run.counts for run in read(parts[len(parts) // 2])], correlation)
    progress.report(1)
    frames = sum(count for _, count in measured)
    return SampleNoise(
        transfer, line, skewness, pixels if _is_uneven(pixels) else None, correlation, frames, warnings
    )


def _parts(movies: Sequence[Frames]) -> list[tuple[Frames, tuple[int, int]]]:
    """Spans of the movies, each of which is sampled and measured by itself, to bound the memory."""
    parts = []
    for movie in movies:
        wanted = min(math.ceil(math.prod(movie.shape) / _PART_PIXELS), _MOST_PARTS // len(movies))
        count = max(min(wanted, movie.shape[0] // _SHORTEST_PART), 1)
        ends = (movie.shape[0] * index // count for index in range(count + 1))
        parts += [(movie, span) for span in pairwise(ends)]
    return parts


def _enough(parts: list[PhotonTransfer | None]) -> PhotonTransfer:
    if not (measured := [part for part in parts if part is not None]):
        raise _cannot_tell("it has too few pixels, or no noise")
    return pooled(measured)


def _is_uneven(pixels: Pixels | None) -> bool:
    if pixels is None:
        return False
    extra = pixels.extra_variance
    return bool(np.count_nonzero(extra) >= max(_LEAST_NOISY_SHARE * extra.size, _FEWEST_NOISY))


def _cannot_tell(why: str) -> InputError:
    return InputError(
        f"The sample cannot tell the gain: {why}. Use more or longer movies of it, calibrate with dark "
        "movies and even light, or type the values of the camera's data sheet."
    )


def _line(transfer: PhotonTransfer, dark: Camera | None) -> tuple[VarianceLine, tuple[str, ...]]:
    """With errors that are widened by how badly it fits."""
    line, warnings = transfer.line(unforeseen=_UNFORESEEN_LEVEL), []
    if dark is not None:
        drift, variance = _BASELINE_DRIFT_NOISES * dark.read_noise, dark.read_noise**2
        miss_se = np.sqrt((0.1 * variance) ** 2 + (line.slope * drift) ** 2 + line.covariance[0, 0])
        if abs(line.intercept - variance) < 3 * miss_se:
            line = transfer.line(drift, (variance, 0.1 * variance), _UNFORESEEN_LEVEL)
        else:
            warnings.append(
                "The sample's noise does not lead back to that of the dark frames, so their offset or read "
                "noise does not fit it. Record the darks with the movie's camera settings."
            )
    errors = np.hypot(transfer.variance_se, _UNFORESEEN_LEVEL * transfer.variance)
    misses = (transfer.variance - line.at(transfer.mean)[0]) / errors
    misfit = max(misses @ misses / max(len(misses) - 2, 1), 1)
    # A slope that is off turns the line about the darkest level.
    with_leak = replace(transfer, variance=transfer.variance + transfer.leak).line(
        unforeseen=_UNFORESEEN_LEVEL
    )
    by_leak = with_leak.slope - transfer.line(unforeseen=_UNFORESEEN_LEVEL).slope
    turned = np.hypot(_UNFORESEEN_SLOPE * line.slope, _LEAK_ERROR * by_leak) * np.array(
        [-transfer.mean[0], 1]
    )
    line = replace(line, covariance=misfit * line.covariance + np.outer(turned, turned))
    if not line.slope_se < _VAGUEST_SLOPE * line.slope:
        known = f", which leaves it uncertain by {line.slope_se / line.slope:.0%}" * (
            line.slope > line.slope_se
        )
        raise _cannot_tell(
            f"it is too short or too evenly lit, or its noise does not follow its light{known}"
        )
    return line, tuple(warnings)


def kind_in_sample(noise: SampleNoise, dark: Camera | None) -> str:
    """Only an EM register skews the noise more than light does, and only an sCMOS has noisy pixels."""
    could_be_scmos, by_skew = noise.line.slope < _HIGHEST_SCMOS_GAIN, ""
    if noise.skewness is not None:
        variance = float(noise.line.at(np.array(noise.skewness.mean))[0])
        shot = variance - (0 if dark is None else dark.read_noise**2)
        (as_plain, error), (as_emccd, emccd_error) = noise.shot_variance("ccd"), noise.shot_variance("emccd")
        # The jumps of an sCMOS's noisy pixels are skewed too, where too few frames let them pass.
        if as_plain - (4 if could_be_scmos else 2.5) * error > shot > 0:
            by_skew = "emccd"
        elif dark is not None and as_emccd + 3 * emccd_error < shot:
            by_skew = "ccd"
    if noise.pixels is None and by_skew:
        return by_skew
    if noise.pixels is not None and could_be_scmos:
        return "scmos"
    raise KindNeeded("The movie does not show which kind of camera recorded it.")


def calibration_from_sample(noise: SampleNoise, kind: str, dark: Camera | None) -> Calibration:
    line, transfer, warnings = noise.line, noise.transfer, list(noise.warnings)
    gain, gain_se = line.slope / EXCESS_NOISE[kind], line.slope_se / EXCESS_NOISE[kind]
    if dark is not None:
        camera, read_noise_se, offset_se = replace(dark, gain=gain, kind=kind), 0.0, 0.0
    else:
        read_noise, read_noise_se, offset, offset_se = _read_noise_and_offset(noise, kind, gain)
        camera = Camera(gain, read_noise, offset, kind=kind)
        if kind == "scmos" and noise.pixels is not None:
            variances = noise.pixels.extra_variance + np.float32(read_noise**2)
            offsets = noise.pixels.offset_pattern + np.float32(offset)
            camera = camera.with_maps(variance_map=variances, offset_map=offsets)
        if kind == "emccd" and noise.pixels is not None:
            warnings.append("Many pixels are noisier than the others, as in an sCMOS. Is this an EMCCD?")
        if read_noise_se > _VAGUE_READ_NOISE * read_noise:
            warnings.append(
                "The movie tells read noise from background light only roughly, so the read noise leans on "
                f"what is usual for the kind {KINDS[kind]}. The offset and the background are uncertain with "
                "it, but error bars and the photons of spots are not."
            )
    evidence = TransferFit(
        source="sample",
        gain_se=gain_se,
        read_noise_se=read_noise_se,
        offset_se=offset_se,
        frames=noise.frames,
        dark_frames=0,
        dropped={},
        mean=transfer.mean - (camera.offset if dark is None else 0),
        variance=transfer.variance,
        variance_se=transfer.variance_se,
    )
    camera = replace(camera, row_correlation=noise.row_correlation, estimated=True)
    return Calibration(camera, warnings=tuple(warnings), transfer=evidence)


def _read_noise_and_offset(noise: SampleNoise, kind: str, gain: float) -> tuple[float, float, float, float]:
    """Each with its standard error, from the posterior of the read noise. No place has less than no light."""
    line, transfer = noise.line, noise.transfer
    level = transfer.mean[0]
    variance = max(float(line.at(level)[0]), float(transfer.variance.min()) / 2)
    read_noise = np.sqrt(variance) * np.geomspace(0.005, 1, 1000)
    usual, spread = _USUAL_READ_NOISE[kind]
    log_chance = -0.5 * (np.log(read_noise / (usual * gain)) / spread) ** 2
    if noise.skewness is not None:
        shot, error = noise.shot_variance(kind)
        shot += line.slope * (level - noise.skewness.mean)
        # Student's tails, since a real camera's noise has a little skew of its own.
        log_chance -= 2.5 * np.log1p(((variance - read_noise**2 - shot) / error) ** 2 / 4)
    chance = np.exp(log_chance - log_chance.max())
    chance /= chance.sum()
    best = float(chance @ read_noise)
    light = (variance - best**2) / line.slope
    light_se = np.sqrt(chance @ (read_noise**2 - best**2) ** 2) / line.slope
    offset_se = float(np.hypot(light_se, light * line.slope_se / line.slope))
    return best, float(np.sqrt(chance @ (read_noise - best) ** 2)), float(level - light), offset_se
