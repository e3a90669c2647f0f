import pytest

from tests.experiment.batch.movies import SETTINGS, fill_folder
from tests.gui.driving import press, settle, type_into
from uspt_gui.core.optics import Optics
from uspt_gui.experiment.batch.settings_file import load_batch_settings, save_batch_settings
from uspt_gui.gui.batch.dialog import JOB_KEY, BatchDialog


@pytest.fixture
def dialog(session, qtbot):
    made = BatchDialog(session)
    qtbot.addWidget(made)
    made.show()
    return made


def column(dialog, number):
    model = dialog.table.model()
    return [model.index(row, number).data() for row in range(model.rowCount())]


def test_the_windows_settings_run_over_a_folder(dialog, session, answers, tmp_path):
    press(dialog.run_button)
    assert "Choose the folder" in dialog.banner.sentence.text()
    answers.will(fill_folder(tmp_path))
    press(dialog.choices.folder.browse_button)
    press(dialog.run_button)
    assert "Camera step" in dialog.banner.sentence.text()

    session.update(calibration=SETTINGS.calibration, states_settings=SETTINGS.states)
    press(dialog.run_button)
    session.jobs.cancel(JOB_KEY)
    assert "Cancelled" in dialog.banner.sentence.text()
    press(dialog.run_button)
    settle(session)
    assert dialog.banner.sentence.text().startswith("Analysed 2 of 3 movies")
    assert column(dialog, 0) == ["cell 1.tif", "cell 2.tif", "cell 10 é.tif"]
    assert column(dialog, 1)[1] == "failed"
    dialog.table.selectRow(1)
    assert "not a TIFF" in dialog.details.text()
    assert dialog.folder_button.isEnabled()
    assert (tmp_path / "uspt_results" / "states.csv").exists()


def test_settings_are_saved_and_loaded(dialog, session, answers, tmp_path):
    choices = dialog.choices
    session.update(calibration=SETTINGS.calibration, optics=Optics(160, 670))
    type_into(choices.recording.editors["frame_time_s"], "0,02")
    answers.will(tmp_path / "mine")
    press(choices.save_button)
    settle(session)
    recording = load_batch_settings(tmp_path / "mine.toml").recording
    assert (recording.pixel_size_nm, recording.wavelength_nm, recording.frame_time_s) == (160, 670, 0.02)

    save_batch_settings(SETTINGS, tmp_path / "other.toml")
    (tmp_path / "bad.toml").write_text("format_version = 9")
    for name in ("other.toml", "bad.toml"):
        answers.will(tmp_path / name)
        press(choices.load_button)
        settle(session)
    assert "newer uSPT" in dialog.banner.sentence.text()
    assert choices.settings() == SETTINGS
    press(choices.window_button)
    assert choices.settings().recording.pixel_size_nm == 160
