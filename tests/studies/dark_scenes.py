"""Random movies that a calibration must accept or refuse. They share no code with uSPT's simulator."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr


@dataclass
class Chip:
    """A random EMCCD and movie size, with the defects that every real one has."""

    rng: np.random.Generator
    shape: tuple[int, int, int]
    gain: float = field(init=False)
    noise: float = field(init=False)
    offset: float = field(init=False)

    def __post_init__(self):
        self.noise = self.between(5, 25)
        self.gain = self.noise * self.between(2, 8)
        self.offset = self.rng.uniform(200, 1000)
        self.time = np.linspace(0, 1, self.shape[0])[:, None, None]
        self.y, self.x = np.meshgrid(*(np.linspace(-1, 1, side) for side in self.shape[1:]), indexing="ij")

    def between(self, low, high):
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def record(self, light, shift=0.0, row_correlation=0.0, cosmic_rays=5e-6, ray_width=1, hot=1e-3):
        """`light` is in photoelectrons, and `shift` of the offset in read noises."""
        rng, (frames, height, width) = self.rng, self.shape
        hot_rate = (rng.random((height, width)) < hot) * rng.lognormal(0, 0.7, (height, width))
        electrons = rng.poisson(np.broadcast_to(light + hot_rate, self.shape))
        for _ in range(rng.poisson(cosmic_rays * electrons.size)):
            frame, place, angle = rng.integers(frames), rng.integers((height, width)), rng.uniform(0, 7)
            for step in range(rng.integers(1, 10)):
                row, column = np.abs(place + step * np.array([np.sin(angle), np.cos(angle)])).astype(int)
                electrons[frame, row : row + ray_width, column : column + ray_width] += rng.integers(20, 900)
        signal = rng.gamma(electrons, self.gain) + rng.normal(0, self.noise, self.shape)
        if row_correlation:
            carried = np.tan(np.arcsin(2 * row_correlation) / 2)
            signal = (signal + carried * np.roll(signal, 1, axis=2)) / (1 + carried)
        pattern = (
            rng.normal(0, 0.3, (height, 1)) + rng.normal(0, 0.3, width) + rng.normal(0, 0.1, self.x.shape)
        )
        baseline = np.exp(-3 * self.time) + rng.normal(0, 0.1, self.time.shape)
        counts = signal + self.offset + self.noise * (pattern + baseline + shift)
        return np.rint(counts).clip(0, 65535).astype(np.uint16)

    def dark(self):
        return self.between(0.01, 0.15)

    def flat(self):
        return self.between(0.2, 1.2)

    def hill(self, width):
        x, y = self.rng.uniform(-0.6, 0.6, 2)
        return np.exp(-((self.x - x) ** 2 + (self.y - y) ** 2) / (2 * width**2))

    def molecules(self, count, photons, step_px, lit_share=1.0):
        """Gaussian spots that diffuse on a torus, and shine in `lit_share` of the frames."""
        rng, (frames, *sides) = self.rng, self.shape
        width_px = rng.uniform(0.8, 1.8)
        paths = rng.uniform(0, sides, (count, 2)) + rng.normal(0, step_px, (frames, count, 2)).cumsum(axis=0)
        along_y, along_x = (
            np.diff(ndtr((np.arange(side + 1) - paths[..., axis, None] % side) / width_px))
            for axis, side in enumerate(sides)
        )
        lit = rng.random((frames, count, 1)) < lit_share
        return photons * (lit * along_y).swapaxes(1, 2) @ along_x

    def with_molecules(self, *arguments):
        return self.record(self.between(0.02, 1.5) + self.molecules(*arguments))


def _shaded(chip):
    return chip.between(1, 6) * (chip.x * chip.y + chip.x + chip.hill(0.5))


def _ripple(chip):
    phase = chip.rng.uniform(0, 7, chip.time.shape)
    waves = chip.rng.uniform(-0.5, 0.5, 2) * chip.shape[1:]
    return 0.3 * np.sin(phase + waves[0] * chip.y + waves[1] * chip.x)


def _vignetted(chip):
    return chip.flat() * (1 - chip.rng.uniform(0.1, 0.45) * (chip.x**2 + chip.y**2) / 2)


def _flickering(chip):
    return chip.flat() * chip.rng.lognormal(0, chip.rng.uniform(0.02, 0.15), chip.time.shape)


def _switched(chip):
    return chip.dark() + chip.between(0.5, 30) * (chip.time > chip.rng.uniform(0.3, 0.7))


def _cell(chip):
    return chip.between(0.02, 0.7) + chip.between(1, 20) * (chip.hill(chip.between(0.2, 0.5)) > 0.5)


USUAL, FEW, SINGLE, TINY = (60, 64, 80), (4, 160, 128), (1, 300, 256), (3000, 7, 7)
DARKS = {
    "closed shutter": (USUAL, lambda c: c.record(c.dark())),
    "exposure rising tenfold": ((10, 160, 160), lambda c: c.record(c.dark() * (0.2 + 1.8 * c.time))),
    "shaded, drifting offset": (USUAL, lambda c: c.record(c.dark(), _shaded(c) + 5 * c.time)),
    "banding and ripple": (
        USUAL,
        lambda c: c.record(c.dark(), _ripple(c) + c.rng.normal(0, 0.3, (*c.shape[:2], 1))),
    ),
    "2% hot pixels, 100 cosmic rays per megapixel": (
        USUAL,
        lambda c: c.record(c.dark(), hot=0.02, cosmic_rays=1e-4),
    ),
    "cosmic rays 3 pixels wide": (USUAL, lambda c: c.record(c.dark(), ray_width=3)),
    "neighbours correlated by 0.2": (USUAL, lambda c: c.record(c.between(0.02, 1), row_correlation=0.2)),
    "one frame": (SINGLE, lambda c: c.record(c.between(0.02, 1))),
    "7×7 pixels": (TINY, lambda c: c.record(c.between(0.02, 1))),
    "flat field, corners up to 45% darker": (USUAL, lambda c: c.record(_vignetted(c))),
    "flat field, flicker up to 15%": (USUAL, lambda c: c.record(_flickering(c))),
}
SAMPLES = {
    "one moving molecule, 100–1000 photons": (USUAL, lambda c: c.with_molecules(1, c.between(100, 1000), 2)),
    "dim moving molecules, 30–60 photons": (USUAL, lambda c: c.with_molecules(8, c.between(30, 60), 1.5)),
    "dim still molecules, 10–40 photons": (USUAL, lambda c: c.with_molecules(5, c.between(10, 40), 0)),
    "crowded molecules": (USUAL, lambda c: c.with_molecules(300, c.between(20, 200), 3)),
    "molecules that last one frame": (USUAL, lambda c: c.with_molecules(4, c.between(100, 3000), 50, 0.2)),
    "molecules in four frames": (FEW, lambda c: c.with_molecules(3, c.between(100, 1000), 2)),
    "molecules in one frame": (SINGLE, lambda c: c.with_molecules(15, c.between(100, 1000), 0)),
    "a spot in 7×7 pixels": (TINY, lambda c: c.with_molecules(1, c.between(20, 200), 0)),
    "a cell, 1–20 photons": (USUAL, lambda c: c.record(_cell(c))),
    "a smooth glow, 1–20 photons": (
        USUAL,
        lambda c: c.record(c.between(0.02, 0.5) + c.between(1, 20) * c.hill(c.between(0.15, 0.5))),
    ),
    "even light that comes on": (USUAL, lambda c: c.record(_switched(c))),
    "even light in every other frame": (
        USUAL,
        lambda c: c.record(c.dark() + c.between(0.5, 5) * (np.arange(c.shape[0]) % 2)[:, None, None]),
    ),
    "even light of 3–100 photons": (USUAL, lambda c: c.record(c.between(3, 100))),
}


def scene(name, seed):
    """The chip, and what it recorded."""
    shape, record = (DARKS | SAMPLES)[name]
    chip = Chip(np.random.default_rng([seed, *name.encode()]), shape)
    return chip, record(chip)
