"""The background under a spot, measured in the ring around its fit window in the same frame."""

import math
from typing import NamedTuple

from uspt_gui.core.camera.likelihood import LikelihoodTable
from uspt_gui.core.kernels import inlined
from uspt_gui.core.lanes.functions import magnitude, sqrt
from uspt_gui.core.lanes.sums import add_scaled, zero_sums
from uspt_gui.core.lanes.vector import LaneArray, Lanes, where
from uspt_gui.core.localization.priors import BACKGROUND_SPREAD

_DARKEST = 0.01
_FEWEST_PIXELS = 8
_UNKNOWN_SPREAD = 1.0


class Background(NamedTuple):
    level: Lanes
    """Photoelectrons per pixel at the window's centre."""
    spread: Lanes
    """Standard deviation of ln level."""
    slope_x: Lanes
    """Relative change per pixel."""
    slope_y: Lanes


class Plane(NamedTuple):
    pixels: Lanes
    mean: Lanes
    variance: Lanes
    """Of the pixels about the plane."""
    slope_x: Lanes
    slope_y: Lanes
    leverage: Lanes
    """The lesser of the two sums of squared distances."""


@inlined
def measure_background(patch: LaneArray, window_radius: int, table: LikelihoodTable) -> Background:
    """Fit a plane to the ring. Too few photons, or more scatter than they explain, widen the spread.

    A frame that is too small to hold a ring gives only a rough guess, from the window's own rim.
    """
    ring = _fit_plane(patch, window_radius)
    pixel_variance = table.excess_noise * max(ring.mean, _DARKEST) + table.noise**2
    level = max(ring.mean, sqrt(pixel_variance / ring.pixels))
    # The sample variance of EMCCD noise has a relative variance of about (2 + 6 / level) / pixels.
    # That of other cameras is less.
    structure = max(ring.variance - pixel_variance * (1 + 2 * sqrt((2 + 6 / level) / ring.pixels)), 0)
    spread = sqrt(BACKGROUND_SPREAD**2 + (pixel_variance / ring.pixels + structure) / (level * level))
    # A slope within its own noise would only add that noise to the position.
    slope_variance = max(ring.variance, pixel_variance) / ring.leverage
    kept = (
        max(1 - 2 * slope_variance / (ring.slope_x * ring.slope_x + ring.slope_y * ring.slope_y), 0) / level
    )
    no_ring = ring.pixels < _FEWEST_PIXELS
    return Background(
        where(no_ring, max(_rim_mean(patch, window_radius), _DARKEST), level),
        where(no_ring, _UNKNOWN_SPREAD, min(spread, _UNKNOWN_SPREAD)),
        where(no_ring, 0, kept * ring.slope_x),
        where(no_ring, 0, kept * ring.slope_y),
    )


@inlined
def usable(u: Lanes) -> tuple[Lanes, Lanes]:
    """1 and the value, or 0 and 0 for a pixel that is missing or saturated."""
    known = magnitude(u) < math.inf
    return where(known, 1, 0), where(known, u, 0)


@inlined
def _fit_plane(patch: LaneArray, window_radius: int) -> Plane:
    radius = len(patch) // 2
    places, light = zero_sums(5), zero_sums(4)
    for y in range(-radius, radius + 1):
        for x in range(-radius, radius + 1):
            if max(abs(x), abs(y)) > window_radius:
                used, u = usable(patch[y + radius, x + radius])
                across, down = used * x, used * y
                places = add_scaled(places, used, (used, across, down, across * across, down * down))
                light = add_scaled(light, u, (used, across, down, u))
    (pixels, sum_x, sum_y, sum_xx, sum_yy), (sum_u, sum_ux, sum_uy, sum_uu) = places, light
    mean = sum_u / pixels
    # One is added so that a ring cut down to a single line has no slope across it.
    leverage_x, leverage_y = 1 + sum_xx - sum_x * sum_x / pixels, 1 + sum_yy - sum_y * sum_y / pixels
    slope_x, slope_y = (sum_ux - mean * sum_x) / leverage_x, (sum_uy - mean * sum_y) / leverage_y
    explained = mean * sum_u + slope_x * slope_x * leverage_x + slope_y * slope_y * leverage_y
    return Plane(pixels, mean, (sum_uu - explained) / pixels, slope_x, slope_y, min(leverage_x, leverage_y))


@inlined
def _rim_mean(patch: LaneArray, window_radius: int) -> Lanes:
    radius = len(patch) // 2
    pixels, total = zero_sums(2)
    for y in range(-window_radius, window_radius + 1):
        for x in range(-window_radius, window_radius + 1):
            if 2 * (x * x + y * y) >= window_radius**2:
                used, u = usable(patch[y + radius, x + radius])
                pixels += used
                total += u
    return total / pixels
