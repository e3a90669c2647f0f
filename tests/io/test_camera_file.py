from pathlib import Path

import pytest

from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.io.camera_file import load_calibration, save_calibration
from uspt_gui.io.folders import user_folder
from uspt_gui.io.saved_cameras import saved_camera_path, saved_cameras
from uspt_gui.steps.camera.figures import all_figures


def test_version_1_still_opens():
    calibration = load_calibration(Path(__file__).parents[1] / "fixtures" / "camera_v1.h5")
    assert calibration.camera.gain == pytest.approx(30, rel=0.05)
    assert calibration.camera.offset_map.shape == (32, 32)
    assert len(all_figures(calibration)) == 5
    assert (calibration.camera.kind, calibration.camera.row_correlation) == ("emccd", 0)


def test_version_2_still_opens():
    calibration = load_calibration(Path(__file__).parents[1] / "fixtures" / "camera_v2.h5")
    assert (calibration.camera.kind, calibration.camera.gain) == ("scmos", pytest.approx(2.1, rel=0.03))
    assert calibration.camera.variance_map.shape == calibration.camera.gain_map.shape == (24, 24)
    assert len(all_figures(calibration)) == 4


def test_any_name_stays_in_the_folder_and_is_listed_as_typed():
    names = ["../up", "100% a\\b", "aux", "iXon <b>µ</b> 1.5"]
    for gain, name in enumerate(names, start=1):
        save_calibration(Camera(gain, 8, 100), saved_camera_path(name))
    assert list(saved_cameras()) == names
    assert {path.parent for path in saved_cameras().values()} == {user_folder("cameras")}
    assert load_calibration("aux").camera == Camera(3, 8, 100)
    with pytest.raises(InputError, match=r"The saved cameras are: \.\./up"):
        load_calibration("other")


@pytest.mark.parametrize("name", [" ", "two\nlines", "x" * 61])
def test_unusable_names_are_refused(name):
    with pytest.raises(InputError, match="name needs"):
        saved_camera_path(name)
