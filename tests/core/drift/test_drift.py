import numpy as np
import pandas as pd
import pytest

from tests.studies.drift_accuracy import CASES, beads, blinking_sites, errors_nm, true_drift
from tests.studies.link_accuracy import simulate
from uspt_gui.core.drift.fiducials import _smooth_walk
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.errors import InputError
from uspt_gui.steps.tracks.drift import correct_drift, estimate_drift, undo_drift

BEADS, CORRELATION = DriftSettings("beads"), DriftSettings("correlation")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def truth(rng):
    return true_drift("random walk", rng, frames=400)


def miss_nm(drift, truth):
    return np.std(drift.offset_nm - truth[drift.frames], axis=0).max()


def wandering(table, rng, step_nm=4):
    return table.assign(x_nm=table["x_nm"] + np.cumsum(rng.normal(0, step_nm, len(table))))


@pytest.mark.parametrize(
    ("case", "most_nm"), [("1 bead", 2.5), ("5 beads", 1.7), ("200 sites, 5,000 points", 9)]
)
def test_the_stated_error_is_the_actual_one(case, most_nm):
    actual, stated, covered = errors_nm(*CASES[case], "random walk", repeats=3)
    assert actual < most_nm
    assert 0.75 < stated / actual < 1.4
    assert covered > 0.88


def test_the_smoother_agrees_with_a_dense_inverse(rng):
    measured, weight = rng.normal(size=12), rng.random(12) * (np.arange(12) % 3 > 0)
    steps = np.diff(np.eye(12), axis=0)
    covariance = np.linalg.inv(np.diag(weight) + steps.T @ steps / 0.3)
    mean, variance = _smooth_walk(measured, weight, 0.3)
    np.testing.assert_allclose([mean, variance], [covariance @ (weight * measured), covariance.diagonal()])


@pytest.mark.parametrize("count", [1, 3])
def test_beads_need_no_errors(count, truth, rng):
    drift = estimate_drift(beads(count, truth, rng)[["frame", "x_nm", "y_nm"]], BEADS)
    assert drift.rms_error_nm == pytest.approx(miss_nm(drift, truth), rel=0.4)
    assert ("one spot" in " ".join(drift.warnings)) == (count == 1)


def test_beads_that_scatter_more_than_they_state_give_a_larger_error(truth, rng):
    drift = estimate_drift(beads(4, truth, rng).assign(x_err_nm=2.0, y_err_nm=2.0), BEADS)
    assert drift.rms_error_nm == pytest.approx(miss_nm(drift, truth), rel=0.4)


def test_beads_are_followed_through_crowds_and_absences(truth, rng):
    molecules = simulate(0.5, (0.1,), points=20_000, field_um=10).query("frame < 400")
    fixed = beads(4, truth, rng).query("not 100 < frame < 130 and not 260 < frame < 290")
    fixed = fixed.assign(x_nm=fixed["x_nm"] % 10_000, y_nm=fixed["y_nm"] % 10_000)
    drift = estimate_drift(pd.concat([molecules, fixed]), BEADS)
    assert drift.basis == "4 beads"
    assert miss_nm(drift, truth) < 1.5 * drift.rms_error_nm


def test_a_loose_bead_is_left_out(truth, rng):
    drift = estimate_drift(pd.concat([beads(3, truth, rng), wandering(beads(1, truth, rng), rng, 8)]), BEADS)
    assert drift.basis == "3 beads"
    assert "1 of 4" in drift.warnings[0]
    assert miss_nm(drift, truth) < 2.5


def test_two_beads_that_disagree_are_refused(truth, rng):
    with pytest.raises(InputError, match="do not move together"):
        estimate_drift(pd.concat([beads(1, truth, rng), wandering(beads(1, truth, rng), rng, 8)]), BEADS)


def test_the_error_grows_where_the_beads_are_gone(truth, rng):
    table = pd.concat([beads(3, truth, rng).query("frame < 300"), blinking_sites(500, 400, truth, rng)])
    drift = estimate_drift(table, BEADS)
    assert drift.error_nm[-1, 0] > 3 * drift.error_nm[200, 0]
    assert "No bead was seen" in drift.warnings[0]


def test_correlation_follows_micrometres_of_drift_among_moving_molecules(rng):
    truth = 5 * true_drift("smooth", rng, frames=1000)
    moving = simulate(0.01, (1,), points=4000).query("frame < 1000")
    drift = estimate_drift(pd.concat([blinking_sites(400, 16_000, truth, rng), moving]), CORRELATION)
    assert miss_nm(drift, truth) < 4


@pytest.mark.parametrize(
    ("settings", "table", "message"),
    [
        (BEADS, lambda truth, rng: blinking_sites(500, 800, truth, rng), "No bead"),
        (BEADS, lambda truth, rng: beads(2, truth, rng).eval("movie = frame % 2"), "several movies"),
        (BEADS, lambda truth, rng: beads(2, truth, rng).eval("frame = frame * 100000"), "spans"),
        (CORRELATION, lambda truth, rng: simulate(0.05, (1,), points=6000), "do not correlate"),
        (CORRELATION, lambda truth, rng: beads(1, truth / 5, rng), "a few spots"),
        (CORRELATION, lambda truth, rng: beads(1, truth[:20], rng), "too few"),
    ],
)
def test_no_drift_is_made_up(settings, table, message, truth, rng):
    with pytest.raises(InputError, match=message):
        estimate_drift(table(truth, rng), settings)


def test_a_correction_keeps_its_error_and_can_be_undone_or_redone(truth, rng):
    table = beads(3, truth, rng)
    drift = estimate_drift(table, BEADS)
    corrected = correct_drift(table, drift)
    assert corrected["x_nm"][:300].std() < 9 < table["x_nm"][:300].std()
    assert corrected["drift_err_nm"].mean() == pytest.approx(drift.rms_error_nm, rel=0.05)
    assert corrected["x_err_nm"].equals(table["x_err_nm"])
    pd.testing.assert_frame_equal(undo_drift(corrected), table)
    pd.testing.assert_frame_equal(
        correct_drift(corrected, estimate_drift(corrected, BEADS)), corrected, atol=1e-3
    )
