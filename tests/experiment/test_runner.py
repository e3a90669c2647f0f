import gc
import shutil
import weakref

import numpy as np
import pandas as pd
import pytest

from tests.experiment.batch.movies import SETTINGS, write_molecules
from tests.experiment.tables import TIMING, edited, experiment_of, write_tracks
from uspt_gui.core.optics import Optics
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.settings import TrackFilter
from uspt_gui.experiment.analysis import Analysis, Status, Step
from uspt_gui.experiment.exporting import export_experiment
from uspt_gui.experiment.listener import Listener
from uspt_gui.experiment.loading import load_recording
from uspt_gui.experiment.model import Experiment
from uspt_gui.experiment.project import open_project, save_project
from uspt_gui.experiment.runner import Runner
from uspt_gui.experiment.store import ResultStore
from uspt_gui.io.movies import MovieSource
from uspt_gui.io.tables import read_table
from uspt_gui.steps.localize.localize import localize
from uspt_gui.steps.states.states import find_states
from uspt_gui.steps.states.tables import text_tables
from uspt_gui.steps.tracks.tracks import analyse_tracks


class Heard(Listener):
    def __init__(self):
        self.results = []

    def made(self, made):
        self.results.append(made)


@pytest.fixture
def store(tmp_path):
    return ResultStore(tmp_path / "store")


@pytest.fixture
def tables(tmp_path):
    return [
        write_tracks(tmp_path / "a.csv", 0, slow=45, fast=20),
        write_tracks(tmp_path / "b.csv", 1, slow=10, fast=160),
    ]


@pytest.fixture
def movie(tmp_path, store):
    write_molecules(tmp_path / "cell.tif", 1)
    analysis = Analysis().with_values(
        calibration=SETTINGS.calibration,
        optics=Optics(80, 584),
        timing=TIMING,
        movie=MovieSource(tmp_path / "cell.tif"),
    )
    store.hold(analysis)
    return Experiment.of(analysis)


def after_step(experiment, store, name):
    heard = Heard()
    Runner(store, heard).run_step(experiment.recordings[0], name)
    for made in heard.results:
        experiment = experiment.with_made(made)
    return experiment


@pytest.mark.parametrize(
    "options", [{}, {"engine": "variational"}, {"errors": "fitted"}, {"model": "no-error"}]
)
def test_a_pool_equals_one_fit_to_all_tracks(store, tables, options):
    done, problems = Runner(store).run_all(experiment_of(store, *tables, **options))
    joined = pd.concat(read_table(path).table.assign(movie=number) for number, path in enumerate(tables))
    by_hand = find_states(joined, TIMING, done["a"].analysis.states_settings)
    own = load_recording(done.with_details("b", name="treated"), "b", store).states
    assert not problems and f"{len(joined):,} points in 2 recordings" in own.summary
    np.testing.assert_array_equal(own.estimates.d_um2_s, by_hand.estimates.d_um2_s)
    np.testing.assert_allclose(own.pool.occupancy["occupancy_1"], by_hand.by_movie["occupancy_1"])
    assert own.pool.occupancy["occupancy_1"].tolist() == pytest.approx([0.9, 0.2], abs=0.03)
    expected = by_hand.table[by_hand.table["movie"] == 1]
    for name in ("p_state_1", "x_refined_nm", "y_refined_err_nm"):
        np.testing.assert_allclose(
            own.table[name], expected[name], atol=0.05 if "engine" in options else 1e-6
        )
    assert [row[0] for row in text_tables(own)[-1].rows] == ["a", "treated"]


def test_states_never_skips_the_track_filter_of_an_imported_table(store, tables):
    limit = TrackFilter(min_points=6)
    experiment = edited(experiment_of(store, tables[1], fit_to="each"), "b", track_filter=limit)
    analysis = load_recording(after_step(experiment, store, "states"), "b", store)
    tracks = analyse_tracks(read_table(tables[1]).table, TIMING, track_filter=limit).tracks
    assert len(analysis.states.table) == len(tracks) == 200
    assert analysis.with_values(track_filter=None).status(Step.STATES) is Status.STALE


def test_run_all_computes_only_what_is_out_of_date(store, tables):
    done = Runner(store).run_all(experiment_of(store, *tables, fit_to="each"))[0]
    heard = Heard()
    again = Runner(store, heard).run_all(edited(done, "b", timing=Timing(0.01)))[0]
    assert [(made.recording, made.name) for made in heard.results] == [("b", "tracks"), ("b", "states")]
    assert {each.status for each in again} == {Status.DONE}


