"""Doubts about typed and read values, and the warnings that pass from step to step."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.experiment.batch.movies import molecule_counts
from tests.studies.link_accuracy import TIMING, simulate
from uspt_gui import LinkSettings, StatesSettings, find_states, link, read_table, write_table
from uspt_gui.io.movies import write_movie
from uspt_gui.io.record_file import FileFormat, read_record, write_record
from uspt_gui.io.tables import LoadedTable
from uspt_gui.io.tables.caveats import POSITIONS, Caveat, once, repeated, with_caveats
from uspt_gui.steps.packing import pooled_table

T = ("--frame-time", 0.01, "--exposure", 0)
HMM = ("--states", 1, "--restarts", 1)
TOO_SLOW = "seem too long for the largest D"


@pytest.fixture(scope="module")
def points():
    return simulate(0.02, (1,), points=3000).drop(columns="true_track")


@pytest.fixture(autouse=True)
def folder(points, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points.to_csv("points.csv", index=False)


def about(warnings, words):
    return [warning for warning in warnings if words in warning]


@pytest.fixture
def warned(uspt):
    return lambda words, *command: about(uspt(*command, "--json").json["warnings"], words)


def test_milliseconds_and_micrometres_are_doubted(uspt, warned):
    uspt("link", "points.csv", *T, "-o", "tracks.csv")
    for command in (["diffusion"], ["hmm", *HMM], ["link", "-o", "a.csv"], ["convert", "-o", "a.csv"]):
        assert len(warned("give 0.01 s", *command, "tracks.csv", "--frame-time", 10)) == 1
    for command in (["diffusion"], ["hmm", *HMM], ["render", "-o", "a.png"]):
        assert len(warned("give 20 nm", *command, "tracks.csv", "--error", 0.02)) == 1


def test_a_simulation_doubts_its_frame_time(warned):
    scene = ("dark", "--frames", 2, "--size", 8)
    assert warned("give 0.01 s", "simulate", *scene, "--frame-time", 10, "-o", "a.tif")


def test_a_chips_pitch_is_doubted_where_it_is_read_or_typed(warned):
    write_movie(Path("a.tif"), np.full((2, 16, 16), 100, np.uint16), pixel_size_nm=16_000)
    camera = ("--gain", 30, "--read-noise", 8, "--offset", 100)
    assert warned("160 nm", "info", "a.tif") and warned("pitch", "localize", "a.tif", *camera)
    assert not warned("pitch", "localize", "a.tif", *camera, "--pixel-size", "0.16um")
    assert len(warned("pitch", "link", "points.csv", *T, "--pixel-size", "16 µm", "-o", "a.csv")) == 1
    assert len(warned("pitch", "diffusion", "a.csv")) == 1


def test_options_take_units_and_results_name_the_timing_used(uspt):
    linked = uspt("link", "points.csv", "--frame-time", "10ms", "-o", "tracks.csv", "--json").json
    assert (linked["frame_time_s"], linked["exposure_s"]) == (0.01, 0.01)
    for command in (["diffusion"], ["hmm", *HMM]):
        found = uspt(*command, "tracks.csv", "--exposure", "2 ms", "--json").json
        assert (found["frame_time_s"], found["exposure_s"]) == (0.01, 0.002)
        assert "Frame time 0.01 s, exposure 0.002 s." in uspt(*command, "tracks.csv", "--exposure", 0.002).out
    refused = uspt("diffusion", "tracks.csv", "--frame-time", "5nm")
    assert refused.code == 2 and "followed by ms" in refused.err


@pytest.mark.parametrize("name", ["b.csv", "b.hdf5", "b.xml", "b.mat"])
def test_doubtful_links_are_repeated_down_any_chain_until_they_are_redone(warned, name):
    (original,) = warned(TOO_SLOW, "link", "points.csv", *T, "--max-d", 0.2, "-o", "a.csv")
    repeat = [f"From Tracks: {original}"]
    assert warned(TOO_SLOW, "link", "a.csv", "--keep-tracks", "-o", "kept.csv") == repeat
    assert warned(TOO_SLOW, "hmm", "kept.csv", *HMM, "-o", "states.csv") == repeat
    assert not warned(TOO_SLOW, "convert", "states.csv", "--pixel-size", 100, "-o", name)
    assert warned(TOO_SLOW, "diffusion", name) == repeat
    assert not warned(TOO_SLOW, "link", name, "-o", "again.csv")
    assert not warned(TOO_SLOW, "hmm", "again.csv", *HMM)


def test_a_calibration_that_did_not_fit_outlasts_linking_again(uspt):
    write_movie(Path("a.tif"), molecule_counts(1), pixel_size_nm=80, frame_time_s=0.005)
    camera = ("--gain", 8, "--read-noise", 8, "--offset", 100)
    originals = about(
        uspt("localize", "a.tif", *camera, "-o", "a.csv", "--json").json["warnings"], "calibrat"
    )
    assert originals
    uspt("link", "a.csv", "-o", "b.csv")
    for command in (
        ["link", "b.csv", "-o", "c.csv"],
        ["hmm", "c.csv", *HMM],
        ["render", "c.csv", "-o", "c.png"],
    ):
        warnings = uspt(*command, "--json").json["warnings"]
        assert about(warnings, "calibrat") == [f"From Localize: {each}" for each in originals]


def test_an_edited_table_keeps_its_warnings_and_lists_its_old_values(uspt, warned):
    uspt("link", "points.csv", *T, "--pixel-size", 80, "--max-d", 0.2, "-o", "a.csv")
    pd.read_csv("a.csv").iloc[5:].to_csv("a.csv", index=False)
    refused = uspt("diffusion", "a.csv")
    assert refused.code == 2 and "--frame-time" in refused.err
    assert "pixel size 80 nm, frame time 0.01 s, exposure 0 s" in refused.err
    assert warned(TOO_SLOW, "diffusion", "a.csv", *T)


@pytest.mark.parametrize("damage", [7, [7, {"text": 3}], {"text": "a"}])
def test_damaged_warnings_do_not_keep_a_table_from_opening(points, damage):
    write_table(points, "a.csv", frame_time_s=0.01)
    sidecar = Path("a.csv.json")
    sidecar.write_text(json.dumps(json.loads(sidecar.read_text()) | {"warnings": damage}))
    loaded = read_table("a.csv")
    assert loaded.frame_time_s.value == 0.01 and repeated(loaded.table) == ()


def test_in_python_they_outlast_a_selection_a_table_file_and_a_project(points):
    linked = link(points, TIMING, LinkSettings(max_d_um2_s=0.2))
    write_table(linked.tracks[linked.tracks["frame"] > 3], "a.csv")
    stored = FileFormat("test", 1)
    write_record(Path("a.h5"), stored, read_table("a.csv"))
    table = read_record(Path("a.h5"), stored, LoadedTable).table
    states = find_states(table, TIMING, StatesSettings(states=1, restarts=1))
    assert about(states.warnings, TOO_SLOW) == [f"From Tracks: {about(linked.warnings, TOO_SLOW)[0]}"]
    assert len(about(once(linked.warnings + states.warnings), TOO_SLOW)) == 1
    assert points.attrs == {}


def test_pooling_names_the_recordings_and_says_each_kind_once(points):
    tables = {
        f"cell{n}": with_caveats(points, [Caveat("Localize", POSITIONS, f"{n}0% are crowded.")])
        for n in range(1, 6)
    }
    assert repeated(pooled_table({"clean": points, **tables})) == (
        "From Localize (cell1, cell2, cell3 and 2 more; figures of the first): 10% are crowded.",
    )
