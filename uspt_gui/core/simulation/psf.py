"""Where a microscope sends each photon: the scalar PSF of Gibson and Lanni (JOSA A 9, 154, 1992).

An oil objective looks through a coverslip of design thickness into water. The simulator draws only from
this PSF, never from the Gaussian that is fitted, so that a test of the fit includes the model's error.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.special import j0

from uspt_gui.core.arrays import Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.optics import Optics

IMMERSION_INDEX = 1.515
SAMPLE_INDEX = 1.33
CELL_DEPTH_NM = 500.0
"""The focal plane's height above the coverslip: the middle of a bacterium."""

PLANES = 101
_QUANTILES = 4096
_PUPIL_NODES = 160
# In optical units, 2π·NA·r/λ. The last is some 30 Airy radii out; beyond it the tail's law is known.
RADII = np.linspace(0, 120, 2401)


@dataclass(frozen=True)
class Psf:
    """The radial law of a photon's landing place, for emitters within `defocus_nm` of the focal plane."""

    defocus_nm: float
    scaled_quantiles_nm: Floats
    """For each plane, r(p)·(1 - p), with p the share of light within r. Unlike r it stays finite."""

    def radius_nm(self, z_nm: Floats, share: Floats) -> Floats:
        """The radius that holds `share` (0 to below 1) of the light of an emitter at height `z_nm`."""
        height = np.clip(z_nm / max(self.defocus_nm, 1e-9), -1, 1)
        plane = np.rint((height + 1) * (PLANES // 2)).astype(np.intp)
        above, below = np.modf(share * _QUANTILES)
        index = plane * (_QUANTILES + 1) + below.astype(np.intp)
        table = self.scaled_quantiles_nm.ravel()
        return ((1 - above) * table[index] + above * table[index + 1]) / (1 - share)

    def scatter_nm(self, z_nm: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The x and y distance from its emitter at which each photon lands."""
        radius = self.radius_nm(z_nm, rng.random(len(z_nm)))
        angle = np.float32(2 * np.pi) * rng.random(len(z_nm), dtype=np.float32)
        return radius * np.cos(angle), radius * np.sin(angle)


@lru_cache(maxsize=8)
def gibson_lanni(
    optics: Optics, defocus_nm: float, depth_nm: float = CELL_DEPTH_NM, sample_index: float = SAMPLE_INDEX
) -> Psf:
    """Tabulate the PSF, focused `depth_nm` into the sample, or deeper if emitters would enter the glass."""
    if optics.na >= IMMERSION_INDEX:
        raise InputError(f"The simulated oil objective needs an NA below {IMMERSION_INDEX}.")
    depth_nm = max(depth_nm, defocus_nm)
    rho, weights = pupil_nodes(optics.na, sample_index)
    heights_nm = depth_nm + np.linspace(-defocus_nm, defocus_nm, PLANES)
    pupil = pupil_field(
        optics, rho, heights_nm[:, None], best_focus_nm(optics, depth_nm, sample_index), sample_index
    )
    amplitude = (pupil * rho * weights) @ j0(np.outer(rho, RADII))
    # Parseval's theorem gives all the light, that beyond the last radius included.
    total = (np.abs(pupil) ** 2 * rho) @ weights
    within = cumulative_trapezoid(np.abs(amplitude) ** 2 * RADII, RADII, initial=0) / total[:, None]
    return tabulated(optics, defocus_nm, within)


def tabulated(optics: Optics, defocus_nm: float, within: Floats) -> Psf:
    """From the share of the light within each of `RADII`, for each of the `PLANES`."""
    nm_per_unit = optics.wavelength_nm / (2 * np.pi * optics.na)
    return Psf(defocus_nm, nm_per_unit * np.array([_scaled_quantiles(plane) for plane in within]))


def pupil_field(
    optics: Optics,
    rho: Floats,
    height_nm: float | Floats,
    focus_nm: float | Floats,
    sample_index: float = SAMPLE_INDEX,
) -> NDArray[np.complex128]:
    """The wave at pupil radius `rho` from an emitter `height_nm` above the glass.

    `focus_nm` is how far the objective has moved in from focusing on the glass. Beyond the critical
    angle the root is imaginary, and the wave fades with the emitter's height.
    """
    sine_squared = (optics.na * rho) ** 2
    in_sample = height_nm * np.sqrt(sample_index**2 - sine_squared + 0j)
    in_oil = focus_nm * np.sqrt(IMMERSION_INDEX**2 - sine_squared)
    return np.exp(2j * np.pi * (in_sample - in_oil) / optics.wavelength_nm)


def best_focus_nm(optics: Optics, depth_nm: float, sample_index: float = SAMPLE_INDEX) -> float:
    """The objective position at which an emitter at this depth has its brightest centre."""
    rho, weights = pupil_nodes(optics.na, sample_index)
    candidates_nm = depth_nm * np.linspace(1, 2, 201)
    centre = pupil_field(optics, rho, depth_nm, candidates_nm[:, None], sample_index) @ (rho * weights)
    return float(candidates_nm[np.argmax(np.abs(centre))])


def pupil_nodes(na: float, sample_index: float) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1], split at the kink of the critical angle."""
    kink = sample_index / na if na > sample_index else 0.5
    nodes, weights = np.polynomial.legendre.leggauss(_PUPIL_NODES)
    nodes, weights = (nodes + 1) / 2, weights / 2
    return np.r_[kink * nodes, kink + (1 - kink) * nodes], np.r_[kink * weights, (1 - kink) * weights]


def _scaled_quantiles(within: Floats) -> Floats:
    shares = np.linspace(0, 1, _QUANTILES + 1)
    scaled = np.sqrt(np.interp(shares, within, RADII**2)) * (1 - shares)
    # Diffraction at the pupil's edge leaves a share that falls as 1/r outside any large radius.
    return np.where(shares < within[-1], scaled, RADII[-1] * max(1 - within[-1], 0))
