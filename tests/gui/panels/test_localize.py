import numpy as np
import pandas as pd
import pytest

from tests.gui.driving import click_at, drop, failure, pixels, pixels_of_color, press, run, settle, type_into
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.figure import PALETTE
from uspt_gui.core.localization.settings import Rectangle
from uspt_gui.experiment.analysis import Step
from uspt_gui.gui.panels.localize.spots import (
    ELLIPSE_ERRORS,
    PREVIEW_COLOR,
    RESULT_COLOR,
    FrameIndex,
    spot_series,
)
from uspt_gui.gui.widgets.column_meanings import column_meaning
from uspt_gui.io.movies import write_movie
from uspt_gui.io.tables import read_table
from uspt_gui.steps.localize.localize import localize


def test_without_a_camera_the_panel_says_where_to_go(window, recordings):
    panel = window.show_step(Step.LOCALIZE)
    assert panel.choose_button.isVisible() and not panel.run_button.isEnabled()
    drop(window, recordings.molecules)
    assert panel.movie_values.values["Frame time"] == ("0.005 s", "ImageJ frame interval")
    run(panel)
    assert "Camera step" in failure(window)
    press(panel.camera_button)
    assert window.step is Step.CAMERA


def test_a_foreign_offset_map_and_pixel_size_are_pointed_out_before_localizing(window, ready, tmp_path):
    assert "another file's" not in ready.banner.warnings.text()
    window.session.update(calibration=Calibration(Camera(30, 8, 100, offset_map=np.full((96, 96), 100.0))))
    write_movie(tmp_path / "cropped.tif", np.full((2, 20, 20), 100, np.uint16))
    drop(window, tmp_path / "cropped.tif")
    assert "another file's" in ready.banner.warnings.text()
    sentence = ready.banner.sentence.text()
    assert "Type the crop in the Camera step." in sentence and "--" not in sentence
    assert ready.camera_button.isVisible()


def test_the_preview_is_what_localize_then_finds(window, ready):
    movie = ready.movie_tab.movie
    movie.time.slider.setValue(20)
    settle(window.session)
    assert pixels_of_color(movie.canvas, PALETTE[PREVIEW_COLOR]) > 100
    previewed = movie.overlay_series["spots"][1]
    run(ready)
    assert pixels_of_color(movie.canvas, PALETTE[PREVIEW_COLOR]) == 0
    assert pixels_of_color(movie.canvas, PALETTE[RESULT_COLOR]) > 100
    drawn = movie.overlay_series["spots"][1]
    np.testing.assert_allclose(drawn.x, previewed.x)
    spots = window.session.analysis.positions.query("frame == 20")
    widths = np.ptp(drawn.x.reshape(len(spots), -1)[:, :-1], axis=1)
    np.testing.assert_allclose(widths, 2 * ELLIPSE_ERRORS * spots["x_err_nm"], rtol=1e-3)


@pytest.mark.parametrize(("column", "drawn_nm2"), [([-450.0], -450), ([np.nan], 0), (None, 0)])
def test_the_ellipse_is_a_contour_of_the_covariance(column, drawn_nm2):
    spots = pd.DataFrame({"x_nm": [500.0], "y_nm": [700.0], "x_err_nm": [30.0], "y_err_nm": [20.0]})
    outline = spot_series(spots.assign(xy_cov_nm2=column) if column else spots, "", 0, 100)[1]
    offset_nm = np.array([outline.x - 500, outline.y - 700])[:, :-1]
    distance_2 = np.sum(offset_nm * np.linalg.solve([[900, drawn_nm2], [drawn_nm2, 400]], offset_nm), axis=0)
    np.testing.assert_allclose(distance_2, ELLIPSE_ERRORS**2)


def test_the_window_and_a_script_agree(window, localized, recordings):
    analysis = window.session.analysis
    scripted = localize(recordings.molecules, analysis.camera, analysis.optics)
    pd.testing.assert_frame_equal(analysis.positions, scripted.table)
    assert localized.banner.sentence.text() == scripted.summary
    assert localized.table.model().rowCount() == len(scripted.table) > 300
    assert window.steps.state_of(Step.LOCALIZE) == "Done"


