"""From fits to the columns of the table: the errors with their corrections, in nanometres."""

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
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
    noise_share = np.minimum(variance[:, :2] / covariance_px2[:, :2], 1)
    kept = 1 - noise_share * _share_averaged_out(instrument.row_correlation, width_px)
    covariance_px2 *= np.column_stack([kept, np.sqrt(kept.prod(axis=1))])
    table = instrument.table
    read_variance = 0.0 if table.rows else table.noise**2  # the paper's bound for an EMCCD has none
    return Spots(
        frame=places[:, 0].copy(),
        x_nm=position_px[:, 0] * nm,
        y_nm=position_px[:, 1] * nm,
        x_err_nm=np.sqrt(covariance_px2[:, 0]) * nm,
        y_err_nm=np.sqrt(covariance_px2[:, 1]) * nm,
        crlb_nm=crlb_px(photons, background + read_variance, width_px, table.excess_noise) * nm,
        photons=photons,
        background=background,
        width_nm=width_px * nm,
        elongation=axis_ratio(parameters),
        background_around=around,
        close_neighbour=(found.crowded | looks_like_two(parameters, variance)).astype(np.int8),
        xy_cov_nm2=covariance_px2[:, 2] * nm**2,
        on_structure=fitted.on_structure[rows].astype(np.int8),
    )


def _share_averaged_out(row_correlation: float, width_px: Floats) -> Floats:
    """Of the variance of x and y. The fit took the noise for 1 + 2ρ times a pixel's, as in a long sum.

    Under weights that correlate by c between neighbours in a row, it is only 1 + 2ρc times as much.
    """
    per_variance = 1 / (width_px**2 + 1 / 12)
    weights = np.exp(-per_variance / 4)[:, None] * (1 - per_variance[:, None] * [0.5, 0])
    return 2 * row_correlation * (1 - np.maximum(weights, 0)) / (1 + 2 * row_correlation)
