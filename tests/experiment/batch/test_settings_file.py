from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.experiment.batch.movies import SETTINGS
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.optics import Optics
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.batch.settings import BatchSettings, MovieChoice, RecordingSettings, settings_of
from uspt_gui.experiment.batch.settings_file import load_batch_settings, save_batch_settings, write_template
from uspt_gui.io.camera_file import save_calibration
from uspt_gui.io.saved_cameras import saved_camera_path

START = "format_version = 1\n[camera]\ngain = 30\nread_noise = 8\noffset = 100\n"


def loaded(folder, text, encoding="utf-8"):
    (folder / "batch.toml").write_text(text, encoding=encoding)
    return load_batch_settings(folder / "batch.toml")


@given(pattern=st.text(), frame_time_s=st.none() | st.floats(1e-9, 86_400))
def test_any_settings_come_back(tmp_path, pattern, frame_time_s):
    settings = replace(
        SETTINGS,
        movies=MovieChoice(pattern, axis={"channel": 1}, time_axis="z"),
        recording=RecordingSettings(frame_time_s=frame_time_s),
        localize=LocalizeSettings(region=Rectangle(1, 2, 30, 40)),
    )
    save_batch_settings(settings, tmp_path / "batch.toml")
    assert load_batch_settings(tmp_path / "batch.toml") == settings


def test_a_measured_camera_travels_beside_the_settings(tmp_path):
    calibration = Calibration(Camera(30, 8, 1, offset_map=np.ones((4, 4))), dark_movies=("dark.tif",))
    (tmp_path / "a").mkdir()
    save_batch_settings(BatchSettings(calibration), tmp_path / "a" / "batch.toml")
    moved = (tmp_path / "a").rename(tmp_path / "b")
    assert load_batch_settings(moved / "batch.toml").calibration == calibration


def test_the_template_holds_the_defaults_and_replaces_nothing(tmp_path):
    save_calibration(Camera(30, 8, 100), tmp_path / "camera.h5")
    write_template(tmp_path / "batch.toml")
    assert load_batch_settings(tmp_path / "batch.toml") == BatchSettings(Calibration(Camera(30, 8, 100)))
    with pytest.raises(InputError, match="exists"):
        write_template(tmp_path / "batch.toml")


def test_a_saved_camera_with_a_corrected_gain(tmp_path):
    save_calibration(Camera(30, 8, 100), saved_camera_path("iXon"))
    assert loaded(tmp_path, 'format_version = 1\n[camera]\nfile = "iXon"\ngain = 33').camera == Camera(
        33, 8, 100
    )


@pytest.mark.parametrize("version", [1, 2])
def test_every_version_opens(version):
    settings = load_batch_settings(Path(__file__).parents[2] / "fixtures" / f"batch_v{version}.toml")
    assert (settings.camera.gain, settings.recording.wavelength_nm, settings.states.states) == (30, 584, 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_by_notepad(tmp_path, encoding):
    assert loaded(tmp_path, START + '[movies]\npattern = "µ*"\n', encoding).movies.pattern == "µ*"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 3", "newer uSPT"),
        ("[camera]", "format_version = 2"),
        ("format_version = 1\n[camera]\ngain = 3", r"\[camera\] needs"),
        (START + "[linking]", "no section linking"),
        (START + "[link]\nmaxd = 3", r"link: unknown key maxd \(known: max_d_um2_s"),
        (START + "[recording]\nna = 1,4", r"line 7.*decimal point"),
        (START + "[recording]\nna = 14", "recording: NA is 14.0, but must be at most 2"),
        (START + "[states]\nstates = 2.5", "states.states: 2.5 is not a whole number"),
        (START + "[recording]\nframe_time_s = 0.005\nexposure_s = 5", "longer than the frame time"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, text)


def test_typed_values_hold_for_all_movies_and_those_from_a_file_do_not():
    analysis = Analysis().with_values(
        {"frame_time_s": "the movie"},
        calibration=SETTINGS.calibration,
        optics=Optics(160, 670),
        timing=Timing(0.01, 0.002),
    )
    assert settings_of(analysis).recording == RecordingSettings(160, 670, frame_time_s=None, exposure_s=0.002)
    with pytest.raises(InputError, match="Camera step"):
        settings_of(Analysis())


def test_a_value_may_have_a_unit(tmp_path):
    text = START + '[recording]\nframe_time_s = "5 ms"\npixel_size_nm = "0.16 µm"\n'
    assert loaded(tmp_path, text).recording == RecordingSettings(pixel_size_nm=160, frame_time_s=0.005)
    with pytest.raises(InputError, match="frame_time_s is '5 nm', but must be a number, in s or"):
        loaded(tmp_path, text.replace("5 ms", "5 nm"))


def test_a_camera_by_kind_data_sheet_and_map(tmp_path):
    np.save(tmp_path / "variance.npy", np.full((8, 9), 9.0))
    lines = 'kind = "scmos"\nelectrons_per_count = 0.5\noffset = 100\nvariance_map = "variance.npy"'
    (tmp_path / "b.toml").write_text(f"format_version = 2\n[camera]\n{lines}")
    settings = load_batch_settings(tmp_path / "b.toml")
    assert settings.camera.with_mean_offset() == Camera(2, 3, 100, kind="scmos")
    save_batch_settings(settings, tmp_path / "again.toml")
    assert load_batch_settings(tmp_path / "again.toml").camera == settings.camera
