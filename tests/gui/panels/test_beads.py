import numpy as np
import pytest

from tests.experiment.report_reading import read_report, skip_drawing
from tests.gui.driving import click_at, drop, failure, pixels_of_color, press, run, settle
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.figure import PALETTE
from uspt_gui.experiment.analysis import Status, Step


def opened(window, movie, gain=30):
    window.session.update(calibration=Calibration(Camera(gain, 8, 100)))
    panel = window.show_step(Step.BEADS)
    drop(window, movie)
    return panel


@pytest.fixture
def checked(window, recordings):
    panel = opened(window, recordings.beads)
    run(panel)
    return panel


def test_a_click_selects_the_bead_everywhere(checked):
    result, views = checked.session.analysis.validation, checked.plots.views
    assert checked.banner.sentence.text().startswith("Error bars are trustworthy")
    assert checked.tabs.currentWidget() is checked.plots
    assert pixels_of_color(views["map"].canvas, PALETTE[2]) > 10 * result.beads
    assert pixels_of_color(views["comparison"].canvas, PALETTE[0]) > 10 * result.beads
    bead = result.table[result.table["status"] == "used"].iloc[3]

    click_at(views["map"], bead["x_nm"] / 1000, bead["y_nm"] / 1000)
    settle(checked.session)
    assert views["comparison"].ring.getData()[0] == pytest.approx([bead["actual_nm"]] * 2)
    assert views["intensity"].title.text() == f"Brightness of bead {bead['bead']}"
    assert views["detail"].title.text() == f"Errors of bead {bead['bead']}"
    assert checked.table.currentIndex().row() == bead["bead"] - 1
    assert np.ravel(checked.movie.ring.getData()) == pytest.approx([bead["x_nm"], bead["y_nm"]], abs=150)

    checked.tabs.setCurrentWidget(checked.movie)
    settle(checked.session)
    click_at(checked.movie, *result.check.beads.places_nm[0])
    assert checked.selection_text.text().startswith("Bead 1:")
    press(checked.clear_button)
    assert not len(checked.movie.ring.getData()[0])


def test_adopting_the_gain_mends_a_failed_check(window, recordings):
    panel = opened(window, recordings.beads, gain=15)
    run(panel)
    assert "wrong gain" in panel.banner.sentence.text()
    assert panel.banner.property("tone") == "bad"
    press(panel.measured.gain_button)
    press(panel.measured.width_button)
    analysis = window.session.analysis
    assert analysis.camera.gain == pytest.approx(30, rel=0.04)
    assert analysis.localize_settings.focus_width_nm == pytest.approx(analysis.validation.width_nm, abs=0.1)
    assert analysis.status(Step.BEADS) is Status.STALE
    run(panel)
    assert panel.banner.property("tone") == "good"


def test_left_out_bead_is_reported_and_goes_with_its_movie(
    window, checked, recordings, answers, tmp_path, monkeypatch
):
    skip_drawing(monkeypatch)
    before = window.session.analysis.validation
    checked.select(int(before.check.beads.numbers[before.check.beads.accepted][0]))
    press(checked.leave_button)
    settle(window.session)
    assert window.session.analysis.validation.beads == before.beads - 1
    answers.will(tmp_path / "check.html")
    press(checked.report_button)
    settle(window.session)
    assert read_report(tmp_path / "check.html").cells.count("left out by you") == 1
    answers.always = "Discard"
    drop(window, recordings.dark)
    assert window.session.analysis.bead_settings.left_out == ""


def test_movie_without_beads_gets_a_message(window, recordings):
    panel = opened(window, recordings.dark)
    run(panel)
    assert "No beads were found" in failure(window)
    assert not panel.report_button.isEnabled()
