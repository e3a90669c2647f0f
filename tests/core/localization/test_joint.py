"""The joint fit against scipy on the summed likelihood in doubles, and the kernels that find neighbours."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from scipy.spatial import KDTree

from tests.core.localization.scenes import CAMERA, record
from tests.core.localization.test_fit import NOISE, TABLE, numerical_hessian
from uspt_gui.core.camera.emccd import log_electron_densities
from uspt_gui.core.camera.likelihood import MIN_EXPECTED
from uspt_gui.core.localization.crowd.joint import Groups, fit_groups
from uspt_gui.core.localization.crowd.nearby import Nearby, group_labels
from uspt_gui.core.localization.crowd.together import neighbours_doubt_px2

RADIUS, WINDOW = 10, 4
Y, X = np.mgrid[-RADIUS : RADIUS + 1, -RADIUS : RADIUS + 1]
SHAPE, OTHERS = 1 + 0.03 * X, 4 * np.exp(-((X - 7) ** 2 + Y**2) / 4)


def gaussian(x, y, log_photons, log_width, stretch, shear):
    c = np.sqrt(1 + stretch**2 + shear**2)
    covariance = (np.exp(2 * log_width) + 1 / 12) * np.array([[c + stretch, shear], [shear, c - stretch]])
    return np.exp(log_photons) * stats.multivariate_normal([x, y], covariance).pdf(np.dstack([X, Y]))


def model(parameters):
    spots = sum(gaussian(*member) for member in parameters[1:].reshape(-1, 6))
    return MIN_EXPECTED + np.exp(parameters[0]) * SHAPE + OTHERS + spots


def problem(places, photons, seed=0):
    """The truth, the kernel's input, and the slow ln likelihood and ln prior."""
    truth = np.array([0.7, *(value for place in places for value in (*place, np.log(photons), 0.25, 0.1, 0))])
    data = (record(model(truth), seed=seed) - CAMERA.offset) / CAMERA.gain
    data[0, RADIUS + 2, RADIUS] = np.nan
    spread = np.array([0.3, *[3, 3, 0.5, 0.2, 0.1, 0.1] * len(places)])
    anchors = np.rint(places)
    groups = Groups(
        data, SHAPE[None], OTHERS[None], np.zeros((0, 0, 0)), anchors[None], truth[None], spread[None]
    )
    used = np.any([np.maximum(abs(X - x), abs(Y - y)) <= WINDOW for x, y in anchors], axis=0)
    used &= np.isfinite(data[0])
    electrons = np.arange(int(2 * np.nanmax(data)) + 60)[:, None]
    terms = log_electron_densities(data[0][used], NOISE, len(electrons) - 1) - special.gammaln(electrons + 1)

    def log_likelihood(parameters):
        expected = model(parameters)[used]
        return np.sum(special.logsumexp(terms + electrons * np.log(expected), axis=0) - expected)

    return truth, groups, log_likelihood, lambda at: stats.t.logpdf((at - truth) / spread, 4).sum()


@pytest.mark.parametrize(
    ("places", "photons"),
    [([(-1.6, 0.2), (1.3, 1.1)], 500), ([(-3.2, 0), (0.4, 2.3), (2.1, -2.2)], 250)],
)
def test_optimum_and_covariance_match_the_slow_reference(places, photons):
    truth, groups, log_likelihood, log_prior = problem(places, photons)
    start = truth + 0.3 * np.cos(np.arange(len(truth)))
    (found,), (information,), _ = fit_groups(groups, start[None], TABLE, WINDOW)
    errors = np.sqrt(np.diag(np.linalg.inv(information)))

    def cost(parameters):
        return -log_likelihood(parameters) - log_prior(parameters)

    best = optimize.minimize(lambda z: cost(found + z * errors), 0 * found, options={"gtol": 1e-2}).x
    assert np.all(abs(best) < 0.2)
    if len(places) == 2:
        reference = np.sqrt(np.diag(np.linalg.inv(numerical_hessian(cost, found, errors / 20))))
        np.testing.assert_allclose(errors[[1, 2, 7, 8]], reference[[1, 2, 7, 8]], rtol=0.15)


def test_the_likelihoods_of_one_and_two_spots_differ_as_in_the_slow_reference():
    truth, groups, log_likelihood, _ = problem([(-2.4, 0), (2.4, 0.5)], 400)
    lone = np.array([[0.7, 0, 0, 6.7, 0.6, 0.5, 0]])
    one = fit_groups(groups._replace(prior_centre=lone, prior_spread=np.ones((1, 7))), lone, TABLE, WINDOW)
    two = fit_groups(groups, truth[None], TABLE, WINDOW)
    gain = log_likelihood(two[0][0]) - log_likelihood(one[0][0])
    assert gain > 10
    assert two[2][0] - one[2][0] == pytest.approx(gain, abs=0.3)


def test_the_doubt_is_what_freeing_the_neighbours_adds():
    roots = np.random.default_rng(0).normal(size=(19, 40))
    information = roots @ roots.T
    own = [7, 8, 9, 10, 11, 12, 0]
    added = np.linalg.inv(information)[7:9, 7:9] - np.linalg.inv(information[np.ix_(own, own)])[:2, :2]
    doubt = neighbours_doubt_px2(information[None])[0, 1]
    np.testing.assert_allclose(doubt, [added[0, 0], added[1, 1], added[0, 1]], rtol=1e-3)


@given(st.integers(0, 80), st.floats(0.5, 12), st.integers(0, 1000))
def test_pairs_are_those_of_a_tree_and_groups_stay_small(count, within_px, seed):
    rng = np.random.default_rng(seed)
    frame, models = rng.integers(3, size=count), rng.uniform(-2, 40, (count, 7))
    pairs, distance_px = Nearby(frame, models).pairs(within_px)
    expected = KDTree(np.column_stack([models[:, :2], 1e3 * frame])).query_pairs(within_px)
    assert sorted(tuple(sorted(pair)) for pair in pairs.tolist()) == sorted(expected)
    assert np.all(np.diff(distance_px) >= 0)
    labels = group_labels(models[:, :2], pairs, 4, 13)
    for label in np.unique(labels):
        assert np.sum(labels == label) <= 4
        assert np.ptp(models[labels == label, :2], axis=0).max() <= 13
    assert all(labels[one] == labels[other] for one, other in pairs[:1])


def test_neighbours_are_drawn_or_else_blanked():
    shape = np.log(300), 0.3, 0.4, -0.2
    models = np.array(
        [[50, 20, 0, *shape], [54.3, 17.5, 0, *shape], [50, 21, 0, *shape], [43, 24, 0, *shape]]
    )
    models[3, 3] = np.nan
    patches = np.ones((1, 2 * RADIUS + 1, 2 * RADIUS + 1), np.float32)
    light = Nearby(np.array([2, 2, 3, 2]), models).light_on(patches, np.int32([[2, 20, 50]]), [[0]], WINDOW)
    np.testing.assert_allclose(light[0], gaussian(4.3, -2.5, *shape), atol=0.004)
    assert np.isnan(patches[0, RADIUS + 4, RADIUS - 7])
    assert np.isfinite(patches[0, :, RADIUS - 2 :]).all()
