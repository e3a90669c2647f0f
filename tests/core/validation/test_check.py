from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial import KDTree

from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.progress import Progress
from uspt_gui.core.simulation.beads import bead_scene
from uspt_gui.core.simulation.movie import SimulatedMovie
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA, EXAMPLE_OPTICS, BeadSceneSettings
from uspt_gui.core.validation import screening
from uspt_gui.core.validation.check import check_beads
from uspt_gui.core.validation.light import DIM
from uspt_gui.core.validation.settings import BeadSettings

SMALL = BeadSceneSettings(
    frames=260, size_px=64, beads=9, aggregates=0, spacing_nm=900, contrast=6, drift_nm=80
)
both_modes = pytest.mark.parametrize("light", ["modulated", "steady"])


def scene(**changes):
    return bead_scene(replace(SMALL, **changes), EXAMPLE_OPTICS)


def film(made):
    return SimulatedMovie(made, EXAMPLE_CAMERA, EXAMPLE_OPTICS).read(0, made.shape[0])


@cache
def movie(**changes):
    return film(scene(**changes))


def check(counts, gain=30.0, fit=None, **settings):
    camera = replace(EXAMPLE_CAMERA, gain=gain)
    return check_beads(
        ArrayFrames(counts), camera, EXAMPLE_OPTICS, BeadSettings(**settings), fit or LocalizeSettings()
    )


@both_modes
def test_right_calibration_passes(light):
    found = check(movie(light=light))
    assert (found.mode, found.verdict, found.warnings) == (light, "pass", ())
    assert 0.93 <= found.comparison.pooled.ratio <= 1.07
    assert 0.92 <= found.comparison.coverage95 <= 0.97
    assert found.gain.gain == pytest.approx(30, rel=0.04)
    assert found.width_nm == pytest.approx(EXAMPLE_OPTICS.focus_width_nm, rel=0.08)
    true_nm = scene(light=light).motion_nm[:, 0]
    assert np.nanstd(found.drift_nm - true_nm, axis=0).max() < 5 < true_nm.std(axis=0).min()


@both_modes
@pytest.mark.parametrize(("gain", "size"), [(15.0, "small"), (60.0, "large")])
def test_wrong_gain_fails_and_is_named(light, gain, size):
    found = check(movie(light=light), gain)
    assert found.verdict == "fail"
    assert f"too {size}" in found.sentence
    assert "wrong gain" in found.sentence
    assert found.gain.gain == pytest.approx(30, rel=0.04)


@both_modes
@pytest.mark.parametrize(("motion", "cause"), [("vibration_nm", "vibration"), ("wobble_nm", "wobble")])
def test_motion_fails_and_does_not_pose_as_gain(light, motion, cause):
    found = check(movie(light=light, **{motion: 15.0}))
    assert found.verdict == "fail"
    assert cause in found.sentence
    assert found.gain.gain == pytest.approx(30, rel=0.04)


@both_modes
def test_too_little_data_is_inconclusive(light):
    found = check(
        movie(light=light),
        first_frame=45,
        last_frame=105 if light == "modulated" else 60,
        left_out="1,2,3,4,5,6",
    )
    assert (found.mode, found.verdict) == (light, "inconclusive")
    assert "record a longer movie" in found.sentence
    assert np.isnan(found.beads.error_nm[:45]).all()


def test_bright_frames_do_not_change_the_error_bars_of_dim_ones():
    counts = movie(light="modulated")
    found = check(counts)
    dim = found.light.level == DIM
    alone = check(counts[dim], mode="steady")
    assert found.comparison.pooled.estimated_nm == pytest.approx(
        alone.comparison.pooled.estimated_nm, rel=0.015
    )


def test_drift_that_the_spline_cannot_follow_is_not_blamed_on_the_error_bars():
    made = scene()
    swing_nm = 30 * np.sin(np.arange(260) * np.pi / 50)
    counts = film(replace(made, motion_nm=made.motion_nm + swing_nm[:, None, None]))
    found = check(counts)
    assert found.verdict == "inconclusive"
    assert "shorter dim blocks" in found.sentence
    assert check(counts, mode="steady").verdict == "pass"


def test_swaying_is_drift_to_steady_light_but_gets_a_warning():
    made = scene(light="steady")
    sway_nm = 20 * np.sin(np.arange(260) * 2 * np.pi / 9)
    found = check(film(replace(made, motion_nm=made.motion_nm + sway_nm[:, None, None])))
    assert found.verdict == "pass"
    assert found.comparison.drift_step_nm == pytest.approx(np.diff(sway_nm).std(), rel=0.1)
    assert "taken as drift" in found.warnings[0]


