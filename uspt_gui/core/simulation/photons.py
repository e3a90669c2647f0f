"""Photons from emitters, counted in pixels."""

from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.simulation.psf import Psf


class Photons(NamedTuple):
    emitter: Ints
    x_nm: Floats
    y_nm: Floats


def render_photons(
    paths_nm: Floats,
    mean_photons: Floats,
    psf: Psf,
    pixel_size_nm: float,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Ints:
    """One frame's photoelectrons from molecules on these paths (molecules, points, xyz), and nothing else."""
    return count_in_pixels(emit(paths_nm, mean_photons, psf, rng), pixel_size_nm, shape)


def emit(paths_nm: Floats, mean_photons: Floats, psf: Psf, rng: np.random.Generator) -> Photons:
    """Each photon leaves at a random moment of its emitter's path (emitters, points, xyz)."""
    emitters, points, _ = paths_nm.shape
    emitter = np.repeat(np.arange(emitters), rng.poisson(mean_photons))
    source = paths_nm.reshape(-1, 3)[emitter * points + rng.integers(0, points, len(emitter))]
    x_offset, y_offset = psf.scatter_nm(source[:, 2], rng)
    return Photons(emitter, source[:, 0] + x_offset, source[:, 1] + y_offset)


def count_in_pixels(
    photons: Photons, pixel_size_nm: float, shape: tuple[int, int], frames: int | None = None
) -> Ints:
    """One image of all photons; or, given the number of `frames`, one image for each emitter."""
    height, width = shape
    column, row = np.rint(photons.x_nm / pixel_size_nm), np.rint(photons.y_nm / pixel_size_nm)
    caught = (column >= 0) & (column < width) & (row >= 0) & (row < height)
    pixel = (row * width + column)[caught].astype(np.intp)
    if frames is None:
        return np.bincount(pixel, minlength=height * width).reshape(shape)
    pixel += photons.emitter[caught] * (height * width)
    return np.bincount(pixel, minlength=frames * height * width).reshape(frames, height, width)
