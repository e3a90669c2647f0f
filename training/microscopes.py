"""Random microscopes: optics, a camera and a PSF of one of several models, with aberrations."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import j0, j1

from training.imaging import Lens
from training.series import Series
from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.optics import Optics
from uspt_gui.core.simulation import psf as scalar
from uspt_gui.core.simulation.psf import IMMERSION_INDEX

_OTHER_CAMERAS = tuple(Camera(2, 2 * electrons, 100, kind="scmos") for electrons in (1.5, 1.0, 2.2, 5.0))
_EMCCDS = Camera(30, 8, 100), Camera(30, 3, 100), Camera(20, 8, 100), Camera(10, 9, 100)


@dataclass(frozen=True)
class Microscope:
    optics: Optics
    camera: Camera
    lens: Lens
    reach_nm: float
    """Molecules may be this far from the focus."""


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_microscope(rng: np.random.Generator, series: Series) -> Microscope:
    na = rng.uniform(1.3, 1.49) if rng.random() < 0.75 else rng.uniform(1.1, 1.3)
    optics = Optics(log_uniform(rng, 62, 168), rng.uniform(490, 720), na)
    reach_nm = [rng.uniform(1, 200), rng.uniform(200, 650), log_uniform(rng, 650, 2500)][
        rng.choice(3, p=[0.22, 0.48, 0.3])
    ]
    if series.reach_nm:
        reach_nm = log_uniform(rng, *series.reach_nm)
    flawed = rng.random() < 0.5
    blur, astigmatism_nm, coma = flawed * (rng.random(3) < 0.6) * rng.random(3) * [0.9, 130, 0.12]
    model = rng.choice(["scalar", "vectorial", "gaussian"], p=[0.55, 0.3, 0.15])
    table_nm = reach_nm + astigmatism_nm
    if model == "gaussian":
        within = _gaussian_within(optics, table_nm, rng)
    else:
        within = _diffracted_within(optics, table_nm, model == "vectorial", flawed, rng)
    table = scalar.tabulated(optics, table_nm, within).scaled_quantiles_nm
    width_nm = optics.focus_width_nm
    axis, side = np.exp(2j * np.pi * rng.random(2))
    lens = Lens(
        table.astype(np.float32), table_nm, blur * width_nm, astigmatism_nm, axis, coma * side, 6 * width_nm
    )
    cameras = _EMCCDS if series.em_gain else _OTHER_CAMERAS
    return Microscope(optics, cameras[rng.choice(4, p=[0.4, 0.25, 0.25, 0.1])], lens, reach_nm)


def _gaussian_within(optics: Optics, reach_nm: float, rng: np.random.Generator) -> Floats:
    """A Gaussian beam: the share of light within each radius, for each plane."""
    focal_depth_nm = rng.uniform(0.7, 2.0) * optics.wavelength_nm / optics.na**2
    waist = rng.uniform(1, 1.5) * 0.21 * 2 * np.pi
    variance = waist**2 * (1 + (np.linspace(-reach_nm, reach_nm, scalar.PLANES) / focal_depth_nm) ** 2)
    return -np.expm1(-0.5 * scalar.RADII**2 / variance[:, None]) * (1 - 1e-6)


def _diffracted_within(
    optics: Optics, reach_nm: float, vectorial: bool, flawed: bool, rng: np.random.Generator
) -> Floats:
    """Gibson and Lanni's wave with spherical aberration; if `vectorial`, from a freely turning dipole."""
    index = IMMERSION_INDEX if rng.random() < 0.4 else rng.choice([1.33, rng.uniform(1.33, 1.42)])
    depth_nm = max(reach_nm, rng.choice([0, rng.uniform(300, 700), rng.uniform(0, 3000)], p=[0.3, 0.5, 0.2]))
    rho, weights = scalar.pupil_nodes(optics.na, index)
    heights_nm = depth_nm + np.linspace(-reach_nm, reach_nm, scalar.PLANES)
    focus_nm = scalar.best_focus_nm(optics, depth_nm, index) + flawed * rng.normal(0, 70)
    pupil = scalar.pupil_field(optics, rho, heights_nm[:, None], focus_nm, index)
    spherical = np.sqrt(5) * (6 * rho**4 - 6 * rho**2 + 1)
    pupil *= np.exp(2j * np.pi * flawed * rng.normal(0, 0.04) * spherical)
    phase = np.outer(rho, scalar.RADII).clip(1e-9)
    if vectorial:
        bessels = j0(phase), j1(phase)
        fields = zip(
            _dipole_amplitudes(optics.na * rho, index),
            (*bessels, 2 * bessels[1] / phase - bessels[0]),
            strict=True,
        )
    else:
        fields = zip([np.ones_like(rho)], [j0(phase)], strict=True)
    intensity, total = np.zeros((scalar.PLANES, len(scalar.RADII))), np.zeros(scalar.PLANES)
    for amplitude, bessel in fields:
        wave = pupil * amplitude * rho * weights
        intensity += (wave.real @ bessel) ** 2 + (wave.imag @ bessel) ** 2
        total += (np.abs(pupil * amplitude) ** 2 * rho) @ weights
    return cumulative_trapezoid(intensity * scalar.RADII, scalar.RADII, initial=0) / total[:, None]


def _dipole_amplitudes(invariant: Floats, index: float) -> tuple[Floats, Floats, Floats]:
    """The factors of J₀, J₁ and J₂ in the image of an isotropic emitter. `invariant` is n sin θ."""
    in_sample = np.sqrt(1 - (invariant / index) ** 2 + 0j)
    in_oil = np.sqrt(1 - (invariant / IMMERSION_INDEX) ** 2)
    # Fresnel's transmissions, over the cosine in the sample that the dipole's plane waves carry.
    s = np.sqrt(in_oil) / (index * in_sample + IMMERSION_INDEX * in_oil)
    p = np.sqrt(in_oil) / (IMMERSION_INDEX * in_sample + index * in_oil)
    return s + p * in_sample, np.sqrt(2) * p * invariant / index, s - p * in_sample
