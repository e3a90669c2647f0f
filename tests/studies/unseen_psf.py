"""A PSF of a kind that the blur correction was not trained on, and that shares no code with those.

Training has round patterns whose photons are displaced like rays. This is the Fourier transform of a whole
pupil: polarized, dimmed towards its rim, and with astigmatism, coma and trefoil as waves.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

INDEX = 1.45
"""Of the sample and the immersion alike."""
ASTIGMATISM, COMA, TREFOIL, SPHERICAL = 0.04, 0.025, 0.03, 0.02
"""RMS in waves. Together they leave a Strehl ratio of 0.87."""
_SIDE, _CELL_NM, _PLANE_NM = 256, 35.0, 40.0


@dataclass(frozen=True)
class PupilPsf:
    cumulative: np.ndarray
    """Over planes and cells, rising by 1 in each plane."""
    centre_nm: tuple[float, float]

    def scatter_nm(self, z_nm, rng):
        last = len(self.cumulative) // _SIDE**2 - 1
        plane = np.clip(np.rint(z_nm / _PLANE_NM) + last // 2, 0, last)
        cell = np.searchsorted(self.cumulative, plane + rng.random(len(z_nm))) % _SIDE**2
        y_nm, x_nm = (
            np.array(np.divmod(cell, _SIDE)) - _SIDE // 2 + rng.uniform(-0.5, 0.5, (2, len(z_nm)))
        ) * _CELL_NM
        return x_nm - self.centre_nm[0], y_nm - self.centre_nm[1]


@cache
def unseen_psf(optics, reach_nm):
    k = fft.fftfreq(_SIDE, _CELL_NM) * optics.wavelength_nm
    rho, phi = np.hypot(k, k[:, None]) / optics.na, np.arctan2(k[:, None], k)
    sine = np.minimum(rho, 1) * optics.na / INDEX
    cosine = np.sqrt(1 - sine**2)
    waves = (
        ASTIGMATISM * np.sqrt(6) * rho**2 * np.cos(2 * phi - 1)
        + COMA * np.sqrt(8) * (3 * rho**3 - 2 * rho) * np.cos(phi - 2)
        + TREFOIL * np.sqrt(8) * rho**3 * np.cos(3 * phi)
        + SPHERICAL * np.sqrt(5) * (6 * rho**4 - 6 * rho**2 + 1)
    )
    pupil = (rho <= 1) * np.exp(2j * np.pi * waves - 0.3 * rho**2) / np.sqrt(cosine)
    c, s = np.cos(phi), np.sin(phi)
    mixed = (cosine - 1) * c * s
    # The x and y fields of dipoles along x, y and z.
    fields = pupil * np.array(
        [cosine * c * c + s * s, mixed, mixed, cosine * s * s + c * c, sine * c, sine * s]
    )
    planes = round(reach_nm / _PLANE_NM)
    images = []
    for z_nm in np.arange(-planes, planes + 1) * _PLANE_NM:
        defocus = np.exp(2j * np.pi * INDEX * cosine * z_nm / optics.wavelength_nm)
        image = fft.fftshift(np.sum(np.abs(fft.ifft2(fields * defocus)) ** 2, axis=0))
        images.append(image / image.sum())
    return PupilPsf(np.cumsum(images), _core_centre_nm(images[planes], optics.focus_width_nm))


def _core_centre_nm(image, width_nm):
    """Coma moves every spot alike, which nobody can see. So a molecule is where its core is in focus."""
    places_nm = (np.indices(image.shape)[::-1] - _SIDE // 2) * _CELL_NM
    centre_nm = np.zeros(2)
    for _ in range(20):
        weighted = image * np.exp(
            -np.sum((places_nm - centre_nm[:, None, None]) ** 2, axis=0) / (2 * (1.5 * width_nm) ** 2)
        )
        centre_nm = np.sum(places_nm * weighted, axis=(1, 2)) / weighted.sum()
    return tuple(centre_nm)
