"""Fitting the network by maximum likelihood, so that it answers with the truth's mean and covariance."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.localization.blur.correction import combine
from uspt_gui.core.localization.blur.features import Complexes, Features
from uspt_gui.core.localization.blur.network import UNITS_AT_ONCE, Network, summary_of

_UNITS, _SUMMARY_UNITS = 64, 24
_BATCH = 1024
_RATE, _DECAY = 3e-3, 0.05
_LONGEST_GRADIENT = 1.0
_OUTLIER = 50.0
"""Ten standard deviations."""
_RANGE_QUANTILE = 2e-4


class Example(NamedTuple):
    """The spots of one movie."""

    features: Features
    miss: Complexes
    """The truth less the fit, in units of the fit's error. NaN for a spot with no molecule."""


def learn(examples: Sequence[Example], passes: int, rng: np.random.Generator) -> Network:
    features = Features(
        *(np.concatenate(parts, axis=-1) for parts in zip(*(e.features for e in examples), strict=True))
    )
    miss = np.concatenate([example.miss for example in examples]).astype(np.complex64)
    sizes = [len(example.miss) for example in examples]
    movie, starts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes])
    network = _first_network(features, rng)
    inputs = network.standardized(features.invariants)
    whitening = _whitening(inputs)
    by_spot: tuple[Complexes, ...] = (
        inputs.T @ whitening,
        features.vectors.T.copy(),
        features.tensors.T.copy(),
        miss,
    )
    layers, known = list(network[4:]), np.flatnonzero(np.isfinite(miss))
    optimizer, steps = _Adam(layers), passes * (len(known) // _BATCH)
    for done_passes in range(passes):
        summaries = np.array([_some_summary(inputs[:, a:b], rng) for a, b in pairwise(starts)], np.float32)
        losses = []
        for rows in rng.permutation(known)[: len(known) // _BATCH * _BATCH].reshape(-1, _BATCH):
            loss, gradients = loss_and_gradients(
                layers, summaries[movie[rows]], *(each[rows] for each in by_spot)
            )
            done = optimizer.steps / steps
            optimizer.step(gradients, _RATE * min(done * 30 + 0.01, 1 - done))
            losses.append(loss)
        if done_passes % 5 == 4:
            print(f"Pass {done_passes + 1} of {passes}: loss {np.mean(losses):.4f}", flush=True)
    network.first[:-1] = whitening @ network.first[:-1]
    return network


def mean_loss(network: Network, examples: Sequence[Example]) -> float:
    losses = []
    for features, miss in examples:
        summary = summary_of(network.standardized(features.invariants))
        shift, log_variance, shape = combine(features, network.factors(features.invariants, summary))
        losses.append(log_variance + _softened(_distance(miss - shift, log_variance, shape)))
    return float(np.nanmean(np.concatenate(losses)))


def _softened(distance: Floats) -> Floats:
    """Beyond `_OUTLIER` it grows as a logarithm, so that one wrong match cannot decide a step."""
    return np.minimum(distance, _OUTLIER) + _OUTLIER * np.log(np.maximum(distance / _OUTLIER, 1))


def _distance(error: Complexes, log_variance: Floats, shape: Complexes) -> Floats:
    """Half the squared Mahalanobis distance."""
    c = np.sqrt(1 + np.abs(shape) ** 2)
    return np.exp(-log_variance) * (c * np.abs(error) ** 2 - (shape.conj() * error**2).real) / 2


def loss_and_gradients(
    layers: list[Floats],
    summaries: Floats,
    inputs: Floats,
    vectors: Complexes,
    tensors: Complexes,
    miss: Complexes,
) -> tuple[float, list[Floats]]:
    """Minus the Gaussian log likelihood per spot, and its gradient by each layer. Rows are spots."""
    summary_in, summary_out, first, second, third, last = layers
    told = np.maximum(_affine(summaries, summary_in), 0)
    one = np.maximum(_affine(inputs, first) + _affine(told, summary_out), 0)
    two = np.maximum(_affine(one, second), 0)
    three = np.maximum(_affine(two, third), 0)
    factors = _affine(three, last)
    shift, log_variance, shape = combine(Features(inputs.T, vectors.T, tensors.T, miss), factors.T)

    error, c, precision = miss - shift, np.sqrt(1 + np.abs(shape) ** 2), np.exp(-log_variance)
    distance = _distance(error, log_variance, shape)
    by_shift = -precision * (c * error - shape * error.conj())
    by_shape = precision * (shape / c * np.abs(error) ** 2 - error**2) / 2
    used = np.column_stack(
        [1 - distance, (vectors * by_shift.conj()[:, None]).real, (tensors * by_shape.conj()[:, None]).real]
    )
    by_factors = np.zeros_like(factors)
    by_factors[:, : used.shape[1]] = used / (len(miss) * np.maximum(distance / _OUTLIER, 1))[:, None]

    by_three = (by_factors @ last[:-1].T) * (three > 0)
    by_two = (by_three @ third[:-1].T) * (two > 0)
    by_one = (by_two @ second[:-1].T) * (one > 0)
    by_told = (by_one @ summary_out[:-1].T) * (told > 0)
    pairs = (
        (summaries, by_told),
        (told, by_one),
        (inputs, by_one),
        (one, by_two),
        (two, by_three),
        (three, by_factors),
    )
    return float(np.mean(log_variance + _softened(distance))), [
        np.vstack([x.T @ by, by.sum(axis=0)]) for x, by in pairs
    ]


def _affine(rows: Floats, layer: Floats) -> Floats:
    return rows @ layer[:-1] + layer[-1]


def _first_network(features: Features, rng: np.random.Generator) -> Network:
    """Random but for the last layer, so that it starts by leaving the fit as it is."""
    sample = features.invariants[:, :: len(features.error_px) // 300_000 + 1]
    low, high = np.quantile(sample, [_RANGE_QUANTILE, 1 - _RANGE_QUANTILE], axis=1)
    inside = sample.clip(low[:, None], high[:, None])
    factors = -(-(1 + len(features.vectors) + len(features.tensors)) // UNITS_AT_ONCE) * UNITS_AT_ONCE
    shapes = [(len(summary_of(sample)), _SUMMARY_UNITS), (_SUMMARY_UNITS, _UNITS), (len(sample), _UNITS)]
    layers = [
        rng.normal(0, np.sqrt(1 / ins), (ins + 1, outs)) for ins, outs in [*shapes, *[(_UNITS, _UNITS)] * 2]
    ]
    parts = (
        low,
        high,
        inside.mean(axis=1),
        inside.std(axis=1) + 1e-3,
        *layers,
        np.zeros((_UNITS + 1, factors)),
    )
    return Network(*(part.astype(np.float32) for part in parts))


def _whitening(inputs: Floats) -> Floats:
    """Moments under similar weights are nearly alike, and what matters is in their differences."""
    variances, axes = np.linalg.eigh(np.cov(inputs[:, :: inputs.shape[1] // 300_000 + 1]))
    return ((axes / np.sqrt(variances + 0.05)) @ axes.T).astype(np.float32)


def _some_summary(inputs: Floats, rng: np.random.Generator) -> Floats:
    """Of a part of the spots, so that the network learns how far to trust few, and no movie by heart."""
    count = inputs.shape[1]
    share = rng.uniform(0.5, 1) if rng.random() < 0.8 else count ** -rng.random()
    return summary_of(inputs[:, rng.permutation(count)[: max(round(share * count), 1)]])


class _Adam:
    """Kingma and Ba's method, with weight decay."""

    def __init__(self, layers: list[Floats]) -> None:
        self.layers, self.steps = layers, 0
        self._means, self._squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))

    def step(self, gradients: list[Floats], rate: float) -> None:
        self.steps += 1
        length = np.sqrt(sum(float(np.vdot(gradient, gradient)) for gradient in gradients))
        for layer, mean, square, gradient in zip(
            self.layers, self._means, self._squares, gradients, strict=True
        ):
            gradient *= min(_LONGEST_GRADIENT / length, 1)
            mean += 0.1 * (gradient - mean)
            square += 0.005 * (gradient * gradient - square)
            layer[:-1] *= 1 - rate * _DECAY
            layer -= rate * mean / (np.sqrt(square / (1 - 0.995**self.steps)) + 1e-8)
