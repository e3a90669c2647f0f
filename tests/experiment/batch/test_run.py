import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tifffile

from tests.experiment.batch.movies import SETTINGS, fill_folder, write_molecules
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA, EXAMPLE_OPTICS, EXAMPLE_TIMING
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.tracking.settings import LinkSettings
from uspt_gui.experiment.analysis import Status, Step
from uspt_gui.experiment.batch.run import run_batch
from uspt_gui.experiment.batch.settings import BatchSettings, RecordingSettings
from uspt_gui.experiment.discovery_settings import MaskChoice
from uspt_gui.experiment.project import open_project
from uspt_gui.io.movies import write_movie
from uspt_gui.io.tables import read_table, write_table
from uspt_gui.steps.localize.localize import localize
from uspt_gui.steps.states.states import find_states
from uspt_gui.steps.tracks.tracks import analyse_tracks


@pytest.fixture
def folder(tmp_path):
    return fill_folder(tmp_path / "day 1")


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out"


def statuses(result):
    return [movie.status for movie in result.movies]


def test_a_batch_equals_the_single_steps_and_finds_the_true_states(folder, output):
    fractions = []
    result = run_batch(folder, SETTINGS, output, progress=Progress(lambda done, _: fractions.append(done)))
    assert statuses(result) == ["done", "failed", "done"]
    assert "cell 2.tif is not a TIFF" in result.warnings[0]
    assert np.diff(fractions).min() > -1e-9

    tracks = [
        analyse_tracks(localize(folder / name, EXAMPLE_CAMERA, EXAMPLE_OPTICS).table, EXAMPLE_TIMING).tracks
        for name in ("cell 1.tif", "cell 10 é.tif")
    ]
    pooled = pd.concat([tracks[0].assign(movie=0), tracks[1].assign(movie=2)])
    by_hand = find_states(pooled, EXAMPLE_TIMING, SETTINGS.states)
    np.testing.assert_array_equal(result.states.estimates.d_um2_s, by_hand.estimates.d_um2_s)
    assert result.states.estimates.d_um2_s == pytest.approx([0.1, 1], rel=0.3)

    summary = pd.read_csv(output / "summary.csv")
    assert summary["file"].tolist() == ["cell 1.tif", "cell 2.tif", "cell 10 é.tif"]
    assert summary["track_points"][[0, 2]].tolist() == [len(each) for each in tracks]
    np.testing.assert_allclose(summary["occupancy_1"][[0, 2]], by_hand.by_movie["occupancy_1"], rtol=1e-5)
    assert np.isnan(summary["occupancy_1"][1])
    assert set(read_table(output / "states.csv").table["movie"]) == {0, 2}
    assert read_table(output / "movies" / "cell 1_tracks.csv").frame_time_s.value == 0.005
    assert len(pd.read_csv(output / "state_model.csv")) == 2


