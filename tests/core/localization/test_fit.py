"""The single-precision, tabulated Newton fit against scipy on the summed likelihood in doubles."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.core.localization.scenes import CAMERA, OPTICS, record, spot
from uspt_gui.core.camera.emccd import log_electron_densities
from uspt_gui.core.camera.likelihood import MIN_EXPECTED, likelihood_table
from uspt_gui.core.localization.fit import Patches, fit_patches, fitted_model
from uspt_gui.core.localization.geometry import geometry_of
from uspt_gui.core.localization.outcomes import ACCEPTED
from uspt_gui.core.localization.result import crlb_px
from uspt_gui.core.localization.settings import LocalizeSettings

NOISE = CAMERA.read_noise / CAMERA.gain
TABLE = likelihood_table(NOISE, 65535 / CAMERA.gain)
GEOMETRY = geometry_of(OPTICS, LocalizeSettings())


def patches_of(expected, count, seed=0):
    return ((record(expected, count, seed=seed) - CAMERA.offset) / CAMERA.gain).astype(np.float32)


def model(parameters):
    x, y, log_background, log_photons, log_width, *ellipse = parameters
    floor, photons, width = MIN_EXPECTED + np.exp(log_background), np.exp(log_photons), np.exp(log_width)
    if not ellipse:
        return floor + spot((9, 9), 4 + x, 4 + y, photons, width)
    stretch, shear = ellipse
    c = np.sqrt(1 + stretch**2 + shear**2)
    covariance = (width**2 + 1 / 12) * np.array([[c + stretch, shear], [shear, c - stretch]])
    places = np.stack(np.meshgrid(np.arange(-4, 5), np.arange(-4, 5)), axis=-1)
    return floor + photons * stats.multivariate_normal([x, y], covariance).pdf(places)


def cost_function(patch, around, spread, estimator):
    u = patch[3:-3, 3:-3].ravel()
    electrons = np.arange(int(2 * u.max()) + 60)[:, None]
    log_terms = log_electron_densities(u, NOISE, len(electrons) - 1) - special.gammaln(electrons + 1)

    def cost(parameters):
        expected = model(parameters).ravel()
        total = np.sum(special.logsumexp(log_terms + electrons * np.log(expected), axis=0) - expected)
        if estimator == "map":
            total += stats.norm.logpdf(parameters[2], np.log(around), spread)
            total += stats.skewnorm.logpdf(parameters[4], 5, np.log(GEOMETRY.width_px))
            total += np.sum(stats.norm.logpdf(parameters[5:], scale=0.15))
        return -total

    return cost


def numerical_hessian(cost, at, steps):
    def mixed(a, b):
        return cost(at + a + b) - cost(at + a - b) - cost(at - a + b) + cost(at - a - b)

    return np.array([[mixed(a, b) for a in np.diag(steps)] for b in np.diag(steps)]) / np.outer(
        2 * steps, 2 * steps
    )


@pytest.mark.parametrize("psf", ["symmetric", "elliptical"])
@pytest.mark.parametrize(("estimator", "photons"), [("map", 90), ("map", 3000), ("mle", 400)])
def test_optimum_and_laplace_errors_match_the_slow_reference(psf, estimator, photons):
    # Two overlapping spots fit neither shape, so that the Hessian's second-derivative terms matter.
    expected = 2 + spot((15, 15), 6.6, 6.9, 0.6 * photons, 1.1) + spot((15, 15), 8.1, 7.8, 0.4 * photons, 1.5)
    patches = patches_of(expected, 2)
    patches[:, :3] = patches[:, -3:] = patches[:, :, :3] = patches[:, :, -3:] = 2  # a ring with no slope
    settings = LocalizeSettings(psf=psf, estimator=estimator)
    fits = fit_patches(Patches(patches), TABLE, GEOMETRY, settings)
    assert np.all(fits.outcome == ACCEPTED)
    for index, patch in enumerate(patches):
        cost = cost_function(patch, fits.background_around[index], fits.background_spread[index], estimator)
        found, errors = fits.parameters[index], np.sqrt(fits.variance[index])
        best = optimize.minimize(cost, found + errors, method="BFGS", options={"gtol": 1e-3}).x
        assert np.all(abs(found - best) < 0.03 * errors)
        covariance = np.linalg.inv(numerical_hessian(cost, best, errors / 20))
        reference = np.sqrt(np.diag(covariance))
        assert abs(fits.xy_covariance[index] - covariance[0, 1]) < 0.03 * errors[0] * errors[1]
        np.testing.assert_allclose(errors[:2], reference[:2], rtol=0.02)
        np.testing.assert_allclose(errors, reference, rtol=0.06)
        np.testing.assert_allclose(
            fitted_model(Patches(patch[None]), TABLE, GEOMETRY, settings), model(found), rtol=0.05
        )


def test_a_fit_does_not_depend_on_the_spots_fitted_with_it():
    patches = np.concatenate([patches_of(1 + spot((15, 15), 7, 7, photons), 13) for photons in (0, 60, 5000)])
    order = np.random.default_rng(0).permutation(len(patches))
    straight, shuffled = (
        fit_patches(Patches(p), TABLE, GEOMETRY, LocalizeSettings()) for p in (patches, patches[order])
    )
    np.testing.assert_array_equal(straight.outcome[order], shuffled.outcome)
    kept = shuffled.outcome == ACCEPTED
    np.testing.assert_array_equal(straight.parameters[order][kept], shuffled.parameters[kept])
    np.testing.assert_array_equal(straight.variance[order][kept], shuffled.variance[kept])


@pytest.mark.parametrize("estimator", ["map", "mle"])
def test_whatever_the_pixels_an_accepted_fit_has_finite_numbers(estimator):
    rng = np.random.default_rng(1)
    patches = (rng.standard_cauchy((3000, 15, 15)) * 10.0 ** rng.uniform(-3, 3, (3000, 1, 1))).astype(
        np.float32
    )
    patches[rng.random(patches.shape) < rng.random((3000, 1, 1)) ** 4] = np.nan
    patches[0], patches[1] = np.nan, 0
    fits = fit_patches(Patches(patches), TABLE, GEOMETRY, LocalizeSettings(estimator=estimator))
    kept = fits.outcome == ACCEPTED
    assert not kept[:2].any()
    assert np.isfinite(fits.parameters[kept]).all()
    assert np.all((fits.variance[kept, :2] > 0) & (fits.variance[kept, :2] <= 4))


@pytest.mark.parametrize(("photons", "background"), [(100, 1), (300, 2), (3000, 10)])
def test_the_crlb_formula_is_near_the_summed_fisher_information(photons, background):
    here, moved = (background + spot((31, 31), x, 15, photons, 1.5) for x in (15, 15.001))
    information = np.sum(((moved - here) / 0.001) ** 2 / (2 * here))
    assert crlb_px(photons, background, 1.5) == pytest.approx(information**-0.5, rel=0.04)
