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

from tests.fixtures.make_project import small_analysis
from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Analysis, Status, Step
from uspt_gui.experiment.autosave import Autosave
from uspt_gui.experiment.project import missing_movies, open_project, relocate, save_project
from uspt_gui.io.folders import user_folder
from uspt_gui.io.movies import MovieSource
from uspt_gui.io.records import stored_hints, to_plain
from uspt_gui.io.tables import read_table, write_table

ROOT = Path(__file__).parents[2]
VERSION_1 = ROOT / "tests" / "fixtures" / "project_v1.uspt"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return small_analysis(tmp_path_factory.mktemp("whole"))


@pytest.fixture
def project(whole, tmp_path):
    """day/analysis/å b.uspt, with its own copies of the movies in day/raw."""
    raw = shutil.copytree(whole.movie.path.parent, tmp_path / "day" / "raw")
    sources = {name: MovieSource(raw / getattr(whole, name).path.name) for name in ("movie", "bead_movie")}
    localization = replace(whole.localization, movie=sources["movie"])
    path = tmp_path / "day" / "analysis" / "å b.uspt"
    path.parent.mkdir()
    save_project(replace(whole, **sources, localization=localization), path)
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
    save_project(changed, tmp_path / "a.uspt")
    opened = open_project(tmp_path / "a.uspt")
    assert_same(to_plain(opened.analysis), to_plain(changed))
    assert (opened.warnings, opened.analysis.status(Step.STATES)) == ((), Status.STALE)
    assert statuses(opened.analysis.with_values(timing=whole.timing)) == {Status.DONE}


def test_an_imported_table_comes_back_and_is_never_overwritten(whole, tmp_path):
    write_table(whole.track_table, tmp_path / "tracks.csv", frame_time_s=0.005)
    analysis = Analysis().with_values(imported=read_table(tmp_path / "tracks.csv"))
    save_project(analysis, tmp_path / "a.uspt")
    assert_same(to_plain(open_project(tmp_path / "a.uspt").analysis), to_plain(analysis))
    for owner, path in ((analysis, tmp_path / "tracks.csv"), (whole, whole.movie.path)):
        with pytest.raises(InputError, match="would be overwritten"):
            save_project(owner, path)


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

    check(Analysis, "analysis")


def test_version_1_still_opens():
    analysis = open_project(VERSION_1).analysis
    assert statuses(analysis) == {Status.DONE}
    assert analysis.states.states == 2
    assert analysis.camera.gain == pytest.approx(30, rel=0.1)
    assert len(missing_movies(analysis)) == 2


def test_a_cancelled_save_leaves_the_old_file(whole, project):
    before = project.read_bytes()
    with pytest.raises(Cancelled):
        save_project(whole, project, progress=Progress(is_cancelled=lambda: True))
    assert project.read_bytes() == before
    assert list(project.parent.iterdir()) == [project]


def test_newer_and_cut_off_projects_are_refused(project):
    with h5py.File(project, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match="newer uSPT"):
        open_project(project)
    project.write_bytes(project.read_bytes()[:50_000])
    with pytest.raises(InputError, match="damaged"):
        open_project(project)


def test_movies_that_moved_with_the_project_are_found(project, tmp_path):
    moved = (tmp_path / "day").rename(tmp_path / "archive")
    analysis = open_project(moved / "analysis" / project.name).analysis
    assert analysis.movie.path == analysis.localization.movie.path == moved / "raw" / "molecules.tif"
    assert (missing_movies(analysis), statuses(analysis)) == ([], {Status.DONE})


def test_a_missing_movie_is_relocated_only_to_the_same_recording(project, tmp_path):
    elsewhere = (tmp_path / "day" / "raw").rename(tmp_path / "elsewhere")
    save_project(open_project(project).analysis, project)  # the fingerprints must survive this
    analysis = open_project(project).analysis
    movie, _ = missing_movies(analysis)
    with pytest.raises(InputError, match="is not the recording"):
        relocate(analysis, movie, elsewhere / "dark.tif")
    renamed = (elsewhere / "molecules.tif").rename(elsewhere / "cell 1.tif")
    found = relocate(analysis, movie, renamed)
    assert (found.movie.path, found.bead_movie.path) == (renamed, elsewhere / "beads.tif")
    assert (missing_movies(found), statuses(found)) == ([], {Status.DONE})
    assert found.states is analysis.states


def test_a_replaced_movie_makes_its_results_stale(project, tmp_path):
    shutil.copy(tmp_path / "day" / "raw" / "dark.tif", tmp_path / "day" / "raw" / "molecules.tif")
    opened = open_project(project)
    assert "molecules.tif has changed" in opened.warnings[0]
    assert [opened.analysis.status(step) for step in (Step.BEADS, Step.STATES)] == [Status.DONE, Status.STALE]


def test_an_autosave_is_offered_only_after_its_process_is_killed(tmp_path):
    script = (
        "from pathlib import Path; from uspt_gui.core.timing import Timing\n"
        "from uspt_gui.experiment.autosave import Analysis, Autosave\n"
        "own = Autosave(); own.save(Analysis(timing=Timing(0.02)), Path('mine.uspt'))\n"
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
    Autosave.abandoned().discard()
    assert not list(user_folder("autosave").iterdir())


def test_a_discard_during_an_autosave_wins(whole):
    autosave = Autosave()
    autosave.save(whole, None, Progress(is_cancelled=autosave.discard))
    assert Autosave.abandoned() is None
    assert not autosave.path.exists()
