import numpy as np
import pandas as pd
import pytest

from tests.studies import binding_events
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.packed import NO_ERROR, ONE_POINT, REPEATED_FRAME
from uspt_gui.io.tables import TableOptions, read_table
from uspt_gui.steps.localize.localize import localize
from uspt_gui.steps.states.figures import all_figures
from uspt_gui.steps.states.states import find_states
from uspt_gui.steps.states.tables import notes, parameter_numbers, text_tables
from uspt_gui.steps.states.track_figures import track_figures
from uspt_gui.steps.tracks.link import link

TIMING, TWO = Timing(0.005), StatesSettings(states=2)


def table_of(timing=TIMING, **options):
    return pd.DataFrame(simulate_tracks(timing, **options).columns())


def test_the_order_and_labels_of_the_rows_do_not_matter():
    tracks = table_of(tracks=60, gap_probability=0.1, field_nm=5000, last_start_frame=50)
    result = find_states(tracks.sample(frac=1, random_state=0), TIMING, TWO)
    pd.testing.assert_frame_equal(result.table, find_states(tracks, TIMING, TWO).table)
    pd.testing.assert_frame_equal(result.table[tracks.columns], tracks)
    assert list(result.table.columns[len(tracks.columns) :]) == [
        *("state", "p_state_1", "p_state_2", "x_refined_nm", "y_refined_nm"),
        *("x_refined_err_nm", "y_refined_err_nm", "path_state"),
    ]
    assert (result.table["state"] == np.where(result.table["p_state_1"] >= 0.5, 1, 2)).all()
    assert (result.table["path_state"] == result.table["true_state"]).mean() > 0.85
    assert (result.table["track"].to_numpy()[result.track_starts[:-1]] == np.arange(60)).all()
    assert "leave the focus sooner" in result.summary


def test_a_second_fit_leaves_nothing_of_the_first():
    first = find_states(table_of(tracks=40), TIMING, TWO)
    assert "p_state_2" not in find_states(first.table, TIMING, StatesSettings(states=1)).table


def test_unusable_points_are_counted():
    tracks = table_of(tracks=40, length=10)
    tracks.loc[3, "x_err_nm"], tracks.loc[14, "y_err_nm"] = 0, np.nan
    tracks.loc[21, "frame"] = tracks.loc[22, "frame"]
    tracks.loc[39, "track"] = 99
    result = find_states(tracks, TIMING, TWO)
    assert result.dropped == {NO_ERROR: 2, REPEATED_FRAME: 10, ONE_POINT: 1}
    assert len(result.table) == 400 - 13
    assert f"Left out: 2 {NO_ERROR}." in notes(result)
    for settings in (StatesSettings(states=2, error_nm=20), StatesSettings(states=2, errors="fitted")):
        assert NO_ERROR not in find_states(tracks, TIMING, settings).dropped
    with pytest.raises(InputError, match="no track column"):
        find_states(tracks.drop(columns="track"), TIMING)


def test_occupancy_is_given_per_movie_and_cell():
    slow = table_of(tracks=60, leaving=(0.02, 0.18)).assign(movie=0)
    fast = table_of(tracks=40, leaving=(0.18, 0.02), seed=1).assign(movie=1)
    tracks = pd.concat([fast, slow]).assign(cell=lambda table: 1 + table["track"] % 2)
    result = find_states(tracks, TIMING, TWO)
    assert result.by_movie[["movie", "tracks", "points"]].to_numpy().tolist() == [[0, 60, 1200], [1, 40, 800]]
    assert result.by_movie["occupancy_1"].tolist() == pytest.approx([0.9, 0.1], abs=0.08)
    assert result.by_cell[["movie", "cell"]].to_numpy().tolist() == [[0, 1], [0, 2], [1, 1], [1, 2]]
    pooled = np.average(result.by_cell["occupancy_1"], weights=result.by_cell["points"])
    assert pooled == pytest.approx(result.estimates.occupancy[0])
    assert text_tables(result, most_groups=3)[-1].title == "Occupancy per cell, the first 3 of 4"


@pytest.mark.parametrize("exposure_s", [0.001, 0.005])
def test_the_predicted_step_lengths_match_the_measured(exposure_s):
    timing = Timing(0.005, exposure_s)
    tracks = table_of(timing, tracks=1000, d_um2_s=(0.05, 3), leaving=0.3, gap_probability=0.1)
    steps = find_states(tracks, timing, TWO).fit.step_lengths
    predicted = steps.predicted.sum(axis=0)
    assert np.mean((steps.counts - predicted) ** 2 / (predicted + 1)) < 2


