"""Cameras that share no code with uSPT's simulator, with defects that it lacks."""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.camera.calibrate import Movies, calibrate_camera
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.settings import CalibrationSettings
from uspt_gui.core.frames import ArrayFrames

IDEAL = Camera(1.0, 1e-6, 0.0, kind="ccd")
"""Filmed with this, a simulated scene gives its photoelectrons."""


@dataclass
class Chip:
    kind: str
    gain: np.ndarray
    noise: np.ndarray
    offset: np.ndarray
    carry: float
    """The share of each pixel's counts that the amplifier moves into the next."""
    jumping: np.ndarray
    """Noisy pixels whose noise is a random telegraph signal."""
    rng: np.random.Generator

    @property
    def truth(self):
        camera = Camera(float(np.median(self.gain)), float(np.median(self.noise)), 0.0, kind=self.kind)
        maps = {"variance_map": self.noise**2, "gain_map": self.gain} if self.kind == "scmos" else {}
        return camera.with_maps(offset_map=self.offset, **maps)

    def film(self, electrons):
        counts = np.empty(electrons.shape, np.uint16)
        for first in range(0, len(counts), 100):
            counts[first : first + 100] = self._read(electrons[first : first + 100])
        return counts

    def even(self, level, frames, flicker=0.01):
        """Darks, or light that falls off to the corners and flickers. Cosmic rays hit both."""
        y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in self.gain.shape), indexing="ij")
        light = level * (1 - 0.15 * (x * x + y * y) + 0.05 * x)
        electrons = self.rng.poisson(light * self.rng.normal(1, flicker, (frames, 1, 1)))
        hits = self.rng.integers(0, electrons.size, self.rng.poisson(1e-5 * electrons.size))
        electrons.ravel()[hits] += self.rng.integers(100, 2000, len(hits))
        return self.film(electrons)

    def calibrated(self, dark_frames=500, levels=(30, 200, 1500), lit_frames=100, **settings):
        if self.kind == "emccd" and not settings:
            return calibrate_camera(movies(self.even(0.03, dark_frames, flicker=0)))
        lights = movies(*(self.even(level, lit_frames) for level in levels))
        darks = movies(self.even(0.01, dark_frames, flicker=0))
        return calibrate_camera(darks, lights, settings=CalibrationSettings(**settings))

    def _read(self, electrons):
        rng = self.rng
        charge = rng.standard_gamma(electrons) if self.kind == "emccd" else electrons
        noise = rng.standard_normal(electrons.shape, np.float32)
        jumps = rng.choice([-2, 0, 2], (len(noise), self.jumping.sum()), p=[0.11, 0.78, 0.11])
        noise[:, self.jumping] = jumps + 0.12**0.5 * noise[:, self.jumping]
        counts = self.gain * charge + self.noise * noise
        if self.carry:
            counts += self.carry * (np.roll(counts, 1, axis=2) - counts)
        return np.rint(counts + self.offset).clip(0, 65535)


def new_chip(kind, shape, seed=0, gain=None, electrons=None, carry=0.0):
    """`electrons` is the read noise. In an sCMOS, 1% of the pixels are 3 to 12 times as noisy."""
    rng = np.random.default_rng([seed, 14])
    usual_gain, usual_electrons = {"emccd": (30, 0.27), "scmos": (2.1, 1.4), "ccd": (0.8, 7)}[kind]
    gains = np.full(shape, float(gain or usual_gain))
    noise, noisy = gains * (electrons or usual_electrons), np.zeros(shape, bool)
    if kind == "scmos":
        gains = gains * (1 + rng.normal(0, 0.025, shape) + rng.normal(0, 0.02, shape[1]))
        noisy = rng.random(shape) < 0.01
        noise = noise * np.where(noisy, rng.uniform(3, 12, shape), rng.lognormal(0, 0.12, shape))
    offset = 200 + np.median(noise) * (rng.normal(0, 0.2, shape[1]) + rng.normal(0, 0.2, shape))
    return Chip(kind, gains, noise, offset, carry, noisy & (rng.random(shape) < 0.5), rng)


def movies(*stacks):
    return Movies(
        [ArrayFrames(stack) for stack in stacks], [f"movie{index}.tif" for index in range(len(stacks))]
    )
