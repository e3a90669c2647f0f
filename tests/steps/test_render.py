import json

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

from tests.studies.drift_accuracy import beads, observe, true_drift
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.rendering.settings import RenderSettings
from uspt_gui.core.tracking.packed import NO_ERROR
from uspt_gui.steps.tracks.drift import estimate_drift
from uspt_gui.steps.tracks.render import render

POINT = pd.DataFrame({"frame": [0], "x_nm": 1003.0, "y_nm": -250.0, "x_err_nm": 30.0, "y_err_nm": 12.0})
PAIR = pd.concat([POINT, POINT.assign(x_nm=5000.0, y_nm=2000.0, y_err_nm=50.0)])


def moments(image):
    """x, its standard deviation, y, and its standard deviation."""
    found = []
    for axis, origin_nm in enumerate(image.origin_nm):
        profile = image.values.sum(axis=axis)
        place_nm = origin_nm + image.pixel_nm * np.arange(len(profile))
        mean_nm = np.average(place_nm, weights=profile)
        found += [
            mean_nm,
            np.sqrt(np.average((place_nm - mean_nm) ** 2, weights=profile) - image.pixel_nm**2 / 12),
        ]
    return found


@pytest.mark.parametrize(
    ("table", "settings", "expected"),
    [
        (POINT, {}, [1003, 30, -250, 12]),
        (POINT.assign(drift_err_nm=16.0), {}, [1003, 34, -250, 20]),
        (POINT[["frame", "x_nm", "y_nm"]], {"error_nm": 9}, [1003, 9, -250, 9]),
        (PAIR, {"max_error_nm": 40}, [1003, 30, -250, 12]),
        (
            POINT.assign(x_refined_nm=7.0, y_refined_nm=8.0, x_refined_err_nm=5.0, y_refined_err_nm=6.0),
            {"positions": "refined"},
            [7, 5, 8, 6],
        ),
    ],
)
def test_a_point_is_drawn_where_and_as_wide_as_it_should_be(table, settings, expected):
    assert moments(render(table, RenderSettings(**settings)).image) == pytest.approx(expected, abs=0.1)


def test_omissions_are_counted():
    result = render(pd.concat([PAIR, POINT.assign(x_err_nm=0.0)]), RenderSettings(max_error_nm=40))
    assert result.dropped == {NO_ERROR: 1, "points with an error above 40 nm": 1}


def test_drift_correction_sharpens_the_image_and_removes_the_beads():
    rng = np.random.default_rng(0)
    truth = true_drift("smooth", rng, frames=400)
    site = observe(np.arange(0, 400, 4), np.zeros((100, 2)), 10.0, truth, rng)
    table = pd.concat([site, beads(3, truth, rng)])
    assert moments(render(site).image)[1] > 60
    sharp = render(table, drift=estimate_drift(table, DriftSettings("beads")))
    assert sharp.points == 100
    assert moments(sharp.image)[1] == pytest.approx(np.sqrt(2) * 10, rel=0.12)


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (POINT, {"positions": "refined"}, "Find the states"),
        (POINT, {"max_error_nm": 5}, "No point is left"),
        (POINT[["frame", "x_nm", "y_nm"]], {}, "no position errors"),
        (PAIR, {"image_pixel_nm": 0.1}, "1 nm or more"),
    ],
)
def test_an_impossible_image_is_explained(table, settings, message):
    with pytest.raises(InputError, match=message):
        render(table, RenderSettings(**settings))


def test_the_tiff_holds_the_values_and_their_scale(tmp_path):
    result = render(PAIR, RenderSettings(image_pixel_nm=8))
    result.save(tmp_path / "image.tif")
    with tifffile.TiffFile(tmp_path / "image.tif") as tiff:
        assert np.array_equal(tiff.asarray(), result.image.values)
        assert (tiff.pages.first.resolution, tiff.imagej_metadata["unit"]) == ((125, 125), "um")
        assert tuple(json.loads(tiff.imagej_metadata["Info"])["first_pixel_nm"]) == result.image.origin_nm


def test_the_png_has_a_scale_bar_of_the_right_length(tmp_path):
    result = render(PAIR, RenderSettings(image_pixel_nm=5))
    result.save(tmp_path / "image.png")
    with Image.open(tmp_path / "image.png") as picture:
        strip = np.array(picture)[len(result.image.values) :].min(axis=2) == 255
    runs = np.diff(np.flatnonzero(np.diff(strip[len(strip) // 2])))
    assert runs[0] * 5 == 1000
    with pytest.raises(InputError, match=r"\.tif or \.png"):
        result.save(tmp_path / "image.jpg")
