"""The demo, and the report of a whole analysis, which needs one."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.experiment.report_reading import read_report, skip_drawing
from uspt_gui.cli.main import main
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.tracking.settings import TrackFilter
from uspt_gui.experiment.analysis import Analysis, Status, Step
from uspt_gui.experiment.demo import Demo, run_demo
from uspt_gui.experiment.project import open_project
from uspt_gui.experiment.report import write_report
from uspt_gui.experiment.report.methods import methods_paragraph
from uspt_gui.experiment.truth import true_columns, truth_lines
from uspt_gui.io.masks import read_mask
from uspt_gui.io.tables import read_table
from uspt_gui.steps.states.states import find_states
from uspt_gui.steps.tracks.tracks import analyse_tracks

pytestmark = pytest.mark.xdist_group("demo")  # so that one process makes the example


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "neu ü"
    assert main(["demo", "-o", str(folder), "--no-window"]) == 0
    return Demo(open_project(folder / "example.uspt").analysis, folder)


def test_demo_recovers_its_truth(demo):
    analysis = demo.analysis
    assert [analysis.status(step) for step in Step] == [Status.DONE] * 5
    assert analysis.camera.gain == pytest.approx(30, rel=0.02)
    assert analysis.validation.verdict == "pass"
    assert analysis.states.estimates.d_um2_s == pytest.approx([0.1, 2], rel=0.12)
    assert demo.summary.count("Simulated truth") == 5
    actual, stated = re.search(r"error is ([\d.]+) nm and the error bars say ([\d.]+)", demo.summary).groups()
    assert float(stated) / float(actual) == pytest.approx(1, abs=0.07)
    assert float(re.search(r"([\d.]+)% misclassified", demo.summary)[1]) < 9


def test_the_example_is_bacteria_with_their_mask_and_warns_only_of_what_it_must(demo):
    analysis = demo.analysis
    assert np.array_equal(
        read_mask(demo.folder / "molecules_mask.tif", 80).labels, analysis.regions.mask.labels
    )
    assert analysis.tracks.tracks["cell"].nunique() == 9
    assert not analysis.localization.warnings and not analysis.states.warnings
    assert [warning for warning in analysis.tracks.warnings if "do not share one D" not in warning] == []


def test_truth_lines_measure_the_result(demo):
    result = demo.analysis.states
    swapped = replace(result, table=result.table.assign(state=3 - result.table["state"]))
    (line,) = truth_lines(demo.analysis.with_result("states", swapped), Step.STATES)
    assert float(re.search(r"([\d.]+)% misclassified", line)[1]) > 90
    assert truth_lines(replace(demo.analysis, truth=None), Step.STATES) == ()


def test_true_columns_follow_the_rows_and_leave_strays_blank(demo):
    truth = demo.analysis.truth
    table = truth.molecules.iloc[[900, 5, 40]].assign(frame=lambda rows: rows["frame"] + [0, 10**6, 0])
    true = true_columns(truth, table)
    assert true["true_x_nm"].iloc[[0, 2]].equals(table["x_nm"].iloc[[0, 2]])
    assert true.iloc[1].isna().all()
    assert true_columns(truth, table.iloc[[1]]).isna().all(axis=None)


def test_tables_open_with_their_timing(demo):
    for name in ("locs.csv", "tracks.csv", "states.csv", "molecules_truth.csv"):
        assert read_table(demo.folder / name).frame_time_s.value == 0.005


def test_report_has_every_step_and_the_methods(demo):
    report, analysis = read_report(demo.report_path), demo.analysis
    assert report.headings == ["Summary", "Camera", "Beads", "Localize", "Tracks", "States", "Methods"]
    for result in (
        analysis.calibration,
        analysis.validation,
        analysis.localization,
        analysis.tracks,
        analysis.states,
    ):
        assert all(text in report.text for text in (result.summary, *result.warnings))
    for value in (
        f"gain of {analysis.camera.gain:.4g}",
        "80 nm pixels",
        "frame time was 5 ms",
        "15115 (2017)",
    ):
        assert value in report.text
    assert len(report.pictures) >= 20
    assert any("Gaussian probability plot" in picture for picture in report.pictures)


def test_stale_steps_are_marked_and_keep_their_own_settings(demo, tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    changed = demo.analysis.with_values(
        localize_settings=LocalizeSettings(false_spots_per_frame=0.77),
        calibration=Calibration(Camera(55, 8, 100)),
    )
    write_report(changed, tmp_path / "stale.html")
    text = read_report(tmp_path / "stale.html").text
    assert "Localize: Out of date" in text
    assert "may mix different analyses" in text
    assert "0.77" not in text
    assert "gain of 55" not in text


def test_imported_table_is_reported_and_its_name_stays_text(demo, tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    name = "<img src=x onerror=alert(1)>{{7*7}}.csv"
    loaded = replace(read_table(demo.folder / "tracks.csv"), path=Path(name))
    timing, table = demo.analysis.timing, loaded.table.assign(cell=1 + loaded.table["track"] % 2)
    tracks = analyse_tracks(table, timing, track_filter=TrackFilter(min_points=5, max_error_nm=40))
    states = find_states(tracks.tracks, timing, StatesSettings(states=1, error_nm=20))
    analysis = (
        Analysis().with_values(imported=loaded).with_result("tracks", tracks).with_result("states", states)
    )
    write_report(analysis, tmp_path / "imported.html")
    report = read_report(tmp_path / "imported.html")
    assert report.headings == ["Summary", "Imported positions", "Tracks", "States", "Methods"]
    assert f"Analysis of {name}" in report.text
    assert "Each cell" in report.text
    methods = methods_paragraph(analysis)
    assert all(
        fact in methods for fact in ("at least 5 points", "above 40 nm", "error of 20 nm", "fixed at 1")
    )
    assert not any(word in methods for word in ("EMCCD", "Laplace", "linked"))


def test_report_needs_a_result(tmp_path):
    with pytest.raises(InputError, match="nothing to report"):
        write_report(Analysis(), tmp_path / "empty.html")


def test_demo_never_replaces_a_real_movie(tmp_path):
    (tmp_path / "dark.tif").write_bytes(b"precious")
    with pytest.raises(InputError, match=r"already holds dark\.tif"):
        run_demo(tmp_path)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"precious"]
