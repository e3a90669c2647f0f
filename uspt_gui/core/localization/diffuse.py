"""Faint peaks that say little about where their molecule is.

The highest noise on the broad patch of a molecule far out of focus passes for a spot, hundreds of
nanometres from the molecule. Its error says so, but such rows would mostly cause wrong links.
"""

import numpy as np

from uspt_gui.core.arrays import Bools, Ints
from uspt_gui.core.localization.crowd.population import Population
from uspt_gui.core.localization.fitted import Fitted
from uspt_gui.core.localization.result import Spots

_MOST_ERROR = 0.6
"""In expected spot widths."""
_FAINT_HEIGHT = 1.5
"""In thresholds. A higher peak is allowed more."""
_MOST_OVER_LAPLACE = 1.1
"""A spot that is imprecise only because it is dim stays."""


def is_diffuse(fitted: Fitted, rows: Ints, spots: Spots, population: Population, nm: float) -> Bools:
    """For `spots`, which are these `rows` with their final errors."""
    found, width_px = fitted.found, fitted.block.instrument.geometry.width_px
    # On a background, errors grow as the square of the width. Real optics are often less sharp than ideal.
    most_px = _MOST_ERROR * width_px * max(np.exp(population.log_short_axis[0]) / width_px, 1) ** 2
    most_px2 = most_px**2 * np.maximum(found.height[rows] / _FAINT_HEIGHT, 1)
    laplace_px2 = found.fits.variance[rows, :2].mean(axis=1)
    error_px2 = (spots.x_err_nm**2 + spots.y_err_nm**2) / (2 * nm**2)
    return error_px2 > np.maximum(most_px2, _MOST_OVER_LAPLACE**2 * laplace_px2)
