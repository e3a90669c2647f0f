"""Molecules that light up, diffuse in three dimensions, switch state and bleach."""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.simulation.motion import (
    Switching,
    draw_lives,
    draw_paths_within_steps,
    draw_states,
    positions_before,
    reflect,
)
from uspt_gui.core.simulation.movie import Exposure
from uspt_gui.core.simulation.psf import Psf, gibson_lanni
from uspt_gui.core.simulation.settings import MoleculeSceneSettings
from uspt_gui.core.timing import Timing

_HILL_SPACING_NM = 8000.0
_LAYOUT_SEED, _PATH_SEED, _NOISE_SEED = 20, 21, 22


@dataclass(frozen=True)
class MoleculeScene:
    """The arrays from `track` on have one row per molecule and frame, ordered by frame."""

    settings: MoleculeSceneSettings
    optics: Optics
    timing: Timing
    switching: Switching
    first_background: Floats
    frame_starts: Ints
    track: Ints
    state: Ints
    start_nm: Floats
    step_nm: Floats

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.settings.frames, self.settings.size_px, self.settings.size_px

    @property
    def psf(self) -> Psf:
        return gibson_lanni(self.optics, self.settings.defocus_nm)

    def exposure(self, frame: int) -> Exposure:
        paths_nm = self._paths_nm(frame)
        photons = np.full(len(paths_nm), self.settings.photons)
        return Exposure(paths_nm, photons, self._fading(frame) * self.first_background)

    def noise(self, frame: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, _NOISE_SEED, frame])

    def truth(self, progress: Progress = SILENT) -> dict[str, Floats | Ints]:
        """Exposure-averaged positions of the molecules that are within the frame. States count from 1."""
        mean_nm = np.empty_like(self.start_nm)
        for index in range(self.settings.frames):
            mean_nm[self._rows(index)] = self._paths_nm(index).mean(axis=1)
            progress.report(index / self.settings.frames)
        pixel = np.rint(mean_nm[:, :2] / self.optics.pixel_size_nm).astype(int)
        inside = np.all((pixel >= 0) & (pixel < self.settings.size_px), axis=1)
        frame = np.repeat(np.arange(self.settings.frames), np.diff(self.frame_starts))[inside]
        return {
            "frame": frame,
            "track": self.track[inside],
            "x_nm": mean_nm[inside, 0],
            "y_nm": mean_nm[inside, 1],
            "z_nm": mean_nm[inside, 2],
            "photons": np.full(len(frame), self.settings.photons),
            "background": self._fading(frame) * self.first_background[pixel[inside, 1], pixel[inside, 0]],
            "state": self.state[inside] + 1,
        }

    def _rows(self, frame: int) -> slice:
        return slice(self.frame_starts[frame], self.frame_starts[frame + 1])

    def _paths_nm(self, frame: int) -> Floats:
        rows = self._rows(frame)
        rng = np.random.default_rng([self.settings.seed, _PATH_SEED, frame])
        variance_nm2 = self.timing.step_variance_nm2(1.0) * self.switching.d_um2_s[self.state[rows]]
        paths_nm = draw_paths_within_steps(self.step_nm[rows], variance_nm2, self.timing, rng)
        paths_nm += self.start_nm[rows, None]
        paths_nm[..., 2] = reflect(paths_nm[..., 2], -self.settings.defocus_nm, self.settings.defocus_nm)
        return paths_nm

    def _fading(self, frame: int | Ints) -> float | Floats:
        return (1 - self.settings.background_bleaching) ** (frame / self.settings.frames)


def molecule_scene(settings: MoleculeSceneSettings, optics: Optics, timing: Timing) -> MoleculeScene:
    """Molecules are free in x and y, so they can leave the frame; two walls reflect them in z."""
    rng = np.random.default_rng([settings.seed, _LAYOUT_SEED])
    switching = Switching.of(*settings.states())
    first_frame, lengths = draw_lives(settings.molecules, settings.lifetime_frames, settings.frames, rng)
    starts = np.concatenate([[0], np.cumsum(lengths)])
    track = np.repeat(np.arange(len(lengths)), lengths)
    frame = first_frame[track] + np.arange(len(track)) - starts[track]

    state = draw_states(switching, starts, rng)
    step_size_nm = np.sqrt(timing.step_variance_nm2(1.0) * switching.d_um2_s[state])
    step_nm = step_size_nm[:, None] * rng.standard_normal((len(track), 3))
    side_nm, defocus_nm = (settings.size_px - 1) * optics.pixel_size_nm, settings.defocus_nm
    birthplace_nm = rng.uniform([0, 0, -defocus_nm], [side_nm, side_nm, defocus_nm], (len(lengths), 3))
    start_nm = birthplace_nm[track] + positions_before(step_nm, starts)

    order = np.argsort(frame, kind="stable")
    frame_starts = np.searchsorted(frame[order], np.arange(settings.frames + 1))
    rows = track[order], state[order], start_nm[order], step_nm[order]
    background = _uneven_background(settings, optics, rng)
    return MoleculeScene(settings, optics, timing, switching, background, frame_starts, *rows)


def _uneven_background(settings: MoleculeSceneSettings, optics: Optics, rng: np.random.Generator) -> Floats:
    turns = np.arange(settings.size_px) * optics.pixel_size_nm / _HILL_SPACING_NM + rng.random((2, 1))
    hills = np.outer(*np.sin(2 * np.pi * turns))
    return settings.background * (1 + settings.background_unevenness * hills)
