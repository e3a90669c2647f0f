"""What single molecules look like in this movie, and the test between one and two that follows.

Two lumps of light, of N₁ and N₂ photons and d apart, are either two molecules that met by chance or one
that moved or is out of focus. Both explain the pixels alike, so the odds are those of how often each
happens in the movie:

    two : one = π ρ p(ln N₁) p(ln N₂) / (f (1 - f))  :  2 g p(ln (N₁ + N₂)) p(q = g d²)

ρ is the density of neighbours, f = N₁ / (N₁ + N₂) and g = f (1 - f). q, the anisotropy, is the variance of
a spot's light along its long axis less that across it. Each side is also multiplied by the density of the
lumps' width: that of a molecule, or that of a piece of a path as long as this.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from uspt_gui.core.arrays import Floats
from uspt_gui.core.localization.candidates import Candidates
from uspt_gui.core.localization.crowd.nearby import Nearby
from uspt_gui.core.localization.fit import Fits
from uspt_gui.core.localization.geometry import Geometry
from uspt_gui.core.localization.priors import ELONGATION_SPREAD
from uspt_gui.core.localization.workspace import LOG_PHOTONS, LOG_WIDTH, STRETCH

# A single molecule's anisotropy is a mixture of Rayleigh laws with these scales, in variances of a typical
# spot. Their weights are learnt, starting from so many imagined spots.
_SCALES = np.array([0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4])
_IMAGINED = np.array([1, 1, 1, 1, 0.3, 0.03, 0.003, 0.0003, 0.00003])
_LOG_PHOTONS = np.linspace(0, 16, 401)
_UNKNOWN_SPREAD = 1.2
"""Of ln photons, for the odd spot that is unlike the others."""
_ODD_SHARE = 0.03
_ROUND = 0.25
"""Of the elongation, about ln(long axis / short axis)."""
_LEAST_DENSITY = 4e-4
"""Per squared width; about 0.03 per µm²."""
_LEAST_BALANCE = 0.14
"""Of g: a faint lump far out needs a long path, though it adds little anisotropy."""
_LUMP_GAINS = np.array([1, 1.25, 1.5])
"""Two Gaussians catch more of a smeared molecule's light than one does of a still molecule's."""
_LUMP_VARIANCE = 0.3
"""Of the anisotropy: the variance that a random path leaves within each of its two lumps."""


@dataclass(frozen=True)
class Population:
    density_per_px2: float
    brightness_density: Floats
    """Of ln photons, on `_LOG_PHOTONS`."""
    anisotropy_weights: Floats
    anisotropy_noise: float
    """A typical spot's variance of each component of its anisotropy."""
    log_photons: tuple[float, float]
    log_width: tuple[float, float]
    log_short_axis: tuple[float, float]
    """These three as centre and spread."""

    @property
    def variance_px2(self) -> float:
        return float(np.exp(2 * self.log_width[0])) + 1 / 12

    @property
    def elongation_spread(self) -> float:
        return float(np.clip(self.anisotropy_weights @ _SCALES / 2, 0.04, 0.2))

    def log_odds_of_two(
        self, photons: Floats, distance_px: Floats, width_px: Floats, noise: Floats
    ) -> Floats:
        """`photons` has a column for each lump. `noise` is like `anisotropy_noise`."""
        total = photons.sum(axis=1)
        balance, g = photons.prod(axis=1) / total**2, _balance(photons)
        anisotropy = _rayleigh(g * distance_px**2, noise, self.variance_px2)
        two = np.pi * self.density_per_px2 * self._brightness(photons).prod(axis=1) / balance
        as_one = self._brightness(total[:, None] / _LUMP_GAINS).mean(axis=1)
        one = 2 * g * as_one * (anisotropy * self.anisotropy_weights).sum(axis=1)
        lump_px2 = np.exp(2 * self.log_short_axis[0]) + _LUMP_VARIANCE * g * distance_px**2
        log_width = np.maximum(np.log(width_px), self.log_short_axis[0] - self.log_short_axis[1])
        as_molecules = _log_density(log_width, *self.log_width)
        as_lumps = _log_density(log_width, np.log(lump_px2) / 2, self.log_short_axis[1])
        return np.log(two) - np.log(one + 1e-300) + as_molecules - as_lumps

    def _brightness(self, photons: Floats) -> Floats:
        return np.interp(np.log(photons), _LOG_PHOTONS, self.brightness_density)


def anisotropy(fits: Fits) -> tuple[Floats, Floats]:
    """Its two components in px², with the pull of the prior undone, and the variance of each."""
    variance = fits.variance[:, STRETCH:].mean(axis=1)
    kept = np.maximum(1 - variance / ELONGATION_SPREAD**2, 0.25)
    per_elongation = 2 * (np.exp(2 * fits.parameters[:, LOG_WIDTH]) + 1 / 12)
    return fits.parameters[:, STRETCH:] * (per_elongation / kept)[
        :, None
    ], per_elongation**2 * variance / kept


