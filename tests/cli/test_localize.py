import pandas as pd
import pytest

import uspt_gui
from tests.core.localization.scenes import CAMERA, OPTICS, record, spot
from uspt_gui.io.movies import write_movie

TYPED = ["--gain", 25, "--read-noise", 6, "--offset", 100, "--wavelength", 584]
COLUMNS = ["frame", "x_nm", "y_nm", "x_err_nm", "y_err_nm", "crlb_nm", "photons", "background", "width_nm"]


@pytest.fixture
def movie(tmp_path):
    path = tmp_path / "två spots.tif"
    write_movie(path, record(1.5 + spot((40, 40), 10, 12) + spot((40, 40), 30, 25), 10), pixel_size_nm=80)
    return path


def test_the_command_writes_what_the_api_returns(uspt, movie, tmp_path):
    printed = uspt("localize", movie, *TYPED, "-o", tmp_path / "locs.csv", "--json").json
    assert (printed["localizations"], printed["rejected"]) == (20, 0)
    table = pd.read_csv(tmp_path / "locs.csv")
    assert list(table)[:9] == COLUMNS
    pd.testing.assert_frame_equal(table, uspt_gui.localize(movie, CAMERA, OPTICS).table, check_dtype=False)


def test_the_gain_that_the_movie_implies_is_printed_whatever_was_typed(uspt, movie):
    right, wrong = (uspt("localize", movie, *TYPED, "--gain", gain, "--json").json for gain in (25, 70))
    for printed in (right, wrong):
        assert abs(printed["implied_gain"] - 25) < 3 * printed["implied_gain_se"] < 6
    assert right["warnings"] == []
    assert f"a gain of {wrong['implied_gain']:.3g} ±" in " ".join(wrong["warnings"])


def test_rejected_spots_are_written_with_their_reasons(uspt, tmp_path):
    movie, rejected = tmp_path / "movie.tif", tmp_path / "rejected.csv"
    light = 1.5 + spot((40, 40), 8, 10) + spot((40, 40), 30, 28, 1e5)
    write_movie(movie, record(light, 10), pixel_size_nm=80)
    for _ in range(2):  # the second run replaces the first's file
        printed = uspt("localize", movie, *TYPED, "--rejected", rejected, "--json").json
    table = pd.read_csv(rejected)
    assert list(table) == ["frame", "x_nm", "y_nm", "reason"]
    assert table.reason.value_counts().to_dict() == printed["rejected_by_reason"] == {"saturated pixels": 10}
    assert list(table.frame) == list(range(10))
    assert (table[["x_nm", "y_nm"]] - [2400, 2240]).abs().max(axis=None) <= 160


def test_rejected_spots_do_not_replace_the_table(uspt, movie, tmp_path):
    path = tmp_path / "locs.csv"
    assert "a file each" in uspt("localize", movie, *TYPED, "-o", path, "--rejected", path).err
    assert not path.exists()


def test_region_and_frames(uspt, movie):
    arguments = ["--region", 20, 0, 20, 40, "--first-frame", 2, "--last-frame", 4, "--psf", "symmetric"]
    assert uspt("localize", movie, *TYPED, *arguments, "--json").json["localizations"] == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--gain", 0], "Gain is 0.0, but must be above 0"),
        (["--pixel-size", -80], "Pixel size is -80.0"),
        (["--threads", 0], "at least 1"),
        (["--region", 0, 0, 0, 5], "at least one pixel"),
        (["--first-frame", 10], "ends at frame 9"),
        (["--offset", 70_000], "not below the movie's highest count"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_no_file(uspt, movie, tmp_path, arguments, message):
    outcome = uspt("localize", movie, *TYPED, *arguments, "-o", tmp_path / "locs.csv")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert list(tmp_path.iterdir()) == [movie]


def test_the_output_may_be_neither_the_movie_nor_in_a_missing_folder(uspt, movie, tmp_path):
    before = movie.read_bytes()
    assert "is an input" in uspt("localize", movie, *TYPED, "-o", movie).err
    assert "there is no folder" in uspt("localize", movie, *TYPED, "-o", tmp_path / "no" / "locs.csv").err
    assert movie.read_bytes() == before


def test_a_missing_pixel_size_is_asked_for(uspt, tmp_path):
    write_movie(tmp_path / "plain.tif", record(spot((20, 20), 9, 9)))
    assert "--pixel-size" in uspt("localize", tmp_path / "plain.tif", *TYPED).err
