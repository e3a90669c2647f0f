"""Many recordings in the window."""

import numpy as np
import pandas as pd
import pytest
import tifffile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from tests.experiment.batch.movies import SETTINGS, fill_folder, write_molecules
from tests.experiment.tables import write_tracks
from tests.gui.driving import (
    choose,
    drop,
    failure,
    pixels_of_color,
    press,
    run,
    settle,
    type_into,
    wait_until,
)
from uspt_gui.core.regions.model import Regions
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Step
from uspt_gui.experiment.batch.run import run_batch
from uspt_gui.gui import importing, theme
from uspt_gui.gui.recordings.list import FRACTION_ROLE, STATUS_ROLE
from uspt_gui.gui.recordings.table import COLUMNS, RecordingsDialog
from uspt_gui.io.tables import TableOptions


@pytest.fixture
def listed(window, tmp_path):
    """Two conditions of tables, the first with two replicates."""
    for seed, (name, slow) in enumerate({"wt/rep1/a": 45, "wt/rep2/a": 40, "ko/rep1/b": 10}.items()):
        write_tracks(tmp_path / "lab" / f"{name}.csv", seed, slow=slow)
    window.session.update(states_settings=SETTINGS.states)
    drop(window, tmp_path / "lab" / "wt", tmp_path / "lab" / "ko")
    return window.recordings


def rows(listed):
    items = map(listed.view.item, range(listed.view.count()))
    return [(item.text(), item.data(STATUS_ROLE)) for item in items]


def statuses(listed):
    return [status for _, status in rows(listed) if status]


def click(window, name):
    view = window.recordings.view
    (item,) = view.findItems(name, Qt.MatchFlag.MatchExactly)
    QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.visualItemRect(item).center())
    settle(window.session)


def run_all(window):
    press(window.recordings.run_button)
    settle(window.session)


def open_table(window):
    press(window.recordings.edit_button)
    return window.findChild(RecordingsDialog)


def type_cell(dialog, row, title, text):
    index = dialog.model.index(row, [each.title for each in COLUMNS].index(title))
    dialog.table.edit(index)
    type_into(dialog.table.indexWidget(index) or dialog.table.findChild(QLineEdit), text)
    wait_until(lambda: dialog.table.indexWidget(index) is None)


def test_one_recording_shows_no_list(window, ready):
    assert window.recordings.isHidden()
    assert window.show_step(Step.STATES).forms["pool_settings"].isHidden()


def test_dropped_folders_are_listed_by_condition_run_and_pooled(window, listed):
    assert [text for text, _ in rows(listed)] == ["wt", "rep1_a", "rep2_a", "ko", "b"]
    assert [each.replicate for each in window.session.experiment] == ["rep1", "rep2", "rep1"]
    assert pixels_of_color(listed.view, theme.colors().good, 10) == 0
    run_all(window)
    assert statuses(listed) == ["Done"] * 3 and pixels_of_color(listed.view, theme.colors().good, 10) > 200
    panel = window.show_step(Step.STATES)
    assert "in 3 recordings" in panel.banner.sentence.text()
    assert "rep2_a" in panel.model.numbers.toPlainText()
    for name, points in (("b", 500), ("rep1_a", 1200)):
        click(window, name)
        assert panel.table.model().rowCount() == points and window.windowTitle().startswith(name)
    click(window, "b")
    assert window.show_step(Step.TRACKS).table.model().rowCount() == 70


def test_states_can_be_fitted_to_one_recording(window, listed):
    panel = window.show_step(Step.STATES)
    panel.forms["pool_settings"].editors["fit_to"].setCurrentIndex(1)
    run(panel)
    assert statuses(listed) == ["Done", "Not done", "Not done"]
    assert "of 1,200 points;" in panel.banner.sentence.text()


def test_a_failure_stops_no_other_and_the_timing_can_be_given_to_all(window, listed, tmp_path):
    pd.read_csv(write_tracks(tmp_path / "x.csv")).to_csv(tmp_path / "untimed.csv", index=False)
    drop(window, tmp_path / "untimed.csv")
    run_all(window)
    assert statuses(listed) == ["Done", "Done", "Done", "Failed"]
    assert "untimed: The frame time is not known" in failure(window)
    click(window, "b")
    press(window.show_step(Step.TRACKS).timing_for_all)
    run_all(window)
    assert statuses(listed) == ["Done"] * 4 and not failure(window)


