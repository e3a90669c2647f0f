"""No rerun loses what an earlier run left, and none leaves a mixture."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from tests.experiment.batch.movies import SETTINGS, fill_folder, write_molecules
from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.tracking.settings import LinkSettings
from uspt_gui.experiment.batch.run import run_batch
from uspt_gui.experiment.batch.settings import RecordingSettings
from uspt_gui.experiment.batch.settings_file import save_batch_settings
from uspt_gui.experiment.results_folder import CONTENTS_FORMAT, Contents
from uspt_gui.io.record_file import read_record


@pytest.fixture
def folder(tmp_path):
    return fill_folder(tmp_path / "day 1")


@pytest.fixture
def output(folder, tmp_path):
    run_batch(folder, SETTINGS, tmp_path / "out")
    return tmp_path / "out"


def files_of(folder):
    """Without the resume store and what was set aside."""
    paths = (path for path in (*folder.glob("*"), *folder.glob("movies/*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def set_aside(output):
    (earlier,) = (output / "earlier").iterdir()
    return files_of(earlier)


def test_a_typo_touches_nothing(folder, output):
    before = files_of(output)
    result = run_batch(folder, replace(SETTINGS, recording=RecordingSettings(exposure_s=2)), output)
    assert result.count("failed") == 3 and "left as they are" in result.warnings[-1]
    assert files_of(output) == before
    assert run_batch(folder, SETTINGS, output).count("resumed") == 2


def test_a_mistake_that_runs_through_costs_no_localization(folder, output):
    run_batch(folder, replace(SETTINGS, recording=RecordingSettings(wavelength_nm=854)), output)
    assert run_batch(folder, SETTINGS, output).count("resumed") == 2
    assert not (output / "earlier").exists()


def test_the_store_does_not_grow_with_every_run(folder, output):
    counts = []
    for gap in (0, 1, 3):
        run_batch(folder, replace(SETTINGS, link=LinkSettings(max_gap_frames=gap)), output)
        counts.append(len(list((output / "resume").iterdir())))
    assert len(set(counts)) == 1


def test_a_drive_that_drops_out_loses_nothing(folder, output, tmp_path):
    before = files_of(output)
    other = replace(SETTINGS, recording=RecordingSettings(wavelength_nm=600))

    def drop_out(movie):
        if movie.status == "done":
            folder.rename(tmp_path / "away")

    result = run_batch(folder, other, output, on_movie=drop_out)
    assert [movie.status for movie in result.movies] == ["done", "failed", "failed"]
    assert "set aside" in result.warnings[-1]
    for name in ("movies/cell 10 é_locs.csv", "summary.csv", "states.csv", "settings_used.toml"):
        assert set_aside(output)[name] == before[name]
    (tmp_path / "away").rename(folder)
    assert run_batch(folder, SETTINGS, output).count("resumed") == 2


def test_a_stopped_rerun_leaves_the_earlier_run_whole(folder, output):
    before, stages = files_of(output), []
    progress = Progress(
        lambda _, stage: stages.append(stage), lambda: stages.count("Writing the results") > 8
    )
    with pytest.raises(Cancelled):
        run_batch(folder, replace(SETTINGS, link=LinkSettings(max_gap_frames=0)), output, progress=progress)
    assert files_of(output) == before


def test_another_folder_with_the_same_names_sets_the_first_ones_results_aside(output, tmp_path):
    before = files_of(output)
    write_molecules(tmp_path / "day 2" / "cell 1.tif", 3)
    result = run_batch(tmp_path / "day 2", SETTINGS, output)
    assert "set aside" in result.warnings[-1] and "cell 1 and cell 10 é" in result.warnings[-1]
    assert set_aside(output) == before
    assert {name.partition("_")[0] for name in files_of(output) if "/" in name} == {"movies/cell 1"}


def test_the_tables_of_a_removed_movie_leave_the_current_ones(folder, output):
    before = files_of(output)
    (folder / "cell 10 é.tif").unlink()
    run_batch(folder, SETTINGS, output)
    assert not [name for name in files_of(output) if "cell 10" in name]
    assert set_aside(output) == {name: data for name, data in before.items() if "cell 1_" not in name}


def test_an_edited_file_is_set_aside_and_an_added_movie_sets_nothing_aside(folder, output):
    write_molecules(folder / "cell 3.tif", 3)
    run_batch(folder, SETTINGS, output)
    assert not (output / "earlier").exists()
    pd.read_csv(output / "summary.csv").assign(remark="mine").to_csv(output / "summary.csv")
    run_batch(folder, SETTINGS, output)
    assert list(set_aside(output)) == ["summary.csv"]


def test_a_moved_folder_resumes(folder, tmp_path):
    run_batch(folder, SETTINGS, folder / "results")
    moved = folder.rename(tmp_path / "archive")
    result = run_batch(moved, SETTINGS, moved / "results")
    assert result.count("resumed") == 2 and not (moved / "results" / "earlier").exists()


def test_the_results_of_version_0_1_are_kept(folder, output):
    shutil.rmtree(output / "resume")
    (output / "resume").mkdir()
    (output / "resume" / "cell 1_locs.h5").write_bytes(b"a stage")
    before = files_of(output)
    assert run_batch(folder, SETTINGS, output).count("done") == 2
    assert set_aside(output) == before


def test_a_second_batch_on_one_folder_is_refused(folder, tmp_path):
    save_batch_settings(SETTINGS, tmp_path / "batch.toml")
    command = [sys.executable, "-m", "uspt_gui", "batch", folder, "--settings", tmp_path / "batch.toml"]
    others = []

    def start_another(_):
        if not others:
            others.append(subprocess.run([*command, "-o", tmp_path / "out"], capture_output=True, text=True))
            with pytest.raises(InputError, match="Another batch"):
                run_batch(folder, SETTINGS, tmp_path / "out")

    assert run_batch(folder, SETTINGS, tmp_path / "out", on_movie=start_another).count("done") == 2
    assert others[0].returncode == 2 and "Another batch is writing" in others[0].stderr


def test_version_1_of_the_list_opens():
    contents = read_record(
        Path(__file__).parents[2] / "fixtures" / "results_list_v1.h5", CONTENTS_FORMAT, Contents
    )
    assert contents.sources["molecules.tif"].name == "molecules" and "summary.csv" in contents.outputs


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no file-size limit")
@pytest.mark.parametrize("limit_bytes", [1000, 100_000, 400_000])
def test_a_full_disk_is_a_message_and_leaves_the_earlier_run_whole(folder, output, limit_bytes):
    from tests.io.full_disk import size_limit

    before = files_of(output)
    with size_limit(limit_bytes), pytest.raises(InputError, match="the disk is full"):
        run_batch(folder, replace(SETTINGS, link=LinkSettings(max_gap_frames=0)), output)
    assert files_of(output) == before
