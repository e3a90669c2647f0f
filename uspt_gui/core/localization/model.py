"""Background plus spot, and the derivatives of its log likelihood.

This is the seam for spot shapes. A shape is a module with `draw` and `sum_derivatives`, and is known
here by its number of parameters.
"""

from uspt_gui.core.camera.likelihood import MIN_EXPECTED, LikelihoodTable, pixel_derivatives
from uspt_gui.core.kernels import ZERO, inlined
from uspt_gui.core.lanes.functions import exp
from uspt_gui.core.lanes.vector import LaneArray, spread
from uspt_gui.core.localization import elliptical, symmetric
from uspt_gui.core.localization.workspace import (
    CURVATURE,
    EXTRA_VARIANCE,
    LOG_BACKGROUND,
    LOG_PHOTONS,
    OTHERS,
    SCORE,
    SLOPE,
    SPOT,
    TABLE_ROW,
    USED,
    Workspace,
)

_SYMMETRIC = 5
PARAMETER_COUNTS = {"symmetric": _SYMMETRIC, "elliptical": 7}


@inlined
def likelihood_derivatives(table: LikelihoodTable, work: Workspace) -> None:
    """Fill the gradient and both parts of the exact Hessian at `work.parameters`."""
    is_symmetric = len(work.parameters) == _SYMMETRIC
    if is_symmetric:
        symmetric.draw(work)
    else:
        elliptical.draw(work)
    background, window = exp(work.parameters[LOG_BACKGROUND]), work.window
    for row in range(len(window)):
        for column in range(len(window)):
            pixel = window[row, column]
            expected = MIN_EXPECTED + background * pixel[SLOPE] + pixel[OTHERS] + pixel[SPOT]
            score, curvature = pixel_derivatives(table, pixel[TABLE_ROW], pixel[EXTRA_VARIANCE], expected)
            pixel[SCORE], pixel[CURVATURE] = score * pixel[USED], curvature * pixel[USED]
    if is_symmetric:
        symmetric.sum_derivatives(work, background)
    else:
        elliptical.sum_derivatives(work, background)
    _set_scale_misfit(work.gradient, work.misfit)


@inlined
def _set_scale_misfit(gradient: LaneArray, misfit: LaneArray) -> None:
    """Whatever the shape, deriving by ln N returns the spot, and deriving by ln b the background."""
    for other in range(len(gradient)):
        misfit[max(other, LOG_PHOTONS), min(other, LOG_PHOTONS)] = gradient[other]
        misfit[max(other, LOG_BACKGROUND), min(other, LOG_BACKGROUND)] = spread(ZERO)
    misfit[LOG_BACKGROUND, LOG_BACKGROUND] = gradient[LOG_BACKGROUND]
