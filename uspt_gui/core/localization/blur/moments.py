"""What the fit left unexplained around a spot, as moments under Gaussian weights of several widths.

With ζ = (x + iy) / s measured from the fitted position, and the weight exp(-|ζ|² / 2), the moments are the
weighted sums of the residual times 1, |ζ|², ζ and ζ². A rotation by θ leaves the first two alone, and turns
the others by θ and 2θ.
"""

import math
from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.kernels import inlined, kernel
from uspt_gui.core.lanes.functions import exp, magnitude, sqrt
from uspt_gui.core.lanes.sums import add_scaled, zero_sums
from uspt_gui.core.lanes.vector import (
    SINGLE_LANES,
    LaneArray,
    Lanes,
    as_lanes,
    padded_length,
    single_lanes,
    where,
)

WEIGHT_WIDTHS = np.array([0.65, 1.0, 1.55, 2.4, 3.7], np.float32)
"""The weights' s, in expected spot widths."""
NEIGHBOUR_WIDTHS = np.array([2.5, 5.0], np.float32)
MISSING_WEIGHT = 3
"""The one weight under which the missing pixels are measured."""
_WINDOW_WIDTHS = 5.2
_NEIGHBOUR_REACH = 3.0

SUM, RADIAL, X, Y, STRETCH, SHEAR = range(6)
"""The moments of 1 and |ζ|², then the real and imaginary parts of those of ζ and ζ²."""


class Gaussians(NamedTuple):
    """The fitted spots, in pixels from their windows' centres. See `localization.elliptical`."""

    x: Floats
    y: Floats
    photons: Floats
    variance: Floats
    """The width squared, the pixel's 1/12 included."""
    stretch: Floats
    shear: Floats
    background: Floats
    """At the window's centre. It changes by the slopes per pixel."""
    slope_x: Floats
    slope_y: Floats


def window_radius(width_px: float) -> int:
    return math.ceil(_WINDOW_WIDTHS * width_px)


class ReadNoise(NamedTuple):
    """Of a camera whose pixels differ in it."""

    usual_variance: float = 0.0
    extra_variance: Floats = np.zeros((0, 0, 0), np.float32)
    """Shaped like the windows, or empty."""


_EVEN_NOISE = ReadNoise()


