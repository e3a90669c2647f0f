import pytest

from tests.experiment.report_reading import read_report
from uspt_gui.core.simulation.settings import BeadSceneSettings
from uspt_gui.steps.simulate import simulate

CAMERA = ("--gain", 30, "--read-noise", 8, "--offset", 100)


@pytest.fixture(scope="module")
def beads(tmp_path_factory):
    scene = BeadSceneSettings(frames=260, size_px=72, beads=10, aggregates=1, contrast=6)
    return simulate(tmp_path_factory.mktemp("beads") / "slide & $1$ ü.tif", scene).movie_path


def test_json_and_report_agree(uspt, beads, tmp_path):
    found = uspt(
        "validate", beads, *CAMERA, "--wavelength", 584, "-o", tmp_path / "check.html", "--json"
    ).json
    assert (found["mode"], found["verdict"]) == ("modulated", "pass")
    assert found["ratio"] == pytest.approx(found["estimated_nm"] / found["actual_nm"])
    assert found["coverage95"] == pytest.approx(0.95, abs=0.025)
    assert found["gain_from_beads"] == pytest.approx(30, rel=0.05)
    report = read_report(tmp_path / "check.html")
    assert found["summary"] in report.text
    assert f"Bead check of {beads.name}" in report.text
    assert report.cells.count("used") == found["beads"]
    assert len(report.pictures) == 6


def test_a_failed_check_is_a_result(uspt, beads):
    outcome = uspt("validate", beads, *CAMERA, "--gain", 15)
    assert outcome.code == 0
    assert outcome.out.startswith("Error bars are too small")
    assert "Adopt the measured gain" in outcome.err


def test_report_is_written_when_no_bead_could_be_used(uspt, beads, tmp_path):
    found = uspt(
        "validate", beads, *CAMERA, "--saturation", 1500, "-o", tmp_path / "none.html", "--json"
    ).json
    assert (found["verdict"], found["beads"], found["ratio"]) == ("inconclusive", 0, None)
    assert "nan" not in read_report(tmp_path / "none.html").text.split()


def test_bad_input_leaves_no_report(uspt, beads, tmp_path):
    empty = simulate(tmp_path / "empty.tif", BeadSceneSettings(frames=50, size_px=32, beads=0, aggregates=0))
    for movie, output, cause in (
        (empty.movie_path, tmp_path / "r.html", "No beads were found"),
        (beads, tmp_path / "r.pdf", "in .html"),
        (beads, beads, "would be overwritten"),
    ):
        outcome = uspt("validate", movie, *CAMERA, "-o", output)
        assert outcome.code == 2
        assert cause in outcome.err
    assert not list(tmp_path.glob("r.*"))


def test_trapped_ion_is_a_single_spot_whose_axes_differ(uspt, data, tmp_path):
    assert uspt("calibrate", data / "spots/ixon_ion_dark.tif", "-o", tmp_path / "camera.h5").code == 0
    options = "--camera", tmp_path / "camera.h5", "--pixel-size", 100, "--json"
    found = uspt("validate", data / "spots/ixon_ion.tif", *options).json
    assert (found["mode"], found["beads"]) == ("steady", 1)
    assert found["gain_from_beads"] == pytest.approx(24.6, rel=0.05)
    assert 0.9 < found["ratio_x"] < 1.1
    assert found["ratio_y"] < found["ratio_x"] - 0.05
    assert any("single spot" in warning for warning in found["warnings"])
