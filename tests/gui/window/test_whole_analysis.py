"""All five steps in one window, and what happens when the user does not wait."""

import threading
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.gui.driving import choose, drop, failure, pixels, press, run, settle, type_into, wait_until
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.simulation.settings import EXAMPLE_OPTICS, EXAMPLE_TIMING
from uspt_gui.experiment import examples
from uspt_gui.experiment.analysis import RESULT_OF, Analysis, Step
from uspt_gui.experiment.model import Experiment
from uspt_gui.gui.jobs.runner import Job
from uspt_gui.gui.widgets.figure_view import FigureView
from uspt_gui.io.movies import MovieSource
from uspt_gui.steps.beads.validate import validate
from uspt_gui.steps.camera.calibrate import calibrate
from uspt_gui.steps.localize.localize import localize
from uspt_gui.steps.states.states import find_states
from uspt_gui.steps.tracks.tracks import analyse_tracks


@pytest.fixture(scope="module")
def finished(recordings):
    analysis = Analysis().with_values(
        dark_movies=(MovieSource(recordings.dark),),
        bead_movie=MovieSource(recordings.beads),
        movie=MovieSource(recordings.molecules),
        optics=EXAMPLE_OPTICS,
        timing=EXAMPLE_TIMING,
        states_settings=StatesSettings(states=2),
    )
    analysis = analysis.with_result("calibration", calibrate(analysis.dark_movies))
    analysis = analysis.with_result("validation", validate(recordings.beads, analysis.camera, EXAMPLE_OPTICS))
    analysis = analysis.with_result("localization", localize(analysis.movie, analysis.camera, EXAMPLE_OPTICS))
    analysis = analysis.with_result("tracks", analyse_tracks(analysis.positions, EXAMPLE_TIMING))
    states = find_states(analysis.track_table, EXAMPLE_TIMING, analysis.states_settings)
    return analysis.with_result("states", states)


@pytest.fixture
def held(monkeypatch):
    """Stops the next visible job at its first check, until it is cancelled or released."""
    gate = SimpleNamespace(reached=threading.Event(), released=threading.Event())

    def hold(job):
        if not job.request.quiet and not gate.reached.is_set():
            gate.reached.set()
            while not gate.released.is_set() and not job.cancelled.wait(0.005):
                pass
        return job.cancelled.is_set()

    monkeypatch.setattr(Job, "is_cancelled", hold)
    return gate


def states_of(window):
    return [window.steps.state_of(step) for step in Step]


def look_at_every_tab(window):
    """Each step's sentence, once all its plots have been seen to draw something."""
    sentences = []
    for step in Step:
        panel = window.show_step(step)
        for index in filter(panel.tabs.isTabVisible, range(panel.tabs.count())):
            panel.tabs.setCurrentIndex(index)
            settle(window.session)
            for view in panel.findChildren(FigureView):
                if view.isVisible() and view.figure is not None:
                    assert view.drawn_items and pixels(view.canvas).std() > 5, view.figure.title
        assert window.minimumSizeHint().width() <= 960 and window.minimumSizeHint().height() <= 500
        sentences.append(panel.banner.sentence.text())
    assert not failure(window)
    return sentences


def test_five_steps_then_save_and_reopen(window, answers, recordings, tmp_path):
    drop(window, recordings.dark)
    assert window.session.analysis.camera.gain == pytest.approx(30, rel=0.05)
    for step, movie in ((Step.BEADS, recordings.beads), (Step.LOCALIZE, recordings.molecules)):
        choose(window, step.value)
        drop(window, movie)
        choose(window, "run")
        assert not failure(window)
    for step in (Step.TRACKS, Step.STATES):
        run(window.show_step(step))
    assert states_of(window) == ["Done"] * 5
    before = window.session.analysis
    slow, fast = before.states.estimates.d_um2_s
    assert 0.05 < slow < 0.2 and 0.7 < fast < 1.4
    sentences = look_at_every_tab(window)

    answers.will(tmp_path / "cell 1", tmp_path / "report")
    choose(window, "save")
    choose(window, "new")
    assert states_of(window) == ["Not done"] * 5
    drop(window, tmp_path / "cell 1.uspt")
    assert states_of(window) == ["Done"] * 5 and not window.isWindowModified()
    pd.testing.assert_frame_equal(window.session.analysis.states.table, before.states.table)
    assert look_at_every_tab(window) == sentences
    choose(window, "report")
    assert before.localization.summary in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert window.saved_link.isVisible() and window.saved_link.text() == "Open the report"


@pytest.mark.parametrize("step", Step)
def test_cancelling_a_step_keeps_its_earlier_result(window, finished, held, step):
    window.project.replace(Experiment.of(finished), finished)
    panel = window.show_step(step)
    press(panel.run_button)
    wait_until(held.reached.is_set)
    assert window.steps.state_of(step) == "Working…" and not panel.run_button.isEnabled()
    press(window.job_bar.cancel_button)
    assert panel.run_button.isEnabled() and not window.job_bar.isVisible()
    settle(window.session)
    assert getattr(window.session.analysis, RESULT_OF[step]) is getattr(finished, RESULT_OF[step])
    assert states_of(window) == ["Done"] * 5 and not failure(window)


@pytest.mark.parametrize("action", ["save", "report", "example"])
def test_cancelling_a_command_leaves_no_file(window, finished, held, answers, tmp_path, action):
    window.project.replace(Experiment.of(finished), finished)
    answers.will(tmp_path / "out")
    window.menus.actions[action].trigger()
    wait_until(held.reached.is_set)
    choose(window, "cancel")
    assert not list(tmp_path.iterdir()) and not failure(window)
    assert not window.session.analysis.differences(finished) and window.project.path is None


def test_closing_during_a_job_asks_and_stops_it(window, ready, held, answers):
    press(ready.run_button)
    wait_until(held.reached.is_set)
    answers.will("Cancel", "Stop and close")
    assert not window.close() and window.session.is_working("localization")
    assert window.close()
    wait_until(lambda: not window.session.jobs.has_threads)
    assert window.session.analysis.localization is None


def test_a_setting_changed_during_a_job_makes_its_result_stale(window, ready, held):
    press(ready.run_button)
    wait_until(held.reached.is_set)
    type_into(ready.forms["optics"].editors["na"], "1,2")
    held.released.set()
    settle(window.session)
    assert window.session.analysis.localization.optics.na == 1.4
    assert window.steps.state_of(Step.LOCALIZE) == "Out of date"


def test_a_movie_opened_during_a_job_does_not_get_its_result(window, ready, held, recordings):
    press(ready.run_button)
    wait_until(held.reached.is_set)
    drop(window, recordings.beads)
    assert window.session.analysis.localization is None


def test_the_example_fills_every_step_and_ends_with_the_users_first_file(window, monkeypatch, recordings):
    for kind, frames in (("dark", 60), ("beads", 400), ("molecules", 150)):
        monkeypatch.setitem(examples.EXAMPLES, kind, replace(examples.EXAMPLES[kind], frames=frames))
    press(window.panels.built[Step.CAMERA].example_button)
    settle(window.session)
    assert states_of(window) == ["Done"] * 5 and not window.isWindowModified()
    assert all("truth" in window.show_step(step).banner.truth.text().lower() for step in Step)
    drop(window, recordings.molecules)
    assert window.session.analysis.camera is None and window.session.analysis.truth is None
