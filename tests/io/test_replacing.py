"""An output replaces an empty file or an earlier output of its kind, and nothing else."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
from matplotlib.figure import Figure as Canvas
from PIL import Image

from tests.io.writers import WRITERS, contents, positions
from uspt_gui import InputError, Progress, read_table, write_table
from uspt_gui.io import output_kinds
from uspt_gui.io.atomic import OutputKind, check_output
from uspt_gui.io.camera_file import CAMERA_FORMAT
from uspt_gui.io.masks import SIMULATED_MASK
from uspt_gui.io.project_file import PROJECT_FORMAT
from uspt_gui.io.tables.earlier import SIDECAR, TABLE, remove_table
from uspt_gui.io.tables.picasso import DESCRIPTION

FIXTURES = Path(__file__).parents[1] / "fixtures"
REFUSED = "would be overwritten, but it is not"


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """The file of each writer, alone in a folder with its companions."""
    paths = {name: tmp_path_factory.mktemp("output") / f"a{each.suffix}" for name, each in WRITERS.items()}
    for name, path in paths.items():
        WRITERS[name].write(path, 1)
    return paths


@pytest.fixture(scope="module")
def users_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    frames = np.random.default_rng(0).integers(90, 200, (5, 16, 16), np.uint16)
    tifffile.imwrite(folder / "raw.tif", frames, imagej=True, metadata={"exposure_s": 0.01, "axes": "TYX"})
    tifffile.imwrite(folder / "projection.tif", frames.mean(axis=0, dtype=np.float32), imagej=True)
    Image.fromarray((frames[0] > 150).astype(np.uint8)).save(folder / "mask.png")
    Image.new("RGB", (1920, 1080), "white").save(folder / "screenshot.png", dpi=(96, 96))
    for suffix in ("png", "svg"):
        Canvas().savefig(folder / f"plot.{suffix}", dpi=200)
    positions(0).to_csv(folder / "in_our_columns.csv", index=False)
    (folder / "thunderstorm.csv").write_text('"id","frame","x [nm]","y [nm]"\n1,1,5,5\n')
    (folder / "tracks.xml").write_text('<?xml version="1.0"?>\n<Tracks from="TrackMate v7"></Tracks>')
    (folder / "notes.toml").write_text("[camera]\nmodel = 'iXon'\n")
    (folder / "page.html").write_text("<html>Made with uSPT</html>")
    scipy.io.savemat(folder / "tracks.mat", {"x": frames})
    for name, array in (("frames", frames), ("locs", positions(0).to_records(index=False))):
        with h5py.File(folder / f"{name}.h5", "w") as file:
            file[name] = array
    return list(folder.iterdir())


def assert_refused(name, path, match=REFUSED):
    before = contents(path.parent)
    with pytest.raises(InputError, match=match):
        WRITERS[name].write(path, 2)
    assert contents(path.parent) == before


@pytest.mark.parametrize("name", WRITERS)
def test_an_empty_file_and_an_earlier_output_are_replaced(tmp_path, outputs, name):
    path = tmp_path / outputs[name].name
    path.touch()
    WRITERS[name].write(path, 1)
    first = contents(tmp_path)
    WRITERS[name].write(path, 2)
    assert contents(tmp_path).keys() == contents(outputs[name].parent).keys()
    assert all(first[file] != content for file, content in contents(tmp_path).items())


@pytest.mark.parametrize("name", WRITERS)
def test_no_other_file_is_replaced_whatever_its_name(tmp_path, outputs, users_files, name):
    other_kinds = [path for other, path in outputs.items() if WRITERS[other].kind != WRITERS[name].kind]
    for source in users_files + other_kinds:
        assert_refused(name, shutil.copy(source, tmp_path / outputs[name].name))


@pytest.mark.parametrize("name", WRITERS)
def test_a_users_file_at_a_companions_name_stops_the_whole_output(tmp_path, outputs, name):
    for companion in contents(outputs[name].parent).keys() - {outputs[name].name}:
        (tmp_path / companion).write_text('{"sample": "HeLa"}')
        assert_refused(name, tmp_path / outputs[name].name)
        (tmp_path / companion).unlink()


@pytest.mark.parametrize(
    ("name", "source"),
    [("thunderstorm", "thunderstorm.csv"), ("picasso", "locs.h5"), ("dark", "projection.tif")],
)
def test_a_leftover_companion_does_not_vouch_for_a_users_file(tmp_path, outputs, users_files, name, source):
    shutil.copytree(outputs[name].parent, tmp_path, dirs_exist_ok=True)
    assert_refused(name, shutil.copy(users_files[0].with_name(source), tmp_path / outputs[name].name))


def test_a_mask_made_from_a_rendered_image_is_kept(tmp_path, outputs):
    with tifffile.TiffFile(outputs["image.tif"]) as tiff:
        mask, notes = (tiff.asarray() > 0).astype(np.uint8), {"Info": tiff.imagej_metadata["Info"]}
    for software in (False, "tifffile.py"):  # as saved by ImageJ, and by a script
        tifffile.imwrite(tmp_path / "a.tif", mask, imagej=True, metadata=notes, software=software)
        assert_refused("image.tif", tmp_path / "a.tif")


def test_a_description_that_another_table_needs_is_kept(tmp_path):
    WRITERS["picasso"].write(tmp_path / "a.hdf5", 1)
    assert_refused("picasso", tmp_path / "a.h5", "is taken")
    with (tmp_path / "a.yaml").open("a") as description:
        description.write("---\nGenerated by: Picasso Filter\n")
    assert_refused("picasso", tmp_path / "a.hdf5")


def test_our_table_is_replaced_after_an_edit_or_without_its_json(tmp_path):
    path = tmp_path / "a.csv"
    write_table(positions(1), path)
    positions(1).head().to_csv(path, sep=";", index=False)
    write_table(positions(2).assign(crlb_nm=9.0, close_neighbour=0), path)
    (tmp_path / "a.csv.json").unlink()
    write_table(positions(3), path)
    np.testing.assert_allclose(read_table(path).table["x_nm"], positions(3)["x_nm"])


@pytest.mark.parametrize(
    ("name", "file"),
    [
        *((name, f"outputs_v1/{name}") for name in WRITERS if name.startswith(("plot", "image"))),
        *(
            (name, f"outputs_v1/{name}{WRITERS[name].suffix}")
            for name in (
                "thunderstorm",
                "picasso",
                "trackmate",
                "spoton",
                "vbsptu",
                "dark",
                "molecules",
                "report",
            )
        ),
        ("plot.png", "outputs_v1/diagram.png"),
        ("plot.svg", "outputs_v1/diagram.svg"),
        ("uspt", "table_v1.csv"),
        ("camera", "camera_v1.h5"),
        ("project", "project_v1.uspt"),
        ("settings", "batch_v1.toml"),
    ],
)
def test_outputs_of_the_first_release_count_as_earlier_outputs(tmp_path, name, file):
    for source in FIXTURES.glob(f"{file.split('.')[0]}*"):
        shutil.copyfile(source, tmp_path / source.name)
    WRITERS[name].write(tmp_path / Path(file).name, 2)
    assert (tmp_path / Path(file).name).read_bytes() != (FIXTURES / file).read_bytes()


def test_no_real_file_passes_for_an_output(data):
    kinds = [kind for kind in vars(output_kinds).values() if isinstance(kind, OutputKind)]
    kinds += [
        SIMULATED_MASK,
        TABLE,
        SIDECAR,
        DESCRIPTION,
        CAMERA_FORMAT.output_kind,
        PROJECT_FORMAT.output_kind,
    ]
    files = [path for path in data.rglob("*") if path.is_file()]
    assert files and not [(path, kind.name) for path in files for kind in kinds if kind.holds(path)]


@pytest.mark.parametrize("arrival", ["a.csv", "a.csv.json"])
def test_a_file_that_arrives_during_the_work_is_kept(tmp_path, arrival):
    arrive = Progress(on_update=lambda *_: (tmp_path / arrival).write_text("recorded just now"))
    with pytest.raises(InputError, match=REFUSED):
        write_table(positions(1), tmp_path / "a.csv", progress=arrive)
    assert contents(tmp_path) == {arrival: b"recorded just now"}


@pytest.mark.parametrize("name", ["uspt", "picasso", "settings", "dark", "molecules"])
def test_if_any_file_is_locked_all_stay_as_they_were(tmp_path, outputs, monkeypatch, name):
    shutil.copytree(outputs[name].parent, tmp_path, dirs_exist_ok=True)
    rename = Path.replace
    for locked in contents(tmp_path):

        def rename_unless_locked(source, target, locked=locked):
            if locked in (source.name, target.name):
                raise PermissionError(13, "Access is denied")
            return rename(source, target)

        monkeypatch.setattr(Path, "replace", rename_unless_locked)
        assert_refused(name, tmp_path / outputs[name].name, f"{locked}: Access is denied")


def test_a_link_to_a_disk_that_is_away_is_kept(tmp_path):
    try:
        (tmp_path / "a.csv").symlink_to(tmp_path / "away" / "a.csv")
    except OSError:
        pytest.skip("this system does not allow links")
    with pytest.raises(InputError, match="is a link"):
        check_output(tmp_path / "a.csv")


def test_only_our_own_table_is_removed(tmp_path):
    write_table(positions(1), tmp_path / "ours.csv")
    (tmp_path / "theirs.csv").write_text("t,x,y\n0,1,1\n")
    for name in ("ours.csv", "theirs.csv", "absent.csv"):
        remove_table(tmp_path / name)
    assert list(contents(tmp_path)) == ["theirs.csv"]
