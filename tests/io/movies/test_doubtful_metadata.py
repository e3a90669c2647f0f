"""Metadata that is stale, absurd or tells of pixel values that the camera model cannot take."""

import numpy as np
import pytest
import tifffile

from tests.io.movies.making import counts, metadata_of, read_all, write_micro_manager, write_sif
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.io.movies import open_movie
from uspt_gui.io.movies.nikon import from_description
from uspt_gui.io.sourced import value_of

FRAMES = counts(20)


def noted(folder, notes, step_ms=10):
    stamps = [{"ElapsedTime-ms": 50 + step_ms * t} if step_ms else {} for t in range(len(FRAMES))]
    images = [((0, 0, t, 0), frame, notes | stamps[t]) for t, frame in enumerate(FRAMES)]
    write_micro_manager(folder / "a_MMStack.ome.tif", images, {"Frames": len(FRAMES)})
    return metadata_of(folder / "a_MMStack.ome.tif")


@pytest.mark.parametrize(
    ("notes", "frame_time_s", "warnings"),
    [
        ({"Andor-ActualInterval-ms": "30.5"}, 0.01, 1),
        ({"Andor-ActualInterval-ms": "9"}, 0.01, 0),
        ({"Andor-ActualInterval-ms": "10.3"}, 0.01, 0),
        ({"Andor-ActualInterval-ms": "10,1"}, 0.0101, 0),
        ({"Core-Camera": "Prime", "Andor-ActualInterval-ms": "10.1"}, 0.01, 0),
        (
            {"Core-Camera": "Both", "Both-Physical Camera 1": "A", "Camera": "A", "A-ActualInterval-ms": 9.9},
            0.0099,
            0,
        ),
    ],
)
def test_the_cameras_cycle_counts_only_where_the_timestamps_agree(tmp_path, notes, frame_time_s, warnings):
    found = noted(tmp_path, notes)
    assert (found.frame_time_s.value, len(found.warnings)) == (frame_time_s, warnings)


def test_a_cycle_without_timestamps_is_doubted(tmp_path):
    found = noted(tmp_path, {"Andor-ActualInterval-ms": 30.5}, step_ms=None)
    assert found.frame_time_s.value == 0.0305 and "no timestamps" in found.warnings[0]


@pytest.mark.parametrize(
    ("notes", "em_setting", "cause"),
    [
        ({"Andor-Gain": 300, "Andor-EMSwitch": "On", "Andor-CountConvert": "Counts"}, 300, None),
        ({"Andor-Gain": 300, "Andor-EMSwitch": "Off"}, None, "EM gain was off"),
        ({"Andor-Gain": 300, "Andor-Output_Amplifier": "Conventional"}, None, "EM gain was off"),
        ({"Andor-Gain": 0}, None, "EM gain was off"),
        ({"Core-Camera": "E", "E-MultiplierGain": 200, "E-Port": "Normal"}, None, "EM gain was off"),
        ({"Core-Camera": "Prime", "Prime-Port": "Normal", "Andor-EMSwitch": "Off"}, None, None),
        ({"Andor-Gain": 100, "Andor-CountConvert": "Photons"}, 100, "converted to photons"),
        ({"Core-Camera": "iXon", "iXon-CountConvert": {"PropVal": "Electrons"}}, None, "to electrons"),
    ],
)
def test_micro_manager_tells_of_em_gain_off_and_converted_counts(tmp_path, notes, em_setting, cause):
    found = noted(tmp_path, notes)
    assert value_of(found.em_setting) == em_setting
    assert [cause in warning for warning in found.warnings] == [True] * bool(cause)


