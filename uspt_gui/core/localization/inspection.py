"""One spot's pixels beside its fitted model."""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Counts, Floats
from uspt_gui.core.camera.likelihood import pixel_variance
from uspt_gui.core.localization.fit import fitted_model
from uspt_gui.core.localization.learning import Learnt
from uspt_gui.core.localization.localizer import Localizer
from uspt_gui.core.localization.outcomes import REASONS, SATURATED


@dataclass(frozen=True)
class Inspection:
    """Images of the fit window, in photoelectrons."""

    data: Floats
    """NaN where a pixel was not used."""
    model: Floats
    """With the background and the neighbours."""
    residual: Floats
    """Data minus model, in standard deviations of the camera's noise."""
    centre_px: tuple[int, int]
    """Column and row of the window's middle in the frame."""
    rejected_because: str
    """Empty for an accepted fit."""


def inspect(
    localizer: Localizer, frame: Counts, learnt: Learnt, x_px: float, y_px: float
) -> Inspection | None:
    """The detected spot nearest to a place in one frame, if its window holds that place."""
    fitted, instrument = localizer.fit(frame[None], learnt), localizer.instrument
    localizer.report(fitted, 0, learnt)
    found, geometry = fitted.found, instrument.geometry
    position_px = np.where(found.accepted[:, None], found.position_px, found.places[:, :0:-1])
    distance_px = np.hypot(*(position_px + localizer.corner[:0:-1] - (x_px, y_px)).T)
    if not (distance_px <= geometry.window_radius + 1).any():
        return None
    spot = int(np.argmin(distance_px))
    outcome, patch = int(found.fits.outcome[spot]), fitted.patch(spot)
    ring = geometry.patch_radius - geometry.window_radius
    data = np.where(np.isfinite(patch.data), patch.data, np.nan)[0, ring:-ring, ring:-ring]
    model = fitted_model(patch, instrument.table, geometry, instrument.settings)
    if outcome == SATURATED:
        model[:] = np.nan
    variance = pixel_variance(instrument.table, model)
    if len(patch.extra_variance):
        variance += patch.extra_variance[0, ring:-ring, ring:-ring]
    residual = (data - model) / np.sqrt(variance)
    _, row, column = (found.places[spot] + localizer.corner).tolist()
    return Inspection(data, model, residual, (column, row), REASONS.get(outcome, ""))
