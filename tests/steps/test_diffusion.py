import numpy as np
import pandas as pd
import pytest

from tests.studies.diffusion_intervals import TIMING, simulate
from uspt_gui.core.diffusion.settings import DiffusionSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.tracking.packed import NO_ERROR
from uspt_gui.steps.tracks.diffusion import estimate_diffusion
from uspt_gui.steps.tracks.figures import diffusion_figures

ERRORS = ["x_err_nm", "y_err_nm"]


def test_all_estimators_and_the_msd_find_the_truth():
    result = estimate_diffusion(simulate(0.3, 2000, 10), TIMING)
    for estimate in (result.pooled.mle, result.pooled.cve, result.pooled.cve_with_errors):
        assert estimate.d_um2_s == pytest.approx(0.3, rel=0.04)
    assert result.warnings == ()
    measured, expected = diffusion_figures(result)[2].series
    np.testing.assert_allclose(measured.y, expected.y, rtol=0.06)


def test_without_errors_a_common_one_is_fitted_or_typed():
    table = simulate(0.3, 1000, 10, error_spread=0).drop(columns=ERRORS)
    fitted = estimate_diffusion(table, TIMING)
    assert fitted.pooled.cve_with_errors is None
    assert [fitted.pooled.fitted_error_nm, fitted.pooled.mle.d_um2_s] == pytest.approx([30, 0.3], rel=0.05)
    assert fitted.per_track["mle_um2_s"].mean() == pytest.approx(0.3, rel=0.08)
    typed = estimate_diffusion(table, TIMING, DiffusionSettings(error_nm=30)).pooled
    assert typed.fitted_error_nm is None
    assert typed.cve_with_errors.d_um2_s == pytest.approx(0.3, rel=0.05)


def test_single_steps_need_an_error():
    table = simulate(1, 50, 2)
    assert estimate_diffusion(table, TIMING).pooled.cve is None
    with pytest.raises(InputError, match="Type the position error"):
        estimate_diffusion(table.drop(columns=ERRORS), TIMING)


def test_tracks_of_gaps_alone_have_only_a_likelihood():
    result = estimate_diffusion(simulate(1, 300, 30).query("frame % 12 == 0"), TIMING)
    assert result.pooled.cve is None and result.pooled.cve_with_errors is None
    assert result.pooled.mle.d_um2_s == pytest.approx(1, rel=0.15)
    assert len(diffusion_figures(result)[2].series[0].x) == 0


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (lambda: simulate((0.05, 1), 300, 10), "do not share one D"),
        (
            lambda: simulate(0.05, 300, 10, error_spread=0).assign(x_err_nm=20, y_err_nm=20),
            "errors may be too small",
        ),
        (lambda: simulate(1, 1, 5), "rests on only"),
        (lambda: simulate(1, 10, 10).assign(x_nm=5.0, y_nm=5.0), "No motion"),
    ],
)
def test_doubtful_numbers_come_with_a_warning(table, warning):
    assert warning in " ".join(estimate_diffusion(table(), TIMING).warnings)


def test_each_cell_and_track_has_its_own_row():
    slow, fast = simulate(0.1, 200, 10).assign(cell=3), simulate(1, 100, 10).assign(cell=7)
    table = pd.concat([slow, fast.assign(track=fast["track"] + 200)]).sample(frac=1, random_state=0)
    table.loc[(table["track"] == 0) & (table["frame"] == 0), "x_err_nm"] = 0
    result = estimate_diffusion(table, TIMING)
    assert result.dropped == {NO_ERROR: 1}
    assert result.per_cell[["cell", "tracks"]].to_numpy().tolist() == [[3, 200], [7, 100]]
    assert result.per_cell["mle_um2_s"].tolist() == pytest.approx([0.1, 1], rel=0.12)
    row, own = result.per_track.iloc[250], table[table["track"] == 250]
    assert [row["points"], row["last_frame"], row["x_nm"]] == pytest.approx([len(own), 9, own["x_nm"].mean()])
