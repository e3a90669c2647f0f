import numpy as np
import pandas as pd
import pytest
from PySide6.QtGui import QImage
from PySide6.QtSvg import QSvgRenderer

from tests.gui.driving import click_at, drop, failure, pixels_of_color, press, run, settle
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.figure import PALETTE
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.regions.model import Regions
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Status, Step
from uspt_gui.experiment.truth import Truth
from uspt_gui.gui.panels.states.track_tab import MOST_POINTS
from uspt_gui.io.tables import read_table

TIMING = Timing(0.005)


def table_of(**options):
    options = {"tracks": 50, "random_lengths": True, "field_nm": 20_000, "last_start_frame": 500} | options
    return pd.DataFrame(simulate_tracks(TIMING, **options).columns())


@pytest.fixture
def opened(window, tmp_path):
    def open_table(table):
        table.to_csv(tmp_path / "tracks.csv", index=False)
        window.show_step(Step.STATES)
        drop(window, tmp_path / "tracks.csv")
        return window.show_step(Step.STATES)

    return open_table


def fit(panel):
    panel.session.update(timing=TIMING, states_settings=StatesSettings(states=2))
    run(panel)
    return panel.session.analysis.states


def show(panel, tab):
    panel.tabs.setCurrentWidget(tab)
    settle(panel.session)


def test_from_an_imported_table_to_the_model_and_its_exports(window, opened, answers, tmp_path):
    panel = opened(table_of().assign(cell=lambda table: 1 + table["track"] % 2))
    assert "Type the frame time" in panel.banner.sentence.text()
    run(panel)
    assert "rame time" in failure(window)
    result = fit(panel)
    assert panel.banner.sentence.text() == result.summary
    assert panel.tabs.currentWidget() is panel.model
    for color in PALETTE[:2]:
        assert pixels_of_color(panel.model.diagram, color) > 500
        assert pixels_of_color(panel.model.step_lengths, color) > 50
    numbers = panel.model.numbers.toPlainText()
    assert f"{result.estimates.d_um2_s[0]:#.3g} (" in numbers
    assert "Occupancy per cell" in numbers

    answers.will(tmp_path / "points.csv", tmp_path / "model.csv", (tmp_path / "cells.csv", "per cell"))
    answers.will((tmp_path / "diagram", "png"), (tmp_path / "diagram", "svg"))
    for button in (panel.export_button, *[panel.export_model_button] * 2, *[panel.model.export_button] * 2):
        press(button)
    settle(window.session)
    assert (read_table(tmp_path / "points.csv").table["state"] == result.table["state"]).all()
    model = pd.read_csv(tmp_path / "model.csv", comment="#")
    assert model["d_um2_s"].tolist() == pytest.approx(result.estimates.d_um2_s, rel=1e-4)
    assert model["to_state_2"].tolist() == pytest.approx(result.estimates.transition[:, 1], rel=1e-3)
    assert pd.read_csv(tmp_path / "cells.csv", comment="#")["cell"].tolist() == [1, 2]
    assert QImage(str(tmp_path / "diagram.png")).width() >= 3 * 480
    assert QSvgRenderer(str(tmp_path / "diagram.svg")).isValid()


def test_a_click_anywhere_selects_the_point_everywhere(opened):
    panel = opened(table_of())
    table = fit(panel).table
    show(panel, panel.map)
    assert all(pixels_of_color(panel.map.view.movie.canvas, color) > 30 for color in PALETTE[:2])
    point = table[table["track"] == table["track"].value_counts().index[3]].iloc[2]
    click_at(panel.map.view.movie, point["x_nm"], point["y_nm"])
    settle(panel.session)
    press(panel.map.inspect_button)
    settle(panel.session)
    track = panel.track
    assert panel.tabs.currentWidget() is track
    assert set(table["track"].iloc[track.rows]) == {point["track"]}
    assert {"Measured", "True"} < set(track.map.legend.entries)

    row = track.rows.start + 6
    time_s = table["frame"][row] * TIMING.frame_time_s
    click_at(track.time_plots[2], time_s + 0.001, 10)
    assert [cursor.value() for cursor in track.cursors] == pytest.approx([time_s] * 3)
    assert panel.table.currentIndex().row() == row
    assert f"Frame {table['frame'][row]}: state {table['state'][row]}" in track.readout.text()
    assert table["x_refined_nm"][row] in track.map.ring.getData()[0]
    track.time_plots[0].view_box.setXRange(time_s, time_s + 0.02, padding=0)
    assert track.time_plots[2].view_box.viewRange()[0] == pytest.approx([time_s, time_s + 0.02])

    track.rank.setValue(1)
    assert track.rows.stop - track.rows.start == table["track"].value_counts().max()
    show(panel, panel.map)
    assert panel.map.view.movie.frame == table["frame"][track.row]


