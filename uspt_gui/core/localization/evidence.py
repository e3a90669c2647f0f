"""What the blur correction needs to know of fitted spots."""

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.camera.likelihood import pixel_variance
from uspt_gui.core.localization.blur.features import Evidence
from uspt_gui.core.localization.blur.moments import (
    Gaussians,
    ReadNoise,
    neighbour_moments,
    residual_moments,
    window_radius,
)
from uspt_gui.core.localization.crowd.together import nearby, patches_among
from uspt_gui.core.localization.fitted import Fitted
from uspt_gui.core.localization.workspace import LOG_PHOTONS
from uspt_gui.core.threads import spans

_MOST_DOUBT_WIDTHS = 1.0
"""A nearly singular joint fit states more, though the light itself shows where the molecules are."""
_PIXELS_AT_ONCE = 2**18
"""So many stay in the processor's cache."""


def evidence_of(fitted: Fitted, rows: Ints) -> Evidence:
    """Of these accepted spots, which have the elliptical shape."""
    found, table, width_px = (
        fitted.found,
        fitted.block.instrument.table,
        fitted.block.instrument.geometry.width_px,
    )
    fits, accepted = found.fits, np.flatnonzero(found.accepted)
    x, y, log_background, log_photons, log_width, stretch, shear = _by_spot(fits.parameters[rows])
    level = fits.background_around[rows].astype(np.float32)
    slope_x, slope_y = level * _by_spot(fits.background_slope[rows])
    spots = Gaussians(
        x, y, np.exp(log_photons), np.exp(2 * log_width) + 1 / 12, stretch, shear, level, slope_x, slope_y
    )
    doubt = _by_spot(found.doubt_px2[rows])
    doubt /= np.maximum((doubt[0] + doubt[1]) / (2 * (_MOST_DOUBT_WIDTHS * width_px) ** 2), 1)
    covariance = _by_spot(np.column_stack([fits.variance[rows, :2], fits.xy_covariance[rows]])) + doubt
    photons = np.exp(fits.parameters[accepted, LOG_PHOTONS])
    neighbours = neighbour_moments(found.places[accepted, 0], found.position_px[accepted], photons, width_px)
    moments = _moments(fitted, rows, spots)
    return Evidence(
        width_px=width_px,
        excess_noise=table.excess_noise,
        floor_variance=pixel_variance(table, level),
        spots=spots,
        halo=np.exp(log_background) - level,
        covariance=covariance,
        doubt_share=np.maximum(doubt[0] + doubt[1], 0) / (covariance[0] + covariance[1]),
        faintness=(1 / found.height[rows]).astype(np.float32),
        is_lumpy=found.settled[rows],
        residual=moments[:-1],
        missing=moments[-1],
        neighbours=neighbours[..., np.searchsorted(accepted, rows)],
    )


def _by_spot(rows: Floats) -> Floats:
    return np.ascontiguousarray(rows.T, np.float32)


def _moments(fitted: Fitted, rows: Ints, spots: Gaussians) -> Floats:
    """In wide windows, less the learnt background and the neighbours' models."""
    block, index, parts = fitted.block, nearby(fitted.found), []
    width_px = block.instrument.geometry.width_px
    radius = window_radius(width_px)
    for span in spans(0, max(len(rows), 1), max(_PIXELS_AT_ONCE // (2 * radius + 1) ** 2, 1)):
        part = slice(*span)
        places = fitted.found.places[rows[part]]
        data, *known, extra_variance = patches_among(block, index, places, radius, rows[part, None])
        noise = ReadNoise(block.instrument.table.noise**2, extra_variance)
        for layer in filter(len, known):
            data -= layer
        parts.append(residual_moments(data, Gaussians(*(each[part] for each in spots)), width_px, noise))
    return np.concatenate(parts, axis=-1)
