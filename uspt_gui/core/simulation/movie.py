"""A movie that is drawn as it is read, so that it may be larger than memory."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from uspt_gui.core.arrays import Counts, Floats, Ints
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import Progress
from uspt_gui.core.simulation.photons import render_photons
from uspt_gui.core.simulation.psf import Psf
from uspt_gui.core.simulation.readout import read_out
from uspt_gui.core.threads import map_chunks, spans

_PIXELS_PER_CHUNK = 2**18


@dataclass(frozen=True)
class Exposure:
    """What is in front of the camera during one frame."""

    paths_nm: Floats
    """Emitters, points, xyz."""
    photons: Floats
    background: float | Floats
    """Mean photons per pixel."""


class Scene(Protocol):
    @property
    def shape(self) -> tuple[int, int, int]: ...

    @property
    def psf(self) -> Psf: ...

    def exposure(self, frame: int) -> Exposure: ...

    def noise(self, frame: int) -> np.random.Generator:
        """A generator for this frame alone, so that frames can be drawn in any order."""

    def truth(self, progress: Progress) -> dict[str, Floats | Ints]:
        """The columns of a table with one row per emitter and frame."""


@dataclass(frozen=True)
class SimulatedMovie:
    """The `Frames` that a camera records of a scene."""

    scene: Scene
    camera: Camera
    optics: Optics

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.scene.shape

    def read(self, start: int, stop: int) -> Counts:
        frames, height, width = self.shape
        counts = np.empty((max(min(stop, frames) - start, 0), height, width), dtype=np.uint16)

        def draw(span: tuple[int, int]) -> None:
            for index in range(*span):
                counts[index] = self._frame(start + index)

        list(map_chunks(draw, spans(0, len(counts), max(_PIXELS_PER_CHUNK // (height * width), 1))))
        return counts

    def _frame(self, frame: int) -> Counts:
        exposure, rng = self.scene.exposure(frame), self.scene.noise(frame)
        signal = render_photons(
            exposure.paths_nm,
            exposure.photons,
            self.scene.psf,
            self.optics.pixel_size_nm,
            self.shape[1:],
            rng,
        )
        return read_out(signal + rng.poisson(exposure.background, signal.shape), self.camera, rng)
