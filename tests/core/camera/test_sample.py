"""The camera from a movie of molecules that move and blink."""

from functools import cache

import numpy as np
import pytest

from tests.core.camera.chips import movies, new_chip
from tests.core.localization.scenes import spot
from uspt_gui.core.camera.calibrate import calibrate_camera
from uspt_gui.core.camera.kinds import KindNeeded
from uspt_gui.core.camera.settings import CalibrationSettings
from uspt_gui.core.errors import InputError

SHAPE = (64, 64)


@cache
def electrons(frames=200, width_px=1.3):
    """A glowing cell under a flickering laser, with molecules that stay, run, or blink."""
    rng, light = np.random.default_rng(0), np.zeros((frames, *SHAPE))
    light += 2 + spot(SHAPE, 30, 34, 6000, 9)
    places, steps = rng.uniform(8, 56, (6, 2)), np.array([0, 0, 0.1, 0.5, 2, 3])[:, None]
    for frame in light:
        places = (places + steps * rng.normal(size=places.shape)) % 64
        frame += sum(spot(SHAPE, x, y, 400, width_px) for x, y in places if rng.random() < 0.7)
    return rng.poisson(light * rng.normal(1, 0.05, (frames, 1, 1)))


@pytest.mark.parametrize("kind", ["emccd", "scmos"])
def test_kind_gain_offset_and_noise_are_found_within_their_errors(kind):
    chip = new_chip(kind, SHAPE)
    made = calibrate_camera(samples=movies(chip.film(electrons())))
    camera, fit, truth = made.camera, made.transfer, chip.truth
    assert (camera.kind, camera.estimated, camera.row_correlation) == (kind, True, 0)
    assert abs(camera.gain - truth.gain) < 2.5 * fit.gain_se < 0.12 * truth.gain
    assert abs(camera.offset - truth.offset) < 2.5 * fit.offset_se < 2 * truth.gain
    assert abs(camera.read_noise - truth.read_noise) < 2.5 * fit.read_noise_se


def test_spots_of_under_a_pixel_do_not_count_as_noise():
    counts = new_chip("emccd", SHAPE).film(electrons(width_px=0.65))
    made = calibrate_camera(samples=movies(counts), settings=CalibrationSettings("emccd"))
    assert abs(made.camera.gain - 30) < 2 * made.transfer.gain_se < 4


def test_noisy_pixels_are_found_and_molecules_are_not_taken_for_them():
    chip = new_chip("scmos", SHAPE)
    variance = calibrate_camera(samples=movies(chip.film(electrons()))).camera.variance_map
    found, times = variance > variance.min(), chip.noise / np.median(chip.noise)
    assert found[times > 4].mean() > 0.9
    assert (variance > 3 * variance.min())[times < 1.5].sum() <= 2
    assert np.median(variance[times > 4] / chip.noise[times > 4] ** 2) == pytest.approx(1, abs=0.15)


def test_row_correlation_is_measured():
    counts = new_chip("emccd", SHAPE, carry=0.17).film(electrons())
    camera = calibrate_camera(samples=movies(counts), settings=CalibrationSettings("emccd")).camera
    assert camera.row_correlation == pytest.approx(0.196, abs=0.03)
    assert camera.for_summed_light().gain == pytest.approx(30, rel=0.08)


def test_a_kind_that_does_not_show_is_asked_for():
    samples = movies(new_chip("ccd", SHAPE, gain=2, electrons=3).film(electrons()))
    with pytest.raises(KindNeeded, match="--kind"):
        calibrate_camera(samples=samples)
    camera = calibrate_camera(samples=samples, settings=CalibrationSettings("ccd")).camera
    assert camera.gain == pytest.approx(2, rel=0.1)


def test_darks_give_the_maps_and_the_sample_the_gain():
    chip = new_chip("scmos", SHAPE)
    camera = calibrate_camera(movies(chip.even(0, 200)), samples=movies(chip.film(electrons()))).camera
    assert (camera.kind, camera.estimated, camera.offset_map.shape) == ("scmos", True, SHAPE)
    assert camera.gain == pytest.approx(2.1, rel=0.05)


@pytest.mark.parametrize("shown", ["even light", "darkness", "nothing", "one tiny frame"])
def test_a_movie_that_cannot_tell_says_so(shown):
    chip = new_chip("scmos", SHAPE)
    counts = chip.film(chip.rng.poisson(10 * (shown == "even light"), (50, *SHAPE)))
    counts = {"nothing": np.full_like(counts, 7), "one tiny frame": counts[:1, :3, :3]}.get(shown, counts)
    with pytest.raises(InputError, match="cannot tell the gain"):
        calibrate_camera(samples=movies(counts), settings=CalibrationSettings("scmos"))