def test_one_failure_stops_no_other_and_the_pool_says_what_it_lacks(store, tables, tmp_path):
    more = [
        write_tracks(tmp_path / "c.csv", 2),
        write_tracks(tmp_path / "d.csv", 3, timing=Timing(0.02, 0.02)),
    ]
    done = Runner(store).run_all(edited(experiment_of(store, *tables, *more), "a", timing=None))[0]
    assert "frame time is not known" in done["a"].problem and "differs from the others'" in done["d"].problem
    assert [each.status for each in done] == [Status.EMPTY, Status.DONE, Status.DONE, Status.EMPTY]
    assert "lacks a and d" in load_recording(done, "b", store).states.warnings[0]
    assert Runner(store).run_all(done)[0]["d"].problem == done["d"].problem


def test_no_recording_drops_out_of_a_pool_for_lack_of_errors(store, tables, tmp_path):
    plain = write_tracks(tmp_path / "plain.csv", 2, with_errors=False)
    states = load_recording(Runner(store).run_all(experiment_of(store, *tables, plain))[0], "a", store).states
    assert states.pool.occupancy["points"].tolist() == [1000, 1000, 900]
    assert states.estimates.error_nm == pytest.approx(20, rel=0.15)
    assert "no position errors in plain" in states.warnings[0]


def test_results_leave_memory_and_a_damaged_one_is_computed_again(store, tables):
    done = Runner(store).run_all(experiment_of(store, *tables))[0]
    loaded = weakref.ref(load_recording(done, "a", store).tracks)
    gc.collect()
    assert loaded() is None
    key = done["a"].analysis.revision("tracks")
    (store.folder / f"{key}.h5").write_bytes(b"damaged")
    assert store.find(key, "tracks") is None
    assert load_recording(Runner(store).run_all(done)[0], "a", store).tracks.track_count == 65


def test_a_result_that_cannot_be_written_stays_in_memory(tables, tmp_path):
    store = ResultStore(tables[0] / "no folder")
    done = Runner(store).run_all(experiment_of(store, *tables))[0]
    save_project(done, store, tmp_path / "a.uspt")
    assert open_project(tmp_path / "a.uspt").analysis_of("b").states.states == 2


def test_a_movie_replaced_before_saving_reopens_out_of_date(movie, store, tmp_path):
    done = after_step(movie, store, "localization")
    write_molecules(tmp_path / "cell.tif", 2)
    save_project(done, store, tmp_path / "a.uspt")
    opened = open_project(tmp_path / "a.uspt")
    assert opened.analysis.stale_reasons(Step.LOCALIZE) == ("the movie",)
    assert "cell.tif has changed" in opened.warnings[0]


def test_run_all_notices_a_replaced_movie(movie, store, tmp_path):
    done = Runner(store).run_all(movie)[0]
    write_molecules(tmp_path / "cell.tif", 2)
    again = Runner(store).run_all(done)[0]
    first, second = (load_recording(each, each.recordings[0].id, store) for each in (done, again))
    assert second.status(Step.STATES) is Status.DONE and not second.positions.equals(first.positions)


def test_a_movie_that_changes_while_it_is_read_gives_no_result(movie, store, tmp_path, monkeypatch):
    def replacing(*arguments, **options):
        result = localize(*arguments, **options)
        write_molecules(tmp_path / "other.tif", 2)
        shutil.move(tmp_path / "other.tif", tmp_path / "cell.tif")
        return result

    monkeypatch.setattr("uspt_gui.steps.localize.localize.localize", replacing)
    (recording,) = Runner(store).run_all(movie)[0]
    assert "changed while it was being read" in recording.problem and not recording.analysis.has(
        "localization"
    )


def test_an_export_holds_only_what_is_up_to_date(store, tables, tmp_path):
    done = (
        Runner(store).run_all(experiment_of(store, *tables, fit_to="each"))[0].with_details("a", name="=1/2")
    )
    export_experiment(edited(done, "b", timing=Timing(0.01)), store, tmp_path / "out")
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert summary["status"].tolist() == ["done", "out of date"] and np.isnan(summary["d_um2_s"][1])
    assert not summary["recording"][0].startswith("=")
    assert sorted(path.name for path in (tmp_path / "out" / "movies").glob("*.csv")) == [
        "=1_2_states.csv",
        "=1_2_tracks.csv",
    ]


@pytest.mark.parametrize("options", [{}, {"engine": "variational"}, {"error_nm": 20}])
def test_a_large_pool_in_single_precision_gives_the_same_model(tables, monkeypatch, options):
    found = []
    for rows in (10**6, 1500):
        monkeypatch.setattr("uspt_gui.steps.states.pooling._COMPACT_FROM_ROWS", rows)
        store = ResultStore()
        done = Runner(store).run_all(experiment_of(store, *tables, **options))[0]
        found.append(load_recording(done, "b", store).states)
    np.testing.assert_allclose(*(each.estimates.d_interval_um2_s for each in found), rtol=1e-4)
    np.testing.assert_allclose(*(each.pool.occupancy for each in found), rtol=1e-4)
    np.testing.assert_allclose(*(each.table["x_refined_nm"] for each in found), atol=0.01)