@pytest.mark.parametrize("multiplier", ["Off", "0"])
def test_nd2_tells_of_em_gain_off(multiplier):
    found = from_description(f" Camera Settings:   Exposure: 50 ms\r\n  Multiplier: {multiplier}\r\n", 0)
    assert found.em_setting is None and "EM gain was off" in found.warnings[0]
    assert found.exposure_s.value == 0.05


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"em_setting": 0}, "EM gain was off"), ({"unit": "Photons"}, "photons"), ({"binning": (1, 2)}, "1x2")],
)
def test_sif_tells_of_unusable_settings(tmp_path, settings, cause):
    write_sif(tmp_path / "a.sif", FRAMES, **settings)
    (warning,) = metadata_of(tmp_path / "a.sif").warnings
    assert cause in warning


def test_two_sif_crops_never_share_an_offset_map(tmp_path):
    found = []
    for corner in ((101, 41), (201, 41), (102, 41)):
        write_sif(tmp_path / "a.sif", FRAMES, corner, binning=(2, 2))
        np.testing.assert_array_equal(read_all(tmp_path / "a.sif"), FRAMES)
        found.append(metadata_of(tmp_path / "a.sif"))
    dark, elsewhere, shifted = found
    assert (dark.origin_px, dark.camera_settings["binning"], dark.warnings) == ((50, 20), "2", ())
    assert shifted.camera_settings != dark.camera_settings
    camera = Camera(30, 10, 100, offset_map=np.full((6, 7), 100.0), origin_px=dark.origin_px)
    with pytest.raises(InputError, match="do not cover"):
        camera.cropped(6, 7, elsewhere.origin_px)


@pytest.mark.parametrize(
    ("times_s", "frame_time_s"),
    [
        (8e-310 * (1 + np.arange(20) % 7), 0.01),
        (1e-300 * np.arange(20), 0.01),
        (1e200 * np.arange(20), 0.01),
        (np.random.default_rng(0).permutation(20) + np.arange(20) * 0.5, 0.01),
        (np.zeros(20), 0.01),
        (0.02 * np.arange(20), 0.02),
    ],
)
def test_ome_timestamps_that_are_no_times_give_way_to_the_increment(tmp_path, times_s, frame_time_s):
    told = {"axes": "TYX", "TimeIncrement": 0.01, "Plane": {"DeltaT": times_s.tolist()}}
    tifffile.imwrite(tmp_path / "a.ome.tif", FRAMES, metadata=told)
    assert metadata_of(tmp_path / "a.ome.tif").frame_time_s.value == frame_time_s


def write_parts(folder, marks, **options):
    paths = [folder / f"run 1{mark}.tif" for mark in marks]
    for path, start in zip(paths, range(0, 20, 7), strict=False):
        tifffile.imwrite(path, FRAMES[start : start + 7], **options)
    return paths


@pytest.mark.parametrize("marks", [("", "_X2", "_X3"), ("", "-file002", "-file003")])
@pytest.mark.parametrize("options", [{"metadata": None}, {"imagej": True, "metadata": {"axes": "ZYX"}}])
def test_any_file_of_a_spool_opens_all_of_it(tmp_path, marks, options):
    paths = write_parts(tmp_path, marks, **options)
    for path in (*paths, tmp_path):
        with open_movie(path) as movie:
            assert list(movie.files) == paths and "one movie" in movie.metadata.warnings[0]
            np.testing.assert_array_equal(movie.read(0, 99), FRAMES)
    paths[1].unlink()
    with pytest.raises(InputError, match="part 2 of the recording is missing"):
        open_movie(paths[0])


@pytest.mark.parametrize("marks", [("", "_X1", "_X2"), ("_X2", "_X3"), ("", "_x2"), ("", "0_X2")])
def test_names_that_only_resemble_a_spool_stay_apart(tmp_path, marks):
    np.testing.assert_array_equal(read_all(write_parts(tmp_path, marks)[1]), FRAMES[7:14])


def test_a_sequel_with_other_frames_is_not_joined(tmp_path):
    first, second = write_parts(tmp_path, ("", "_X2"))
    tifffile.imwrite(second, counts(7, width=14))
    assert len(read_all(first)) == 7 and "read alone" in metadata_of(first).warnings[0]
