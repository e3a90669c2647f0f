"""Short random movies with known truth. Each has its own mixture of brightness, motion and depth."""

import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from training.imaging import add_photons
from training.microscopes import Microscope, log_uniform, random_microscope
from training.series import Series
from uspt_gui.core.arrays import Counts, Floats, Ints
from uspt_gui.core.localization.geometry import geometry_of
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.simulation.motion import draw_paths, reflect
from uspt_gui.core.simulation.readout import read_out

# What one movie may cost.
_MOST_SPOTS, _MOST_PHOTONS, _MOST_PIXELS = 300, 1_000_000, 600_000
_VISIBLE_NM = 550.0
_FIELD_PX = 64
_MOVIES_PER_MICROSCOPE = 8


@dataclass(frozen=True)
class Movie:
    counts: Counts
    frame: Ints
    position_px: Floats
    """Each molecule's mean position during its frame."""
    seeded: bool
    """Each frame has one molecule, to be fitted where it is known to be, as in the paper's test."""

    @property
    def is_lone(self) -> bool:
        return self.counts.shape[1] != _FIELD_PX


def random_movie(microscope: Microscope, series: Series, rng: np.random.Generator) -> Movie:
    optics = microscope.optics
    width_px = geometry_of(optics, LocalizeSettings()).width_px
    reach_nm = microscope.reach_nm * rng.choice([1, rng.random(), 0], p=[0.65, 0.28, 0.07])
    photons = log_uniform(rng, 50, 600) if rng.random() < 0.62 else log_uniform(rng, 400, 13_000)
    if series.photons:
        reach_nm, photons = microscope.reach_nm, log_uniform(rng, *series.photons)
    visible = min(_VISIBLE_NM / max(reach_nm, 1), 1)
    molecules = min(_MOST_SPOTS / visible, _MOST_PHOTONS / photons)
    lone = series.lone_share > 0 and reach_nm < 650 and rng.random() < series.lone_share
    if lone:
        side, frames = 2 * round(rng.uniform(5.5, 9) * max(width_px, 1.1)) + 1, round(molecules)
        frame, place_px = np.arange(frames), side // 2 + rng.uniform(-0.5, 0.5, (frames, 2))
    else:
        per_um2 = log_uniform(rng, 0.015, 0.2) if rng.random() < 0.75 else log_uniform(rng, 0.2, 1.5)
        side, per_px = _FIELD_PX, per_um2 / visible * optics.pixel_size_nm**2 / 1e6
        frames = max(round(min(molecules / per_px, _MOST_PIXELS) / side**2), 1)
        margin = rng.choice([-0.5, 6])
        frame = np.sort(rng.integers(0, frames, round(per_px * frames * (side - 1 - 2 * margin) ** 2)))
        place_px = rng.uniform(margin, side - 1 - margin, (len(frame), 2))
    is_still = series.still_share > 0 and rng.random() < series.still_share
    paths_nm = _paths_nm(
        len(frame), 0 if is_still else width_px * optics.pixel_size_nm, series.stride, reach_nm, rng
    )
    paths_nm[..., :2] += place_px[:, None] * optics.pixel_size_nm
    brightness, light = _brightness(len(frame), rng), _light(frames, photons, rng)
    if is_still and not lone and len(frame) and rng.random() < 0.4:  # the same beads in every frame
        frame, bead = np.indices((frames, -(-len(frame) // frames))).reshape(2, -1)
        drift_px = rng.normal(0, 0.5, 2) * frame[:, None] / frames
        place_px, paths_nm, brightness = place_px[bead] + drift_px, paths_nm[bead], brightness[bead]
        paths_nm[..., :2] += drift_px[:, None] * optics.pixel_size_nm
    electrons = rng.poisson(
        _background(side, photons, width_px, series.dark_share, not lone, rng) * light[:, None, None]
    )
    emitted = rng.poisson(photons * brightness * light[frame])
    add_photons(electrons, frame, paths_nm, emitted, microscope.lens, optics.pixel_size_nm, rng)
    counts = read_out(electrons, microscope.camera, rng)
    return Movie(counts, frame, place_px, lone and rng.random() < 0.6)


def cropped(movie: Movie, rng: np.random.Generator) -> Movie:
    """A movie of one central molecule, with some of its edges brought close to it."""
    side = movie.counts.shape[1]
    near = rng.random(4) < rng.choice([0.35, 1])
    left, top, right, bottom = np.where(near, rng.integers(1, 6, 4), side // 2).clip(max=side // 2)
    middle, right, bottom = side // 2, max(right, 4 - left), max(bottom, 4 - top)
    counts = movie.counts[:, middle - top : middle + bottom + 1, middle - left : middle + right + 1]
    return Movie(counts.copy(), movie.frame, movie.position_px - [middle - left, middle - top], movie.seeded)


def _paths_nm(
    count: int, width_nm: float, stride_range: tuple[float, float], reach_nm: float, rng: np.random.Generator
) -> Floats:
    """Paths whose mean is at x = y = 0. A stride is √(2 D exposure), here in spot widths."""
    fast = log_uniform(rng, *stride_range)
    slow_share = rng.choice([0, rng.uniform(0, 0.9)], p=[0.4, 0.6])
    stride = np.where(rng.random(count) < slow_share, rng.uniform(0, 0.2), 1) * fast
    stride *= rng.lognormal(0, rng.choice([0, 0.3], p=[0.75, 0.25]), count)
    paths_nm = draw_paths((stride * width_nm) ** 2, 3, rng)
    paths_nm -= paths_nm.mean(axis=1, keepdims=True)
    paths_nm[..., 2] = reflect(
        rng.uniform(-reach_nm, reach_nm, (count, 1)) + paths_nm[..., 2], -reach_nm, reach_nm
    )
    return paths_nm


def _brightness(count: int, rng: np.random.Generator) -> Floats:
    """All alike, or spread out, and sometimes with a few much brighter ones such as fiducials."""
    brightness = rng.lognormal(0, rng.choice([0, rng.uniform(0, 0.7)], p=[0.45, 0.55]), count)
    if rng.random() < 0.06:
        brightness[rng.random(count) < rng.uniform(0, 0.2)] *= log_uniform(rng, 2, 10)
    return brightness


def _light(frames: int, photons: float, rng: np.random.Generator) -> Floats:
    """Steady, or with bright blocks as in the bead check."""
    modulated = photons < 800 and rng.random() < 0.12
    return np.where(modulated & (rng.random(frames) < rng.uniform(0.1, 0.4)), log_uniform(rng, 3, 20), 1.0)


def _background(
    side: int, photons: float, width_px: float, dark_share: float, may_glow: bool, rng: np.random.Generator
) -> Floats:
    """A level at which the spots can be seen, and sometimes the glow of cells."""
    highest = max(photons**2 / 2500, 3) / width_px**2
    level = (
        log_uniform(rng, 0.4, 4) if rng.random() < dark_share else log_uniform(rng, 0.1, min(highest, 150))
    )
    image = np.full((side, side), min(level, 2 * highest))
    if may_glow and rng.random() < 0.25:
        hills = gaussian_filter(rng.standard_normal(image.shape), rng.uniform(3, 8) * width_px, mode="wrap")
        image *= 1 + rng.uniform(0, 2) * gaussian_filter(1.0 * (hills > 0), rng.uniform(1.5, 5) * width_px)
    return image


def movies_of(number: int, series: Series, cache: Path | None = None) -> tuple[Microscope, list[Movie]]:
    """The microscope with this number, and its movies. `cache` is a folder that keeps them."""
    path = cache and cache / f"{series.seed}-{number}.pickle"
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    rng = np.random.default_rng([series.seed, number])
    microscope = random_microscope(rng, series)
    made = microscope, [random_movie(microscope, series, rng) for _ in range(_MOVIES_PER_MICROSCOPE)]
    if path:
        path.with_suffix(".part").write_bytes(pickle.dumps(made))
        path.with_suffix(".part").replace(path)
    return made
