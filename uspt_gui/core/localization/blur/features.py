"""From a spot's fit and moments to the network's inputs.

Vectors and traceless tensors are complex numbers, which a rotation by θ turns by θ and 2θ and a mirror
conjugates. The network sees only numbers that neither changes, and answers with factors for the vectors and
tensors. So turning or mirroring the image does the same to the answer. Light is measured against its noise,
so the features know no camera.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.localization.blur import moments as m
from uspt_gui.core.localization.blur.moments import WEIGHT_WIDTHS, Gaussians

Complexes = NDArray[Any]

EDGE_VECTOR = len(WEIGHT_WIDTHS) + 3
"""Among the vectors, the one that points to the missing pixels."""

_SURE_STRENGTH = 40.0
"""Above this, a spot's motion scatters its moments more than noise does, so it gets no more say."""
_MOST_DEVIATIONS = 100.0
_CLEAR_OF_NOISE = 6.0


@dataclass(frozen=True)
class Evidence:
    """What is known of each spot, in pixels and photoelectrons. The last axis of every array is the spot."""

    width_px: float
    """The expected width."""
    excess_noise: float
    """The variance that one more photoelectron adds to a pixel: 2 for an EMCCD."""
    floor_variance: Floats
    """Of a pixel beneath the spot."""
    spots: Gaussians
    halo: Floats
    """The fitted background less that around the spot."""
    covariance: Floats
    """xx, yy and xy of the fit, with the doubt that its neighbours add."""
    doubt_share: Floats
    faintness: Floats
    """The detection threshold over the spot's height; 0 for a spot whose place was given."""
    is_lumpy: Bools
    """It looked like two molecules, and was judged to be one."""
    residual: Floats
    missing: Floats
    neighbours: Floats
    """These three are the moments."""


class Features(NamedTuple):
    invariants: Floats
    vectors: Complexes
    """The shift is a sum of these, in units of `error_px`."""
    tensors: Complexes
    """The covariance's stretch and shear are a sum of these."""
    error_px: Floats


def features_of(evidence: Evidence, lopsidedness: Complexes) -> Features:
    e, spots = evidence, evidence.spots
    xx, yy, xy = e.covariance
    error_px = np.sqrt((xx + yy) / 2)
    weight_px2 = (e.width_px * WEIGHT_WIDTHS[:, None]) ** 2
    noise = _moment_noise(e)
    sums = e.residual[:, m.SUM] / noise
    radials = e.residual[:, m.RADIAL] / noise - sums
    asymmetries, strength = _asymmetries(e, noise)
    offsets, shapes = np.split(asymmetries - lopsidedness[:, None] * strength, [len(WEIGHT_WIDTHS)])
    missing = e.missing / (2 * np.pi * weight_px2[m.MISSING_WEIGHT])
    neighbours = e.neighbours / (e.neighbours[:, :1] + spots.photons)
    sides = np.vstack(
        [4 * _complex(missing[m.X], missing[m.Y]), _complex(neighbours[:, 1], neighbours[:, 2])]
    )

    (tame_offsets, offset_size), (tame_shapes, shape_size) = _tamed(offsets), _tamed(shapes)
    middle, wide, long = tame_offsets[1], tame_offsets[3], tame_shapes[-1]
    squares = np.stack([middle * middle, middle * wide, wide * wide])
    invariants = np.vstack(
        [
            np.log(error_px / e.width_px),  # the summary sorts the spots by the first
            np.log(spots.photons / e.excess_noise),
            np.log(spots.variance / e.width_px**2),
            np.log(e.floor_variance * (e.width_px / e.excess_noise) ** 2),
            e.faintness,
            e.faintness == 0,
            e.is_lumpy,
            np.full_like(error_px, np.log(e.width_px)),
            np.sqrt(e.doubt_share),
            np.arcsinh(e.halo * weight_px2[2] / noise[2]),
            np.log1p(20 * (spots.stretch**2 + spots.shear**2)),
            offset_size,
            shape_size,
            missing[m.SUM],
            np.sqrt(neighbours[:, 0]),
            np.arcsinh(sums / 2),
            np.arcsinh(radials / 2),
            _pair_dots(tame_offsets),
            _pair_dots(tame_shapes),
            _dot(sides, sides),
            _dot(sides, wide),
            _dot(squares, long),
            _dot(squares[2], tame_shapes[2]),
        ],
        dtype=np.float32,
    )
    size = np.sqrt(1 + _dot(offsets[3], offsets[3]))
    bent = np.stack([long * offsets[1].conj(), long * offsets[3].conj(), tame_shapes[2] * offsets[3].conj()])
    vectors = np.vstack([offsets, bent / 4, sides * size], dtype=np.complex64)
    own_shape = _complex(xx - yy, 2 * xy) / (xx + yy)
    tensors = np.vstack([4 * own_shape, tame_shapes, squares / 2, sides**2], dtype=np.complex64) / 4
    return Features(invariants, vectors, tensors, error_px)


