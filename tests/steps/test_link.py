from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.studies.drift_accuracy import blinking_sites
from tests.studies.link_accuracy import TIMING, links_of, mistakes, simulate
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import Progress
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.packed import NO_POSITION, ONE_POINT
from uspt_gui.core.tracking.settings import LinkSettings
from uspt_gui.io.tables import read_table
from uspt_gui.steps.localize.localize import localize
from uspt_gui.steps.tracks.diffusion import estimate_diffusion
from uspt_gui.steps.tracks.link import link


def points(frame, x_nm, error_nm=20.0, **more):
    return pd.DataFrame(
        {"frame": frame, "x_nm": x_nm, "y_nm": 0.0, "x_err_nm": error_nm, "y_err_nm": error_nm, **more}
    )


@pytest.mark.parametrize("d_um2_s", [(0.1,), (1,), (0.1, 3)])
def test_links_are_right_and_leave_d_unbiased(d_um2_s):
    table = simulate(0.05, d_um2_s, points=10_000)
    result = link(table, TIMING)
    wrong, missed = mistakes(table, result.tracks)
    assert wrong < 0.015 and missed < 0.015
    assert result.warnings == ()
    true_tracks = table.assign(track=table["true_track"])
    linked, true = (
        estimate_diffusion(each, TIMING).pooled.mle.d_um2_s for each in (result.tracks, true_tracks)
    )
    assert linked == pytest.approx(true, rel=0.03)


def test_a_wide_field_links_as_well_as_a_narrow_one():
    # So many points per frame that the sample to learn from cannot hold whole frames.
    wide, narrow = (simulate(0.1, (1,), 40_000, field_um) for field_um in (130, 20))
    wrong = [mistakes(table, link(table, TIMING).tracks)[0] for table in (wide, narrow)]
    assert wrong[0] < 1.2 * wrong[1]


def test_crowding_is_warned_of_with_about_the_right_share():
    table = simulate(0.5, (1,), points=10_000)
    result = link(table, TIMING)
    assert result.quality.wrong_share == pytest.approx(mistakes(table, result.tracks)[0], rel=0.3)
    assert "ambiguous" in result.warnings[0]


def test_point_errors_make_links_better():
    table = simulate(1, (0.01,), points=10_000)
    common = table.assign(x_err_nm=28.0, y_err_nm=28.0)
    assert sum(mistakes(table, link(table, TIMING).tracks)) < sum(
        mistakes(table, link(common, TIMING).tracks)
    )


def test_too_low_a_largest_d_is_warned_of():
    table = simulate(0.02, (10,), points=5000)
    result = link(table, TIMING)
    assert result.quality.missed_share == pytest.approx(mistakes(table, result.tracks)[1], rel=0.3)
    assert any("too long for the largest D" in warning for warning in result.warnings)
    assert link(table, TIMING, LinkSettings(max_d_um2_s=12)).warnings == ()


def test_a_generous_largest_d_does_not_join_fixed_molecules():
    table = blinking_sites(300, 8000, np.zeros((800, 2)), np.random.default_rng(0))
    result = link(table, TIMING, LinkSettings(max_d_um2_s=10))
    assert result.warnings == ()
    assert estimate_diffusion(result.tracks, TIMING).pooled.mle.d_um2_s < 0.002


@pytest.mark.parametrize(("max_gap", "tracks"), [(0, 3), (1, 2), (3, 1)])
def test_gaps_are_closed_up_to_the_limit(max_gap, tracks):
    result = link(points([0, 1, 3, 4, 8, 9], 0.0), TIMING, LinkSettings(max_gap_frames=max_gap))
    assert result.tracks["track"].nunique() == tracks
    assert result.quality.closed_gaps == 3 - tracks


@pytest.mark.parametrize("column", ["cell", "movie"])
def test_no_track_crosses_cells_or_movies(column):
    result = link(points(range(6), 0.0, **{column: [1, 1, 1, 2, 2, 2]}), TIMING)
    assert result.tracks["track"].tolist() == [0, 0, 0, 1, 1, 1]


def test_neither_row_order_nor_threads_matter():
    table = simulate(0.2, (1,), points=11_000)
    with patch("uspt_gui.core.threads.available_threads", return_value=1):
        shuffled = link(table.sample(frac=1, random_state=1), TIMING)
    assert set(links_of(shuffled.tracks)) == set(links_of(link(table, TIMING).tracks))


def test_odd_points_are_counted_or_explained():
    table = points([0, 1, 2, 3, 10**14, 2], [0, 0, 0, np.nan, 0, 1e15], [20, 0, 20, 20, 20, 1e9])
    result = link(table, TIMING)
    assert result.tracks["frame"].tolist() == [0, 1, 2]
    assert result.dropped == {NO_POSITION: 1, ONE_POINT: 2}
    assert "1 point with a zero or missing error" in result.warnings[0]
    assert "no position errors" in link(table[["frame", "x_nm", "y_nm"]], TIMING).warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (points([], []), "no point with a position"),
        (points([0], 0.0), "1 points in one-point tracks"),
        (points([0, 0.5], 0.0), "cannot be a frame"),
        (points([0, 1], ["a", "b"]), "holds text"),
        (points([0, 1], 0.0).drop(columns="y_nm"), "no column y_nm"),
        (points(np.arange(2000) % 4, np.linspace(0, 500, 2000)), "too crowded"),
    ],
)
def test_unusable_tables_are_explained(table, message):
    with pytest.raises(InputError, match=message):
        link(table, TIMING)


@given(st.lists(st.tuples(st.integers(-3, 8), st.floats(-2000, 2000)), max_size=40))
def test_any_points_give_sound_tracks(rows):
    frame, x_nm = np.array([*rows, (20, 0), (21, 0)]).T
    result = link(points(frame, x_nm), TIMING)
    assert len(result.tracks) + sum(result.dropped.values()) == len(frame)
    assert result.tracks.groupby("track")["frame"].diff().dropna().between(1, 3).all()
    assert 0 <= result.quality.wrong_share <= 1


def test_linking_can_be_cancelled():
    with pytest.raises(Cancelled):
        link(points(range(4), 0.0), TIMING, progress=Progress(is_cancelled=lambda: True))


def test_the_papers_movie_is_one_track(data):
    found = localize(data / "movies" / "smeagol_two_state.tif", Camera(90, 20, 1000), Optics(80, 584, 1.4))
    result = link(found.table, Timing(0.005))
    assert result.tracks["track"].nunique() == 1
    assert len(result.tracks) >= 217


def test_real_receptor_tracks_have_their_authors_d(data):
    timing = Timing(0.02)
    tracks = link(read_table(data / "tables" / "thunderstorm_fab.csv").table, timing).tracks
    assert len(tracks) > 0.9 * 21_868
    assert estimate_diffusion(tracks, timing).pooled.mle.d_um2_s == pytest.approx(0.129, rel=0.15)