def learn_population(found: Candidates, geometry: Geometry) -> Population:
    """From the first fits of a sample of frames.

    Unresolved pairs are long and bright. So brightness is learnt from the rounder spots, and anisotropy
    from the dimmer ones.
    """
    found = found[found.accepted]
    density = _LEAST_DENSITY / geometry.width_px**2
    log_photons, log_width = found.fits.parameters[:, LOG_PHOTONS], found.fits.parameters[:, LOG_WIDTH]
    if not len(log_photons):
        unknown = np.log(300.0), _UNKNOWN_SPREAD
        brightness, weights = _brightness_density(log_photons, unknown[0]), _IMAGINED / _IMAGINED.sum()
        width = np.log(geometry.width_px), 0.3
        return Population(density, brightness, weights, 0.1, unknown, width, width)
    # Closer pairs include the lumps of single molecules.
    inner_px, outer_px = 2 * geometry.close_px, 3 * geometry.close_px
    pairs, distance_px = Nearby(found.places[:, 0], found.models).pairs(outer_px)
    neighbours = 2 * np.sum(distance_px > inner_px) / len(log_photons)
    density += neighbours / (np.pi * (outer_px**2 - inner_px**2))
    components, noise = anisotropy(found.fits)
    q = np.hypot(*components.T)
    elongation = q / (2 * np.exp(2 * log_width) + 1 / 6)
    typical = np.median(elongation)
    # Noise and motion leave some spots round. If none is, the sample shows no single molecule to learn from.
    rounder = (elongation <= min(typical, max(typical / 2, _ROUND))) & (
        np.mean(elongation < typical / 3) > 0.02
    )
    short_axis = _centre_and_spread(log_width - np.arcsinh(elongation) / 2, 0.1, 0.4)
    if rounder.any():
        photons = _centre_and_spread(log_photons[rounder], 0.25, _UNKNOWN_SPREAD)
        width = _centre_and_spread(log_width[rounder], 0.1, 0.4)
    else:
        photons = float(np.median(log_photons)), _UNKNOWN_SPREAD
        width = short_axis
    dimmer = (log_photons <= photons[0] + photons[1] / 2) & rounder.any()
    # Two peaks with no more than one molecule's light between them show how far a smear can reach.
    lumps = np.exp(log_photons[pairs])
    is_smear = (distance_px < geometry.smear_px) & (np.log(lumps.sum(axis=1)) < photons[0] + 1.5 * photons[1])
    smears = (_balance(lumps) * distance_px**2)[is_smear & rounder.any()]
    typical_noise = float(np.median(noise))
    q, noise = np.append(q[dimmer], smears), np.append(noise[dimmer], np.full(len(smears), typical_noise))
    weights = _mixture_weights(_rayleigh(q + 1e-9, noise, np.exp(2 * width[0]) + 1 / 12))
    brightness = _brightness_density(log_photons[rounder], photons[0])
    return Population(density, brightness, weights, typical_noise, photons, width, short_axis)


def _balance(photons: Floats) -> Floats:
    return np.maximum(photons.prod(axis=1) / photons.sum(axis=1) ** 2, _LEAST_BALANCE)


def _centre_and_spread(values: Floats, least: float, most: float) -> tuple[float, float]:
    centre = float(np.median(values))
    spread = 1.4826 * np.median(np.abs(values - centre)) + most / len(values)
    return centre, float(np.clip(spread, least, most))


def _brightness_density(log_photons: Floats, centre: float) -> Floats:
    step, count = _LOG_PHOTONS[1], len(log_photons)
    broad = 1 / (1 + ((_LOG_PHOTONS - centre) / _UNKNOWN_SPREAD) ** 2 / 4) ** 2.5 * 0.375 / _UNKNOWN_SPREAD
    if not count:
        return broad
    nodes = np.clip(np.rint(log_photons / step), 0, len(_LOG_PHOTONS) - 1).astype(np.intp)
    seen = np.bincount(nodes, minlength=len(_LOG_PHOTONS)) / (count * step)
    bandwidth = max(log_photons.std() * count**-0.2, 0.1)
    odd = (_ODD_SHARE * count + 2) / (count + 2)
    return (1 - odd) * ndimage.gaussian_filter1d(seen, bandwidth / step) + odd * broad


def _log_density(value: Floats, centre: float | Floats, spread: float) -> Floats:
    """Of a law with a normal left side, and on the right the long tail of defocus."""
    z = (value - centre) / spread
    return np.where(z < 0, -(z**2) / 2, -2.5 * np.log1p(z**2 / 5)) - np.log(spread)


def _rayleigh(q: Floats, noise: Floats, variance_px2: float) -> Floats:
    """The density of each q, with a column for each scale."""
    variance = (_SCALES * variance_px2) ** 2 + noise[:, None]
    return q[:, None] / variance * np.exp(-(q[:, None] ** 2) / (2 * variance))


def _mixture_weights(densities: Floats) -> Floats:
    """By expectation-maximisation."""
    weights = np.full(len(_SCALES), 1 / len(_SCALES))
    for _ in range(40):
        shares = densities * weights
        counts = (shares / (shares.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0) + _IMAGINED
        weights = counts / counts.sum()
    return weights
