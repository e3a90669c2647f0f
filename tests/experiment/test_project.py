import shutil
import subprocess
import sys
from dataclasses import is_dataclass, replace
from pathlib import Path
from types import UnionType
from typing import Literal, Union, get_args, get_origin

import h5py
import numpy as np
import pandas as pd
import pytest

from tests.experiment.saving import save_analysis
from tests.fixtures.make_project import small_analysis
from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.settings import TrackFilter
from uspt_gui.experiment.analysis import Analysis, Status, Step
from uspt_gui.experiment.autosave import Autosave
from uspt_gui.experiment.loading import load_recording
from uspt_gui.experiment.model import Experiment
from uspt_gui.experiment.movie_files import missing_movies, moved, relocation
from uspt_gui.experiment.project import _from_version_1, open_into, open_project, save_project
from uspt_gui.experiment.store import RESULT_FORMAT, ResultStore
from uspt_gui.io.folders import user_folder
from uspt_gui.io.movies import MovieSource
from uspt_gui.io.record_file import read_record
from uspt_gui.io.records import stored_hints, to_plain
from uspt_gui.io.tables import read_table, write_table

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return small_analysis(tmp_path_factory.mktemp("whole"))


@pytest.fixture
def project(whole, tmp_path):
    """day/analysis/å b.uspt, with its own copies of the movies in day/raw."""
    raw = shutil.copytree(whole.movie.path.parent, tmp_path / "day" / "raw")
    sources = {name: MovieSource(raw / getattr(whole, name).path.name) for name in ("movie", "bead_movie")}
    path = tmp_path / "day" / "analysis" / "å b.uspt"
    path.parent.mkdir()
    save_analysis(replace(whole, **sources), path)
    return path


def assert_same(one, other):
    assert type(one) is type(other) or {type(one), type(other)} == {int, float}
    if isinstance(one, pd.DataFrame):
        pd.testing.assert_frame_equal(one, other, check_exact=True)
    elif isinstance(one, dict | list):
        keys = list(one) if isinstance(one, dict) else range(len(one))
        assert len(one) == len(other)
        for key in keys:
            assert_same(one[key], other[key])
    else:
        np.testing.assert_array_equal(one, other)


def statuses(analysis):
    return {analysis.status(step) for step in Step}


def test_everything_comes_back_including_what_is_stale(whole, tmp_path):
    changed = whole.with_values(timing=Timing(0.01))
    save_analysis(changed, tmp_path / "a.uspt")
    opened = open_project(tmp_path / "a.uspt")
    assert_same(to_plain(replace(opened.analysis, fingerprints={})), to_plain(changed))
    assert (opened.warnings, opened.analysis.status(Step.STATES)) == ((), Status.STALE)
    assert statuses(opened.analysis.with_values(timing=whole.timing)) == {Status.DONE}


def test_an_imported_table_comes_back_and_is_never_overwritten(whole, tmp_path):
    write_table(whole.track_table, tmp_path / "tracks.csv", frame_time_s=0.005)
    analysis = Analysis().with_values(imported=read_table(tmp_path / "tracks.csv"))
    save_analysis(analysis, tmp_path / "a.uspt")
    assert_same(to_plain(open_project(tmp_path / "a.uspt").analysis), to_plain(analysis))
    for owner, path in ((analysis, tmp_path / "tracks.csv"), (whole, whole.movie.path)):
        with pytest.raises(InputError, match="would be overwritten"):
            save_analysis(owner, path)


def test_every_field_that_a_project_can_hold_has_a_storable_type():
    """Also those that the example leaves at None, which no round trip would try."""

    def check(hint, place):
        origin = get_origin(hint) or hint
        if is_dataclass(hint):
            for name, inner in stored_hints(hint).items():
                check(inner, f"{place}.{name}")
        elif origin in (tuple, dict, Union, UnionType):
            assert origin is not dict or get_args(hint)[0] is str, place
            for inner in get_args(hint):
                check(inner, place)
        elif getattr(origin, "__name__", "") not in ("ndarray", "NDArray"):
            assert origin in (bool, int, float, str, Path, pd.DataFrame, Literal, type(None), ...), place

    check(Experiment, "experiment")


@pytest.mark.parametrize("version", [1, 2])
def test_every_version_opens_whole_and_can_be_saved_again(version, tmp_path):
    opened = open_project(FIXTURES / f"project_v{version}.uspt")
    save_project(opened.experiment, opened.store, tmp_path / "again.uspt")
    analysis = open_project(tmp_path / "again.uspt").analysis
    assert_same(to_plain(analysis), to_plain(opened.analysis))
    assert opened.recordings == ("molecules",)
    assert statuses(analysis) == {Status.DONE}
    assert analysis.states.states == 2
    assert analysis.camera.gain == pytest.approx(30, rel=0.1)
    assert len(missing_movies([analysis])) == 2


def test_a_cancelled_save_leaves_the_old_file(whole, project):
    before = project.read_bytes()
    with pytest.raises(Cancelled):
        save_analysis(whole, project, progress=Progress(is_cancelled=lambda: True))
    assert project.read_bytes() == before
    assert list(project.parent.iterdir()) == [project]