def test_pooled_movies_and_very_long_tracks_are_shown_in_parts(opened):
    long = table_of(tracks=1, length=2 * MOST_POINTS + 100, random_lengths=False).assign(movie=1)
    panel = opened(pd.concat([table_of(tracks=10).assign(movie=0), long]))
    table = fit(panel).table
    show(panel, panel.track)
    assert panel.track.rows.stop - panel.track.rows.start == 700
    assert "700 of its points" in panel.track.about.text()
    panel.table.selectRow(len(table) - 1)
    assert panel.track.rows.stop == len(table)
    show(panel, panel.map)
    assert panel.map.movie.currentIndex() == 1
    panel.map.positions.setCurrentText("Refined")
    settle(panel.session)
    np.testing.assert_allclose(panel.map.view.highlight.getData()[0], table["x_refined_nm"][-len(long) :])


def test_the_truth_of_an_example_is_shown_beside_the_estimates(opened):
    table = table_of()
    panel = opened(table.drop(columns=["true_x_nm", "true_y_nm", "true_state"]))
    molecules = table.assign(x_nm=table["true_x_nm"], y_nm=table["true_y_nm"], state=table["true_state"])
    panel.session.update(truth=Truth(Camera(30, 8, 100), molecules, (0.1, 1.0), (0.05, 0.05)))
    fit(panel)
    show(panel, panel.track)
    assert "misclassified" in panel.banner.truth.text()
    (true,) = (series for series in panel.track.map.figure.series if series.label == "True")
    np.testing.assert_allclose(true.x, table["true_x_nm"][panel.track.rows])
    assert pixels_of_color(panel.track.map.canvas, PALETTE[5]) > 100


def test_missing_or_stale_tracks_are_made_first(window, opened):
    panel = opened(table_of().drop(columns="track"))
    assert "Tracks step will run first" in panel.banner.sentence.text()
    first = fit(panel)
    assert window.session.analysis.tracks is not None
    window.session.update(timing=Timing(0.01))
    assert "Out of date" in panel.banner.staleness.text()
    run(panel)
    analysis = window.session.analysis
    assert analysis.status(Step.STATES) is Status.DONE
    assert analysis.states.estimates.d_um2_s == pytest.approx(first.estimates.d_um2_s / 2, rel=0.1)


@pytest.mark.parametrize("step", [Step.TRACKS, Step.STATES])
def test_a_frame_time_typed_for_other_data_gives_no_result_unasked(window, tmp_path, step):
    window.session.update(timing=Timing(0.02))
    table_of().to_csv(tmp_path / "tracks.csv", index=False)
    panel = window.show_step(step)
    drop(window, tmp_path / "tracks.csv")
    assert "Check the frame time" in panel.banner.sentence.text()
    assert [window.steps.state_of(each) for each in (Step.TRACKS, Step.STATES)] == ["From table", "Not done"]
    window.session.update(states_settings=StatesSettings(states=1))
    run(panel)
    assert "does not state the exposure" in panel.banner.warnings.text()


def test_a_region_limits_the_states_of_imported_tracks(window, opened):
    panel = opened(table_of())
    left_half = np.array([[0.0, 0], [10_000, 0], [10_000, 20_000], [0, 20_000]])
    window.session.update(regions=Regions().with_polygon(left_half))
    assert fit(panel).table["x_nm"].max() <= 10_000
