import numpy as np
import pytest
from numba import njit

from uspt_gui.core.camera.emccd import posterior_moments
from uspt_gui.core.camera.likelihood import likelihood_table, pixel_derivatives, poisson_table, table_row
from uspt_gui.core.lanes.vector import as_lanes


@njit
def look_up(table, pixels):
    for index in range(len(pixels)):
        u, expected = as_lanes(pixels)[index, 0], as_lanes(pixels)[index, 1]
        as_lanes(pixels)[index, 0], as_lanes(pixels)[index, 1] = pixel_derivatives(
            table, table_row(table, u), as_lanes(pixels)[index, 2], expected
        )


def derivatives(table, u, expected, extra_variance=0.0):
    layers = np.broadcast_arrays(u, expected, extra_variance)
    pixels = np.stack([layer.reshape(-1, 16) for layer in layers], axis=1).astype(np.float32)
    look_up(table, pixels)
    return pixels[:, 0].ravel(), pixels[:, 1].ravel()


@pytest.mark.parametrize(("gain", "read_noise"), [(25, 6), (300, 10), (2, 10)])
def test_the_table_serves_the_whole_16_bit_range(gain, read_noise):
    rng, noise = np.random.default_rng(0), read_noise / gain
    expected = np.geomspace(0.01, 0.8 * 65535 / gain, 320)
    u = np.minimum(rng.gamma(rng.poisson(expected)) + rng.normal(0, noise, expected.size), 65535 / gain)
    score, curvature = derivatives(likelihood_table(noise, 65535 / gain), u, expected)
    mean, deficit = (np.diag(moment) for moment in posterior_moments(u, expected, noise))
    score_noise = 1 / np.sqrt(2 * expected + noise**2)
    assert np.all(abs(score - (mean / expected - 1)) < 0.01 * (score_noise + abs(score)))
    assert np.all(abs(curvature - deficit / expected**2) < 0.02 * (score_noise**2 + curvature))


@pytest.mark.parametrize(("expected", "noise"), [(0.05, 0.3), (1, 1.4), (3, 15), (400, 1.4)])
def test_without_a_register_the_score_is_unbiased_and_as_noisy_as_its_curvature_says(expected, noise):
    rng, count = np.random.default_rng(0), 160_000
    u = rng.poisson(expected, count) + rng.normal(0, noise, count)
    score, curvature = derivatives(poisson_table(1.0), u, expected, noise**2 - 1)
    assert abs(score.mean()) < 4 * score.std() / count**0.5
    assert score.var() == pytest.approx(curvature.mean(), rel=0.04)
    assert curvature.mean() == pytest.approx(1 / (expected + noise**2), rel=0.03)


def test_wild_values_stay_inside_the_table():
    wild = np.array([np.nan, np.inf, -np.inf, 1e30, -1e30, 0, -1, 1] * 2)
    score, _ = derivatives(likelihood_table(0.24, 2000.0), wild, np.ones(16))
    assert np.isfinite(score).all()
    derivatives(likelihood_table(0.24, 2000.0), np.ones(16), wild)
