"""Photons through an aberrated lens. Learning needs billions of them, so this is compiled."""

from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.kernels import inlined, kernel

_DIRECTIONS = np.exp(2j * np.pi * (np.arange(1024) + 0.5) / 1024)


class Lens(NamedTuple):
    """A round PSF whose photons are displaced as rays would be. Directions are complex numbers."""

    scaled_quantiles_nm: Floats
    defocus_nm: float
    """These two are as in `simulation.psf.Psf`."""
    blur_nm: float
    """From a bead's size, vibration or a poor lens."""
    astigmatism_nm: float
    """Half the distance between the two line foci."""
    astigmatism_axis: complex
    coma: complex
    """A photon moves by this times its distance from the centre, counted up to `coma_limit_nm`."""
    coma_limit_nm: float


@kernel
def add_photons(
    electrons: Ints,
    frame: Ints,
    paths_nm: Floats,
    emitted: Ints,
    lens: Lens,
    pixel_size_nm: float,
    rng: np.random.Generator,
) -> None:
    """Each molecule has a frame, a path (points, xyz) and a number of photons."""
    points, (_, height, width) = paths_nm.shape[1], electrons.shape
    for molecule in range(len(frame)):
        for _ in range(emitted[molecule]):
            point, direction = divmod(int(rng.random() * points * len(_DIRECTIONS)), len(_DIRECTIONS))
            share, z_nm = rng.random(), paths_nm[molecule, point, 2]
            first = _radius_nm(lens, z_nm + lens.astigmatism_nm, share)
            second = _radius_nm(lens, z_nm - lens.astigmatism_nm, share)
            place = complex(first * _DIRECTIONS[direction].real, second * _DIRECTIONS[direction].imag)
            place = place * lens.astigmatism_axis + lens.coma * min(first, lens.coma_limit_nm)
            if lens.blur_nm > 0:
                place += lens.blur_nm * complex(rng.standard_normal(), rng.standard_normal())
            column = (paths_nm[molecule, point, 0] + place.real) / pixel_size_nm + 0.5
            row = (paths_nm[molecule, point, 1] + place.imag) / pixel_size_nm + 0.5
            if 0 <= column < width and 0 <= row < height:
                electrons[frame[molecule], int(row), int(column)] += 1


@inlined
def _radius_nm(lens: Lens, z_nm: float, share: float) -> float:
    table = lens.scaled_quantiles_nm
    plane = int((min(max(z_nm / lens.defocus_nm, -1), 1) + 1) * (len(table) // 2) + 0.5)
    node = share * (table.shape[1] - 1)
    below, above = table[plane, int(node)], table[plane, int(node) + 1]
    return (below + (node - int(node)) * (above - below)) / (1 - share)
