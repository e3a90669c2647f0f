"""What planted molecules say of a simulated movie agrees with that movie's truth."""

from functools import cache

import numpy as np
import pytest

from tests.studies.cells import recording
from tests.studies.planting import planted_and_true
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.optics import Optics
from uspt_gui.core.planting.settings import PlantSettings
from uspt_gui.core.planting.verdict import advice, verdict_of
from uspt_gui.core.simulation.cell_settings import BacteriaSceneSettings, ContinuousSceneSettings
from uspt_gui.core.simulation.readout import read_out
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA, EXAMPLE_OPTICS, EXAMPLE_TIMING
from uspt_gui.core.timing import Timing
from uspt_gui.io.movies import write_movie
from uspt_gui.steps.localize.planting.plant import plant
from uspt_gui.steps.simulate import simulate

SETTINGS = PlantSettings(positions=3000)
BACTERIA = BacteriaSceneSettings(frames=400, defects=False)
NUCLEUS = ContinuousSceneSettings(frames=400, defects=False, slow_share=0, leaving=0)
recorded = cache(recording)


def checked(scene, **method):
    evidence, true = planted_and_true(scene, recorded(scene), SETTINGS, **method)
    score = evidence.check.score
    assert score.ratio == pytest.approx(true.ratio, rel=0.12)
    assert score.actual_nm == pytest.approx(true.rms_nm, rel=0.15)
    assert score.recall == pytest.approx(true.recall, abs=0.07)  # the truth has only some 100 molecules
    assert score.coverage95 == pytest.approx(true.coverage, abs=0.04)
    return evidence.check, verdict_of(evidence), " ".join(advice(evidence))


def test_right_settings_pass_with_molecules_like_the_movies_own():
    check, verdict, _ = checked(BACTERIA)
    assert verdict == "pass" and check.movie_gain is None
    assert check.look.photons == pytest.approx(BACTERIA.photons, rel=0.1)
    assert check.look.depth_nm == pytest.approx(BACTERIA.width_nm, rel=0.3)
    assert check.habits.motion.d_um2_s == pytest.approx([0.1, 5], rel=0.3, abs=0.1)
    recalls = [level.score.recall for level in check.levels]
    assert recalls[0] < recalls[1] < 0.9 < min(recalls[2:])


def test_the_symmetric_shape_fails_on_fast_molecules():
    _, verdict, words = checked(NUCLEUS, psf="symmetric")
    assert verdict == "fail" and "elliptical" in words and "shorter flash" in words


@pytest.mark.parametrize("gain", [15, 60])
def test_a_wrong_gain_is_named_and_never_passes(gain):
    check, verdict, words = checked(BACTERIA, gain=gain)
    assert verdict != "pass" and "the calibration" in words
    assert check.movie_gain == pytest.approx(EXAMPLE_CAMERA.gain, rel=0.1)


def test_an_scmos_movie_is_planted_in_through_its_own_maps_within_a_rectangle(tmp_path):
    rng = np.random.default_rng(0)
    maps = {"gain_map": rng.normal(2, 0.1, (128, 128)), "variance_map": rng.lognormal(2, 0.5, (128, 128))}
    camera = Camera(2, 3, 100, kind="scmos").with_maps(**maps)
    movie, area = simulate(tmp_path / "scmos.tif", BACTERIA, camera).movie_path, Rectangle(40, 0, 88, 86)
    result = plant(movie, camera, BACTERIA.optics, BACTERIA.timing, SETTINGS, LocalizeSettings(region=area))
    assert result.verdict == "pass" and result.check.window == area and result.check.movie_gain is None
    assert result.check.look.photons == pytest.approx(BACTERIA.photons, rel=0.1)


@pytest.mark.parametrize("frames", [1, 400])
def test_in_a_movie_without_molecules_the_assumptions_are_stated(frames, tmp_path):
    rng = np.random.default_rng(0)
    write_movie(tmp_path / "blank.tif", read_out(rng.poisson(2, (frames, 64, 64)), EXAMPLE_CAMERA, rng))
    given = EXAMPLE_CAMERA, EXAMPLE_OPTICS, EXAMPLE_TIMING, PlantSettings(positions=1500)
    result = plant(tmp_path / "blank.tif", *given)
    assert "assumed 300 photons" in result.warnings[0] and "D of 1 µm²/s was assumed" in result.warnings[1]
    assert result.verdict == "inconclusive" if frames == 1 else result.ratio == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize(
    ("name", "camera", "pixel_size_nm"),
    [("nucleus_ixon897", (35.5, 15, 195), 160), ("nucleus_dim", (6.1, 8, 195), 160)],
)
def test_real_movies_give_a_ratio_and_their_own_motion(data, name, camera, pixel_size_nm):
    result = plant(
        data / "cells" / f"{name}.tif", Camera(*camera), Optics(pixel_size_nm), Timing(0.01), SETTINGS
    )
    low, high = result.ratio_interval
    assert 0.4 < low < result.ratio < high < 1.6 and result.check.knows_motion
