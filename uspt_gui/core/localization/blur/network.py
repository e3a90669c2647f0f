"""The learnt function from a spot's features, and a summary of its movie's spots, to its factors.

`python -m training` remakes the file of weights.
"""

from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.kernels import inlined, kernel
from uspt_gui.core.lanes.sums import zero_sums
from uspt_gui.core.lanes.vector import SINGLE_LANES, LaneArray, as_lanes, padded_length, single_lanes

FILE_NAME = "network.npz"
FORMAT_VERSION = 1
UNITS_AT_ONCE = 8
"""Every layer's size is a multiple of this."""
SPREAD_FEATURES = 4
"""Of the first so many features, the summary holds the spread as well as the mean."""
_HALF_TRUSTED_SPOTS = 12


class Network(NamedTuple):
    low: Floats
    high: Floats
    """Each feature's range in training. Beyond it, the answer is that at its edge."""
    centre: Floats
    scale: Floats
    summary_in: Floats
    summary_out: Floats
    """Two layers from the summary to the first layer's biases. Here and below, the last row is a bias."""
    first: Floats
    second: Floats
    third: Floats
    last: Floats

    def standardized(self, invariants: Floats) -> Floats:
        inside = np.fmin(np.fmax(invariants, self.low[:, None]), self.high[:, None])
        return (inside - self.centre[:, None]) / self.scale[:, None]

    def factors(self, invariants: Floats, summary: Floats) -> Floats:
        """(factor, spot) from (feature, spot) and the `summary_of` their movie."""
        inputs, count = self.standardized(invariants), invariants.shape[1]
        hidden = np.maximum(np.einsum("i,ij", np.append(summary, 1), self.summary_in), 0)
        first = self.first.copy()
        first[-1] += np.einsum("i,ij", np.append(hidden, 1), self.summary_out)
        batches = padded_length(count) // SINGLE_LANES
        lanes, factors = single_lanes(len(inputs), batches), single_lanes(self.last.shape[1], batches)
        lanes.reshape(len(inputs), -1)[:, :count] = inputs
        scratch = single_lanes(2, max(len(inputs), first.shape[1]))
        _run_batches(lanes, (first, self.second, self.third, self.last), scratch, factors)
        return factors.reshape(len(factors), -1)[:, :count]


def summary_of(inputs: Floats) -> Floats:
    """What standardized features of many spots tell of brightness, motion, depth and PSF. Few tell little."""
    count = inputs.shape[1]
    if count == 0:
        return np.zeros(2 * len(inputs) + SPREAD_FEATURES + 1, np.float32)
    # Motion shows best in the precise spots, and depth in how the others differ from them.
    mean, precise = inputs.mean(axis=1), inputs[:, inputs[0] <= np.median(inputs[0])].mean(axis=1)
    spread = 2 * inputs[:SPREAD_FEATURES].std(axis=1) - 1
    trust = count / (count + _HALF_TRUSTED_SPOTS)
    return trust * np.concatenate([mean, precise - mean, spread, [1]], dtype=np.float32)


@cache
def shipped_network() -> Network:
    with (resources.files(__package__) / FILE_NAME).open("rb") as file, np.load(file) as stored:
        if stored["format_version"] != FORMAT_VERSION:
            raise RuntimeError(f"{FILE_NAME} belongs to another version of uSPT. Install uSPT again.")
        return Network(*(stored[name].astype(np.float32) for name in Network._fields))


@kernel
def _run_batches(inputs: Floats, layers: tuple[Floats, ...], scratch: Floats, outputs: Floats) -> None:
    here, there = as_lanes(scratch)[0], as_lanes(scratch)[1]
    for batch in range(inputs.shape[1]):
        for feature in range(len(inputs)):
            here[feature] = as_lanes(inputs)[feature, batch]
        for depth in range(len(layers)):
            _apply_layer(layers[depth], here, np.float32(0 if depth < len(layers) - 1 else -np.inf), there)
            here, there = there, here
        for factor in range(len(outputs)):
            as_lanes(outputs)[factor, batch] = here[factor]


@inlined
def _apply_layer(weights: Floats, inputs: LaneArray, floor: np.float32, outputs: LaneArray) -> None:
    for first in range(0, weights.shape[1], UNITS_AT_ONCE):
        sums = zero_sums(UNITS_AT_ONCE)
        for index in range(len(weights) - 1):
            w, value = weights[index, first:], inputs[index]
            sums = (
                sums[0] + value * w[0],
                sums[1] + value * w[1],
                sums[2] + value * w[2],
                sums[3] + value * w[3],
                sums[4] + value * w[4],
                sums[5] + value * w[5],
                sums[6] + value * w[6],
                sums[7] + value * w[7],
            )
        for unit in range(UNITS_AT_ONCE):
            outputs[first + unit] = max(sums[unit] + weights[-1, first + unit], floor)
