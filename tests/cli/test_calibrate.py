import argparse

import numpy as np
import pytest

from uspt_gui.cli.camera_input import add_camera_arguments, camera_from
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.simulation.dark import simulate_dark
from uspt_gui.io.camera_file import load_calibration
from uspt_gui.io.movies import write_movie


@pytest.fixture(scope="module")
def dark(tmp_path_factory):
    path = tmp_path_factory.mktemp("dark") / "mörk film.tif"
    write_movie(path, simulate_dark(Camera(30, 8, 200), 50, 48, 64, dark_rate=0.1), em_setting=300)
    return path


def camera_given(*flags):
    parser = argparse.ArgumentParser()
    add_camera_arguments(parser)
    return camera_from(parser.parse_args(map(str, flags)))


@pytest.mark.parametrize(
    ("name", "gain", "noise"),
    [
        ("dark/ixon_closed_512.tif", (25, 29), (11, 13)),
        ("dark/ixon_kinetic_7x7.tif", (23, 26), (11, 12)),
        ("spots/ixon_ion_dark.tif", (25, 28), (11, 12)),
    ],
)
def test_real_cameras(uspt, data, name, gain, noise):
    found = uspt("calibrate", data / name, "--json").json
    assert gain[0] < found["gain"] < gain[1]
    assert noise[0] < found["read_noise"] < noise[1]
    assert ("dark rate drifts" in found["warnings"][0]) == ("closed" in name)


