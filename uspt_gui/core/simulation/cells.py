"""Molecules that light up anywhere in a cell, diffuse between its walls, shine at every depth and bleach."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.simulation.cell_settings import (
    BacteriaSceneSettings,
    CellSceneSettings,
    CrowdedSceneSettings,
    StrobedSceneSettings,
)
from uspt_gui.core.simulation.motion import PATH_POINTS, Switching, draw_lives, draw_states
from uspt_gui.core.simulation.movie import Exposure
from uspt_gui.core.simulation.photons import render_photons
from uspt_gui.core.simulation.psf import Psf, gibson_lanni
from uspt_gui.core.simulation.walls import Box, Rods, rods_on_grid
from uspt_gui.core.timing import Timing

_LAYOUT_SEED, _NOISE_SEED = 30, 31
_DARK_STEPS = 8
"""Steps between two exposures, so that a molecule meets a curved wall in small strides."""
_GLOW_LAYERS = 9
_GLOW_REACH_NM = 2500.0
_GLOW_PHOTONS = 200_000

Lives = tuple[Ints, Ints, Ints]
"""Each molecule's first frame, number of frames and cell."""


@dataclass(frozen=True)
class CellScene:
    """The arrays from `frame` on have one row per lit molecule and frame, ordered by frame."""

    settings: CellSceneSettings
    pixel_size_nm: float
    psf: Psf
    mask: Ints
    """Each pixel's cell, from 1, or 0 outside."""
    glow: Floats
    """Autofluorescence in the first frame, in photons per pixel."""
    glow_left: Floats
    """Its share in each frame."""
    frame: Ints
    track: Ints
    cell: Ints
    state: Ints
    paths_nm: Floats

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.settings.frames, self.settings.size_px, self.settings.size_px

    def exposure(self, frame: int) -> Exposure:
        paths_nm = self.paths_nm[slice(*np.searchsorted(self.frame, [frame, frame + 1]))]
        background = self.settings.background + self.glow_left[frame] * self.glow
        return Exposure(paths_nm, np.full(len(paths_nm), self.settings.photons), background)

    def noise(self, frame: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, _NOISE_SEED, frame])

    def truth(self, progress: Progress = SILENT) -> dict[str, Floats | Ints]:
        """Exposure-averaged positions of the molecules within the frame. States and cells count from 1."""
        mean_nm = self.paths_nm.mean(axis=1, dtype=float)
        pixel = np.rint(mean_nm[:, :2] / self.pixel_size_nm).astype(int)
        inside = np.all((pixel >= 0) & (pixel < self.settings.size_px), axis=1)
        frame, (column, row), (x_nm, y_nm, z_nm) = self.frame[inside], pixel[inside].T, mean_nm[inside].T
        return {
            "frame": frame,
            "track": self.track[inside],
            "x_nm": x_nm,
            "y_nm": y_nm,
            "z_nm": z_nm,
            "photons": np.full(len(frame), self.settings.photons),
            "background": self.settings.background + self.glow_left[frame] * self.glow[row, column],
            "state": self.state[inside] + 1,
            "cell": self.cell[inside] + 1,
        }


def cell_scene(
    settings: CellSceneSettings, optics: Optics, timing: Timing, progress: Progress = SILENT
) -> CellScene:
    rng = np.random.default_rng([settings.seed, _LAYOUT_SEED])
    walls, reach_nm, (first_frame, lengths, cells) = _populate(settings, optics, rng)
    psf = gibson_lanni(optics, reach_nm, sample_index=settings.sample_index)
    starts = np.concatenate([[0], np.cumsum(lengths)])
    track = np.repeat(np.arange(len(lengths)), lengths)
    frame = first_frame[track] + np.arange(len(track)) - starts[track]
    switching = Switching.of_two(
        settings.d_slow_um2_s, settings.d_fast_um2_s, settings.slow_share, settings.leaving
    )
    state = draw_states(switching, starts, rng)
    step_nm = np.sqrt(timing.step_variance_nm2(1.0) * switching.d_um2_s[state])
    paths_nm = _walk(walls, cells, starts, step_nm, timing.exposed_fraction, rng, progress)

    pixels_nm = optics.pixel_size_nm * np.indices((settings.size_px,) * 2)[::-1].transpose(1, 2, 0)
    mask = walls.labels(pixels_nm)
    glow: Floats = np.zeros(mask.shape)
    glow_left: Floats = np.ones(settings.frames)
    if isinstance(settings, BacteriaSceneSettings) and isinstance(walls, Rods):
        glow = settings.autofluorescence * _glow(walls, pixels_nm, psf, optics.pixel_size_nm, rng)
        glow_left = (1 - settings.glow_bleaching) ** (np.arange(settings.frames) / settings.frames)
    order = np.argsort(frame, kind="stable")
    rows = frame[order], track[order], cells[track[order]], state[order], paths_nm[order]
    return CellScene(settings, optics.pixel_size_nm, psf, mask, glow, glow_left, *rows)


