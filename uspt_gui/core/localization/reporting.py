"""From fits to the columns of the table: the errors with their corrections, in nanometres."""

import numpy as np

from uspt_gui.core.arrays import Ints
from uspt_gui.core.camera.likelihood import MIN_EXPECTED
from uspt_gui.core.localization.blur.correction import Mixture, correct, mixture_of
from uspt_gui.core.localization.elongation import axis_ratio, looks_like_two
from uspt_gui.core.localization.evidence import evidence_of
from uspt_gui.core.localization.fitted import Fitted
from uspt_gui.core.localization.result import Spots, crlb_px
from uspt_gui.core.localization.threshold import selection_factor
from uspt_gui.core.localization.workspace import LOG_BACKGROUND, LOG_PHOTONS, LOG_WIDTH


def spots_of(fitted: Fitted, rows: Ints, places: Ints, nm: float, mixture: Mixture | None) -> Spots:
    """The accepted `rows`. `places` are their frame, row and column in the whole movie."""
    instrument, found = fitted.block.instrument, fitted.found[rows]
    parameters, variance, around = found.fits.parameters, found.fits.variance, found.fits.background_around
    position_px = parameters[:, :2] + places[:, :0:-1]
    if instrument.settings.resolves_neighbours:
        evidence = evidence_of(fitted, rows)
        correction = correct(evidence, mixture or mixture_of(evidence))
        position_px += correction.shift_px.T
        covariance_px2 = correction.covariance_px2.T.astype(float)
    else:
        covariance_px2 = np.column_stack([variance[:, :2], found.fits.xy_covariance])
        if instrument.settings.estimator == "map":  # the MLE is for comparison, and stays plain
            covariance_px2 *= selection_factor(instrument.detector, found.height)[:, None] ** 2
    background, photons, width_px = (
        np.exp(parameters[:, parameter]) for parameter in (LOG_BACKGROUND, LOG_PHOTONS, LOG_WIDTH)
    )
    background += MIN_EXPECTED
    return Spots(
        frame=places[:, 0].copy(),
        x_nm=position_px[:, 0] * nm,
        y_nm=position_px[:, 1] * nm,
        x_err_nm=np.sqrt(covariance_px2[:, 0]) * nm,
        y_err_nm=np.sqrt(covariance_px2[:, 1]) * nm,
        crlb_nm=crlb_px(photons, background, width_px) * nm,
        photons=photons,
        background=background,
        width_nm=width_px * nm,
        elongation=axis_ratio(parameters),
        background_around=around,
        close_neighbour=(found.crowded | looks_like_two(parameters, variance)).astype(np.int8),
        xy_cov_nm2=covariance_px2[:, 2] * nm**2,
        on_structure=fitted.on_structure[rows].astype(np.int8),
    )
