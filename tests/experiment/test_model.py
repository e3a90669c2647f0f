"""What recordings share and what they do not, and undo."""

from dataclasses import replace
from pathlib import Path

import pytest

from tests.experiment.tables import edited, experiment_of, write_tracks
from uspt_gui.core.errors import InputError
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.settings import TrackFilter
from uspt_gui.experiment.analysis import Analysis, Status
from uspt_gui.experiment.history import Edit, History
from uspt_gui.experiment.inputs import blank_after, pixel_size_warnings, with_movie
from uspt_gui.experiment.model import Experiment, Recording
from uspt_gui.experiment.runner import Runner
from uspt_gui.experiment.store import ResultStore
from uspt_gui.io.movies import MovieMetadata, MovieSource
from uspt_gui.io.sourced import Sourced


@pytest.fixture
def movies():
    """Two that tell their pixel sizes and frame times, and one that tells nothing."""
    told = {"a": (80, 0.01), "b": (160, 0.02), "c": ()}
    recordings = (
        Recording(id=name, name=name).with_analysis(
            with_movie(
                blank_after(Analysis()),
                MovieSource(Path(f"{name}.tif")),
                MovieMetadata(*(Sourced(each, "OME") for each in values)),
            )
        )
        for name, values in told.items()
    )
    return Experiment().with_added(recordings)


@pytest.fixture
def store():
    return ResultStore()


@pytest.fixture
def done(store, tmp_path):
    paths = [write_tracks(tmp_path / f"{name}.csv", seed) for seed, name in enumerate("ab")]
    return Runner(store).run_all(experiment_of(store, *paths))[0]


def values(experiment, name):
    return [getattr(each.analysis, name) for each in experiment]


def statuses(experiment):
    return [each.status for each in experiment]


def test_settings_are_shared_but_not_their_parts_that_belong_to_one_movie(movies):
    changed = edited(
        movies,
        "b",
        localize_settings=LocalizeSettings(estimator="mle", first_frame=5),
        track_filter=TrackFilter(min_points=4, cell=2),
        timing=Timing(0.5),
    )
    assert [(each.estimator, each.first_frame) for each in values(changed, "localize_settings")] == [
        ("mle", 0),
        ("mle", 5),
        ("mle", 0),
    ]
    assert [(each.min_points, each.cell) for each in values(changed, "track_filter")] == [
        (4, None),
        (4, 2),
        (4, None),
    ]
    assert values(changed, "timing") == [Timing(0.01), Timing(0.5), None]
    reset = edited(changed, "a", localize_settings=None)
    assert reset["b"].analysis.localize_settings == LocalizeSettings(first_frame=5)


def test_each_keeps_its_files_pixel_size_until_one_is_typed(movies):
    coloured = edited(movies, "a", optics=Optics(80, 520))
    assert values(coloured, "optics") == [Optics(80, 520), Optics(160, 520), Optics(80, 520)]
    assert "another file's" in pixel_size_warnings(coloured["c"].analysis, MovieMetadata())[0]
    typed = edited(coloured, "c", optics=Optics(107, 520))
    assert values(typed, "optics") == [Optics(107, 520)] * 3
    assert not pixel_size_warnings(typed["a"].analysis, MovieMetadata())


def test_names_stay_distinct(movies):
    assert list(movies.with_added([replace(movies["a"], id="d", name="A")]).names.values())[-1] == "A_2"
    for name, message in (("B", "Another recording"), (" ", "needs a name")):
        with pytest.raises(InputError, match=message):
            movies.with_details("a", name=name)


def test_removing_the_last_recording_keeps_the_settings(movies):
    (blank,) = edited(movies, "a", track_filter=TrackFilter(min_points=4)).without("abc")
    assert not blank.analysis.has_data and blank.analysis.track_filter.min_points == 4


def test_the_pool_is_out_of_date_when_any_recording_is(done):
    assert statuses(done.with_details("a", name="x", condition="y")) == [Status.DONE] * 2
    retimed = edited(done, "b", timing=Timing(0.01))
    assert retimed["a"].analysis.stale_because("states") == ("the pooled recordings",)
    assert statuses(edited(retimed, "b", timing=done["b"].analysis.timing)) == [Status.DONE] * 2
    assert statuses(done.without(["b"])) == [Status.STALE]
    added = Recording(name="c").with_analysis(Analysis().with_values(movie=MovieSource(Path("c.tif"))))
    assert statuses(done.with_added([added])) == [Status.STALE, Status.STALE, Status.EMPTY]


def test_undo_and_redo_bring_back_the_results_of_their_settings(done, store):
    history = History().after(Edit("the filter", done, "a"))
    filtered = Runner(store).run_all(edited(done, "a", track_filter=TrackFilter(min_points=6)))[0]
    history, back = history.undone(filtered)
    assert back.experiment.is_same_as(done) and statuses(back.experiment) == [Status.DONE] * 2
    history, forth = history.redone(back.experiment)
    assert forth.experiment.is_same_as(filtered) and not history.redoable


def test_undo_keeps_results_that_came_after_the_edit(store, tmp_path):
    fresh = experiment_of(store, *(write_tracks(tmp_path / f"{name}.csv") for name in "ab"))
    history = History().after(Edit("the name", fresh, "a"))
    renamed = Runner(store).run_all(fresh.with_details("a", name="x"))[0]
    back = history.undone(renamed)[1].experiment
    assert (back["a"].name, statuses(back)) == ("a", [Status.DONE] * 2)


def test_a_removed_recording_comes_back_with_its_results(done, store):
    history = History().after(Edit("removing a", done, "a"))
    alone = Runner(store).run_all(done.without(["a"]))[0]
    assert set(done.stored) <= history.keys
    assert history.undone(alone)[1].experiment.is_same_as(done)