def test_each_kind_of_bad_bead_is_rejected_for_its_own_reason():
    made = scene(frames=110, size_px=80, beads=11, aggregates=1, spacing_nm=0, drift_nm=20)
    grid_px = [(x, y) for x in (15, 31, 47, 63) for y in (20, 40)]
    places_nm = 80.0 * np.array([*grid_px, (63, 46), (1, 60), (30, 62), (50, 64)])
    dyes_nm = made.dyes_nm.copy()
    dyes_nm[..., :2] += (places_nm - dyes_nm[..., :2].mean(axis=1))[:, None]
    photons = np.array([250.0] * 10 + [5000, 750])
    beads = check(film(replace(made, dyes_nm=dyes_nm, photons=photons))).beads
    distance_nm, nearest = KDTree(beads.places_nm).query(places_nm)
    assert distance_nm.max() < 120
    reasons = [screening.REASONS.get(status) for status in beads.status[nearest]]
    assert reasons == [None] * 7 + ["close neighbour"] * 2 + ["at the edge", "saturated", "aggregate"]


def test_loose_bead_is_named_and_can_be_left_out():
    made = scene(light="steady")
    beads = check(movie(light="steady")).beads
    number = int(beads.numbers[beads.accepted][2])
    loose = KDTree(made.dyes_nm.mean(axis=1)[:, :2]).query(beads.places_nm[number - 1])[1]
    made.motion_nm[:, loose] += np.random.default_rng(0).normal(0, 35, (260, 2))
    counts = film(made)
    found = check(counts)
    assert found.verdict != "pass"
    assert f"bead {number}, which may be loose" in found.sentence
    without = check(counts, left_out=str(number))
    assert (without.verdict, without.dropped["beads: left out by you"]) == ("pass", 1)


def test_beads_are_followed_through_a_drift_of_many_pixels():
    made = scene(light="steady", frames=150, size_px=96, drift_nm=1500)
    found = check(film(made))
    assert len(found.beads.status) == 9
    assert 0.93 <= found.comparison.pooled.ratio <= 1.07


def test_lone_spot_works_with_a_caveat():
    found = check(movie(light="steady", frames=1000, size_px=15, beads=1))
    assert found.verdict == "pass"
    assert "single spot" in found.warnings[0]


def test_laser_that_is_off_between_blocks_falls_back_to_steady_light():
    made = scene(light="steady")
    found = check(film(replace(made, light=made.light * (np.arange(260) % 40 < 25))))
    assert (found.mode, found.verdict) == ("steady", "pass")
    assert "only the bright ones" in found.warnings[0]


def test_no_usable_bead_says_what_to_change():
    found = check(movie(light="steady", frames=12, photons=40_000))
    assert found.verdict == "inconclusive"
    assert "lower the laser power" in found.sentence


def test_localize_settings_apply_but_not_their_frames_or_region():
    counts = movie(light="steady")
    usual = check(counts).comparison
    assert (
        check(counts, fit=LocalizeSettings(first_frame=999, region=Rectangle(0, 0, 5, 5))).comparison == usual
    )
    assert check(counts, fit=LocalizeSettings(estimator="mle")).comparison != usual


@pytest.mark.parametrize(
    ("changes", "settings", "cause"),
    [
        ({"beads": 0, "frames": 60}, {}, "No beads were found"),
        ({"light": "steady"}, {"mode": "modulated"}, "does not alternate"),
        ({"light": "steady"}, {"left_out": "77"}, "no bead 77"),
        ({"light": "steady"}, {"first_frame": 500}, "movie ends at"),
    ],
)
def test_unusable_input_is_explained(changes, settings, cause):
    with pytest.raises(InputError, match=cause):
        check(movie(**changes), **settings)


@pytest.mark.parametrize("frames", [1, 2, 3, 8])
def test_a_few_frames_give_no_verdict(frames):
    assert check(movie(light="steady")[:frames]).verdict == "inconclusive"


def test_check_can_be_cancelled():
    fractions = []
    progress = Progress(
        lambda fraction, _: fractions.append(fraction), lambda: max(fractions, default=0) > 0.7
    )
    inputs = (
        ArrayFrames(movie(light="steady")),
        EXAMPLE_CAMERA,
        EXAMPLE_OPTICS,
        BeadSettings(),
        LocalizeSettings(),
    )
    with pytest.raises(Cancelled):
        check_beads(*inputs, progress=progress)
    assert max(fractions) < 0.8
