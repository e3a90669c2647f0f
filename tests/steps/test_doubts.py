"""Unlikely values are doubted with what was probably meant, and real ones are not."""

import numpy as np
import pandas as pd
import pytest

from uspt_gui.core.diffusion.settings import DiffusionSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.settings import setting_doubts, value_doubts
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.settings import TrackFilter
from uspt_gui.io.movies import open_movie
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import TableOptions, read_table
from uspt_gui.steps.doubts import packed_motion, point_doubts
from uspt_gui.steps.packing import pack_table
from uspt_gui.steps.states.states import find_states
from uspt_gui.steps.tracks.diffusion import estimate_diffusion
from uspt_gui.steps.tracks.link import link
from uspt_gui.steps.tracks.tracks import analyse_tracks, make_tracks

TIMING = Timing(0.01, 0)
ONE_STATE = StatesSettings(states=1, restarts=1)
POSITIONS, ERRORS = ["x_nm", "y_nm"], ["x_err_nm", "y_err_nm"]
STEPS = {
    "make_tracks": make_tracks,
    "analyse_tracks": analyse_tracks,
    "diffusion": estimate_diffusion,
    "states": lambda table, timing: find_states(table, timing, ONE_STATE),
}


def simulated(d_um2_s=(0.5,), leaving=0):
    made = simulate_tracks(
        TIMING, tracks=60, length=15, d_um2_s=d_um2_s, leaving=leaving, error_nm=20, field_nm=50_000
    )
    return pd.DataFrame(made.columns())[["track", "frame", *POSITIONS, *ERRORS]]


def scaled(factor, columns=POSITIONS + ERRORS):
    table = simulated()
    table[columns] *= factor
    return table


def mentions(result, words):
    return sum(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("settings", "meant"),
    [
        (Timing(10, 0), "give 0.01 s"),
        (Timing(10, 0.01), "give 0.01 s"),
        (Timing(7.5, 2), "give 0.0075 s, and 0.002 s for the exposure"),
        (Timing(1e-5), "0.01 s meant"),
        (Timing(0.01, 2e-6), "0.002 s meant"),
        (Optics(16_000), "160 nm"),
        (Optics(6.5), "65 nm"),
        (Optics(80_000), "80 nm"),
        (StatesSettings(error_nm=0.02), "give 20 nm"),
        (DiffusionSettings(error_nm=20_000), "20 nm meant"),
        (TrackFilter(max_error_nm=0.05), "give 50 nm"),
    ],
)
def test_an_unlikely_setting_is_doubted_with_the_value_meant(settings, meant):
    (doubt,) = setting_doubts(settings)
    assert meant in doubt


def test_real_settings_are_not_doubted():
    timings = (Timing(1.003), Timing(0.5), Timing(5, 0.05), Timing(0.0005, 0.0001), Timing(0.01, 0))
    assert setting_doubts(*timings, Optics(43), Optics(1367.2), StatesSettings(error_nm=1.5)) == ()


@pytest.mark.parametrize(
    ("make", "meant"),
    [
        (lambda: Optics(0.16), "give 160 nm"),
        (lambda: Optics(100, 0.67), "give 670 nm"),
        (lambda: Timing(0.01, 2), "give 0.002 s"),
    ],
)
def test_an_impossible_setting_is_refused_with_the_value_meant(make, meant):
    with pytest.raises(InputError, match=meant):
        make()


@pytest.mark.parametrize("step", [*STEPS.values(), link], ids=[*STEPS, "link"])
def test_each_step_names_its_timing_and_doubts_it_once(step):
    assert mentions(step(simulated(), Timing(10, 0)), "give 0.01 s") == 1
    assert "Frame time 0.01 s, exposure 0.01 s (the whole frame)." in step(simulated(), Timing(0.01)).summary
    assert step(simulated(), TIMING).warnings == ()


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
@pytest.mark.parametrize(
    ("factor", "columns", "words"),
    [
        (1e-3, POSITIONS + ERRORS, "If µm were read as nm"),
        (1e-3, POSITIONS, "If µm were read as nm"),
        (1 / 160, POSITIONS + ERRORS, "if pixels were"),
        (1e3, POSITIONS + ERRORS, "If nm were read as µm"),
        (100, POSITIONS, "if as pixels"),
        (1e-3, ERRORS, "If it is in µm"),
    ],
)
def test_a_wrong_length_unit_is_doubted_once(step, factor, columns, words):
    assert mentions(step(scaled(factor, columns), TIMING), words) == 1


def test_linking_in_a_wrong_unit_says_so_even_when_it_fails():
    assert mentions(link(scaled(1e-3), TIMING), "If µm were read as nm") == 1
    with pytest.raises(InputError, match="If nm were read as µm"):
        link(scaled(1e4).drop(columns=ERRORS), TIMING)
    with pytest.raises(InputError, match="give 50 nm"):
        make_tracks(simulated(), TIMING, track_filter=TrackFilter(max_error_nm=0.05))


def test_a_d_carried_by_giant_jumps_is_told_with_the_d_without_them():
    table = simulated()
    true = estimate_diffusion(table, TIMING).pooled.mle.d_um2_s
    for track in (3, 20, 41):
        rows = np.flatnonzero(table["track"] == track)
        table.loc[rows[len(rows) // 2 :], "x_nm"] += 5000
    result = estimate_diffusion(table, TIMING)
    assert result.pooled.mle.d_um2_s > 3 * true and result.warnings[0].startswith("3 giant jumps of about 5")
    without = float(result.warnings[0].partition("D is ")[2].split()[0])
    assert without == pytest.approx(true, rel=0.02)
    assert all(mentions(step(table, TIMING), "giant jumps") == 1 for step in STEPS.values())


def test_a_fast_state_is_not_taken_for_giant_jumps():
    assert packed_motion(pack_table(simulated((0.01, 15), 0.05)), True).doubts() == ()


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("conditions/ctcf/*.mat", {}),
        ("conditions/nls/*.csv", {"pixel_size_nm": 160}),
        ("tables/quot_nls.csv", {"pixel_size_nm": 160}),
        ("tables/spoton_*", {}),
        ("tables/trackpy.txt", {"pixel_size_nm": 100}),
        ("tables/trackmate_tracks.xml", {}),
        ("tables/vbsptu_three_state.mat", {"unit": "nm"}),
        ("tables/thunderstorm_*.csv", {}),
        ("tables/picasso_locs.hdf5", {}),
    ],
)
def test_real_tables_are_not_doubted(data, pattern, options):
    tables = [read_table(path, TableOptions(**options)).table for path in data.glob(pattern)]
    assert tables
    for table in tables:
        assert point_doubts(table) == ()
        assert "track" not in table or packed_motion(pack_table(table), True).doubts() == ()


@pytest.mark.parametrize(
    "name", ["movies/timelapse.nd2", "movies/ixon.sif", "movies/picasso.raw", "cells/nucleus_dim.tif"]
)
def test_real_movies_are_not_doubted(data, name):
    with open_movie(data / name) as movie:
        told = {
            key: value_of(getattr(movie.metadata, key))
            for key in ("pixel_size_nm", "frame_time_s", "exposure_s")
        }
    assert any(told.values()) and value_doubts(Optics, told) + value_doubts(Timing, told) == ()
