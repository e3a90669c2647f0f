"""Dark movies with the defects of real cameras."""

from dataclasses import dataclass, field, replace

import numpy as np

from uspt_gui.core.arrays import Counts, Floats
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.simulation.readout import read_out


@dataclass(frozen=True)
class DarkDefects:
    """Patterns and jitter are standard deviations. All sizes of offsets are in units of the read noise."""

    row_pattern: float = 0.25
    column_pattern: float = 0.25
    pixel_pattern: float = 0.1
    baseline_drift: float = 0.8
    """Fall of the baseline from the first frame to the last, as in a camera that is settling."""
    baseline_jitter: float = 0.1
    hot_fraction: float = 0.001
    hot_rate: float = 1.0
    """Median photoelectrons per frame in a hot pixel."""
    cosmic_rays: float = 5.0
    """Tracks per million pixels read."""
    rate_rise: float = 0.0
    """Dark rate of the last frame over that of the first, minus one."""


NO_DEFECTS = DarkDefects(0, 0, 0, 0, 0, 0, 0, 0, 0)
USUAL_DEFECTS = DarkDefects()


@dataclass(frozen=True)
class SimulatedDark:
    """Frames that are made when they are read, and are the same however the reading is cut."""

    camera: Camera
    """The truth, with its offset map and hot pixels."""
    baseline: Floats = field(repr=False)
    """Added to every offset in each frame, in counts. Its mean is zero."""
    rate_map: Floats = field(repr=False)
    rate_factor: Floats = field(repr=False)
    cosmic_rays_per_frame: float
    seed: int

    @property
    def shape(self) -> tuple[int, int, int]:
        height, width = self.rate_map.shape
        return len(self.baseline), height, width

    def read(self, start: int, stop: int) -> Counts:
        return np.stack([self._frame(frame) for frame in range(start, stop)])

    def _frame(self, frame: int) -> Counts:
        rng = np.random.default_rng([self.seed, 1, frame])
        electrons = rng.poisson(self.rate_map * self.rate_factor[frame])
        for _ in range(rng.poisson(self.cosmic_rays_per_frame)):
            _add_cosmic_ray(electrons, rng)
        shifted = np.broadcast_to(self.camera.offsets + self.baseline[frame], electrons.shape)
        return read_out(electrons, replace(self.camera, offset_map=shifted), rng)


def simulate_dark(
    camera: Camera,
    frames: int = 300,
    height: int = 128,
    width: int = 128,
    dark_rate: float | Floats = 0.02,
    defects: DarkDefects = USUAL_DEFECTS,
    seed: int = 0,
) -> SimulatedDark:
    """`dark_rate` is in photoelectrons per pixel and frame: one number or an image.

    The patterns are added to the camera's own offset map, if it has one.
    """
    rng = np.random.default_rng([seed, 0])
    pattern = (
        rng.normal(0, defects.row_pattern, (height, 1))
        + rng.normal(0, defects.column_pattern, (1, width))
        + rng.normal(0, defects.pixel_pattern, (height, width))
    )
    hot = rng.random((height, width)) < defects.hot_fraction
    time = np.linspace(0, 1, frames)
    baseline = defects.baseline_drift * np.exp(-3 * time) + rng.normal(0, defects.baseline_jitter, frames)
    rate_factor = 1 + defects.rate_rise * time
    return SimulatedDark(
        camera=replace(
            camera, offset_map=camera.offsets + camera.read_noise * (pattern - pattern.mean()), hot_pixels=hot
        ),
        baseline=camera.read_noise * (baseline - baseline.mean()),
        rate_map=dark_rate + hot * defects.hot_rate * rng.lognormal(0, 0.7, hot.shape),
        rate_factor=rate_factor / rate_factor.mean(),
        cosmic_rays_per_frame=defects.cosmic_rays * height * width / 1e6,
        seed=seed,
    )


def with_uneven_pixels(camera: Camera, height: int, width: int, seed: int = 0) -> Camera:
    """An sCMOS chip: its gains scatter by 3%, its read noise by 10%, and 1% are 3 to 12 times as noisy."""
    rng = np.random.default_rng([seed, 2])
    noise = rng.lognormal(0, 0.1, (height, width))
    noisy = rng.random(noise.shape) < 0.01
    noise[noisy] = rng.uniform(3, 12, noisy.sum())
    gains = 1 + rng.normal(0, 0.02, (1, width)) + rng.normal(0, 0.02, (height, width))
    return replace(
        camera,
        variance_map=((camera.read_noise * noise / np.median(noise)) ** 2).astype(np.float32),
        gain_map=(camera.gain * gains / np.median(gains)).astype(np.float32),
    )


def _add_cosmic_ray(electrons: np.ndarray, rng: np.random.Generator) -> None:
    """A short straight track that leaves tens to thousands of electrons in each pixel."""
    steps = np.arange(rng.integers(1, 12))
    angle = rng.uniform(0, 2 * np.pi)
    rows = (rng.uniform(0, electrons.shape[0]) + steps * np.sin(angle)).astype(int) % electrons.shape[0]
    columns = (rng.uniform(0, electrons.shape[1]) + steps * np.cos(angle)).astype(int) % electrons.shape[1]
    electrons[rows, columns] += rng.lognormal(np.log(150), 1.2, len(steps)).astype(int)