def test_newer_and_cut_off_projects_are_refused(project):
    with h5py.File(project, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(InputError, match="newer uSPT"):
        open_project(project)
    project.write_bytes(project.read_bytes()[:50_000])
    with pytest.raises(InputError, match="damaged"):
        open_project(project)


def test_movies_that_moved_with_the_project_are_found(project, tmp_path):
    archive = (tmp_path / "day").rename(tmp_path / "archive")
    analysis = open_project(archive / "analysis" / project.name).analysis
    assert analysis.movie.path == analysis.localization.movie.path == archive / "raw" / "molecules.tif"
    assert (missing_movies([analysis]), statuses(analysis)) == ([], {Status.DONE})


def test_a_replaced_movie_makes_its_results_stale(project, tmp_path):
    shutil.copy(tmp_path / "day" / "raw" / "dark.tif", tmp_path / "day" / "raw" / "molecules.tif")
    opened = open_project(project)
    assert "molecules.tif has changed" in opened.warnings[0]
    assert [opened.analysis.status(step) for step in (Step.BEADS, Step.STATES)] == [Status.DONE, Status.STALE]


def test_an_autosave_is_offered_only_after_its_process_is_killed(tmp_path):
    script = (
        "from pathlib import Path; from uspt_gui.core.timing import Timing\n"
        "from uspt_gui.experiment.autosave import Autosave, Experiment\n"
        "from uspt_gui.experiment.analysis import Analysis\n"
        "own = Autosave(); own.save(Experiment.of(Analysis(timing=Timing(0.02))), Path('mine.uspt'))\n"
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, **pipes) as window:
        assert window.stdout.readline()
        assert Autosave.abandoned() is None
        window.kill()
    left = Autosave.abandoned()
    assert (left.load().analysis.timing, left.load().path) == (Timing(0.02), Path("mine.uspt"))
    assert Autosave.abandoned() is None
    left.release()
    Autosave.abandoned().remove()
    assert not list(user_folder("autosave").iterdir())


def test_a_missing_movie_is_relocated_only_to_the_same_recording(project, tmp_path):
    elsewhere = (tmp_path / "day" / "raw").rename(tmp_path / "elsewhere")
    save_analysis(open_project(project).analysis, project)  # the fingerprints must survive this
    opened = open_project(project)
    (movie, _), lost = missing_movies([opened.analysis]), opened.analysis.lost_movies
    with pytest.raises(InputError, match="is not the recording"):
        relocation(lost, movie, elsewhere / "dark.tif")
    renamed = (elsewhere / "molecules.tif").rename(elsewhere / "cell 1.tif")
    experiment = opened.experiment.map_analyses(lambda each: moved(each, relocation(lost, movie, renamed)))
    found = load_recording(experiment, experiment.recordings[0].id, opened.store)
    assert (found.localization.movie.path, found.bead_movie.path) == (renamed, elsewhere / "beads.tif")
    assert (missing_movies([found]), statuses(found)) == ([], {Status.DONE})
    assert found.states is opened.analysis.states


def test_a_discard_during_an_autosave_wins(whole):
    autosave = Autosave()
    autosave.store.hold(whole)
    autosave.save(Experiment.of(whole), None, Progress(is_cancelled=autosave.discard))
    assert Autosave.abandoned() is None
    assert not autosave.path.exists()


def test_an_autosave_of_version_1_is_recovered():
    user_folder("autosave").mkdir()
    shutil.copy(FIXTURES / "project_v1.uspt", user_folder("autosave") / f"{'0' * 32}.uspt")
    assert Autosave.abandoned().load().analysis.states.states == 2


def test_the_store_of_a_dead_window_is_cleared_and_that_of_a_live_one_is_not(whole):
    dead, live = Autosave(), Autosave()
    for each in (dead, live):
        each.store.put("a" * 32, "calibration", whole.calibration)
    dead._owner.release(force=True)
    dead.path.with_suffix(".lock").touch()
    Autosave.clear_leftovers()
    assert (dead.store.folder.exists(), live.store.folder.exists()) == (False, True)


def test_version_1_states_that_skipped_the_track_filter_open_as_out_of_date(whole):
    skipped = whole.with_values(tracks=None)
    basis = {name: skipped.revision(name) for name in ("tracks", "imported", "timing", "states_settings")}
    skipped = replace(skipped, made_from=skipped.made_from | {"states": basis})
    assert _from_version_1(skipped).status(Step.STATES) is Status.DONE
    filtered = skipped.with_values(track_filter=TrackFilter(min_points=5))
    assert _from_version_1(filtered).stale_reasons(Step.STATES) == ("the track filter",)


def test_saving_over_an_open_project_keeps_what_undo_may_want(project, tmp_path):
    opened = open_into(ResultStore(tmp_path / "store"), project)
    (recording,) = opened.experiment
    fewer = opened.experiment.with_analysis(recording.id, recording.analysis.with_values(states=None))
    save_project(fewer, opened.store, project)
    assert open_project(project).analysis.states is None
    assert opened.analysis.states.states == 2


def test_a_key_from_a_file_cannot_name_another_file(tmp_path):
    (tmp_path / "mine.h5").write_text("data")
    store = ResultStore(tmp_path / "store")
    store.folder.mkdir()
    store.forget(["../mine"])
    assert (tmp_path / "mine.h5").exists() and not store.has("../mine")


def test_version_1_of_a_stored_result_opens():
    assert read_record(FIXTURES / "result_v1.h5", RESULT_FORMAT, Analysis).pool.fit.model.states == 2