@pytest.mark.parametrize(
    ("name", "message"),
    [("dark/ixon_low_gain_5x5.tif", "not measurable"), ("spots/ixon_ion.tif", "a sample")],
)
def test_real_movies_that_cannot_tell_the_gain_leave_no_file(uspt, data, tmp_path, name, message):
    outcome = uspt("calibrate", data / name, "-o", tmp_path / "camera.h5")
    assert (outcome.code, outcome.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in outcome.err


@pytest.mark.parametrize(
    "name",
    [
        "cells/nucleus_ixon897.tif",
        "cells/nucleus_dim.tif",
        "cells/yeast.tif",
        "scmos/storm.tif",
        "scmos/dna_paint.tif",
        "scmos/microtubules.tif",
        "movies/smeagol_two_state.tif",
        "movies/pmhc.SPE",
        "movies/ixon.sif",
        "spots/stuck_particles.tif",
        "spots/five_spots.spe",
    ],
)
def test_real_samples_are_refused_by_name(uspt, data, name):
    outcome = uspt("calibrate", data / name)
    assert outcome.code == 2
    assert f"{(data / name).name} shows a sample" in outcome.err


@pytest.mark.parametrize(
    "scene",
    [
        ["molecules", "--frames", 30],
        ["molecules", "--frames", 2],
        ["molecules", "--frames", 30, "--molecules", 1],
        ["molecules", "--frames", 30, "--molecules", 200, "--photons", 100],
        ["molecules", "--frames", 30, "--photons", 50, "--background", 0.2],
        ["molecules", "--frames", 30, "--photons", 50, "--d", 0],
        ["beads", "--frames", 30, "--beads", 5],
    ],
)
def test_simulated_samples_are_refused(uspt, tmp_path, scene):
    assert uspt("simulate", *scene, "--size", 64, "-o", tmp_path / "sample.tif").code == 0
    assert "sample.tif shows a sample" in uspt("calibrate", tmp_path / "sample.tif").err


def test_the_file_holds_what_was_printed_and_where_it_came_from(uspt, dark, tmp_path):
    found = uspt("calibrate", dark, "-o", tmp_path / "camera.h5", "--name", "iXon: EM 300", "--json").json
    assert {"gain", "gain_se", "read_noise", "offset_mean", "dark_rate", "warnings"} <= set(found)
    saved = load_calibration(tmp_path / "camera.h5")
    assert (saved.camera.gain, saved.camera.em_setting) == (found["gain"], 300)
    assert saved.dark_movies == (str(dark.resolve()),)
    assert camera_given("--camera", "iXon: EM 300") == saved.camera


def test_a_movie_given_twice_counts_once(uspt, dark):
    assert uspt("calibrate", dark, dark, "--json").json["frames"] == 50


def test_movies_at_different_em_settings_are_refused(uspt, dark, tmp_path):
    write_movie(tmp_path / "other.tif", simulate_dark(Camera(10, 8, 200), 2, 48, 64), em_setting=100)
    assert "differ in their EM setting" in uspt("calibrate", dark, tmp_path / "other.tif").err


def test_the_output_cannot_replace_the_movie_or_lack_a_folder(uspt, dark, tmp_path):
    assert "would be overwritten" in uspt("calibrate", dark, "-o", dark).err
    assert "no folder" in uspt("calibrate", dark, "-o", tmp_path / "no" / "camera.h5").err


def test_camera_options(uspt, dark, tmp_path):
    file = tmp_path / "camera.h5"
    assert "Saved to" in uspt("calibrate", dark, "-o", file).out
    assert camera_given("--gain", 30, "--read-noise", 8, "--offset", 100) == Camera(30, 8, 100)
    regained = camera_given("--camera", file, "--gain", 40)
    assert (regained.gain, regained.offset_map.shape) == (40, (48, 64))
    assert camera_given("--camera", file, "--offset", 90).offset_map is None
    assert camera_given("--camera", file, "--mean-offset").offset_map is None
    crop = camera_given("--camera", file, "--crop-x", 5, "--crop-y", 2, "--crop-width", 9, "--crop-height", 4)
    assert (crop.offset_map == regained.offset_map[2:6, 5:14]).all()
    for flags, message in [
        ((), "--camera FILE"),
        (("--gain", 30), "--read-noise"),
        (("--camera", "x"), "called x"),
    ]:
        with pytest.raises(InputError, match=message):
            camera_given(*flags)


def test_an_scmos_from_darks_and_even_light_to_a_table(uspt, tmp_path):
    scmos = "--camera-kind", "scmos", "--size", 64
    for name, rate in (("dark", 0), ("lit", 200)):
        uspt("simulate", "dark", *scmos, "--frames", 100, "--dark-rate", rate, "-o", tmp_path / f"{name}.tif")
    uspt("simulate", "molecules", *scmos, "--frames", 30, "--molecules", 2, "-o", tmp_path / "cell.tif")
    assert "kind is sCMOS" in uspt("calibrate", tmp_path / "dark.tif").err
    file = tmp_path / "camera.h5"
    found = uspt(
        "calibrate", tmp_path / "dark.tif", "--light", tmp_path / "lit.tif", "-o", file, "--json"
    ).json
    assert (found["kind"], found["gain"], found["dark_rate"]) == ("scmos", pytest.approx(2.2, rel=0.02), None)
    found = uspt("localize", tmp_path / "cell.tif", "--camera", file, "--wavelength", 584, "--json").json
    assert found["localizations"] > 30
    assert not [warning for warning in found["warnings"] if "calibrat" in warning]


def test_a_camera_from_the_sample_is_marked_wherever_it_is_used(uspt, tmp_path):
    movie, file = tmp_path / "cell.tif", tmp_path / "camera.h5"
    uspt("simulate", "molecules", "--size", 64, "--frames", 200, "--molecules", 4, "-o", movie)
    assert "--from-sample" in uspt("localize", movie).err
    found = uspt("calibrate", "--from-sample", movie, "-o", file, "--json").json
    assert (found["kind"], found["estimated"], found["gain"]) == ("emccd", True, pytest.approx(30, rel=0.08))
    found = uspt(
        "localize", movie, "--camera", file, "--last-frame", 9, "-o", tmp_path / "t.csv", "--json"
    ).json
    assert any("estimated from a sample" in warning for warning in found["warnings"])
    linked = uspt("link", tmp_path / "t.csv", "-o", tmp_path / "tracks.csv", "--json").json
    assert "estimated from a sample" in str(linked["warnings"])


@pytest.mark.parametrize(
    ("name", "kind", "gain"),
    [("cells/nucleus_ixon897.tif", "emccd", 35.5), ("scmos/storm.tif", "scmos", 2.11)],
)
def test_real_samples_tell_their_camera(uspt, data, name, kind, gain):
    found = uspt("calibrate", "--from-sample", data / name, "--json").json
    assert (found["kind"], found["gain"]) == (kind, pytest.approx(gain, rel=0.2))


def test_a_real_ixon_correlates_its_rows(uspt, data):
    assert (
        0.13 < uspt("calibrate", data / "dark/ixon_closed_512.tif", "--json").json["row_correlation"] < 0.23
    )


def test_a_data_sheet_and_maps_as_options(tmp_path):
    sheet = "--electrons-per-count", 0.5, "--read-noise-electrons", 1.5
    assert camera_given("--camera-kind", "ccd", *sheet, "--offset", 99) == Camera(2, 3, 99, kind="ccd")
    np.save(tmp_path / "v.npy", np.full((8, 9), 4.0))
    camera = camera_given("--variance-map", tmp_path / "v.npy", "--gain", 2, "--offset", 99)
    assert (camera.kind, camera.read_noise, camera.map_shape) == ("scmos", 2, (8, 9))
