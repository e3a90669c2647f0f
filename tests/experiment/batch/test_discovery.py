from dataclasses import replace

import numpy as np
import pytest
import tifffile

from tests.experiment.batch.movies import SETTINGS
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT
from uspt_gui.experiment.batch.discovery import find_movies
from uspt_gui.experiment.batch.settings import MovieChoice


def write(folder, *names, frames=2):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        tifffile.imwrite(folder / name, np.zeros((frames, 8, 8), np.uint16))


def found(folder, **choice):
    movies, warnings = find_movies(folder, replace(SETTINGS, movies=MovieChoice(**choice)), SILENT)
    return {movie.file: movie.stem for movie in movies}, warnings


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
        find_movies(tmp_path, replace(SETTINGS, calibration=calibration), SILENT)
    with pytest.raises(InputError, match="is not a folder"):
        found(tmp_path / "dark.tif")