def test_a_click_in_a_plot_shows_that_spot_everywhere(window, localized):
    table, tab = window.session.analysis.positions, localized.movie_tab
    row = int(np.argmax(np.hypot(table["x_err_nm"], table["y_err_nm"])))
    localized.tabs.setCurrentWidget(localized.plots)
    settle(window.session)
    assert all(pixels_of_color(view.canvas, PALETTE[0], 90) > 50 for view in localized.plots.views)
    view = next(view for view in localized.plots.views if view.figure.title == "Error over time")
    click_at(view, table["frame"][row], view.figure.series[0].y[row])
    settle(window.session)
    assert tab.isVisible() and tab.movie.frame == table["frame"][row]
    assert tab.movie.ring.getData()[0] == pytest.approx([table["x_nm"][row]])
    assert localized.table.currentIndex().row() == row
    assert tab.inspector.values.values["Photons"] == f"{table['photons'][row]:.0f}"
    assert tab.inspector.values.values["Elongation"].startswith(f"{table['elongation'][row]:.2f}")
    assert (tab.inspector.values.values["Neighbour"] != "none close") == table["close_neighbour"][row]
    correlation = table["xy_cov_nm2"][row] / (table["x_err_nm"][row] * table["y_err_nm"][row])
    assert tab.inspector.values.values["Correlation"][0].startswith(f"{correlation:+.2f}")
    assert tab.inspector.values.values["Structure"] == "none"
    assert all(map(column_meaning, table))
    assert all(tile.isVisible() and pixels(tile).std(axis=(0, 1)).max() > 3 for tile in tab.inspector.tiles)


def test_a_click_in_the_movie_selects_the_row(window, localized):
    spot = window.session.analysis.positions.iloc[1]
    localized.movie_tab.movie.go_to(int(spot["frame"]))
    settle(window.session)
    click_at(localized.movie_tab.movie, spot["x_nm"] + 60, spot["y_nm"])
    assert localized.table.currentIndex().row() == 1


def test_frames_and_a_dragged_rectangle_limit_the_result(window, ready):
    type_into(ready.forms["localize_settings"].editors["first_frame"], "50")
    ready.rectangle_box.click()
    ready.movie_tab.rectangle.roi.setPos((50.2 * 80, -900))
    type_into(ready.forms["localize_settings"].editors["last_frame"], "149")
    assert window.session.analysis.localize_settings.region == Rectangle(51, 0, 45, 37)
    run(ready)
    table = window.session.analysis.positions
    assert len(table) and table["frame"].between(50, 149).all()
    assert table["x_nm"].min() > 48 * 80 and table["y_nm"].max() < 40 * 80


def test_a_changed_setting_marks_the_result_and_previews_again(window, localized):
    type_into(localized.forms["optics"].editors["pixel_size_nm"], "100")
    settle(window.session)
    assert window.steps.state_of(Step.LOCALIZE) == "Out of date"
    assert "the optics changed" in localized.banner.staleness.text()
    assert "file says 80 nm" in localized.banner.warnings.text()
    assert localized.movie_tab.status.text().startswith("Preview")


def test_a_bad_pixel_size_is_refused_and_the_result_kept(window, localized):
    result = window.session.analysis.localization
    localized.forms["optics"].editors["pixel_size_nm"].setText("-1")
    run(localized)
    assert "Pixel size is -1" in failure(window)
    assert window.session.analysis.localization is result


@pytest.mark.parametrize("format", ["uSPT", "ThunderSTORM", "Picasso"])
def test_every_export_reads_back(window, localized, answers, tmp_path, format):
    answers.will((tmp_path / "locs", format))
    press(localized.export_button)
    settle(window.session)
    loaded = read_table(next(path for path in tmp_path.iterdir() if path.suffix in (".csv", ".hdf5")))
    assert format in loaded.format
    x_nm = window.session.analysis.positions["x_nm"]
    # Picasso drops negative positions, so its export moves them onto the edge and says so.
    np.testing.assert_allclose(loaded.table["x_nm"], x_nm.clip(0) if format == "Picasso" else x_nm, atol=0.02)
    has_negative = (window.session.analysis.positions[["x_nm", "y_nm"]] < 0).any(axis=None)
    assert bool(failure(window)) == (format == "Picasso" and has_negative)


def test_the_left_out_spots_are_exported_with_their_reasons(window, ready, answers, tmp_path):
    assert not ready.rejected_button.isEnabled()
    type_into(ready.forms["localize_settings"].editors["saturation_count"], "700")
    run(ready)
    answers.will(tmp_path / "lost.csv")
    press(ready.rejected_button)
    settle(window.session)
    reasons = pd.read_csv(tmp_path / "lost.csv")["reason"].value_counts().to_dict()
    assert reasons == window.session.analysis.localization.rejected and "saturated pixels" in reasons


def test_an_unwritable_export_is_explained(window, localized, answers, tmp_path):
    answers.will(tmp_path / "absent" / "locs.csv")
    press(localized.export_button)
    settle(window.session)
    assert "there is no folder" in failure(window)


@pytest.mark.parametrize("frames", [[0, 2, 2, 5], [2, 5, 0, 2]])
def test_frame_index_finds_the_rows_of_sorted_and_unsorted_tables(frames):
    index = FrameIndex.of(pd.DataFrame({"frame": np.array(frames, np.int32)}))
    for frame in range(7):
        assert index.rows(frame).tolist() == [row for row, each in enumerate(frames) if each == frame]