def _populate(
    settings: CellSceneSettings, optics: Optics, rng: np.random.Generator
) -> tuple[Box | Rods, float, Lives]:
    """The walls, how far they reach above and below the focus, and who lives within them."""
    side_nm = settings.size_px * optics.pixel_size_nm
    if isinstance(settings, BacteriaSceneSettings):
        settings.refuse_too_many(settings.cells * settings.lit_share)
        rods = rods_on_grid(
            settings.cells, settings.width_nm, settings.length_nm, side_nm - optics.pixel_size_nm, rng
        )
        return rods, rods.radius_nm, _one_at_a_time(settings, rng)
    assert isinstance(settings, StrobedSceneSettings | CrowdedSceneSettings)
    if isinstance(settings, StrobedSceneSettings):
        width_nm, molecules = settings.width_nm, settings.molecules
    else:
        width_nm, molecules = side_nm, settings.density_per_um2 * side_nm**2 / 1e6
    settings.refuse_too_many(molecules)
    centre_nm = np.array([1, 1, 0]) * (side_nm - optics.pixel_size_nm) / 2
    half_nm = np.array([width_nm, width_nm, settings.depth_nm]) / 2
    first_frame, lengths = draw_lives(molecules, settings.lifetime_frames, settings.frames, rng)
    box = Box(centre_nm - half_nm, centre_nm + half_nm)
    return box, settings.depth_nm / 2, (first_frame, lengths, np.zeros_like(lengths))


def _one_at_a_time(settings: BacteriaSceneSettings, rng: np.random.Generator) -> Lives:
    """In each cell the next molecule lights up some time after the last has bleached."""
    lives = []
    lit_per_frame = settings.lit_share / settings.lifetime_frames
    waking = lit_per_frame / (lit_per_frame + 1 - settings.lit_share)
    for cell in range(settings.cells if settings.lit_share > 0 else 0):
        frame = 0 if rng.random() < settings.lit_share else int(rng.geometric(waking))
        while frame < settings.frames:
            length = min(int(rng.geometric(1 / settings.lifetime_frames)), settings.frames - frame)
            lives.append((frame, length, cell))
            frame += length + int(rng.geometric(waking)) - 1
    first_frame, lengths, cells = np.array(lives, int).reshape(-1, 3).T
    return first_frame, lengths, cells


def _walk(
    walls: Box | Rods,
    cells: Ints,
    starts: Ints,
    step_nm: Floats,
    exposed_fraction: float,
    rng: np.random.Generator,
    progress: Progress,
) -> Floats:
    """Each row's path through its exposure. All molecules advance together, by their age."""
    lit, dark = exposed_fraction / PATH_POINTS, 1 - exposed_fraction
    durations = [lit / 2, *[lit] * (PATH_POINTS - 1), *[(lit / 2 + dark) / _DARK_STEPS] * _DARK_STEPS]
    paths_nm = np.empty((starts[-1], PATH_POINTS, 3), np.float32)
    rows, ends, places_nm, done = starts[:-1], starts[1:], walls.draw_places(cells, rng), 0
    while len(rows):
        for point, duration in enumerate(durations):
            strides_nm = np.sqrt(duration) * step_nm[rows, None] * rng.standard_normal(places_nm.shape)
            places_nm = walls.reflected(places_nm + strides_nm, cells)
            if point < PATH_POINTS:
                paths_nm[rows, point] = places_nm
        done += len(rows)
        progress.report(done / len(paths_nm))
        alive = rows + 1 < ends
        rows, ends, cells, places_nm = rows[alive] + 1, ends[alive], cells[alive], places_nm[alive]
    return paths_nm


def _glow(rods: Rods, pixels_nm: Floats, psf: Psf, pixel_size_nm: float, rng: np.random.Generator) -> Floats:
    """The image of evenly dyed cells, each layer through its own PSF, with 1 at its brightest."""
    radius = min(round(_GLOW_REACH_NM / pixel_size_nm), len(pixels_nm))
    distance_nm, _ = rods.distance_from_axis_nm(pixels_nm)
    image = np.zeros(distance_nm.shape)
    for z_nm in rods.radius_nm * np.linspace(-1, 1, 2 * _GLOW_LAYERS + 1)[1::2]:
        source_nm = np.array([[[radius * pixel_size_nm, radius * pixel_size_nm, z_nm]]])
        shape = (2 * radius + 1, 2 * radius + 1)
        spot = render_photons(source_nm, np.array([_GLOW_PHOTONS]), psf, pixel_size_nm, shape, rng)
        image += fftconvolve(np.hypot(distance_nm, z_nm) <= rods.radius_nm, spot.astype(float), mode="same")
    return image.clip(0) / max(image.max(), 1)
