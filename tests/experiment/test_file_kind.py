import h5py
import pytest

from tests.io.movies.making import counts
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.experiment.file_kind import file_kind, movies_in
from uspt_gui.io.camera_file import save_calibration
from uspt_gui.io.movies import write_movie


def test_content_decides_before_the_name(tmp_path):
    write_movie(tmp_path / "movie.csv", counts(2))
    save_calibration(Camera(30, 8, 100), tmp_path / "camera.hdf5")
    h5py.File(tmp_path / "table.h5", "w").close()
    (tmp_path / "project.uspt").write_text("damaged, which the project reader explains")
    (tmp_path / "table.TXT").write_text("frame,x,y")
    assert [file_kind(path) for path in sorted(tmp_path.iterdir())] == [
        "camera",
        "movie",
        "project",
        "table",
        "table",
    ]
    assert file_kind(tmp_path) == "movie"


@pytest.mark.parametrize(("name", "cause"), [("a.png", "not a movie"), ("a.yaml", "beside it")])
def test_other_files_are_refused(tmp_path, name, cause):
    (tmp_path / name).write_text("something")
    with pytest.raises(InputError, match=cause):
        file_kind(tmp_path / name)


def test_a_split_recording_is_listed_once(tmp_path):
    listed = ["a2.tif", "a10.nd2", "b_MMStack_Pos0.ome.tif", "b_MMStack_Pos1.ome.tif"]
    for name in (*listed, "b_MMStack_Pos0_1.ome.tif", "._a2.tif", "notes.txt"):
        (tmp_path / name).touch()
    assert [path.name for path in movies_in(tmp_path)] == listed
