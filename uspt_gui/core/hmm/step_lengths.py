"""The measured step lengths beside those that a model predicts: the plainest check of a fit."""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.hmm.model import Model
from uspt_gui.core.tracking.packed import PackedTracks

_MOST_STEPS = 300_000
"""Of a larger table, evenly spaced steps are counted and the counts scaled up."""
_BINS = 40
_ERROR_SAMPLE = 500


@dataclass(frozen=True)
class StepLengths:
    """Steps between consecutive frames, in bins of equal width on a logarithmic axis."""

    edges_nm: Floats
    counts: Floats
    predicted: Floats
    """(states, bins), by the state in which a step starts."""


def step_lengths(tracks: PackedTracks, probability: Floats, model: Model) -> StepLengths | None:
    """`tracks` has the errors that the model's scale multiplies. None if no such step has a length."""
    is_step = tracks.observed[:-1] & tracks.observed[1:]
    is_step[tracks.starts[1:-1] - 1] = False
    first = np.flatnonzero(is_step)
    stride = 1 + len(first) // _MOST_STEPS
    first = first[::stride].copy()  # or all of them would stay in memory
    lengths_nm = np.hypot(*(tracks.position_nm[first + 1] - tracks.position_nm[first]).T)
    if not lengths_nm.any():
        return None
    low, high = np.quantile(lengths_nm[lengths_nm > 0], [0.002, 1])
    edges_nm = np.geomspace(0.9 * low, 1.1 * high, _BINS + 1)
    noise_nm2 = (
        model.variance_scale * (tracks.variance_nm2[first] + tracks.variance_nm2[first + 1]) @ [0.5, 0.5]
    )
    predicted = [
        _predicted(model, state, probability[first, state], noise_nm2, edges_nm)
        for state in range(model.states)
    ]
    counts = np.histogram(lengths_nm, edges_nm)[0].astype(float)
    return StepLengths(edges_nm, stride * counts, stride * np.array(predicted))


def _predicted(model: Model, state: int, chance: Floats, noise_nm2: Floats, edges_nm: Floats) -> Floats:
    """Errors go with the state, since a fast molecule is smeared, so each state gets its own sample."""
    running = np.cumsum(chance)
    sample = np.searchsorted(running, running[-1] * (np.arange(_ERROR_SAMPLE) + 0.5) / _ERROR_SAMPLE)
    # A measured step spans two exposures, so the next state has a part in it (Lindén et al. 2017, S2.3).
    own_part, next_part = (1 - model.tau) ** 2 + model.beta, model.tau**2 + model.beta
    motion_nm2 = own_part * model.step_variance_nm2[state] + next_part * model.step_variance_nm2
    longer = np.exp(-(edges_nm**2) / (2 * (motion_nm2[:, None] + noise_nm2[sample])[..., None])).mean(axis=1)
    return -running[-1] * np.diff(model.transition[state] @ longer)
