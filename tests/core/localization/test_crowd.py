"""One spot or several, against the simulated truth."""

import numpy as np
import pytest

from tests.core.localization.scenes import CAMERA, OPTICS, record, run, spot
from tests.studies.cells import localized, recording, scores
from uspt_gui.core.localization.outcomes import MERGED, REASONS
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.simulation.cell_settings import CrowdedSceneSettings
from uspt_gui.core.simulation.spots import simulate_spots

SHAPE, FRAMES = (40, 70), 150
QUIET = {"false_spots_per_frame": 1e-4}


def pairs(apart_px, photons, lone_photons=0):
    """Each frame has a pair at a new place and angle, and may have a lone molecule far to the right."""
    rng = np.random.default_rng(0)
    first = rng.uniform(15, 25, (FRAMES, 2))
    angle = rng.uniform(0, 2 * np.pi, FRAMES)
    places = np.stack([first, first + apart_px * np.column_stack([np.cos(angle), np.sin(angle)])], axis=1)
    light = [
        1.5
        + spot(SHAPE, *one, photons[0])
        + spot(SHAPE, *other, photons[1])
        + spot(SHAPE, 57, one[1], lone_photons)
        for one, other in places
    ]
    return record(np.array(light), FRAMES), places


def errors_px(table, places):
    offsets = table[["x", "y"]].to_numpy()[:, None] - places[table.frame]
    return offsets[np.arange(len(table)), np.linalg.norm(offsets, axis=2).argmin(axis=1)]


@pytest.mark.parametrize(
    ("apart_px", "photons", "lone_photons"),
    [(2.5, (2000, 2000), 2000), (4, (300, 300), 300), (5, (300, 300), 0), (6, (3000, 200), 0)],
)
def test_overlapping_spots_give_a_row_each(apart_px, photons, lone_photons):
    counts, places = pairs(apart_px, photons, lone_photons)
    table = run(counts, **QUIET)[0].query("x < 42")
    assert len(table) == pytest.approx(2 * FRAMES, rel=0.02)
    assert table.close_neighbour.mean() > 0.98
    error_px = errors_px(table, places)
    assert np.sqrt(np.mean(error_px**2)) < 0.2
    assert np.mean(abs(error_px) < 1.96 * table[["x_err", "y_err"]].to_numpy()) > 0.92


def test_a_neighbour_stretches_the_error_along_the_line_between_them():
    lone = spot(SHAPE, 57, 20, 500)
    table, _ = run(record(1.5 + spot(SHAPE, 20, 20, 500) + spot(SHAPE, 22.2, 22.2, 500) + lone, 200), **QUIET)
    first, alone = table[table.x < 21.1], table[table.x > 50]
    assert len(first) > 190
    assert first.x_err.median() > 1.15 * alone.x_err.median()
    stated = first.xy_cov_nm2.mean() / np.sqrt(np.mean(first.x_err_nm**2) * np.mean(first.y_err_nm**2))
    assert stated > 0.15
    assert stated == pytest.approx(first.x.corr(first.y), abs=0.2)


def test_the_papers_method_fits_each_peak_by_itself():
    counts, _ = pairs(3, (1000, 1000), 1000)
    assert len(run(counts, psf="symmetric", **QUIET)[0]) == 2 * FRAMES


@pytest.mark.parametrize("photons", [300, 5000])
@pytest.mark.parametrize(("d_um2_s", "defocus_nm"), [(5, 300), (0, 800)])
def test_a_streak_or_a_ring_stays_one_molecule(photons, d_um2_s, defocus_nm):
    motion = {"d_um2_s": d_um2_s, "exposure_s": 0.01, "defocus_nm": defocus_nm}
    made = simulate_spots(300, CAMERA, OPTICS, photons=photons, size_px=41, wander_px=8, **motion)
    table, rejected = run(made.counts, **QUIET)
    assert table.frame.nunique() > 150
    assert table.frame.duplicated().sum() <= 0.03 * 300
    if photons > 1000:
        assert rejected[REASONS[MERGED]] > 10


def test_the_crowded_scene():
    settings = CrowdedSceneSettings(frames=12, defects=False)
    counts, truth = recording(settings)
    score = scores(settings, localized(settings, counts, LocalizeSettings()), truth)["all"]
    assert score.jaccard >= 0.92
    assert score.rms_nm <= 22
    assert score.coverage >= 0.92
