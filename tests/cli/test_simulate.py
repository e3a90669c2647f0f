import numpy as np
import pytest
import tifffile

from uspt_gui.experiment.examples import example_movie
from uspt_gui.io.camera_file import load_calibration
from uspt_gui.io.masks import read_mask
from uspt_gui.io.movies import open_movie
from uspt_gui.io.tables import read_table


def test_molecule_movie_and_truth_open_with_their_pixel_size_and_timing(uspt, tmp_path):
    options = ["--frames", 20, "--size", 40, "--pixel-size", 110, "--frame-time", 0.02, "--exposure", 0.004]
    made = uspt(
        "simulate", "molecules", *options, "--d", "0.5", "-o", tmp_path / "zellen ü.tif", "--json"
    ).json
    with open_movie(made["movie"]) as movie:
        assert movie.shape == (20, 40, 40)
        assert (movie.metadata.pixel_size_nm.value, movie.metadata.exposure_s.value) == (110, 0.004)
        counts = movie.read(0, 20)
    truth = read_table(made["truth"])
    assert truth.frame_time_s.value == 0.02
    row, column = (np.rint(truth.table[name] / 110).astype(int) for name in ("y_nm", "x_nm"))
    assert np.median(counts[truth.table["frame"], row, column]) > 3 * np.median(counts)


def test_the_seed_decides_the_movie(uspt, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert (
            uspt("simulate", "beads", "--frames", 2, "--seed", seed, "-o", tmp_path / f"{name}.tif").code == 0
        )
    first, again, other = (tifffile.imread(tmp_path / f"{name}.tif") for name in "abc")
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_dark_truth_is_the_camera_that_also_films_the_other_movies(uspt, tmp_path):
    shared = ["--size", 32, "--frames", 200, "--gain", 55]
    made = uspt("simulate", "dark", *shared, "--seed", 4, "-o", tmp_path / "dark.tif", "--json").json
    uspt("simulate", "molecules", *shared, "--molecules", 0, "--background", 0, "-o", tmp_path / "unlit.tif")
    camera = load_calibration(made["truth"]).camera
    assert camera.gain == 55
    assert camera.offset_map.std() > 2
    assert np.std(tifffile.imread(tmp_path / "unlit.tif").mean(axis=0) - camera.offset_map) < 0.7


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["beads", "--size", 20, "-o", "m.tif"], "do not fit"),
        (["molecules", "--exposure", 1, "-o", "m.tif"], "longer than the frame time"),
        (["dark", "--gain", 0, "-o", "m.tif"], "Gain is 0"),
        (["dark", "-o", "m.csv"], "in .tif"),
        (["dark", "-o", "absent/m.tif"], "no folder"),
    ],
)
def test_bad_input_leaves_no_file(uspt, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    outcome = uspt("simulate", *arguments)
    assert outcome.code == 2
    assert cause in outcome.err
    assert not list(tmp_path.iterdir())


def test_an_example_is_made_once():
    path = example_movie("dark")
    made_at = path.stat().st_mtime_ns
    assert example_movie("dark") == path
    assert path.stat().st_mtime_ns == made_at


@pytest.mark.parametrize(
    ("kind", "pixel_size_nm", "exposure_s", "cells"),
    [
        ("strobed", 107, 0.002, 1),
        ("continuous", 107, 0.01, 1),
        ("bacteria", 80, 0.003, 9),
        ("crowded", 107, 0.002, 0),
    ],
)
def test_cell_scenes_bring_their_microscope_and_mask(uspt, tmp_path, kind, pixel_size_nm, exposure_s, cells):
    made = uspt("simulate", kind, "--frames", 3, "-o", tmp_path / "m.tif", "--json").json
    with open_movie(made["movie"]) as movie:
        assert movie.metadata.pixel_size_nm.value == pytest.approx(pixel_size_nm)
        assert movie.metadata.exposure_s.value == pytest.approx(exposure_s)
    assert {"z_nm", "state", "cell"} <= set(read_table(made["truth"]).table)
    assert (read_mask(made["mask"], pixel_size_nm).labels.max() if "mask" in made else 0) == cells


def test_a_simulated_mask_replaces_an_earlier_one_but_not_the_users(uspt, tmp_path):
    command = "simulate", "bacteria", "--frames", 2, "-o", tmp_path / "m.tif"
    assert uspt(*command).code == uspt(*command).code == 0
    tifffile.imwrite(tmp_path / "m_mask.tif", np.eye(8, dtype=np.uint16))
    assert uspt(*command).code == 2
    assert tifffile.imread(tmp_path / "m_mask.tif").shape == (8, 8)
