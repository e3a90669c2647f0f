"""The learnt correction against simulated truth. `python -m tests.studies.cells` is the long version."""

from dataclasses import replace

import numpy as np
import pytest

from tests.core.localization.scenes import CAMERA, OPTICS, record, run, spot
from tests.studies import cells
from training.examples import examples_of
from training.learning import learn, mean_loss
from training.series import IN_CELLS
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.pipeline import localize_frames
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.simulation.spots import simulate_spots


def smeared(count):
    return simulate_spots(count, CAMERA, OPTICS, photons=2000, exposure_s=0.02, defocus_nm=300)


def fitted_at_centre(counts, **settings):
    seeds = np.arange(len(counts)), *np.full((2, len(counts)), 10 * OPTICS.pixel_size_nm)
    return localize_frames(
        ArrayFrames(counts.copy()), CAMERA, OPTICS, LocalizeSettings(**settings), seeds=seeds
    ).spots


def covariances(spots):
    return np.array([[spots.x_err_nm**2, spots.xy_cov_nm2], [spots.xy_cov_nm2, spots.y_err_nm**2]]).T


@pytest.mark.parametrize(
    ("turn", "matrix"),
    [
        (lambda counts: np.rot90(counts, axes=(1, 2)), [[0, 1], [-1, 0]]),
        (lambda counts: counts[..., ::-1], [[-1, 0], [0, 1]]),
    ],
    ids=["rotated", "mirrored"],
)
def test_turning_the_movie_turns_positions_and_ellipses(turn, matrix):
    counts, matrix = smeared(60).counts, np.array(matrix)
    plain, turned = fitted_at_centre(counts), fitted_at_centre(turn(counts))
    before, after = (np.array([spots.x_nm, spots.y_nm]) - 800 for spots in (plain, turned))
    assert after == pytest.approx(matrix @ before, abs=0.05)
    assert covariances(turned) == pytest.approx(matrix @ covariances(plain) @ matrix.T, rel=0.01, abs=0.1)


def test_a_smeared_spot_gets_its_mean_position_and_a_true_ellipse():
    made = smeared(2000)
    default, paper = fitted_at_centre(made.counts), fitted_at_centre(made.counts, psf="symmetric")
    error, papers_error = (
        np.column_stack([s.x_nm - made.x_nm[s.frame], s.y_nm - made.y_nm[s.frame]]) for s in (default, paper)
    )
    assert error.std() < 0.7 * papers_error.std()
    variances, axes = np.linalg.eigh(covariances(default))
    along_axes = np.einsum("si,sij->sj", error, axes)
    assert np.sqrt(np.mean(along_axes**2 / variances, axis=0)) == pytest.approx([1, 1], abs=0.12)
    assert np.mean(along_axes[:, 1] ** 2) > 1.3 * np.mean(along_axes[:, 0] ** 2)


@pytest.mark.parametrize("photons", [200, 3000])
@pytest.mark.parametrize("gain_factor", [0.5, 2])
def test_the_error_follows_the_stated_gain_so_that_beads_can_check_it(photons, gain_factor):
    counts = simulate_spots(500, CAMERA, OPTICS, photons=photons, defocus_nm=50).counts
    right, wrong = (run(counts, replace(CAMERA, gain=CAMERA.gain * each))[0] for each in (1, gain_factor))
    assert wrong.x_err.median() / right.x_err.median() == pytest.approx(gain_factor**0.5, rel=0.1)


@pytest.mark.parametrize(
    ("photons", "pixel_size_nm", "width_px"), [(150_000, 30, 3.5), (400, 25, 4.2), (1000, 220, 0.55)]
)
def test_still_spots_beyond_the_trained_range_keep_fair_errors(photons, pixel_size_nm, width_px):
    place = np.random.default_rng(0).uniform(24.5, 25.5, (300, 2))
    counts = record(
        [0.5 + spot((51, 51), x, y, photons, width_px) for x, y in place], 300, replace(CAMERA, gain=15)
    )
    table, _ = run(counts, replace(CAMERA, gain=15), Optics(pixel_size_nm, 584), false_spots_per_frame=1e-4)
    assert len(table) == pytest.approx(300, abs=6)
    actual = np.sqrt(np.mean((table[["x", "y"]].to_numpy() - place[table.frame]) ** 2))
    assert np.sqrt(np.mean(table[["x_err", "y_err"]].to_numpy() ** 2)) == pytest.approx(actual, rel=0.2)


def test_errors_are_true_in_a_nucleus_seen_through_a_psf_that_training_never_saw():
    settings = cells.ContinuousSceneSettings(frames=400, depth_nm=1600, molecules=12, defects=False)
    counts, truth = cells.recording(settings, unseen=True)
    score = cells.scores(settings, cells.localized(settings, counts, LocalizeSettings()), truth)["all"]
    assert 0.9 < score.ratio < 1.1
    assert 0.925 < score.coverage < 0.97


def test_training_runs_and_improves_on_the_plain_fit():
    examples = examples_of(0, IN_CELLS)
    untrained, trained = (learn(examples, passes, np.random.default_rng(0)) for passes in (0, 60))
    assert mean_loss(trained, examples) < mean_loss(untrained, examples) - 0.3
