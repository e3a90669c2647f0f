import numpy as np
import pytest

from tests.core.camera.chips import new_chip
from tests.core.camera.test_sample import electrons
from tests.core.localization.scenes import record, spot
from tests.gui.driving import drop, pixels_of_color, press, run, settle, type_into
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.figure import PALETTE
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.simulation.dark import simulate_dark
from uspt_gui.experiment.analysis import Step
from uspt_gui.io.camera_file import load_calibration
from uspt_gui.io.movies import write_movie
from uspt_gui.io.saved_cameras import saved_cameras


@pytest.fixture
def panel(window):
    return window.show_step(Step.CAMERA)


@pytest.fixture
def calibrated(window, panel, tmp_path):
    write_movie(tmp_path / "dark.tif", simulate_dark(Camera(30, 8, 200), 60, 48, 64, dark_rate=0.1))
    drop(window, tmp_path / "dark.tif")
    return window.session.analysis.calibration


def test_a_dropped_movie_is_calibrated_and_drawn(panel, calibrated):
    assert calibrated.camera.gain == pytest.approx(30, rel=0.05)
    assert panel.banner.sentence.text() == calibrated.summary
    assert "closed shutter" in panel.banner.warnings.text()
    histogram, offsets, residuals, baseline = panel.figures.views
    assert pixels_of_color(histogram.canvas, PALETTE[1]) > 100  # the law
    assert pixels_of_color(offsets.canvas, "#21918c") > 1000
    assert min(pixels_of_color(view.canvas, PALETTE[0]) for view in (residuals, baseline)) > 100


def test_an_unmeasurable_gain_is_explained_and_the_window_lives(window, panel, tmp_path):
    write_movie(tmp_path / "low.tif", simulate_dark(Camera(3, 8, 200), 20, 48, 48))
    drop(window, tmp_path / "low.tif")
    assert "gain is not measurable" in window.messages.message.text()
    for name, text in (("gain", "3,5"), ("read_noise", "8"), ("offset", "200")):
        type_into(panel.values.editors[name], text)
    assert window.session.analysis.camera == Camera(3.5, 8, 200)


def test_a_dropped_sample_is_refused_and_gives_no_camera(window, panel, tmp_path):
    write_movie(tmp_path / "cell.tif", record(0.5 + spot((48, 48), 30, 12), 20))
    drop(window, tmp_path / "cell.tif")
    assert "cell.tif shows a sample" in window.messages.message.text()
    assert window.session.analysis.calibration is None


def test_a_typed_gain_keeps_the_map_and_a_typed_offset_replaces_it(window, panel, calibrated):
    type_into(panel.values.editors["gain"], "33")
    camera = window.session.analysis.camera
    assert (camera.gain, camera.offset_map is calibrated.camera.offset_map) == (33, True)
    assert "Typed values" in panel.banner.sentence.text()
    assert panel.banner.isVisible() and panel.choose_button.isVisible() and not panel.tabs.isVisible()
    type_into(panel.values.editors["offset"], "190")
    assert window.session.analysis.camera.offset_map is None


def test_a_crop_outside_the_map_is_explained(window, panel, calibrated):
    editors = panel.forms["placement"].editors
    for name, text in (("crop_x", "60"), ("crop_y", "0"), ("crop_width", "10"), ("crop_height", "10")):
        type_into(editors[name], text)
    assert "do not cover" in panel.banner.warnings.text()
    type_into(editors["crop_x"], "50")
    assert window.session.analysis.camera.offset_map.shape == (10, 10)


def test_saving_using_exporting_and_deleting_a_camera(window, panel, calibrated, answers, tmp_path):
    type_into(panel.saved.new_name, "iXon <b>300</b>")
    settle(window.session)
    assert panel.saved.names.currentText() == "iXon <b>300</b>"

    type_into(panel.values.editors["gain"], "99")
    answers.will("Cancel")
    type_into(panel.saved.new_name, "iXon <b>300</b>")
    press(panel.saved.use_button)
    settle(window.session)
    assert window.session.analysis.camera == calibrated.camera
    assert panel.origin.values["Camera"] == "iXon <b>300</b>"

    answers.will(tmp_path / "out", "Delete")
    press(panel.export_button)
    settle(window.session)
    assert load_calibration(tmp_path / "out.h5").camera == calibrated.camera
    press(panel.saved.delete_button)
    assert (saved_cameras(), panel.saved.use_button.isEnabled()) == ({}, False)


def filmed(path, counts):
    write_movie(path, ArrayFrames(counts), pixel_size_nm=80)
    return path


def test_an_scmos_gets_its_gain_from_lit_movies_and_shows_its_maps(window, panel, answers, tmp_path):
    chip = new_chip("scmos", (48, 64))
    drop(window, filmed(tmp_path / "dark.tif", chip.even(0, 100)))
    assert "Add evenly lit movies" in window.messages.message.text()
    answers.will([filmed(tmp_path / f"lit{level}.tif", chip.even(level, 40)) for level in (50, 500)])
    press(panel.lights_button)
    settle(window.session)
    assert panel.banner.sentence.text().startswith("sCMOS: gain 2.")
    transfer, *maps = panel.figures.views
    assert pixels_of_color(transfer.canvas, PALETTE[1]) > 100
    assert [pixels_of_color(view.canvas, "#21918c") > 20 for view in maps] == [True] * 3


def test_a_sample_dropped_first_gives_a_camera_in_one_click(window, panel, tmp_path):
    drop(window, filmed(tmp_path / "cell.tif", new_chip("emccd", (64, 64)).film(electrons())))
    press(panel.estimate_button)
    settle(window.session)
    analysis = window.session.analysis
    assert (analysis.camera.estimated, analysis.movie.path.name) == (True, "cell.tif")
    assert panel.banner.sentence.text().startswith("Estimated EMCCD")
    assert not panel.estimate_button.isVisible()


def test_localize_offers_an_estimate_and_asks_for_the_kind_once(window, answers, tmp_path):
    panel = window.show_step(Step.LOCALIZE)
    drop(window, filmed(tmp_path / "cell.tif", new_chip("ccd", (64, 64), 0, 2, 3).film(electrons())))
    answers.will("CCD")
    press(panel.estimate_button)
    settle(window.session)
    assert panel.movie_values.values["Camera"][1] == "estimated from a sample"
    assert "estimated from a sample" in panel.banner.warnings.text()
    run(window.show_step(Step.CAMERA))
    assert window.session.analysis.camera.kind == "ccd"


def test_a_data_sheet_fills_in_the_values(window, panel):
    type_into(panel.told.sheet.editors["electrons_per_count"], "0.5")
    type_into(panel.told.sheet.editors["read_noise_electrons"], "1.5")
    assert "EM gain" in panel.told.sheet.problem.text()
    panel.values.editors["kind"].setCurrentText("sCMOS")
    type_into(panel.values.editors["offset"], "100")
    assert window.session.analysis.camera == Camera(2, 3, 100, kind="scmos")


def test_maps_are_known_by_their_names_or_asked_about(window, panel, answers, tmp_path):
    chip = new_chip("scmos", (48, 64))
    for name, image in (("my_offset", chip.offset), ("VAR", chip.noise**2), ("third", chip.gain)):
        np.save(tmp_path / f"{name}.npy", image)
    answers.will([tmp_path / f"{name}.npy" for name in ("my_offset", "VAR", "third")], "Gain map")
    press(panel.told.maps_button)
    settle(window.session)
    np.testing.assert_allclose(window.session.analysis.camera.gain_map, chip.gain, rtol=1e-6)
    assert len(panel.figures.views) == 3 and panel.tabs.isVisible()
