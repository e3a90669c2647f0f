from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import uspt_gui as uspt
from tests.core.localization.scenes import CAMERA, OPTICS, record, spot
from uspt_gui.io.movies import open_movie, write_movie
from uspt_gui.steps.localize.figures import all_figures, inspection_figures
from uspt_gui.steps.localize.localize import inspect_spot, preview_frame, save_rejected

SHAPE = (48, 64)


@pytest.fixture
def movie(tmp_path):
    counts = record(2 + spot(SHAPE, 20.25, 30.5) + spot(SHAPE, 50, 10, 1e5), 30)
    write_movie(tmp_path / "movie.tif", counts, frame_time_s=0.01)
    return uspt.MovieSource(tmp_path / "movie.tif")


def test_the_papers_movie(data):
    result = uspt.localize(data / "movies/smeagol_two_state.tif", uspt.Camera(90, 20, 1000), OPTICS)
    both = result.table.merge(pd.read_csv(data / "movies/smeagol_two_state_truth.csv"), on="frame")
    errors_nm = both[["x_nm_x", "y_nm_x"]].to_numpy() - both[["x_nm_y", "y_nm_y"]].to_numpy()
    true = np.hypot(*errors_nm.T) < 240
    assert both.frame[true].nunique() >= 217
    assert (~true).sum() <= 10
    actual_nm = np.sqrt(np.mean(errors_nm[true] ** 2))
    assert actual_nm <= 17.2
    assert 0.93 <= np.sqrt(np.mean(both[["x_err_nm", "y_err_nm"]][true] ** 2)) / actual_nm <= 1.07
    assert result.warnings == ()


def test_a_real_ion_that_fills_its_frame(data):
    camera = uspt.calibrate(data / "spots/ixon_ion_dark.tif").camera
    table = uspt.localize(data / "spots/ixon_ion.tif", camera, OPTICS).table
    assert len(table) > 900
    assert np.sqrt(np.mean(table.x_err_nm**2)) == pytest.approx(table.x_nm.std(), rel=0.1)


def test_the_preview_and_the_inspector_show_what_the_run_finds(movie):
    result = uspt.localize(movie, CAMERA, OPTICS)
    rows, rejects = preview_frame(movie, 7, CAMERA, OPTICS)
    pd.testing.assert_frame_equal(rows, result.table[result.table.frame == 7].reset_index(drop=True))
    assert list(rejects.reason) == ["saturated pixels"]
    assert result.rejected == {"saturated pixels": 30}

    seen = inspect_spot(movie, 7, rows.x_nm[0], rows.y_nm[0], CAMERA, OPTICS)
    assert seen.centre_px[0] == 20
    assert seen.model.sum() == pytest.approx(rows.photons[0] + 81 * rows.background[0], rel=0.03)
    assert 0.7 < seen.residual.std() < 1.3
    assert inspect_spot(movie, 7, 80, 80, CAMERA, OPTICS) is None
    saturated = inspect_spot(movie, 7, 4000, 800, CAMERA, OPTICS)
    assert saturated.rejected_because == "saturated pixels"
    assert [figure.title for figure in inspection_figures(saturated)] == ["Data", "Model", "Residual"]


def test_the_preview_agrees_with_the_run_in_a_cell_beside_a_neighbour_and_in_every_epoch(tmp_path):
    cell = 1 + 4 * (abs(np.arange(48)[:, None] - 30) < 6)
    lamp = np.where(np.arange(700) < 350, 1, 2)[:, None, None]
    write_movie(tmp_path / "cell.tif", record(lamp * cell + spot(SHAPE, 20, 30) + spot(SHAPE, 25, 32), 700))
    table = uspt.localize(tmp_path / "cell.tif", CAMERA, OPTICS).table
    with open_movie(tmp_path / "cell.tif") as opened:
        for frame in (349, 350, 351, 0):
            rows, _ = preview_frame(opened, frame, CAMERA, OPTICS)
            pd.testing.assert_frame_equal(rows, table[table.frame == frame].reset_index(drop=True))
        assert len(rows) == 2
        seen = inspect_spot(opened, 0, rows.x_nm[0], rows.y_nm[0], CAMERA, OPTICS)
    assert np.isfinite(seen.data).all()
    assert 0.7 < seen.residual.std() < 1.3


def test_a_result_stored_without_its_rejects_says_so(movie, tmp_path):
    with pytest.raises(uspt.InputError, match="Localize the movie again"):
        save_rejected(replace(uspt.localize(movie, CAMERA, OPTICS), rejects=None), tmp_path / "lost.csv")


@pytest.mark.parametrize(
    ("camera", "optics", "warning"),
    [
        (replace(CAMERA, gain=12.5), OPTICS, "error bars are too small"),
        (replace(CAMERA, gain=50), OPTICS, "error bars are too large"),
        (replace(CAMERA, offset=200), OPTICS, "darker than the camera's offset"),
        (CAMERA, uspt.Optics(16_000), "pixel size is the one in the sample"),
        (CAMERA, uspt.Optics(40), "median spot width"),
    ],
)
def test_a_wrong_camera_or_wrong_optics_is_noticed(movie, camera, optics, warning):
    assert not any(warning in line for line in uspt.localize(movie, CAMERA, OPTICS).warnings)
    assert any(warning in line for line in uspt.localize(movie, camera, optics).warnings)


def test_a_movie_without_spots_gives_an_empty_table_and_says_so(tmp_path):
    write_movie(tmp_path / "blank.tif", record(np.ones(SHAPE), 3))
    result = uspt.localize(tmp_path / "blank.tif", CAMERA, OPTICS)
    assert result.summary == "No spots were localized in 3 frames."
    assert "x_err_nm" in result.table
    assert all_figures(result) == ()


def test_plots_hold_the_table(movie):
    result = uspt.localize(movie, CAMERA, OPTICS, uspt.LocalizeSettings(first_frame=5))
    figures = {figure.title: figure for figure in all_figures(result)}
    points = figures["Error against brightness"].series[0]
    np.testing.assert_array_equal(points.x, result.table.photons[points.ids])
    counts = figures["Spots over time"].series[0]
    assert (counts.x[0], counts.y @ np.diff(counts.x)) == (4.5, len(result.table))
    for series in figures["Background"].series:
        area = (
            series.y @ np.diff(series.x) if series.kind == "histogram" else np.trapezoid(series.y, series.x)
        )
        assert area == pytest.approx(1, abs=0.1)


def test_cancelling_stops_the_run(movie):
    with pytest.raises(uspt.Cancelled):
        uspt.localize(movie, CAMERA, OPTICS, progress=uspt.Progress(is_cancelled=lambda: True))
