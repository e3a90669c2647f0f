"""A save that fails is a message, and the window keeps its results."""

import shutil
import sys

import pytest

from tests.gui.driving import failure, press, run, settle
from tests.io.writers import contents
from uspt_gui.experiment.autosave import Autosave
from uspt_gui.experiment.project import open_project
from uspt_gui.gui.panels.states.diagram import StateDiagram
from uspt_gui.io.output_kinds import FIGURE


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no file-size limit")
def test_the_results_outlive_a_full_disk_and_can_be_saved_later(window, localized, answers, tmp_path):
    from tests.io.full_disk import size_limit

    path, table = tmp_path / "work.uspt", window.session.analysis.localization.table
    answers.will(path, (tmp_path / "locs", "Picasso"), path)
    for save in (window.project.save, lambda: press(localized.export_button)):
        with size_limit(5000):
            save()
            settle(window.session)
        assert "the disk is full" in failure(window)
    assert not contents(tmp_path)
    window.project.save()
    settle(window.session)
    assert open_project(path).analysis.localization.table.equals(table)


def test_a_project_does_not_replace_a_recording(window, localized, answers, recordings, tmp_path):
    answers.will(shutil.copy(recordings.dark, tmp_path / "work.uspt"))
    window.project.save()
    settle(window.session)
    assert "it is not a uSPT project file" in failure(window)
    assert contents(tmp_path) == {"work.uspt": recordings.dark.read_bytes()}


@pytest.mark.parametrize("suffix", [".png", ".svg"])
def test_an_exported_diagram_counts_as_a_plot(qtbot, tmp_path, suffix):
    qtbot.addWidget(diagram := StateDiagram())
    (tmp_path / "diagram").write_bytes(diagram.picture(suffix))
    assert FIGURE.holds(tmp_path / "diagram")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no file-size limit")
def test_results_are_shown_while_the_autosave_has_no_room_and_kept_once_it_has(window, ready):
    from tests.io.full_disk import size_limit

    session, timer = window.session, window.project.autosave_timer
    with size_limit(5000):
        run(ready)
        timer.timeout.emit()
        settle(session)
    assert "the disk is full" in window.statusBar().currentMessage()
    assert ready.table.model().rowCount() > 100 and not session.autosave.path.exists()
    timer.timeout.emit()
    settle(session)
    recovered = Autosave(session.autosave.path).load().analysis
    assert recovered.localization.table.equals(session.analysis.localization.table)
