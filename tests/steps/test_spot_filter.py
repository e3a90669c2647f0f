import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.studies.filter_order import with_rejects
from tests.studies.link_accuracy import TIMING, simulate
from uspt_gui.core.errors import InputError
from uspt_gui.core.tracking.settings import TrackFilter
from uspt_gui.io.tables import TableOptions, read_table
from uspt_gui.steps.tracks.filter_preview import filter_input
from uspt_gui.steps.tracks.spot_filter import judge_spots
from uspt_gui.steps.tracks.tracks import analyse_tracks, make_tracks

ALL = TrackFilter(
    max_error_nm=45,
    min_photons=120,
    max_photons=600,
    min_width_nm=100,
    max_width_nm=180,
    max_elongation=1.5,
    drop_flagged=True,
)


def spots(points=3000):
    table, rng = simulate(0.02, (1,), points), np.random.default_rng(0)
    return table.assign(
        photons=rng.lognormal(5.6, 0.4, len(table)),
        width_nm=rng.normal(135, 20, len(table)),
        elongation=1 + rng.exponential(0.15, len(table)),
        close_neighbour=(rng.random(len(table)) < 0.05).astype(int),
    )


def test_every_limit_holds_and_every_point_is_accounted_for():
    table = spots()
    made = make_tracks(table, TIMING, track_filter=ALL)
    kept = made.tracks
    assert kept["photons"].between(120, 600).all() and kept["width_nm"].between(100, 180).all()
    assert kept["elongation"].max() <= 1.5 and not kept["close_neighbour"].any()
    assert len(kept) + sum(made.dropped.values()) == len(table)
    assert made.dropped["points with fewer than 120 photons"] == (table["photons"] < 120).sum()
    wide = table["photons"].between(120, 600) & (table["width_nm"] > 180)
    assert made.dropped["points with a spot width above 180 nm"] == wide.sum()


@given(st.lists(st.tuples(st.floats(), st.floats(), st.sampled_from([0, 1, np.nan])), max_size=20))
def test_a_point_counts_under_the_first_filter_that_it_fails_and_a_blank_fails_none(rows):
    rows = [(200.0, 1.0, 0), *rows]
    table = pd.DataFrame(rows, columns=["photons", "elongation", "close_neighbour"])
    keep, removals = judge_spots(table, TrackFilter(min_photons=100, max_elongation=2, drop_flagged=True))
    first = [
        [photons < 100, elongation > 2, flag == 1, True].index(True) for photons, elongation, flag in rows
    ]
    assert [each.count for each in removals] == [first.count(index) for index in range(3)]
    assert keep.tolist() == [index == 3 for index in first]


def test_false_spots_that_are_filtered_out_leave_d_as_it_is():
    table = with_rejects(simulate(0.1, (0.1, 3), 6000), 0, 1)
    table["photons"] = np.where(table["rejected"], 40, 300)
    true = analyse_tracks(table[~table["rejected"]], TIMING).diffusion.pooled.mle.d_um2_s
    result = analyse_tracks(table, TIMING, track_filter=TrackFilter(min_photons=100))
    assert result.diffusion.pooled.mle.d_um2_s == pytest.approx(true, rel=1e-6)


def test_an_imported_track_keeps_its_number_and_gets_a_gap():
    table = pd.DataFrame(
        {"track": 7, "frame": range(4), "x_nm": [0, 90, 20, 70], "y_nm": 0, "photons": [200, 50, 200, 200]}
    )
    kept = make_tracks(table, TIMING, track_filter=TrackFilter(min_photons=100)).tracks
    assert kept[["track", "frame"]].to_numpy().tolist() == [[7, 0], [7, 2], [7, 3]]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("photons", "no photon count"),
        ("width_nm", "no spot width"),
        ("elongation", "no elongation"),
        ("close_neighbour", "no flags"),
    ],
)
def test_a_missing_or_blank_column_is_named(column, message):
    for table in (spots(300).drop(columns=column), spots(300).assign(**{column: np.nan})):
        with pytest.raises(InputError, match=f"{message} .column {column}"):
            make_tracks(table, TIMING, track_filter=ALL)


def test_limits_that_leave_nothing_are_explained():
    with pytest.raises(InputError, match="below the lower"):
        TrackFilter(min_photons=500, max_photons=100)
    with pytest.raises(InputError, match=r"leave no point .*spot width above 0.2 nm.* give 200 nm"):
        make_tracks(spots(300), TIMING, track_filter=TrackFilter(max_width_nm=0.2))


def test_another_programs_columns_are_filtered_in_our_units(tmp_path):
    table = spots(600)
    foreign = table[["frame", "photons", "elongation", "close_neighbour"]].assign(
        x=table["x_nm"] / 100, y=table["y_nm"] / 100, width=table["width_nm"] / 100
    )
    foreign.to_csv(tmp_path / "a.csv", index=False)
    loaded = read_table(tmp_path / "a.csv", TableOptions(unit="px", pixel_size_nm=100))
    assert judge_spots(loaded.table, ALL)[1] == judge_spots(table, ALL)[1]


@pytest.mark.parametrize("photons", [[5.0] * 3, [-1, 0, 1e9], [np.nan, np.inf, 3]])
def test_a_histogram_holds_every_known_value(photons):
    table = pd.DataFrame({"frame": 0, "x_nm": 0, "y_nm": 0, "photons": photons})
    histograms = filter_input(table, None, None).histograms
    assert list(histograms) == ["photons"]
    assert histograms["photons"].series[0].y.sum() == np.isfinite(photons).sum()