def lopsidedness_of(evidence: Evidence) -> Complexes:
    """The asymmetries that all spots share, per unit of strength, as far as they are significant.

    Coma or an oval PSF says nothing of motion, and would move bright spots against dim ones.
    """
    asymmetries, strength = _asymmetries(evidence, _moment_noise(evidence))
    weight = np.minimum(strength, _SURE_STRENGTH) ** 2 / strength
    terms = asymmetries * weight
    total = terms.sum(axis=1)
    kept = np.maximum(1 - _CLEAR_OF_NOISE * _dot(terms, terms).sum(axis=1) / (_dot(total, total) + 1e-9), 0)
    return kept * total / ((weight * strength).sum(axis=1) + 1e-9)


def _asymmetries(e: Evidence, noise: Floats) -> tuple[Complexes, Floats]:
    """The measured vectors and then tensors, over their noise; and the light over that noise."""
    strength = e.spots.photons / noise
    offsets = _complex(e.residual[:, m.X] / noise, e.residual[:, m.Y] / noise)
    shapes = _complex(e.residual[1:, m.STRETCH] / (2 * noise[1:]), e.residual[1:, m.SHEAR] / (2 * noise[1:]))
    elongation = _complex(e.spots.stretch, e.spots.shear) * (strength[-2] / 4)
    asymmetries, strength = (
        np.vstack([offsets, shapes, elongation]),
        np.vstack([strength, strength[1:], strength[-2]]),
    )
    # More than the spot's own light could cause is not its doing.
    most = np.minimum(strength + _SURE_STRENGTH / 4, _MOST_DEVIATIONS)
    return asymmetries * (most / np.maximum(np.sqrt(_dot(asymmetries, asymmetries)), most)), strength


def _moment_noise(evidence: Evidence) -> Floats:
    """The standard deviation of a first moment, by weight and spot."""
    spots, weight_px2 = evidence.spots, (evidence.width_px * WEIGHT_WIDTHS[:, None]) ** 2
    own_share = weight_px2 * spots.variance / (weight_px2 + 2 * spots.variance) ** 2
    return np.sqrt(
        evidence.excess_noise * spots.photons * own_share + np.pi / 2 * weight_px2 * evidence.floor_variance
    )


def _complex(real: Floats, imaginary: Floats) -> Complexes:
    number = np.empty(real.shape, np.complex64)
    number.real, number.imag = real, imaginary
    return number


def _dot(first: Complexes, second: Complexes) -> Floats:
    return first.real * second.real + first.imag * second.imag


def _pair_dots(group: Complexes) -> Floats:
    return np.vstack([_dot(group[index], group[index:]) for index in range(len(group))])


def _tamed(group: Complexes) -> tuple[Complexes, Floats]:
    """The group, scaled down where it stands far above its noise, and the logarithm of its size."""
    size = 1 + _dot(group, group).mean(axis=0) / 4
    return group / np.sqrt(size), np.log(size)
