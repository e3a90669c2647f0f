"""Maps made elsewhere, a data sheet's values, and maps that do not lie on the movie."""

import numpy as np
import pytest
import tifffile

from tests.core.camera.chips import new_chip
from tests.core.localization.scenes import OPTICS, spot
from uspt_gui import Camera, InputError, camera_from_maps, localize
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.settings import DataSheet
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.io.camera_maps import read_map
from uspt_gui.io.movies import write_movie
from uspt_gui.steps.camera.placement import check_placement
from uspt_gui.steps.camera.told import told_calibration

CHIP = new_chip("scmos", (64, 64))
MOVIE = ArrayFrames(CHIP.film(CHIP.rng.poisson(3 + spot((64, 64), 20, 30, 500), (20, 64, 64))))


@pytest.fixture
def maps(tmp_path):
    paths = tmp_path / "offset.tif", tmp_path / "variance.npy", tmp_path / "gain.tif"
    tifffile.imwrite(paths[0], CHIP.offset[None])
    np.save(paths[1], np.asfortranarray(CHIP.noise**2).astype(">f8"))
    tifffile.imwrite(paths[2], CHIP.gain.astype(np.float32))
    return paths


def test_three_maps_are_an_scmos(maps):
    camera = camera_from_maps(*maps)
    assert (camera.kind, camera.gain) == ("scmos", pytest.approx(np.median(CHIP.gain)))
    np.testing.assert_allclose(camera.variance_map, CHIP.noise**2, rtol=1e-6)
    assert camera_from_maps(maps[0], gain=30, read_noise=8).kind == "emccd"
    with pytest.raises(InputError, match="gain is not known"):
        camera_from_maps(*maps[:2])
    with pytest.raises(InputError, match="no variance or gain map"):
        camera_from_maps(*maps, kind="emccd")


def test_a_few_dead_pixels_are_left_out_and_many_are_refused(maps):
    variance = CHIP.noise**2
    variance[3, 4], variance[5, 6] = 0, np.nan
    np.save(maps[1], variance)
    assert np.argwhere(camera_from_maps(*maps).hot_pixels).tolist() == [[3, 4], [5, 6]]
    np.save(maps[1], variance - 9)
    with pytest.raises(InputError, match="variance map is not a number"):
        camera_from_maps(*maps)


@pytest.mark.parametrize("held", [np.ones((3, 8, 8)), np.ones(5), np.ones((0, 4)), np.array([[{}] * 2] * 2)])
def test_what_is_no_map_is_refused(tmp_path, held):
    np.save(tmp_path / "map.npy", held)
    with pytest.raises(InputError, match=r"map\.npy"):
        read_map(tmp_path / "map.npy")


@pytest.mark.parametrize("index", [0, 1])
def test_a_damaged_map_is_read_or_refused(maps, index):
    rng, whole = np.random.default_rng(index), maps[index].read_bytes()
    for _ in range(30):
        damaged = bytearray(whole[: rng.integers(1, 2 * len(whole))])
        damaged[rng.integers(min(len(damaged), 150))] = rng.integers(256)
        maps[index].write_bytes(damaged)
        try:
            assert read_map(maps[index]).ndim == 2
        except InputError as error:
            assert maps[index].name in str(error)


def test_a_data_sheet():
    camera = told_calibration(None, {"kind": "scmos", "offset": 100}, DataSheet(0.5, 1.5)).camera
    assert camera == Camera(2, 3, 100, kind="scmos")
    assert told_calibration(None, {"offset": 100}, DataSheet(5, 50, 200)).camera == Camera(40, 10, 100)
    with pytest.raises(InputError, match="EM gain"):
        told_calibration(None, {"offset": 100}, DataSheet(0.5, 1.5))
    with pytest.raises(InputError, match="given twice"):
        told_calibration(None, {"kind": "ccd", "offset": 100, "gain": 2}, DataSheet(0.5, 1.5))


def test_typed_values_scale_their_maps():
    camera = told_calibration(Calibration(CHIP.truth), {"gain": 5.0, "read_noise": 4.0, "offset": 9.0}).camera
    assert (np.median(camera.gain_map), np.median(camera.variance_map)) == pytest.approx((5, 16))
    assert camera.offset_map is None


@pytest.mark.parametrize(
    ("move", "words"),
    [
        (np.transpose, "is transposed\\."),
        (np.flipud, "upside down"),
        (lambda image: np.rot90(image, -1), "turned clockwise"),
        (lambda image: np.roll(image, 1, axis=1), "shifted 1 pixel right"),
        (lambda image: np.roll(image, (-9, -2), axis=(0, 1)), "2 pixels left and 9 pixels up"),
    ],
)
def test_a_misplaced_map_is_named(move, words):
    camera = CHIP.truth.with_maps(variance_map=move(CHIP.noise**2))
    with pytest.raises(InputError, match=f"variance map.*{words}"):
        check_placement(MOVIE, camera)


def test_the_maps_of_another_chip_get_a_warning():
    (warning,) = check_placement(MOVIE, new_chip("scmos", (64, 64), seed=1).truth)
    assert "not noisy in this movie" in warning


def test_maps_in_place_or_without_a_pattern_pass(tmp_path):
    assert check_placement(MOVIE, CHIP.truth) == ()
    assert check_placement(MOVIE, CHIP.truth.with_maps(variance_map=np.full((64, 64), 9.0))) == ()
    write_movie(tmp_path / "movie.tif", MOVIE)
    assert len(localize(tmp_path / "movie.tif", CHIP.truth, OPTICS).table) == 20
    with pytest.raises(InputError, match="transposed"):
        localize(tmp_path / "movie.tif", CHIP.truth.with_maps(variance_map=CHIP.noise.T**2), OPTICS)


def test_real_maps_fit_their_movie_only_one_way(data):
    camera = camera_from_maps(*(data / f"scmos/storm_{name}.tif" for name in ("offset", "variance", "gain")))
    movie = ArrayFrames(tifffile.imread(data / "scmos/storm.tif"))
    assert check_placement(movie, camera) == ()
    with pytest.raises(InputError, match="transposed"):
        check_placement(movie, camera.with_maps(**{name: image.T for name, image in camera.maps.items()}))
