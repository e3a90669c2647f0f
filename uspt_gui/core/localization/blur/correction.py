"""The network's factors, turned into a shift and a covariance."""

from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.localization.blur.features import (
    EDGE_VECTOR,
    Complexes,
    Evidence,
    Features,
    features_of,
    lopsidedness_of,
)
from uspt_gui.core.localization.blur.network import shipped_network, summary_of

# Limits for spots unlike any in training. The variance is relative to the fit's.
_MOST_SHIFT_WIDTHS = 3.0
_MOST_SHAPE = 8.0
_LOG_VARIANCE_RANGE = -3.0, 8.0


class Correction(NamedTuple):
    shift_px: Floats
    """x and y of the mean position, from the fitted one, by spot."""
    covariance_px2: Floats
    """xx, yy and xy, by spot."""


class Mixture(NamedTuple):
    """What a sample of a movie's spots tells about the others. It takes the place of a prior."""

    lopsidedness: Complexes
    summary: Floats


def mixture_of(sample: Evidence) -> Mixture:
    lopsidedness = lopsidedness_of(sample)
    invariants = features_of(sample, lopsidedness).invariants
    return Mixture(lopsidedness, summary_of(shipped_network().standardized(invariants)))


def correct(evidence: Evidence, mixture: Mixture) -> Correction:
    features = features_of(evidence, mixture.lopsidedness)
    factors = shipped_network().factors(features.invariants, mixture.summary)
    shift, log_variance, shape = combine(features, factors)
    # Training put molecules inside the frame, so near an edge the answer leans inwards. That would shorten
    # steps. The position is given without it, and the error grows by as much.
    inwards = factors[1 + EDGE_VECTOR] * features.vectors[EDGE_VECTOR] * features.error_px
    shift = shift * features.error_px - inwards
    shift /= np.maximum(np.abs(shift) / (_MOST_SHIFT_WIDTHS * evidence.width_px), 1)
    shape /= np.maximum(np.abs(shape) / _MOST_SHAPE, 1)
    variance = np.exp(log_variance.clip(*_LOG_VARIANCE_RANGE)) * features.error_px**2
    c = np.sqrt(1 + np.abs(shape) ** 2)
    covariance = variance * np.stack([c + shape.real, c - shape.real, shape.imag])
    covariance += np.stack([inwards.real**2, inwards.imag**2, inwards.real * inwards.imag])
    usable = np.isfinite(shift) & np.isfinite(covariance).all(axis=0)
    return Correction(
        np.where(usable, [shift.real, shift.imag], 0), np.where(usable, covariance, evidence.covariance)
    )


def combine(features: Features, factors: Floats) -> tuple[Complexes, Floats, Complexes]:
    """The shift, ln √det of the covariance, and its stretch and shear, all in units of the fit's error."""
    vectors, tensors = len(features.vectors), len(features.tensors)
    shift = (factors[1 : 1 + vectors] * features.vectors).sum(axis=0)
    shape = (factors[1 + vectors : 1 + vectors + tensors] * features.tensors).sum(axis=0)
    return shift, factors[0], shape