@pytest.mark.parametrize(
    "settings",
    [
        StatesSettings(states=1),
        StatesSettings(engine="variational", errors="scaled"),
        StatesSettings(states=2, model="no-error"),
        StatesSettings(states=6, errors="fitted", restarts=1),
    ],
)
def test_every_kind_of_fit_has_figures_and_tables(settings):
    result = find_states(table_of(tracks=40, gap_probability=0.1), TIMING, settings)
    for figure in (*all_figures(result), *track_figures(result, slice(*result.track_starts[3:5]))):
        assert any(np.isfinite(series.y).any() for series in figure.series), figure.title
    assert all(len(row) == len(table.header) for table in text_tables(result) for row in table.rows)
    numbers = parameter_numbers(result)
    assert (numbers["d_um2_s_low"] <= numbers["d_um2_s"] + 1e-12).all()
    assert (numbers["d_um2_s"] <= numbers["d_um2_s_high"]).all()
    assert numbers["d_um2_s"].is_monotonic_increasing


def test_under_defocus_errors_help_to_classify_and_refinement_lowers_them():
    full, plain = binding_events.run(10, 1.0, ("Full, Kalman", "No blur, no errors")).values()
    assert full["wrong"].mean() < 0.75 * plain["wrong"].mean()
    assert binding_events.refinement(full) < 0.85


def test_the_three_states_of_vbsptu(data):
    loaded = read_table(data / "tables/vbsptu_three_state.mat", TableOptions(unit="nm"))
    result = find_states(loaded.table, Timing(0.005, 0.0015))
    assert result.estimates.d_um2_s == pytest.approx([0.1, 3, 6], rel=0.1)


def test_real_ctcf_tracks_agree_with_an_independent_fit(data):
    tracks = read_table(data / "tables/spoton_ctcf.csv").table
    found = find_states(tracks, Timing(0.004477, 0.001), StatesSettings(states=2, error_nm=35)).estimates
    assert found.d_um2_s == pytest.approx([0.030, 4.1], rel=0.03)
    assert found.occupancy == pytest.approx([0.73, 0.27], abs=0.01)


def test_real_nls_tracks_agree_with_an_independent_fit(data):
    tracks = read_table(data / "tables/quot_nls.csv", TableOptions(pixel_size_nm=160)).table
    found = find_states(tracks, Timing(0.00748, 0.0015), StatesSettings(states=2, errors="scaled")).estimates
    assert found.d_um2_s == pytest.approx([0.13, 13.4], rel=0.03)
    assert found.error_scale == pytest.approx(1.36, abs=0.02)


def errors_in_the_papers_movie(data, psf):
    """Measured and refined, once its states are found to be right."""
    movie, settings = data / "movies/smeagol_two_state.tif", LocalizeSettings(psf=psf)
    spots = localize(movie, Camera(90, 20, 1000), Optics(80, 584, 1.4), settings)
    result = find_states(link(spots.table, TIMING).tracks, TIMING)
    table = result.table
    truth = pd.read_csv(data / "movies/smeagol_two_state_truth.csv").set_index("frame").loc[table["frame"]]
    measured, refined = (
        np.sqrt(np.mean((table[columns].to_numpy() - truth[["x_nm", "y_nm"]].to_numpy()) ** 2))
        for columns in (["x_nm", "y_nm"], ["x_refined_nm", "y_refined_nm"])
    )
    wrong = np.mean((table["state"].to_numpy() == 1) != truth["bound"].to_numpy())
    print(f"{result.summary} Misclassified: {wrong:.1%}. Refined/measured error: {refined / measured:.3f}.")
    assert result.states == 2
    assert len(table) >= 217
    assert wrong <= 0.09
    return measured, refined


def test_the_papers_movie_from_pixels_to_states(data):
    papers_measured, papers_refined = errors_in_the_papers_movie(data, "symmetric")
    assert papers_refined <= 0.85 * papers_measured
    # The default starts nearer to the truth, which leaves less to gain, and must end nearer too.
    measured, refined = errors_in_the_papers_movie(data, "elliptical")
    assert refined <= papers_refined < measured <= papers_measured
