import pytest

from tests.experiment.report_reading import read_report
from uspt_gui.core.simulation.cell_settings import BacteriaSceneSettings
from uspt_gui.io.movies import open_movie, write_movie
from uspt_gui.steps.simulate import simulate

CAMERA = "--gain", 30, "--read-noise", 8, "--offset", 100, "--wavelength", 584


@pytest.fixture(scope="module")
def movie(tmp_path_factory):
    scene = BacteriaSceneSettings(frames=300, size_px=80, cells=4, defects=False)
    return simulate(tmp_path_factory.mktemp("plant") / "cells.tif", scene).movie_path


def test_plant_reports_what_was_asked_for_and_leaves_the_movie_alone(uspt, movie, tmp_path):
    before, page = movie.read_bytes(), tmp_path / "planted.html"
    asked = "--d", 0, "--photons", 500, "--depth", 200, "--positions", 1500
    result = uspt("plant", movie, *CAMERA, *asked, "-o", page, "--json").json
    assert (result["photons"], result["d_um2_s"], result["depth_nm"]) == (500, [0], 200)
    assert result["exposure_s"] == pytest.approx(0.003) and result["warnings"] == []
    assert result["recall"] > 0.97 and 0.92 < result["coverage95"] < 0.99 and result["verdict"] != "fail"
    assert result["ratio"] == pytest.approx(result["estimated_nm"] / result["actual_nm"])
    assert [level["photons"] for level in result["by_photons"]] == [125, 250, 500, 1000, 2000]
    report = read_report(page)
    assert "Planted molecules" in report.headings and len(report.pictures) == 3
    assert "adding simulated molecules of 500 photons" in report.text and result["summary"] in report.text
    assert movie.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "cause"),
    [(("--photons", 5), "too dim"), (("--photons", 3000, "--saturation", 1000), "saturate the camera")],
)
def test_missed_molecules_fail_with_their_cause_and_exit_code_0(uspt, movie, options, cause):
    outcome = uspt("plant", movie, *CAMERA, *options, "--positions", 500)
    assert outcome.code == 0 and outcome.out.startswith("Most planted molecules are missed")
    assert cause in outcome.out and "nan" not in outcome.out


def test_a_movie_without_a_frame_time_needs_one(uspt, movie, tmp_path):
    with open_movie(movie) as opened:
        write_movie(tmp_path / "bare.tif", opened.read(0, 5), pixel_size_nm=80)
    outcome = uspt("plant", tmp_path / "bare.tif", *CAMERA)
    assert outcome.code == 2 and "--frame-time" in outcome.err
