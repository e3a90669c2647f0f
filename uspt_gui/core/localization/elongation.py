"""How long a fitted spot is."""

import numpy as np

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.localization.workspace import STRETCH

_MERGED_AXIS_RATIO = 1.5
_MERGED_ALLOWANCE = 5.0


def axis_ratio(parameters: Floats) -> Floats:
    """Long axis over short axis; 1 for the symmetric shape."""
    squared = np.square(parameters[:, STRETCH:]).sum(axis=1)
    return np.sqrt(1 + squared) + np.sqrt(squared)


def looks_like_two(parameters: Floats, variance: Floats) -> Bools:
    """Two spots without a dip between them fit as one that is clearly long. So does a long smear."""
    excess = np.square(parameters[:, STRETCH:]) - _MERGED_ALLOWANCE * variance[:, STRETCH:]
    return (axis_ratio(parameters) > _MERGED_AXIS_RATIO) & (excess.sum(axis=1) > 0)
