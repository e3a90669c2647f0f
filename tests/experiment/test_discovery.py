from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.experiment.batch.movies import SETTINGS
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT
from uspt_gui.experiment.batch.run import run_batch
from uspt_gui.experiment.discovery import find_recordings, is_one_movie, masks_of, recordings_among
from uspt_gui.experiment.discovery_settings import MaskChoice, MovieChoice
from uspt_gui.experiment.naming import propose_groups


def write(folder, *names, frames=2):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        tifffile.imwrite(folder / name, np.zeros((frames, 8, 8), np.uint16))


def found(folder, **choice):
    movies, warnings = find_recordings(folder, MovieChoice(**choice), MaskChoice(), (), SILENT)
    return {movie.file: movie.name for movie in movies}, warnings


def test_subfolders_and_folders_of_frames(tmp_path):
    write(tmp_path, "a_b.tif", ".hidden.tif", "a/b.tif", "a/c.tif")
    write(tmp_path, "frames/t1.tif", "frames/t2.tif", frames=1)
    movies, warnings = found(tmp_path)
    assert list(movies) == ["a_b.tif"]
    assert "switch on subfolders" in warnings[0]
    movies, _ = found(tmp_path, subfolders=True)
    assert movies == {"a_b.tif": "a_b", "a/b.tif": "a_b_2", "a/c.tif": "a_c", "frames": "frames"}
    assert list(found(tmp_path, subfolders=True, pattern="C.*")[0]) == ["a/c.tif"]


def test_a_split_set_is_one_movie_and_each_position_another(tmp_path):
    write(tmp_path, "x_MMStack_Pos0.ome.tif", "x_MMStack_Pos0_1.ome.tif")
    with tifffile.TiffWriter(tmp_path / "y.ome.tif") as writer:
        for _ in range(2):
            writer.write(np.zeros((2, 8, 8), np.uint16), metadata={"axes": "TYX"})
    stems = ["x_MMStack_Pos0", "y_series0", "y_series1"]
    assert list(found(tmp_path)[0].values()) == stems


def test_the_dark_movie_is_passed_over_and_an_empty_folder_explained(tmp_path):
    write(tmp_path, "dark.tif")
    calibration = replace(SETTINGS.calibration, dark_movies=(str((tmp_path / "dark.tif").resolve()),))
    with pytest.raises(InputError, match=r"no movies.*dark\.tif was passed over"):
        run_batch(tmp_path, replace(SETTINGS, calibration=calibration), tmp_path / "out")
    with pytest.raises(InputError, match="is not a folder"):
        found(tmp_path / "dark.tif")


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("frame,x_nm,y_nm")


def test_no_recording_is_taken_twice(tmp_path):
    write(tmp_path, "cell1.tif", "cell1_mask.tif")
    touch(tmp_path, "cell1_truth.csv", "cell10.csv", "b_locs.csv", "b_tracks.csv", "cell1_metadata.txt")
    touch(tmp_path, "old/summary.csv", "old/resume/x.csv", "old/movies/cell1_locs.csv")
    movies, warnings = found(tmp_path, subfolders=True)
    assert list(movies) == ["cell1.tif"]
    assert 'b_locs.csv, b_tracks.csv and cell10.csv, set take = "both"' in warnings[0]
    both, warnings = found(tmp_path, subfolders=True, take="both")
    assert list(both) == ["cell1.tif", "b_tracks.csv", "cell10.csv"]
    assert "second table of one recording: b_locs.csv" in warnings[0]


def test_chosen_files_pair_up_by_name(tmp_path):
    write(tmp_path, "a.tif", "a_mask.tif", "b.tif")
    touch(tmp_path, "a spots.csv", "b2.csv")
    movies, tables = sorted(tmp_path.glob("*.tif")), sorted(tmp_path.glob("*.csv"))
    pairs = [
        (each.movie and each.movie.path.name, each.table and each.table.name, len(each.masks))
        for each in recordings_among(movies, tables, MaskChoice(), SILENT)
    ]
    assert pairs == [("b.tif", None, 0), ("a.tif", "a spots.csv", 1), (None, "b2.csv", 0)]


def test_masks_are_found_by_pattern(tmp_path):
    write(tmp_path, "masks/c[1]_cp.tif", "masks/c1_cp.tif")
    choice = MaskChoice(pattern="masks/{name}_*.tif")
    for name in ("c[1].ome.tif", "c[1]_tracks.csv"):
        assert masks_of(tmp_path / name, choice) == (tmp_path / "masks" / "c[1]_cp.tif",)
    with pytest.raises(InputError, match="must hold"):
        MaskChoice(pattern="mask.tif")


@pytest.mark.parametrize(
    "expected",
    [
        {"lab/wt/a.tif": ("wt", ""), "lab/ko/a.tif": ("ko", "")},
        {
            "lab/wt/rep1/a.tif": ("wt", "rep1"),
            "lab/wt/Rep 2/a.tif": ("wt", "Rep 2"),
            "lab/ko/n1/a.tif": ("ko", "n1"),
        },
        {"lab/2026-03-01/wt/a.tif": ("wt", "2026-03-01"), "lab/20260308/ko/a.tif": ("ko", "20260308")},
        {"lab/wt/day1/raw/a.tif": ("wt", "day1"), "lab/wt/day2/raw/a.tif": ("wt", "day2")},
        {"lab/wt/x_1/x_1_MMStack.ome.tif": ("wt", ""), "lab/wt/cell2/a.tif": ("wt", "")},
        {
            "lab/10nM/A/a.tif": ("10nM", "A"),
            "lab/10nM/A/b.tif": ("10nM", "A"),
            "lab/0nM/odd one/a.tif": ("0nM", ""),
        },
        {"lab/wt/rep1/a.tif": ("wt", "rep1")},
    ],
)
def test_conditions_and_replicates_come_from_the_folders(expected):
    assert propose_groups([Path("/") / path for path in expected]) == list(expected.values())


def test_a_folder_of_masks_is_no_movie(tmp_path):
    write(tmp_path, "a1.tif", "a2.tif")
    write(tmp_path, "masks/a1.tif", "masks/a2.tif", frames=1)
    choices = MovieChoice(subfolders=True), MaskChoice(pattern="masks/{name}.tif")
    assert [each.file for each in find_recordings(tmp_path, *choices, (), SILENT)[0]] == ["a1.tif", "a2.tif"]


def test_a_dropped_folder_is_one_movie_only_if_it_holds_single_frames(tmp_path):
    write(tmp_path, "frames/t1.tif", "frames/t2.tif", "gap/t1.tif", "gap/t2.tif", "gap/t4.tif", frames=1)
    write(tmp_path, "movies/a.tif", "movies/b.tif")
    write(tmp_path, "movies/a_mask.tif", frames=1)
    assert [is_one_movie(tmp_path / name) for name in ("frames", "gap", "movies", ".")] == [
        True,
        True,
        False,
        False,
    ]
