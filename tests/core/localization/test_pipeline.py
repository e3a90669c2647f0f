from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.core.localization.scenes import CAMERA, OPTICS, record, run, spot
from uspt_gui.core.errors import InputError
from uspt_gui.core.localization.settings import Rectangle
from uspt_gui.core.optics import Optics
from uspt_gui.core.simulation.spots import simulate_spots

SHAPE = (40, 70)
PLACES = [(12.3, 9.6), (55.5, 14.1), (33.8, 30.2)]
FIELD = 1.5 + sum(spot(SHAPE, x, y) for x, y in PLACES)
QUIET = {"false_spots_per_frame": 1e-5}


def test_x_is_the_column_and_the_first_pixel_is_centred_on_zero():
    table, rejected = run(record(FIELD, 200), **QUIET)
    assert (len(table), rejected) == (600, {})
    means = table.groupby(table.index % 3).mean()
    np.testing.assert_allclose(means[["x", "y"]], PLACES, atol=0.03)
    np.testing.assert_allclose(means[["photons", "background", "width_nm"]], [[400, 1.5, 104]] * 3, rtol=0.06)
    assert not table.close_neighbour.any()


def test_results_depend_on_neither_threads_nor_number_type():
    counts = np.tile(record(FIELD, 50), (45, 1, 1))
    expected, _ = run(counts, threads=1)
    for other in (run(counts, threads=2), run(counts.astype(np.float64)), run(counts.astype(np.int32))):
        pd.testing.assert_frame_equal(other[0], expected, check_exact=True)


@pytest.mark.parametrize("psf", ["symmetric", "elliptical"])
def test_a_region_and_a_frame_range_give_the_same_rows_as_the_whole(psf):
    shape, frames = (150, 170), {"first_frame": 3, "last_frame": 8, "psf": psf}
    counts = record(1.5 + spot(shape, 100.2, 90.4) + spot(shape, 120, 91) + spot(shape, 20, 20), 12)
    whole, _ = run(counts, psf=psf, **QUIET)
    expected = whole[whole.frame.between(3, 8)].reset_index(drop=True)
    pd.testing.assert_frame_equal(run(counts, **frames, **QUIET)[0], expected, check_exact=True)
    part, _ = run(counts, region=Rectangle(98, 80, 10, 500), **frames, **QUIET)
    expected = expected[expected.x.between(98, 108)].reset_index(drop=True)
    assert len(part) == 6
    # The blur correction takes its mixture from the spots in and near the region.
    corrected = list(part.filter(regex="^[xy]")) if psf == "elliptical" else []
    pd.testing.assert_frame_equal(
        part.drop(columns=corrected), expected.drop(columns=corrected), check_exact=True
    )
    assert np.allclose(part[["x_nm", "y_nm"]], expected[["x_nm", "y_nm"]], rtol=0, atol=1)
    assert np.allclose(part[["x_err_nm", "y_err_nm"]], expected[["x_err_nm", "y_err_nm"]], rtol=0.05)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"first_frame": 2}, "ends at frame 1"),
        ({"region": Rectangle(70, 0, 5, 5)}, "outside the 70 × 40 frame"),
    ],
)
def test_a_selection_outside_the_movie_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        run(record(FIELD, 2), **settings)


@pytest.mark.parametrize("full_scale", [65535, 16383, 4095])
def test_saturated_spots_are_counted_not_fitted(full_scale):
    counts = np.minimum(
        record(1.5 + spot(SHAPE, 15, 20, 300) + spot(SHAPE, 55, 20, full_scale), 20), full_scale
    )
    table, rejected = run(counts, **QUIET)
    assert rejected == {"saturated pixels": 20}
    assert len(table) == 20


def test_hot_pixels_and_the_offset_map_are_allowed_for():
    offsets, hot = np.tile(100 + 8 * (np.arange(70, dtype=np.float32) % 7), (40, 1)), np.zeros(SHAPE, bool)
    hot[10, 14] = hot[25, 60] = True
    camera = replace(CAMERA, offset_map=offsets, hot_pixels=hot)
    counts = record(FIELD, 200, camera)
    counts[:, hot] = 65535
    table, rejected = run(counts, camera, **QUIET)
    assert (len(table), rejected) == (600, {})
    np.testing.assert_allclose(table.groupby(table.index % 3).mean()[["x", "y"]], PLACES, atol=0.03)


def test_a_cosmic_ray_gives_no_row():
    counts = record(np.full(SHAPE, 1.5), 30)
    counts[:, 20, 30] = 30_000
    table, rejected = run(counts, **QUIET)
    assert (len(table), sum(rejected.values())) == (0, 30)


@pytest.mark.parametrize(
    ("shape", "x", "y"), [((30, 30), 0.8, 15), ((30, 30), 28.4, 28.2), ((7, 7), 3.2, 2.9)]
)
def test_errors_are_true_at_edges_and_in_frames_smaller_than_the_window(shape, x, y):
    table, _ = run(record(1 + spot(shape, x, y), 1000), **QUIET)
    assert len(table) > 960
    assert 0.88 < np.sqrt(np.mean(table.x_err**2) / np.mean((table.x - x) ** 2)) < 1.12


@pytest.mark.parametrize("side", [9, 13])
def test_a_small_frame_does_not_shorten_a_dim_molecules_steps(side):
    shape, middle = (side, side), side // 2
    images = [0.3 + spot(shape, middle + shift, middle, photons=80, width=1.7) for shift in (-1, 1)]
    table, _ = run(record(np.tile(images, (1000, 1, 1)), 2000), **QUIET)
    left, right = table.x.groupby(table.frame % 2).mean()
    assert right - left == pytest.approx(2, rel=0.06)


@pytest.mark.parametrize(("apart", "rows", "flagged"), [(5, 2, 1), (7, 2, 1), (11, 2, 0)])
def test_close_spots_are_flagged_and_others_fitted_without_bias(apart, rows, flagged):
    table, _ = run(record(1.5 + spot(SHAPE, 30, 20) + spot(SHAPE, 30 + apart, 20), 200), **QUIET)
    assert len(table) == pytest.approx(200 * rows, rel=0.02)
    assert table.close_neighbour.mean() == pytest.approx(flagged, abs=0.1)
    if rows == 2:
        assert abs(table.x[table.x < 30 + apart / 2].mean() - 30) < 0.04


@pytest.mark.parametrize("photons", [150, 1000, 20_000])
def test_a_smeared_defocused_spot_gives_one_row(photons):
    made = simulate_spots(400, CAMERA, OPTICS, photons=photons, exposure_s=0.008, defocus_nm=400, size_px=41)
    table, _ = run(made.counts, **QUIET)
    assert table.frame.nunique() > 320
    assert not table.frame.duplicated().any()


@pytest.mark.parametrize("pixel_size_nm", [40, 107, 160])
def test_the_window_and_priors_follow_the_optics(pixel_size_nm):
    optics = Optics(pixel_size_nm, 584, 1.4)
    background = (pixel_size_nm / 80) ** 2
    made = simulate_spots(
        1000, CAMERA, optics, background=background, exposure_s=0.004, defocus_nm=200, size_px=35
    )
    table, _ = run(made.counts, optics=optics, **QUIET)
    assert len(table) >= 995
    assert (
        0.9 < np.sqrt(np.mean(table.x_err_nm**2) / np.mean((table.x_nm - made.x_nm[table.frame]) ** 2)) < 1.1
    )
