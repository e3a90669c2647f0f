from uspt_gui.core.camera.model import Camera
from uspt_gui.io.movies import MovieMetadata
from uspt_gui.io.sourced import Sourced
from uspt_gui.steps.camera.mismatches import camera_mismatches

CAMERA = Camera(30, 8, 100, em_setting=300, camera_settings={"binning": "1", "readout rate": "17 MHz"})


def test_only_settings_that_both_files_tell_are_compared():
    same = MovieMetadata(em_setting=Sourced(300, "header"), camera_settings={"binning": "1", "Port": "EM"})
    assert camera_mismatches(same, CAMERA) == camera_mismatches(MovieMetadata(), CAMERA) == ()


def test_each_difference_is_named():
    other = MovieMetadata(em_setting=Sourced(100, "header"), camera_settings={"readout rate": "10 MHz"})
    em_setting, rate = camera_mismatches(other, CAMERA)
    assert "EM setting 100" in em_setting and "300" in em_setting
    assert "readout rate 10 MHz" in rate and "17 MHz" in rate
