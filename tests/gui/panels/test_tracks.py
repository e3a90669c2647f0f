import numpy as np
import pandas as pd
import pytest
import tifffile
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from tests.gui.driving import click_at, drop, pixels, pixels_of_color, press, settle, type_into
from tests.steps.test_tracks import HALVES, drifting
from tests.studies.link_accuracy import simulate
from uspt_gui.core.figure import GREY, PALETTE
from uspt_gui.core.optics import Optics
from uspt_gui.experiment.analysis import Status, Step
from uspt_gui.gui.panels.tracks.regions import OUTLINE
from uspt_gui.io.movies import MovieSource, write_movie
from uspt_gui.io.tables import write_table

LEFT_HALF = [(500, 500), (9000, 500), (9000, 19_000), (500, 19_000)]


@pytest.fixture
def open_table(window, tmp_path):
    def open_(table, **notes):
        write_table(table, tmp_path / "table.csv", **notes)
        drop(window, tmp_path / "table.csv")
        panel = window.show_step(Step.TRACKS)
        settle(window.session)
        return panel

    return open_


@pytest.fixture
def positions():
    return simulate(0.02, (1,), points=1500)[["frame", "x_nm", "y_nm", "x_err_nm", "y_err_nm"]]


def run(panel):
    press(panel.run_button)
    settle(panel.session)
    return panel.session.analysis.tracks


def show_tab(panel, title):
    index = [panel.tabs.tabText(each) for each in range(panel.tabs.count())].index(title)
    assert panel.tabs.isTabVisible(index)
    panel.tabs.setCurrentIndex(index)
    settle(panel.session)


def drawn_near(view, x_nm, y_nm):
    """The colours on screen within two pixels of a position."""
    at = view.canvas.mapFromScene(view.view_box.mapViewToScene(QPointF(x_nm, y_nm)))
    return pixels(view.canvas.viewport())[at.y() - 2 : at.y() + 3, at.x() - 2 : at.x() + 3]


def test_from_an_unlinked_table_to_d(window, open_table, positions, answers, tmp_path):
    panel = open_table(positions)
    assert panel.source.values["From"][0] == "table.csv"
    assert "Type the frame time" in panel.banner.sentence.text()
    assert pixels_of_color(panel.view.movie.canvas, PALETTE[GREY]) > 100
    assert run(panel) is None and "rame time" in window.messages.message.text()

    type_into(panel.forms["timing"].editors["frame_time_s"], "0,01")
    result = run(panel)
    assert result.diffusion.pooled.mle.d_um2_s == pytest.approx(1, rel=0.1)
    assert panel.banner.sentence.text() == result.summary
    assert all(pixels_of_color(panel.view.movie.canvas, color) > 100 for color in PALETTE[:3])
    show_tab(panel, "Diffusion")
    assert [view.figure.series[0].y.sum() for view in panel.plots.views[:2]] == [result.track_count] * 2
    assert all(pixels_of_color(view.canvas, PALETTE[0]) > 10 for view in panel.plots.views)

    answers.will(tmp_path / "tracks.csv", tmp_path / "d.csv")
    press(panel.export_button)
    press(panel.export_d_button)
    settle(panel.session)
    assert len(pd.read_csv(tmp_path / "tracks.csv")) == len(result.tracks)
    assert len(pd.read_csv(tmp_path / "d.csv")) == result.track_count

    type_into(panel.forms["track_filter"].editors["min_points"], "10")
    assert panel.session.analysis.status(Step.TRACKS) is Status.STALE
    assert run(panel).diffusion.per_track["points"].min() == 10


def test_selection_is_shared_by_map_table_and_plot(open_table):
    table = simulate(0.02, (1,), points=300).rename(columns={"true_track": "track"})
    panel = open_table(table, frame_time_s=0.01)
    result = panel.session.analysis.tracks or run(panel)
    assert result.quality is None
    point = result.tracks.query("track == 7").iloc[0]
    click_at(panel.view.movie, point["x_nm"], point["y_nm"])
    settle(panel.session)
    assert panel.table.currentIndex().row() == 7
    assert np.array_equal(panel.view.highlight.xData, result.tracks.query("track == 7")["x_nm"])

    show_tab(panel, "Diffusion")
    longest = result.diffusion.per_track.sort_values("points").iloc[-1]
    click_at(panel.plots.views[3], np.log10(longest["points"]), np.log10(longest["mle_um2_s"]))
    assert panel.table.currentIndex().row() == longest["track"]
    assert panel.view.movie.frame == longest["last_frame"]


def test_tracks_lie_on_the_movie_and_follow_its_frames(open_table, tmp_path):
    early = pd.DataFrame({"track": 0, "frame": range(3), "x_nm": [400.0, 600, 800], "y_nm": 500.0})
    late = early.assign(track=1, frame=early["frame"] + 40, y_nm=1500.0)
    panel = open_table(pd.concat([early, late]).assign(x_err_nm=20.0, y_err_nm=20.0))
    write_movie(tmp_path / "movie.tif", np.zeros((43, 20, 30), np.uint16))
    panel.session.update(movie=MovieSource.of(tmp_path / "movie.tif"), optics=Optics(100))
    settle(panel.session)

    def drawn():
        return [drawn_near(panel.view.movie, 700, y_nm).max() > 100 for y_nm in (500, 1000, 1500)]

    assert drawn() == [True, False, True]
    panel.view.span.setCurrentIndex(1)
    panel.view.movie.time.slider.setValue(42)
    settle(panel.session)
    assert drawn() == [False, False, True]