def test_a_rerun_repeats_only_what_changed(folder, output, monkeypatch):
    localized = []

    def spy(source, *arguments, **options):
        localized.append(source.path.name)
        return localize(source, *arguments, **options)

    first = run_batch(folder, SETTINGS, output)
    monkeypatch.setattr("uspt_gui.steps.localize.localize.localize", spy)
    (output / "movies" / "cell 1_locs.csv").unlink()
    again = run_batch(folder, output / "settings_used.toml", output)
    assert statuses(again) == ["resumed", "failed", "resumed"]
    assert (output / "movies" / "cell 1_locs.csv").exists()
    pd.testing.assert_frame_equal(again.states.table, first.states.table)

    relinked = replace(SETTINGS, link=LinkSettings(max_gap_frames=0))
    assert (statuses(run_batch(folder, relinked, output)), localized) == (["done", "failed", "done"], [])

    before = (folder / "cell 1.tif").stat()
    write_molecules(folder / "cell 1.tif", 2)
    os.utime(folder / "cell 1.tif", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert statuses(run_batch(folder, relinked, output)) == ["done", "failed", "resumed"]

    tracks_key = open_project(output / "experiment.uspt").analysis.revision("tracks")
    (output / "resume" / f"{tracks_key}.h5").write_bytes(b"damaged")
    assert statuses(run_batch(folder, relinked, output)) == ["done", "failed", "resumed"]
    assert localized == ["cell 1.tif"]

    with_map = Calibration(replace(EXAMPLE_CAMERA, offset_map=np.full((80, 80), 100.5)))
    run_batch(folder, replace(relinked, calibration=with_map), output)
    assert len(localized) == 3


def test_a_cancelled_run_resumes(folder, output):
    ended = []
    with pytest.raises(Cancelled):
        run_batch(
            folder, SETTINGS, output, on_movie=ended.append, progress=Progress(None, lambda: len(ended) > 1)
        )
    assert not (output / "summary.csv").exists()
    assert statuses(run_batch(folder, SETTINGS, output)) == ["resumed", "failed", "done"]


def test_movies_without_spots_or_metadata_or_of_another_timing_are_explained(folder, output):
    write_molecules(folder / "=fast.tif", 1, frame_time_s=0.002)
    (folder / "cell 2.tif").unlink()
    write_movie(
        folder / "cell 2.tif", np.full((3, 32, 32), 100, np.uint16), pixel_size_nm=80, frame_time_s=0.005
    )
    write_movie(folder / "plain.tif", np.full((3, 32, 32), 100, np.uint16))
    result = run_batch(folder, SETTINGS, output)
    problems = {movie.file: movie.problem for movie in result.movies}
    assert "Left out of the pooled states" in problems["=fast.tif"]
    assert "No spots" in problems["cell 2.tif"]
    assert "does not tell its pixel size" in problems["plain.tif"]
    assert set(result.states.table["movie"]) == {1, 3}
    assert not pd.read_csv(output / "summary.csv")["file"][0].startswith("=")


def test_given_values_overrule_the_files_with_a_warning(folder, output):
    result = run_batch(folder, replace(SETTINGS, recording=RecordingSettings(frame_time_s=0.01)), output)
    assert "although the file says 0.005" in result.movies[0].warnings[0]
    assert result.states.estimates.d_um2_s[1] == pytest.approx(0.5, rel=0.3)
    locs = output / "movies" / "cell 1_locs.csv"
    assert read_table(locs).frame_time_s.value == 0.01
    run_batch(folder, SETTINGS, output)
    assert read_table(locs).frame_time_s.value == 0.005


def test_a_fault_in_one_movie_does_not_stop_the_rest(folder, output, monkeypatch):
    def faulty(source, *arguments, **options):
        return 1 / 0 if source.path.name == "cell 1.tif" else localize(source, *arguments, **options)

    monkeypatch.setattr("uspt_gui.steps.localize.localize.localize", faulty)
    result = run_batch(folder, SETTINGS, output)
    assert "ZeroDivisionError" in result.movies[0].problem
    assert result.movies[2].status == "done"


def test_files_of_others_in_the_output_folder_are_safe(folder):
    (folder / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match="that no batch made"):
        run_batch(folder, SETTINGS, folder)
    assert (folder / "summary.csv").read_text() == "mine"
    with pytest.raises(InputError, match="Cannot create"):
        run_batch(folder, SETTINGS, folder / "cell 1.tif")


def test_the_project_of_a_batch_is_up_to_date_and_names_its_recordings(folder, output):
    result = run_batch(folder, SETTINGS, output)
    project = open_project(output / "experiment.uspt")
    assert project.recordings == ("cell 1", "cell 2", "cell 10 é") and not project.warnings
    assert "not a TIFF" in project.experiment.recordings[1].problem
    last = project.analysis_of("cell 10 é")
    assert {last.status(step) for step in (Step.LOCALIZE, Step.TRACKS, Step.STATES)} == {Status.DONE}
    np.testing.assert_array_equal(last.states.estimates.d_um2_s, result.states.estimates.d_um2_s)
    assert last.states.pool.by_recording["recording"].tolist() == ["cell 1", "cell 10 é"]
    points = pd.read_csv(output / "states.csv")
    assert dict(zip(points["movie"], points["recording"], strict=True)) == {0: "cell 1", 2: "cell 10 é"}
    reread = read_table(output / "states.csv")
    assert (reread.movie_names, reread.warnings) == (project.recordings, ())
    assert pd.read_csv(output / "summary.csv")["condition"].tolist() == [folder.parent.name] * 3


def test_tables_are_taken_with_their_masks_and_need_no_camera(tmp_path, output):
    tracks = {}
    for seed, name in enumerate(("a", "b")):
        made = simulate_tracks(
            EXAMPLE_TIMING, tracks=60, length=20, d_um2_s=(0.1, 1), leaving=0.05, error_nm=20, seed=seed
        )
        table = pd.DataFrame(made.columns())[["track", "frame", "x_nm", "y_nm", "x_err_nm", "y_err_nm"]]
        for axis, centre_nm in (("x_nm", 2500 + 5000 * (table["track"] % 2)), ("y_nm", 5000)):
            table[axis] += centre_nm - table.groupby("track")[axis].transform("mean")
        write_table(table, tmp_path / f"{name}_tracks.csv", pixel_size_nm=100, frame_time_s=0.005)
        tracks[name] = table
    tifffile.imwrite(tmp_path / "a cells.tif", np.tile(np.uint8(np.arange(100) < 50), (100, 1)))
    settings = BatchSettings(states=SETTINGS.states, masks=MaskChoice(pattern="{name} cells.tif"))
    result = run_batch(tmp_path, settings, output)
    assert result.is_complete and "1 with a mask" in result.summary
    assert result.table["track_points"].tolist() == [600, 1200]
    assert "there is none for b_tracks" in result.warnings[0]
    assert statuses(run_batch(tmp_path, settings, output)) == ["resumed", "resumed"]
    with pytest.raises(InputError, match="No recording has a mask"):
        run_batch(tmp_path, replace(settings, masks=MaskChoice(pattern="{name}.png")), output)


def test_warnings_about_a_recording_reach_the_pooled_states(folder, output):
    result = run_batch(folder, replace(SETTINGS, link=LinkSettings(max_d_um2_s=0.1)), output)
    repeats = [each for each in result.warnings if each.startswith("From Tracks (cell 1 and cell 10 é")]
    assert "too long for the largest D" in " ".join(repeats)