def test_settings_regions_and_removals_are_undone_and_redone(window, listed):
    run_all(window)
    panel, session = window.show_step(Step.TRACKS), window.session
    editor = panel.forms["track_filter"].editors["min_points"]
    type_into(editor, "6")
    assert statuses(listed) == ["Out of date"] * 3
    assert window.menus.actions["undo"].text() == "&Undo the track filter"
    session.update(regions=Regions((np.array([[0, 0], [900, 0], [0, 900]]),)))
    remove(window)
    assert len(statuses(listed)) == 2
    choose(window, "undo")
    assert (session.recording.name, len(panel.regions.polygons)) == ("rep1_a", 1)
    choose(window, "undo")
    assert not panel.regions.polygons
    choose(window, "undo")
    assert (editor.text(), statuses(listed)) == ("2", ["Done"] * 3)
    for _ in range(2):
        choose(window, "redo")
    assert (editor.text(), len(panel.regions.polygons)) == ("6", 1)


def remove(window):
    dialog = open_table(window)
    dialog.table.selectRow(0)
    press(dialog.remove_button)
    settle(window.session)


def test_the_table_edits_one_recording_or_the_selected_ones(window, listed):
    run_all(window)
    dialog, session = open_table(window), window.session
    type_cell(dialog, 2, "Name", "<b>ko")
    assert "<b>ko" in window.show_step(Step.STATES).model.numbers.toPlainText()
    type_cell(dialog, 0, "Name", "<B>KO")
    assert "Another recording" in dialog.message.text()
    dialog.table.selectAll()
    type_cell(dialog, 1, "Frame time (s)", "7,5 ms")
    assert [each.analysis.timing for each in session.experiment] == [Timing(0.0075)] * 3
    type_cell(dialog, 1, "Condition", "all")
    assert [text for text, status in rows(listed) if not status] == ["all"]


def test_masks_are_found_by_name(window, listed, tmp_path):
    tifffile.imwrite(tmp_path / "lab" / "ko" / "rep1" / "b-cells.tif", np.ones((9, 9), np.uint8))
    dialog = open_table(window)
    dialog.pattern.setText("{name}-cells.tif")
    press(dialog.masks_button)
    settle(window.session)
    assert [dialog.model.index(row, 5).data() for row in range(3)] == ["", "", "b-cells.tif"]
    assert "rep1_a and rep2_a" in dialog.message.text()
    click(window, "b")
    assert window.session.analysis.regions.mask.labels.shape == (9, 9)


def test_a_question_about_many_tables_is_asked_once(window, monkeypatch, tmp_path):
    asked = []
    for name in "abc":
        (tmp_path / f"{name}.csv").write_text("track,frame,x,y\n0,0,1,1\n0,1,2,1\n")
    (tmp_path / "a.csv.json").write_text("{}")
    monkeypatch.setattr(
        importing, "ask_about", lambda question, _: asked.append(question) or TableOptions("um")
    )
    drop(window, *tmp_path.iterdir())
    assert (len(asked), len(window.session.experiment)) == (1, 3)
    assert window.session.analysis.positions["x_nm"].max() == 2000
    drop(window, tmp_path)
    assert "Already on the list" in failure(window) and len(window.session.experiment) == 3


def test_a_second_movie_is_added_and_run_all_shows_where_it_is(window, localized, answers, tmp_path):
    write_molecules(tmp_path / "second.tif", 1)
    answers.will("Add")
    drop(window, tmp_path / "second.tif")
    listed, session = window.recordings, window.session
    assert localized.movie_tab.movie.info.source.path.name == "second.tif"
    progress, first = [], session.experiment.recordings[0]
    session.runs.made.connect(lambda made: progress.append((made.name, made.recording == first.id)))
    run_all(window)
    assert progress[:3] == [("tracks", True), ("localization", False), ("tracks", False)]
    assert statuses(listed) == ["Done"] * 2 and listed.item_of(first.id).data(FRACTION_ROLE) is None
    click(window, "molecules")
    assert localized.movie_tab.movie.info.source.path.name == "molecules.tif"


def test_an_experiment_is_saved_reopened_and_exported(window, listed, answers, tmp_path):
    run_all(window)
    answers.will(tmp_path / "all")
    choose(window, "save")
    choose(window, "new")
    assert listed.isHidden() and not list(window.session.store.folder.glob("*.h5"))
    drop(window, tmp_path / "all.uspt")
    click(window, "b")
    assert statuses(listed) == ["Done"] * 3 and not window.isWindowModified()
    answers.will(tmp_path)
    choose(window, "export_all")
    summary = pd.read_csv(tmp_path / "uspt_results" / "summary.csv")
    assert summary["condition"].tolist() == ["wt", "wt", "ko"]
    assert summary["occupancy_1"].tolist() == pytest.approx([0.75, 0.73, 0.4], abs=0.03)


def test_the_project_of_a_batch_opens_and_has_nothing_left_to_do(window, tmp_path):
    run_batch(fill_folder(tmp_path / "day"), SETTINGS, tmp_path / "out")
    drop(window, tmp_path / "out" / "experiment.uspt")
    assert statuses(window.recordings) == ["Done", "Failed", "Done"]
    run_all(window)
    assert not window.isWindowModified()