def test_colouring_by_d_has_a_legend(open_table):
    slow, fast = (
        simulate(0.01, (d,), points=600).query(side) for d, side in ((0.01, "x_nm < 9e3"), (2, "x_nm > 11e3"))
    )
    panel = open_table(pd.concat([slow, fast]), frame_time_s=0.01)
    run(panel)
    panel.color_by.setCurrentText("D")
    settle(panel.session)
    assert panel.view.movie.legend.entries[0].startswith("D below")
    result = panel.session.analysis.tracks
    x_nm, y_nm = (
        result.diffusion.per_track.query("x_nm < 9e3").sort_values("points").iloc[-1][["x_nm", "y_nm"]]
    )
    assert (drawn_near(panel.view.movie, x_nm, y_nm) == (0x00, 0x72, 0xB2)).all(axis=2).any()


def test_regions_are_drawn_reshaped_and_removed(open_table, positions):
    panel = open_table(positions, frame_time_s=0.01)
    press(panel.regions.draw_button)
    for corner in [*LEFT_HALF, LEFT_HALF[0]]:
        click_at(panel.view.movie, *corner)
    np.testing.assert_allclose(panel.session.analysis.regions.polygons_nm[0], LEFT_HALF, atol=80)
    assert run(panel).tracks["x_nm"].max() < 9100
    assert drawn_near(panel.view.movie, 9000, 10_000)[..., 1].max() >= OUTLINE[1] - 10

    polygon = panel.regions.polygons[0]
    polygon.movePoint(polygon.getHandles()[1], QPointF(18_000, 500))
    assert panel.session.analysis.status(Step.TRACKS) is Status.STALE
    assert run(panel).tracks["x_nm"].max() > 12_000

    click_at(panel.view.movie, 500, 10_000)
    assert len(panel.session.analysis.regions.polygons_nm[0]) == 5
    polygon.getHandles()[2].removeAction.trigger()
    assert len(panel.session.analysis.regions.polygons_nm[0]) == 4

    press(panel.regions.draw_button)
    for corner in LEFT_HALF:
        click_at(panel.view.movie, *corner)
    QTest.keyClick(panel.view.movie.canvas, Qt.Key.Key_Escape)
    assert not panel.regions.draw_button.isChecked()
    assert [action.text() for action in panel.regions.remove_menu.actions()] == ["Region 1", "All"]
    panel.regions.remove_menu.actions()[0].trigger()
    assert panel.session.analysis.regions is None and panel.regions.polygons == []
    assert "cell" not in run(panel).tracks


def test_a_mask_gives_d_per_cell(window, open_table, positions, answers, tmp_path):
    tifffile.imwrite(tmp_path / "mask.tif", HALVES.mask.labels.astype(np.uint8))
    panel = open_table(positions, frame_time_s=0.01)
    press(panel.regions.mask_button)
    assert "pixel size is not known" in window.messages.message.text()
    type_into(panel.regions.mask_form.editors["mask_pixel_size_nm"], "1000")
    answers.will(tmp_path / "mask.tif")
    press(panel.regions.mask_button)
    settle(panel.session)
    assert [(item.toPlainText(), item.pos().x()) for item in panel.regions.numbers["mask"]] == [
        ("1", 4500),
        ("2", 14_500),
    ]
    result = run(panel)
    show_tab(panel, "Cells")
    assert panel.cell_table.model().rowCount() == 2
    assert panel.cell_plot.figure.series[1].y.tolist() == result.diffusion.per_cell["mle_um2_s"].tolist()


def test_drift_is_plotted_and_undone(open_table):
    panel = open_table(drifting(2, 5.0, 0.3), frame_time_s=0.01)
    before = run(panel).tracks
    panel.forms["drift_settings"].editors["drift_method"].setCurrentText("Fiducial beads")
    assert "drift_err_nm" in run(panel).tracks
    show_tab(panel, "Drift")
    assert "4 beads" in panel.drift_sentence.text()
    assert pixels_of_color(panel.drift_plots.views[0].canvas, PALETTE[1]) > 100
    press(panel.undo_drift_button)
    settle(panel.session)
    pd.testing.assert_frame_equal(panel.session.analysis.tracks.tracks, before)
    assert panel.tabs.tabText(panel.tabs.currentIndex()) != "Drift"


def test_the_super_resolution_image(open_table, answers, tmp_path):
    table = pd.DataFrame(
        {"frame": 0, "x_nm": [0.0, 900], "y_nm": [0.0, 500], "x_err_nm": [20.0, 30], "y_err_nm": 20.0}
    )
    panel = open_table(table)
    image = panel.image
    show_tab(panel, "Super-resolution")
    assert [drawn_near(image, *at).max() > 200 for at in ((0, 0), (900, 500), (900, 0))] == [
        True,
        True,
        False,
    ]

    type_into(image.form.editors["max_error_nm"], "25")
    settle(panel.session)
    assert "Left out: 1 point" in image.note.text()
    answers.will(tmp_path / "image.tif")
    press(image.export_button)
    settle(panel.session)
    assert tifffile.imread(tmp_path / "image.tif").sum() == pytest.approx(1, rel=1e-3)

    image.form.editors["positions"].setCurrentText("Refined")
    settle(panel.session)
    assert "Find the states first" in image.note.text()
    assert not image.export_button.isEnabled()
