import re

import numpy as np
import pandas as pd
import pytest

import uspt_gui as uspt
from tests.core.localization.scenes import OPTICS, record, spot
from tests.studies import noise_check as study
from uspt_gui.core.localization.settings import Rectangle
from uspt_gui.io.movies import write_movie


@pytest.fixture(scope="module")
def fixed_spots(tmp_path_factory):
    study.write_fixed_spots(path := tmp_path_factory.mktemp("noise") / "spots.tif", 250)
    return path


@pytest.mark.parametrize("name", study.WRONG_CAMERAS)
def test_the_warning_tells_what_happened_to_the_error_bars(fixed_spots, name):
    result = uspt.localize(fixed_spots, study.WRONG_CAMERAS[name], OPTICS)
    actual, warning = study.actual_over_estimated(result.table), study.noise_warning(result)
    assert result.implied_gain == pytest.approx(study.TRUE_CAMERA.gain, rel=0.08)
    if abs(actual - 1) < 0.1:
        assert not warning
    else:
        fault, factor = re.search(r"are too (\w+), by a factor of about ([\d.]+\d)", warning).groups()
        assert float(factor) ** (1 if fault == "small" else -1) == pytest.approx(actual, rel=0.12)
        assert f"gain of {result.implied_gain:.3g} ±" in warning


@pytest.mark.parametrize("name", study.MOVIES)
def test_what_the_sample_does_is_not_taken_for_noise(name):
    frames, camera = study.recorded(name, 0)
    gain, warns = study.verdict(frames, camera)
    assert gain / camera.gain == pytest.approx(study.single_pixel_share(name), rel=0.12)
    assert not warns
    assert study.verdict(frames, camera.with_typed(gain=camera.gain / 3))[1]


def test_an_even_background_cannot_tell_the_gain_from_the_offset(tmp_path):
    write_movie(tmp_path / "even.tif", record(np.full((48, 48), 4), 50, study.TRUE_CAMERA))
    warning = study.noise_warning(uspt.localize(tmp_path / "even.tif", uspt.Camera(80, 10, 500), OPTICS))
    assert "If the offset and the read noise are right" in warning
    assert "error bars" not in warning


def test_a_dark_movie_tells_no_gain_but_shows_a_wrong_read_noise(tmp_path):
    write_movie(tmp_path / "dark.tif", record(np.full((48, 48), 0.005), 50, study.TRUE_CAMERA))
    right, wrong = (uspt.localize(tmp_path / "dark.tif", uspt.Camera(40, sd, 500), OPTICS) for sd in (10, 30))
    assert (right.implied_gain, study.noise_warning(right)) == (None, "")
    assert "too little light to tell the gain" in study.noise_warning(wrong)


def test_only_the_analysed_frames_and_rectangle_are_judged(tmp_path):
    counts = record(3 + spot((48, 48), 36, 30), 120, study.TRUE_CAMERA)
    counts[:40] *= 2
    counts[..., :24] *= 2
    write_movie(tmp_path / "part.tif", counts)
    settings = uspt.LocalizeSettings(first_frame=40, region=Rectangle(24, 0, 24, 48))
    result = uspt.localize(tmp_path / "part.tif", study.TRUE_CAMERA, OPTICS, settings)
    assert result.implied_gain == pytest.approx(40, rel=0.08)


def test_the_papers_movie_with_another_cameras_calibration(data):
    result = uspt.localize(data / "movies/smeagol_two_state.tif", uspt.Camera(26.7, 12.35, 188.5), OPTICS)
    both = result.table.merge(pd.read_csv(data / "movies/smeagol_two_state_truth.csv"), on="frame")
    miss_nm = np.hypot(both.x_nm_x - both.x_nm_y, both.y_nm_x - both.y_nm_y)
    in_error_bars = (miss_nm / np.hypot(both.x_err_nm, both.y_err_nm))[miss_nm < 240]
    assert np.sqrt(np.mean(in_error_bars**2)) > 1.1
    assert "error bars are too small" in study.noise_warning(result)
    assert result.implied_gain == pytest.approx(90, rel=0.1)


@pytest.mark.parametrize(
    ("name", "camera", "pixel_nm"),
    [
        ("scmos/dna_paint.tif", (1 / 0.48 / 2, 6, 400), 130),  # no multiplication noise, so half the gain
        ("cells/nucleus_ixon897.tif", (35.5, 15, 195), 160),
        ("cells/nucleus_dim.tif", (6.1, 8, 195), 160),
        ("cells/yeast.tif", (8.6, 10, 100), 80),
        ("spots/ixon_ion.tif", (24.6, 11.6, 199.5), 80),
    ],
)
def test_real_movies_are_silent_with_their_own_gain_only(data, name, camera, pixel_nm):
    optics, (gain, *rest) = uspt.Optics(pixel_nm), camera
    result = uspt.localize(data / name, uspt.Camera(*camera), optics)
    assert not study.noise_warning(result)
    assert result.implied_gain == pytest.approx(gain, rel=0.15)
    assert "too large" in study.noise_warning(
        uspt.localize(data / name, uspt.Camera(3 * gain, *rest), optics)
    )
