import shutil
import subprocess
import sys

from tests.experiment.saving import save_analysis
from tests.gui.driving import choose, drop, failure, run, settle, type_into, wait_until
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.experiment.autosave import Autosave
from uspt_gui.experiment.model import Experiment
from uspt_gui.experiment.project import open_project
from uspt_gui.gui.window import main

WORK_UNTIL_KILLED = """
from uspt_gui.gui import launch
from uspt_gui.gui.window.main import MainWindow
from uspt_gui.experiment.analysis import Analysis, Calibration, Camera
application = launch.start_application()
window = MainWindow()
window.project.autosave_timer.setInterval(0)
window.session.set_analysis(Analysis().with_result("calibration", Calibration(Camera(17, 8, 100))))
while not window.session.autosave.path.exists():
    application.processEvents()
print("copied", flush=True)
application.exec()
"""


def test_closing_asks_about_unsaved_results_and_waits_for_the_save(window, localized, answers, tmp_path):
    answers.will("Cancel", "Save", None, "Save", tmp_path / "absent" / "work", "Save", tmp_path / "work")
    for _ in ("cancelled", "no name chosen", "the save failed"):
        window.close()
        settle(window.session)
        assert window.isVisible() and window.isWindowModified()
    window.close()
    wait_until(window.isHidden)
    assert open_project(tmp_path / "work.uspt").analysis.localization is not None
    assert Autosave.abandoned() is None


def test_a_saved_project_closes_without_a_question(window, localized, answers, tmp_path):
    answers.will(tmp_path / "work")
    choose(window, "save")
    assert window.windowTitle().startswith("work.uspt") and not window.isWindowModified()
    localized.forms["optics"].editors["na"].setText("1,2")  # typed, but not confirmed
    choose(window, "save")
    assert open_project(tmp_path / "work.uspt").analysis.optics.na == 1.2
    assert window.close()


def test_other_data_is_not_saved_over_the_last_project(window, localized, answers, recordings, tmp_path):
    answers.will(tmp_path / "first", "Replace", tmp_path / "second")
    choose(window, "save")
    drop(window, recordings.beads)
    choose(window, "save")
    assert open_project(tmp_path / "first.uspt").analysis.movie.path == recordings.molecules
    assert open_project(tmp_path / "second.uspt").analysis.movie.path == recordings.beads


def test_a_moved_movie_is_located_and_another_is_refused(window, ready, answers, recordings, tmp_path):
    old, new = tmp_path / "cell.tif", tmp_path / "renamed.tif"
    shutil.copy(recordings.molecules, old)
    drop(window, old)
    run(ready)
    answers.will(tmp_path / "work")
    choose(window, "save")
    choose(window, "new")
    old.rename(new)
    answers.will("Locate…", recordings.beads)
    drop(window, tmp_path / "work.uspt")
    assert "not the recording" in failure(window)
    answers.will("Locate…", new)
    choose(window, "locate")
    assert ready.movie_tab.movie.info.source.path == new
    assert window.steps.state_of(Step.LOCALIZE) == "Done"


def test_work_is_recovered_after_a_kill_and_the_asked_file_opens(window, answers, recordings, monkeypatch):
    monkeypatch.setattr(main, "_warm_up", lambda _: None)
    with subprocess.Popen([sys.executable, "-c", WORK_UNTIL_KILLED], stdout=subprocess.PIPE) as other:
        try:
            assert other.stdout.readline().strip() == b"copied"
            assert Autosave.abandoned() is None  # its window is still alive
        finally:
            other.kill()
    answers.will("Later", "Recover")
    window.project.offer_recovery(lambda: None)
    assert window.session.analysis.camera is None
    window.start_up(recordings.molecules)
    settle(window.session)
    assert window.session.analysis.movie.path == recordings.molecules
    assert window.session.analysis.camera.gain == 17 and window.isWindowModified()
    answers.will("Discard")
    window.close()
    assert Autosave.abandoned() is None


def test_a_new_project_keeps_settings_under_a_note_until_they_are_reset(window, ready, answers):
    type_into(ready.forms["optics"].editors["wavelength_nm"], "520")
    type_into(ready.forms["localize_settings"].editors["false_spots_per_frame"], "0,5")
    type_into(ready.forms["localize_settings"].editors["first_frame"], "7")
    answers.will("Reset")
    choose(window, "new")
    analysis = window.session.analysis
    assert (analysis.movie, analysis.timing, analysis.camera) == (None, None, None)
    assert (analysis.localize_settings.false_spots_per_frame, analysis.localize_settings.first_frame) == (
        0.5,
        0,
    )
    assert "remembered" in analysis.sources["pixel_size_nm"]
    choose(window, "reset")
    assert [editor.text() for editor in ready.forms["optics"].editors.values()] == ["80", "600", "1.4"]
    assert ready.forms["localize_settings"].editors["false_spots_per_frame"].text() == "0.01"


def test_recovered_work_is_not_replaced_by_its_own_older_project(window, answers, tmp_path, monkeypatch):
    monkeypatch.setattr(main, "_warm_up", lambda _: None)
    save_analysis(Analysis(), tmp_path / "work.uspt")
    left = Autosave()
    work = Analysis().with_result("calibration", Calibration(Camera(17, 8, 100)))
    left.store.hold(work)
    left.save(Experiment.of(work), tmp_path / "work.uspt")
    left.release()
    answers.will("Recover")
    window.start_up(tmp_path / "work.uspt")
    settle(window.session)
    assert window.session.analysis.camera.gain == 17 and len(answers.asked) == 1
