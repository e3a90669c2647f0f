import numpy as np
import pandas as pd
import pytest

from tests.studies.drift_accuracy import beads
from tests.studies.link_accuracy import TIMING, simulate
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.regions.model import LabelMask, Regions
from uspt_gui.core.tracking.packed import NO_TRACK, ONE_POINT
from uspt_gui.core.tracking.settings import LinkSettings, TrackFilter
from uspt_gui.io.figure_files import figure_csv
from uspt_gui.io.record_file import FileFormat, read_record, write_record
from uspt_gui.steps.tracks.cells import IN_NO_CELL
from uspt_gui.steps.tracks.drift import ON_A_BEAD
from uspt_gui.steps.tracks.figures import all_figures
from uspt_gui.steps.tracks.tracks import TracksResult, analyse_tracks, make_tracks

HALVES = Regions(mask=LabelMask(np.repeat([[1] * 10 + [2] * 10], 21, axis=0), 1000))


def imported(track, frame, x_nm=0.0, **more):
    return pd.DataFrame({"track": track, "frame": frame, "x_nm": x_nm, "y_nm": 0.0, **more})


def drifting(step_nm, bead_error_nm, d_um2_s):
    rng = np.random.default_rng(0)
    molecules = simulate(0.02, (d_um2_s,), points=4000)[["frame", "x_nm", "y_nm", "x_err_nm", "y_err_nm"]]
    drift_nm = np.cumsum(rng.normal(0, step_nm, (molecules["frame"].max() + 1, 2)), axis=0)
    molecules[["x_nm", "y_nm"]] += drift_nm[molecules["frame"]]
    return pd.concat([molecules, beads(4, drift_nm, rng, bead_error_nm)])


def test_drift_correction_restores_d_and_drops_the_beads():
    table = drifting(20, 3.0, 0.03)
    raw = analyse_tracks(table, TIMING, track_filter=TrackFilter(max_points=150))
    corrected = analyse_tracks(table, TIMING, drift=DriftSettings("beads"))
    still = analyse_tracks(simulate(0.02, (0.03,), points=4000), TIMING).diffusion.pooled.mle.d_um2_s
    assert raw.diffusion.pooled.mle.d_um2_s > 1.5 * still
    assert corrected.diffusion.pooled.mle.d_um2_s == pytest.approx(still, rel=0.03)
    assert corrected.dropped[ON_A_BEAD] == pytest.approx((table["x_err_nm"] == 3).sum(), rel=0.03)
    assert "drift" not in " ".join(corrected.warnings)


def test_a_drift_error_that_rivals_d_is_warned_of():
    result = analyse_tracks(drifting(10, 25.0, 0.01), TIMING, drift=DriftSettings("beads"))
    assert "drift correction alone" in result.warnings[-1]


def test_tracks_stay_in_their_cells_and_every_point_is_accounted_for():
    table = simulate(0.05, (1,), points=5000)
    result = analyse_tracks(table, TIMING, regions=HALVES)
    assert (result.tracks.groupby("track")["cell"].nunique() == 1).all()
    assert (result.tracks["cell"] == 1 + (result.tracks["x_nm"] >= 9500)).all()
    assert len(result.tracks) + result.dropped[IN_NO_CELL] + result.dropped[ONE_POINT] == len(table)
    assert result.diffusion.per_cell["mle_um2_s"].tolist() == pytest.approx([1, 1], rel=0.1)
    assert set(
        make_tracks(table, TIMING, track_filter=TrackFilter(cell=2), regions=HALVES).tracks["cell"]
    ) == {2}


def test_a_mask_of_the_wrong_size_is_noticed():
    small = Regions(mask=LabelMask(HALVES.mask.labels, 500))
    assert (
        "beyond the mask" in make_tracks(simulate(0.05, (1,), points=1000), TIMING, regions=small).warnings[0]
    )


def test_imported_tracks_keep_their_numbers_and_are_cut_between_cells():
    table = imported([5, 5, 5, 5, 2, 2, -1], [3, 2, 1, 0, 0, 1, 0], [9900, 9600, 9400, 9000, 0, 0, 0])
    made = make_tracks(table, TIMING, regions=HALVES)
    assert made.tracks[["track", "frame"]].to_numpy().tolist() == [
        [2, 0],
        [2, 1],
        [5, 0],
        [5, 1],
        [6, 2],
        [6, 3],
    ]
    assert (made.quality, made.dropped) == (None, {NO_TRACK: 1})
    assert "cut at 1 step" in made.warnings[0]
    assert make_tracks(table, TIMING, LinkSettings(keep_tracks=False)).quality is not None


def test_movies_that_share_track_numbers_stay_apart():
    assert make_tracks(imported(0, [0, 1, 0, 1], movie=[0, 0, 1, 1]), TIMING).track_count == 2


def test_filters_count_what_they_remove():
    track = np.repeat([0, 1, 2, 3], [2, 4, 9, 1])
    table = imported(track, np.arange(16), x_err_nm=10.0, y_err_nm=np.where(np.arange(16) == 3, 90.0, 10.0))
    made = make_tracks(table, TIMING, track_filter=TrackFilter(min_points=3, max_points=8, max_error_nm=50))
    assert made.tracks["frame"].tolist() == [2, 4, 5]
    assert list(made.dropped.values()) == [1, 1, 2, 9]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"track_filter": TrackFilter(min_points=5)}, "2 points in tracks of fewer than 5"),
        ({"track_filter": TrackFilter(max_error_nm=5)}, "no position errors"),
        ({"track_filter": TrackFilter(cell=1)}, "no cells"),
        ({"regions": Regions((np.array([[5, 5], [6, 5], [6, 6]]),))}, "No point lies in any region"),
    ],
)
def test_choices_that_leave_nothing_are_explained(keywords, message):
    with pytest.raises(InputError, match=message):
        make_tracks(imported(0, [0, 1]), TIMING, **keywords)


def test_a_full_result_is_saved_and_plotted(tmp_path):
    regions = HALVES.with_polygon(np.array([[0, 0], [9000, 0], [0, 9000]]))
    result = analyse_tracks(drifting(2, 5.0, 0.3), TIMING, drift=DriftSettings("beads"), regions=regions)
    path, file_format = tmp_path / "tracks.h5", FileFormat("tracks", 1)
    write_record(path, file_format, result)
    again = read_record(path, file_format, TracksResult)
    assert again.provenance == result.provenance
    assert list(map(figure_csv, all_figures(again))) == list(map(figure_csv, all_figures(result)))
    assert len(all_figures(result)) == 7
