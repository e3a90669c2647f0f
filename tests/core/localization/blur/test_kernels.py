"""The kernels and the training's gradients against plain numpy."""

import numpy as np
import pytest

from training.learning import loss_and_gradients
from uspt_gui.core.localization.blur import moments as m
from uspt_gui.core.localization.blur.network import shipped_network, summary_of


def test_moments_are_the_weighted_sums_of_the_residual():
    rng, count, width_px = np.random.default_rng(0), 19, 1.3
    low, high = [-1, -1, 100, 1, -0.5, -0.5, 0, -0.1, -0.1], [1, 1, 900, 4, 0.5, 0.5, 3, 0.1, 0.1]
    spots = m.Gaussians(*rng.uniform(low, high, (count, 9)).T.astype(np.float32))
    windows = rng.gamma(2, 3, (count, 15, 15)).astype(np.float32)
    windows[::2, :4], windows[::3, 9, 9] = np.nan, np.inf
    measured = m.residual_moments(windows, spots, width_px)
    y, x = np.mgrid[-7:8, -7:8]
    for index, spot in enumerate(m.Gaussians(*values) for values in zip(*spots, strict=True)):
        c = np.sqrt(1 + spot.stretch**2 + spot.shear**2)
        precision = (
            np.array([[c - spot.stretch, -spot.shear], [-spot.shear, c + spot.stretch]]) / spot.variance
        )
        offset = np.stack([x - spot.x, y - spot.y], axis=-1)
        shape = np.exp(-np.sum(offset @ precision * offset, axis=-1) / 2) / (2 * np.pi * spot.variance)
        model = spot.photons * shape + spot.background + spot.slope_x * x + spot.slope_y * y
        known = np.isfinite(windows[index])
        images = [np.where(known, windows[index] - model, 0)] * len(m.WEIGHT_WIDTHS) + [~known]
        widths = [*m.WEIGHT_WIDTHS, m.WEIGHT_WIDTHS[m.MISSING_WEIGHT]]
        for image, width, moments in zip(images, widths, measured[..., index], strict=True):
            zeta = offset @ [1, 1j] / (width * width_px)
            terms = 1, abs(zeta) ** 2, zeta.real, zeta.imag, (zeta**2).real, (zeta**2).imag
            expected = [np.sum(image * np.exp(-(abs(zeta) ** 2) / 2) * term) for term in terms]
            assert moments == pytest.approx(expected, rel=1e-4, abs=0.01)


def test_neighbours_are_summed_within_each_frame():
    rng = np.random.default_rng(1)
    frame, position_px, photons = (
        rng.integers(0, 4, 90),
        rng.uniform(0, 50, (90, 2)),
        rng.uniform(50, 500, 90),
    )
    towards = (position_px - position_px[:, None]) @ [1, 1j] / 1.5
    counted = (frame == frame[:, None]) & (abs(towards) > 0) & (abs(towards) < 15)
    for width, moments in zip(
        m.NEIGHBOUR_WIDTHS, m.neighbour_moments(frame, position_px, photons, 1.5), strict=True
    ):
        light = counted * photons * np.exp(-(abs(towards / width) ** 2) / 2)
        assert moments[0] == pytest.approx(light.sum(axis=1), abs=1e-3)
        assert moments[1] + 1j * moments[2] == pytest.approx((light * towards / width).sum(axis=1), abs=1e-3)


def test_the_network_is_its_layers_and_stays_at_the_edge_of_its_range():
    network, rng = shipped_network(), np.random.default_rng(2)
    features = rng.uniform(network.low, network.high, (37, len(network.low))).T.astype(np.float32)
    rows = (features.T - network.centre) / network.scale
    summary = summary_of(rows.T)

    def through(values, layer):
        return values @ layer[:-1].astype(float) + layer[-1]

    hidden = through(rows, network.first) + through(
        through(summary, network.summary_in).clip(0), network.summary_out
    )
    for layer in (network.second, network.third, network.last):
        hidden = through(hidden.clip(0), layer)
    assert network.factors(features, summary) == pytest.approx(hidden.T, rel=1e-3, abs=1e-3)
    edge = np.column_stack([network.low, network.high, network.low])
    beyond = edge + np.array([-1e6, np.inf, np.nan], np.float32)
    assert np.array_equal(network.factors(beyond, summary), network.factors(edge, summary))


def test_the_trainings_gradients_are_those_of_its_loss():
    rng = np.random.default_rng(3)
    layers = [rng.normal(0, 0.3, shape) for shape in ((5, 3), (4, 8), (7, 8), (9, 8), (9, 8), (9, 8))]
    vectors, tensors, miss = (rng.normal(size=(20, 2 * count)).view(complex) for count in (3, 2, 1))
    batch = rng.normal(size=(20, 4)), rng.normal(size=(20, 6)), vectors, tensors, miss[:, 0]
    _, gradients = loss_and_gradients(layers, *batch)
    for index, gradient in enumerate(gradients):
        step = 1e-6 * rng.normal(size=gradient.shape)
        up, down = (
            [layer + sign * step if at == index else layer for at, layer in enumerate(layers)]
            for sign in (1, -1)
        )
        rise = loss_and_gradients(up, *batch)[0] - loss_and_gradients(down, *batch)[0]
        assert rise == pytest.approx(2 * np.sum(gradient * step), rel=1e-4)
