import numpy as np
import pandas as pd
import pytest

from uspt_gui.core.errors import InputError
from uspt_gui.core.simulation.cell_settings import (
    BacteriaSceneSettings,
    ContinuousSceneSettings,
    CrowdedSceneSettings,
    StrobedSceneSettings,
)
from uspt_gui.core.simulation.cells import cell_scene
from uspt_gui.steps.simulate import simulated_frames


def scene_of(settings):
    return cell_scene(settings, settings.optics, settings.timing)


@pytest.mark.parametrize("kind", [StrobedSceneSettings, ContinuousSceneSettings])
def test_a_nucleus_has_the_asked_density_states_and_blurred_steps(kind):
    settings = kind(frames=150, molecules=400, width_nm=200_000, size_px=1900)
    truth = pd.DataFrame(scene_of(settings).truth()).sort_values(["track", "frame"])
    assert len(truth) / 150 == pytest.approx(400, rel=0.06)
    assert np.mean(truth["state"] == 1) == pytest.approx(0.3, abs=0.03)
    assert np.quantile(truth["z_nm"], [0.1, 0.5, 0.9]) == pytest.approx([-1600, 0, 1600], abs=120)
    steps = truth.groupby("track")[["x_nm", "state"]].diff()
    slow_before = truth["state"] - steps["state"] == 1
    assert np.mean(steps["state"][slow_before] != 0) == pytest.approx(settings.leaving, abs=0.006)
    for state, d_um2_s in ((1, settings.d_slow_um2_s), (2, settings.d_fast_um2_s)):
        within = steps["x_nm"][(truth["state"] == state) & (steps["state"] == 0)]
        expected = settings.timing.step_variance_nm2(d_um2_s) * (1 - 2 * settings.timing.blur_r)
        assert np.mean(within**2) == pytest.approx(expected, rel=0.04)


def test_molecules_fill_their_own_rod_evenly_and_one_at_a_time():
    scene = scene_of(BacteriaSceneSettings(frames=1000, cells=100, size_px=400))
    truth = pd.DataFrame(scene.truth())
    assert not truth.duplicated(["frame", "cell"]).any()
    assert len(truth) / (100 * 1000) == pytest.approx(0.6, abs=0.02)
    row, column = (np.rint(truth[name] / 80).astype(int) for name in ("y_nm", "x_nm"))
    assert np.mean(scene.mask[row, column] == truth["cell"]) > 0.99
    assert np.sum(scene.mask > 0) * 0.08**2 / 100 == pytest.approx(2.1 * 0.9 + np.pi * 0.45**2, rel=0.03)
    cylinder, caps = 2100, 4 / 3 * 450
    mean_square_nm2 = 450**2 * (cylinder / 4 + caps / 5) / (cylinder + caps)
    assert np.mean(scene.paths_nm[..., 2] ** 2) == pytest.approx(mean_square_nm2, rel=0.05)


def test_cells_glow_and_bleach_as_asked():
    movie = simulated_frames(BacteriaSceneSettings(frames=200, lit_share=0, glow_bleaching=0.75))
    photons, glow = (movie.read(0, 200) - 100.0) / 30 - 0.7, movie.scene.glow
    assert glow.max() == pytest.approx(2)
    assert glow[movie.scene.mask == 0].mean() < 0.15 * glow[movie.scene.mask > 0].mean()
    assert photons[:10, glow > 1].mean() == pytest.approx(0.97 * glow[glow > 1].mean(), rel=0.05)
    assert photons[-10:, glow > 1].mean() == pytest.approx(0.26 * glow[glow > 1].mean(), rel=0.12)


def test_crowded_molecules_are_still_and_new_in_each_frame():
    scene = scene_of(CrowdedSceneSettings(frames=40))
    assert len(scene.frame) / 40 == pytest.approx((128 * 0.107) ** 2, rel=0.04)
    assert len(np.unique(scene.track)) == len(scene.track)
    assert np.ptp(scene.paths_nm, axis=1).max() < 0.01
    assert 195 < np.abs(scene.paths_nm[..., 2]).max() <= 200


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cells": 30}, "do not fit"),
        ({"length_nm": 500}, "below its width"),
        ({"d_slow_um2_s": 9}, "Swap"),
        ({"slow_share": 1}, "cannot return"),
        ({"frames": 1_000_000}, "fewer frames"),
    ],
)
def test_an_impossible_scene_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        scene_of(BacteriaSceneSettings(**changes))
