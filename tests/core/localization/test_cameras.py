"""Detection and errors with cameras other than a plain EMCCD."""

import numpy as np
import pytest
from scipy import optimize, stats

from tests.core.camera.chips import new_chip
from tests.core.localization.scenes import OPTICS, spot
from tests.core.localization.test_fit import GEOMETRY, model, numerical_hessian
from uspt_gui.core.camera.likelihood import poisson_table
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.fit import Patches, fit_patches
from uspt_gui.core.localization.pipeline import localize_frames
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle


def spots_in(counts, camera, **settings):
    return localize_frames(ArrayFrames(counts), camera, OPTICS, LocalizeSettings(**settings)).spots


@pytest.mark.parametrize("psf", ["symmetric", "elliptical"])
def test_the_fit_with_noisy_pixels_matches_the_slow_reference(psf):
    rng, variance = np.random.default_rng(0), np.full((15, 15), 2.0)
    variance[6, 8], variance[8, 7], variance[4, 4] = 200, 30, 1
    patch = rng.poisson(3 + spot((15, 15), 7.2, 6.8, 300)) + rng.normal(0, variance**0.5)
    patch[:3] = patch[-3:] = patch[:, :3] = patch[:, -3:] = 3
    patches = Patches(np.float32([patch]), extra_variance=np.float32([variance - 2]))
    fits = fit_patches(patches, poisson_table(2**0.5), GEOMETRY, LocalizeSettings(psf=psf))
    u, v = patch[3:-3, 3:-3], variance[3:-3, 3:-3]

    def cost(parameters):
        expected = model(parameters)
        total = np.sum((u + v) * np.log(expected + v) - expected)
        total += stats.norm.logpdf(
            parameters[2], np.log(fits.background_around[0]), fits.background_spread[0]
        )
        total += stats.skewnorm.logpdf(parameters[4], 5, np.log(GEOMETRY.width_px))
        return -total - np.sum(stats.norm.logpdf(parameters[5:], scale=0.15))

    found, errors = fits.parameters[0], np.sqrt(fits.variance[0])
    best = optimize.minimize(cost, found + errors, method="BFGS", options={"gtol": 1e-3}).x
    assert np.all(abs(found - best) < 0.03 * errors)
    reference = np.sqrt(np.diag(np.linalg.inv(numerical_hessian(cost, best, errors / 20))))
    np.testing.assert_allclose(errors, reference, rtol=0.05)


@pytest.mark.parametrize(("kind", "carry"), [("scmos", 0), ("ccd", 0), ("emccd", 0.17)])
@pytest.mark.parametrize("background", [0.3, 5])
def test_false_spots_are_as_many_as_asked(kind, carry, background):
    chip = new_chip(kind, (64, 64), carry=carry)
    camera = chip.calibrated(200).camera if carry else chip.truth
    counts = chip.film(chip.rng.poisson(background, (300, 64, 64)))
    assert 0.4 < len(spots_in(counts, camera, false_spots_per_frame=0.3).frame) / 90 < 1.5


@pytest.mark.parametrize(("kind", "carry"), [("scmos", 0), ("emccd", 0.17)])
@pytest.mark.parametrize("psf", ["symmetric", "elliptical"])
def test_error_bars_are_honest_beside_noisy_or_correlated_pixels(kind, carry, psf):
    chip, places = new_chip(kind, (64, 64), carry=carry), np.mgrid[12:60:20, 12:60:20].reshape(2, -1).T
    if kind == "scmos":
        chip.noise[places[:, 1], places[:, 0] + 1] = 30
    camera = chip.calibrated(200).camera if carry else chip.truth
    light = 2 + sum(spot((64, 64), x, y, 250) for x, y in places)
    found = spots_in(chip.film(chip.rng.poisson(light, (150, 64, 64))), camera, psf=psf)
    assert len(found.frame) == pytest.approx(150 * 9, rel=0.01)
    assert np.median(found.photons) == pytest.approx(250, rel=0.08)
    misses_px = (np.array([found.x_nm, found.y_nm]) / OPTICS.pixel_size_nm - 2) % 20 - 10
    real = np.hypot(*misses_px) < 3  # the others are the false spots that were asked for
    for miss_px, error_nm in zip(
        misses_px[:, real], (found.x_err_nm[real], found.y_err_nm[real]), strict=True
    ):
        assert np.sqrt(np.mean(error_nm**2)) / OPTICS.pixel_size_nm / miss_px.std() == pytest.approx(
            1, abs=0.1
        )


def test_a_rectangle_uses_its_own_part_of_the_maps():
    chip = new_chip("scmos", (120, 120))
    counts = chip.film(chip.rng.poisson(2 + spot((120, 120), 100, 95, 400), (5, 120, 120)))
    whole, part = (
        spots_in(counts, chip.truth, psf="symmetric", region=region)
        for region in (None, Rectangle(90, 85, 20, 20))
    )
    np.testing.assert_allclose(part.x_nm, whole.x_nm, atol=1e-3)