def residual_moments(
    windows: Floats, spots: Gaussians, width_px: float, noise: ReadNoise = _EVEN_NOISE
) -> Floats:
    """As (weight, moment, spot), with those of the missing pixels as if they were one more weight.

    `windows` are float32 photoelectrons. A pixel that is not finite is missing, and taken to match the fit.
    A noisy one counts only as much as it did in the fit.
    """
    count, side, _ = windows.shape
    padded = padded_length(count)
    fitted = single_lanes(len(spots), padded // SINGLE_LANES)
    fitted.reshape(len(spots), padded)[:, :count] = spots
    moments = single_lanes(len(WEIGHT_WIDTHS) + 1, 6, padded // SINGLE_LANES)
    scratch = single_lanes(2, side, side), single_lanes(2, side, 3)
    _measure_batches(windows, noise, fitted, np.float32(width_px) * WEIGHT_WIDTHS, *scratch, moments)
    return moments.reshape(len(moments), 6, padded)[..., :count]


@kernel
def _measure_batches(
    windows: Floats,
    noise: ReadNoise,
    fitted: Floats,
    widths_px: Floats,
    images: Floats,
    profiles: Floats,
    moments: Floats,
) -> None:
    residual, missing, out = as_lanes(images)[0], as_lanes(images)[1], as_lanes(moments)
    for batch in range(fitted.shape[1]):
        for layer, squares in enumerate((windows, noise.extra_variance)):
            pixels = images[layer].reshape(-1, SINGLE_LANES)
            for lane in range(SINGLE_LANES * (len(squares) > 0)):
                window = squares[min(batch * SINGLE_LANES + lane, len(squares) - 1)].ravel()
                for pixel in range(len(window)):
                    pixels[pixel, lane] = window[pixel]
        spot = as_lanes(fitted)[:, batch]
        _take_off_spot(spot, noise, residual, missing)
        for weight in range(len(widths_px)):
            for axis in range(2):
                _fill_profile(as_lanes(profiles)[axis], spot[axis], widths_px[weight])
            _sum_moments(residual, as_lanes(profiles), out[weight, :, batch])
            if weight == MISSING_WEIGHT:
                _sum_moments(missing, as_lanes(profiles), out[len(widths_px), :, batch])


@inlined
def _take_off_spot(spot: LaneArray, noise: ReadNoise, image: LaneArray, missing: LaneArray) -> None:
    """`missing` arrives with the extra variances, if there are any."""
    centre_x, centre_y, photons, variance, stretch, shear = (
        spot[0],
        spot[1],
        spot[2],
        spot[3],
        spot[4],
        spot[5],
    )
    level, slope_x, slope_y = spot[6], spot[7], spot[8]
    radius, k, c = len(image) // 2, 1 / variance, sqrt(1 + stretch * stretch + shear * shear)
    peak, xx, yy, xy = (
        photons * k * (0.5 / math.pi),
        -0.5 * k * (c - stretch),
        -0.5 * k * (c + stretch),
        k * shear,
    )
    for row in range(len(image)):
        y, row_level = row - radius - centre_y, level + slope_y * (row - radius)
        for column in range(len(image)):
            x = column - radius - centre_x
            known = magnitude(image[row, column]) < math.inf
            model = peak * exp((xx * x + xy * y) * x + yy * y * y) + row_level + slope_x * (column - radius)
            image[row, column] = where(known, image[row, column] - model, 0)
            if len(noise.extra_variance):
                usual = max(model, 0) + noise.usual_variance
                image[row, column] *= usual / (usual + max(missing[row, column], 0))
            missing[row, column] = where(known, 0, 1)


@inlined
def _fill_profile(profile: LaneArray, centre: Lanes, width_px: float) -> None:
    """The weight along one axis, times the scaled distance to the powers 0, 1 and 2."""
    for pixel in range(len(profile)):
        distance = (pixel - len(profile) // 2 - centre) * (1 / width_px)
        weight = exp(-0.5 * distance * distance)
        profile[pixel, 0] = weight
        profile[pixel, 1] = weight * distance
        profile[pixel, 2] = weight * distance * distance


@inlined
def _sum_moments(image: LaneArray, profiles: LaneArray, moments: LaneArray) -> None:
    total, x, y, xx, yy, xy = zero_sums(6)
    for row in range(len(image)):
        along = zero_sums(3)
        for column in range(len(image)):
            across = profiles[0, column]
            along = add_scaled(along, image[row, column], (across[0], across[1], across[2]))
        down = profiles[1, row]
        total, x, xx = add_scaled((total, x, xx), down[0], along)
        y, xy = add_scaled((y, xy), down[1], (along[0], along[1]))
        yy += down[2] * along[0]
    moments[SUM], moments[RADIAL], moments[X], moments[Y] = total, xx + yy, x, y
    moments[STRETCH], moments[SHEAR] = xx - yy, 2 * xy


def neighbour_moments(frame: Ints, position_px: Floats, photons: Floats, width_px: float) -> Floats:
    """The other spots of the frame, whose haloes stay in the window, as (weight, sum/x/y, spot)."""
    order = np.argsort(frame * 1e6 + position_px[:, 1], kind="stable")
    moments = np.zeros((len(NEIGHBOUR_WIDTHS), 3, len(frame)), np.float32)
    spots = np.column_stack([frame, position_px / width_px, photons])
    _add_neighbours(spots, order, NEIGHBOUR_WIDTHS, moments)
    return moments


@kernel
def _add_neighbours(spots: Floats, order: Ints, widths: Floats, moments: Floats) -> None:
    reach = _NEIGHBOUR_REACH * widths[-1]
    for rank, one in enumerate(order):
        for other in order[rank + 1 :]:
            x, y = spots[other, 1] - spots[one, 1], spots[other, 2] - spots[one, 2]
            if spots[other, 0] != spots[one, 0] or y > reach:
                break
            if x * x + y * y < reach * reach:
                for index, width in enumerate(widths):
                    weight = math.exp(-0.5 * (x * x + y * y) / width**2)
                    _add_light(moments[index, :, one], weight * spots[other, 3], x / width, y / width)
                    _add_light(moments[index, :, other], weight * spots[one, 3], -x / width, -y / width)


@inlined
def _add_light(moments: Floats, light: float, x: float, y: float) -> None:
    moments[0] += light
    moments[1] += light * x
    moments[2] += light * y
