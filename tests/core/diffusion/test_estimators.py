import numpy as np
import pytest

from tests.studies import point_errors
from tests.studies.diffusion_intervals import TIMING, pooled_coverage, simulate, track_coverage
from uspt_gui.core.diffusion.estimators import estimate_per_track
from uspt_gui.core.diffusion.msd import mean_squared_displacement
from uspt_gui.steps.packing import pack_table


def pairs(track, lag):
    """The displacements over `lag` frames, by first frame."""
    position = track.set_index("frame")[["x_nm", "y_nm"]]
    return (position.rename(index=lambda frame: frame - lag) - position).dropna()


def test_covariance_estimators_follow_the_papers_equations():
    table = simulate(1, tracks=6, length=30)
    columns = estimate_per_track(pack_table(table), TIMING)
    for index, track in table.groupby("track"):
        steps = pairs(track, 1)
        products = (steps * steps.rename(index=lambda frame: frame - 1)).dropna().to_numpy()
        variance = track.set_index("frame")[["x_err_nm", "y_err_nm"]] ** 2
        noise = variance.loc[steps.index].to_numpy() + variance.loc[steps.index + 1].to_numpy()
        squares = np.mean(steps.to_numpy() ** 2)
        assert columns["cve_um2_s"][index] == pytest.approx((squares + 2 * products.mean()) / 2e4)
        assert columns["cve_with_errors_um2_s"][index] == pytest.approx(
            (squares - noise.mean()) / (2 / 3) / 2e4
        )


def test_the_msd_averages_all_pairs_within_tracks():
    table = simulate(1, tracks=5, length=7)
    msd = mean_squared_displacement(pack_table(table))
    assert msd.lag_frames.tolist() == [1, 2, 3, 4, 5, 6]
    for lag, mean_nm2 in enumerate(msd.mean_nm2, 1):
        moves = np.vstack([pairs(track, lag) for _, track in table.groupby("track")])
        assert mean_nm2 == pytest.approx(2 * np.mean(moves**2))


@pytest.mark.parametrize(("d_um2_s", "length"), [(1, 11), (0.05, 101)])
def test_intervals_of_single_tracks_cover(d_um2_s, length):
    assert all(0.93 < share < 0.97 for share in track_coverage(d_um2_s, length, tracks=2000).values())


@pytest.mark.parametrize(("d_um2_s", "with_errors"), [(0.05, True), ((0.05, 1), True), ((0.05, 1), False)])
def test_pooled_intervals_cover_even_if_tracks_differ(d_um2_s, with_errors):
    # 150 repeats have a standard error of 1.8%.
    assert all(0.9 < share < 1 for share in pooled_coverage(d_um2_s, with_errors, repeats=150).values())


def test_point_errors_from_images_narrow_the_spread_of_d():
    _, d_um2_s = point_errors.estimates(*point_errors.CONDITIONS[2], frames=600)
    assert d_um2_s["cve_with_errors"].std() < 0.85 * d_um2_s["cve"].std()
    assert d_um2_s["cve_with_errors"].mean() == pytest.approx(1, abs=0.1)
