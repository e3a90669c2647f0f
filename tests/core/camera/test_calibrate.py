"""Any kind of camera from darks and even light, against chips that uSPT's simulator did not make."""

import numpy as np
import pytest

from tests.core.camera.chips import movies, new_chip
from tests.core.localization.scenes import spot
from uspt_gui.core.camera.calibrate import calibrate_camera
from uspt_gui.core.camera.kinds import KindNeeded
from uspt_gui.core.camera.pixelwise.darks import shrunk_variances
from uspt_gui.core.camera.settings import CalibrationSettings
from uspt_gui.core.errors import InputError

SHAPE = (48, 64)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_an_scmos_is_known_by_its_darks_and_gets_its_three_maps():
    chip = new_chip("scmos", SHAPE)
    made = chip.calibrated(300, lit_frames=60)
    camera, truth = made.camera, chip.truth
    assert (camera.kind, camera.estimated, made.warnings) == ("scmos", False, ())
    assert camera.gain == np.median(camera.gain_map) == pytest.approx(truth.gain, rel=0.01)
    assert abs(camera.gain - truth.gain) < 3 * made.transfer.gain_se
    assert rms(camera.gain_map / chip.gain - 1) < 0.012  # the gains scatter by 3%, their variances by 10%
    assert rms(np.log(camera.variance_map / chip.noise**2)) < 0.1
    assert rms((camera.offset_map - chip.offset) / chip.noise) < 0.07
    assert made.transfer.dropped["cosmic rays"] > 0


def test_a_pattern_in_the_light_is_not_taken_for_gain():
    chip = new_chip("scmos", SHAPE)
    chip.gain[:] = 2.1
    fringes = 1 + 0.2 * np.sin(np.arange(SHAPE[1]))
    lights = [chip.film(chip.rng.poisson(level * fringes, (100, *SHAPE))) for level in (50, 500)]
    camera = calibrate_camera(movies(chip.even(0, 100)), movies(*lights)).camera
    assert rms(camera.gain_map / 2.1 - 1) < 0.015


def test_variances_are_drawn_together_but_noisy_pixels_stay():
    rng = np.random.default_rng(0)
    true = np.where(rng.random((100, 100)) < 0.01, 200.0, 8.0)
    shrunk = shrunk_variances(true * rng.chisquare(30, true.shape) / 30, 30)
    assert rms(shrunk / true - 1) < 0.06  # from 0.26


@pytest.mark.parametrize(("kind", "gain", "electrons"), [("ccd", 0.8, 4), ("emccd", 2.0, 4)])
def test_even_light_tells_a_ccd_from_an_emccd_at_a_low_gain(kind, gain, electrons):
    chip = new_chip(kind, (64, 64), gain=gain, electrons=electrons)
    made = chip.calibrated(100, (20, 60), 400, kind="auto")
    assert (made.camera.kind, made.camera.gain_map, made.camera.variance_map) == (kind, None, None)
    assert made.camera.gain == pytest.approx(gain, rel=0.02)
    assert made.camera.read_noise == pytest.approx(gain * electrons, rel=0.02)


def test_a_ccd_that_could_be_an_emccd_says_so():
    made = new_chip("ccd", (24, 24)).calibrated(100, (2000,), 30)
    assert "If it is an EMCCD" in made.warnings[0]


@pytest.mark.parametrize("kind", ["auto", "emccd", "scmos", "ccd"])
@pytest.mark.parametrize("chip", [("emccd", 2, 4), ("scmos", None, None), ("ccd", None, None)])
def test_darks_that_cannot_tell_the_gain_give_no_camera(chip, kind):
    darks = new_chip(chip[0], SHAPE, 0, *chip[1:]).even(0.02, 60)
    with pytest.raises(InputError, match=r"not measurable|Correct the kind"):
        calibrate_camera(movies(darks), settings=CalibrationSettings(kind))


def test_a_typed_gain_needs_the_kind_unless_the_darks_show_it():
    typed = CalibrationSettings(known_gain=2.0)
    camera = calibrate_camera(movies(new_chip("scmos", SHAPE).even(0, 100)), settings=typed).camera
    assert (camera.kind, camera.gain, camera.variance_map.shape) == ("scmos", 2, SHAPE)
    sheet = CalibrationSettings("ccd", known_conversion=1.25)
    assert calibrate_camera(movies(new_chip("ccd", SHAPE).even(0, 20)), settings=sheet).camera.gain == 0.8
    with pytest.raises(KindNeeded):
        calibrate_camera(movies(new_chip("emccd", SHAPE, 0, 2, 4).even(0.02, 100)), settings=typed)


def test_an_emccd_that_is_calibrated_as_another_kind_gets_a_warning():
    made = new_chip("emccd", SHAPE).calibrated(50, lit_frames=20, kind="scmos")
    assert "single electrons, as an EMCCD" in made.warnings[0]


@pytest.mark.parametrize("kind", ["scmos", "ccd"])
@pytest.mark.parametrize("shown", ["molecules", "cell", "switched light"])
def test_a_sample_given_as_darks_is_refused(kind, shown):
    chip, light = new_chip(kind, SHAPE), np.zeros((60, *SHAPE))
    if shown == "molecules":
        for frame, (x, y) in zip(light, chip.rng.uniform(8, 40, (60, 2)), strict=True):
            frame += spot(SHAPE, x, y, 900)
    elif shown == "cell":
        light += spot(SHAPE, 30, 24, 4e4, 9)
    else:
        light[30:] = 40
    with pytest.raises(InputError, match="shows a sample or changing light"):
        calibrate_camera(movies(chip.film(chip.rng.poisson(light))), settings=CalibrationSettings(kind, 2))


def test_lit_movies_among_the_darks_are_refused():
    chip = new_chip("scmos", SHAPE)
    stacks = chip.even(0, 30), chip.film(chip.rng.poisson(30, (30, *SHAPE)))
    with pytest.raises(InputError, match=r"movie1\.tif is .* brighter"):
        calibrate_camera(movies(*stacks), settings=CalibrationSettings(known_gain=2))


def test_useless_lit_movies_are_left_out_by_name():
    chip = new_chip("scmos", SHAPE)
    moving = [chip.rng.poisson(20 + spot(SHAPE, x, 20, 5000, 2)) for x in np.linspace(5, 60, 30)]
    lights = np.minimum(chip.even(2000, 30), 4095), chip.even(0.05, 30), chip.film(np.array(moving))
    darks = movies(chip.even(0, 100))
    made = calibrate_camera(darks, movies(*lights, chip.even(200, 60)))
    assert made.camera.gain == pytest.approx(2.1, rel=0.02)
    for warning, fault in zip(made.warnings, ("saturated", "too dim", "a sample"), strict=True):
        assert fault in warning
    with pytest.raises(InputError, match=r"movie0\.tif is saturated"):
        calibrate_camera(darks, movies(lights[0]))


@pytest.mark.parametrize("lit", [False, True])
@pytest.mark.parametrize(("carry", "correlation"), [(0, 0), (0.17, 0.196)])
def test_row_correlation_gives_the_gain_of_summed_light(carry, correlation, lit):
    chip = new_chip("emccd", (64, 64), carry=carry)
    camera = (chip.calibrated(100, (5, 30), 60, kind="emccd") if lit else chip.calibrated(250)).camera
    assert camera.row_correlation == pytest.approx(correlation, abs=0.03 * (carry > 0))
    assert camera.for_summed_light().gain == pytest.approx(30, rel=0.06)
