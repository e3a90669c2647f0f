import numpy as np
import pytest
import tifffile

from tests.gui.driving import choose, drop, failure, press, settle, type_into
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.optics import Optics
from uspt_gui.experiment.analysis import Step
from uspt_gui.gui import importing
from uspt_gui.io.camera_file import save_calibration
from uspt_gui.io.movies import MovieSource
from uspt_gui.io.tables import TableOptions


@pytest.fixture
def tracks_csv(tmp_path):
    rows = (f"{track},{frame},{100 * frame},{500 * track}" for track in range(3) for frame in range(6))
    (tmp_path / "tracks.csv").write_text("\n".join(["track,frame,x_nm,y_nm", *rows]))
    return tmp_path / "tracks.csv"


def test_bad_files_are_explained_and_replace_nothing(window, localized, recordings, tmp_path):
    before = window.session.analysis
    (tmp_path / "empty.tif").touch()
    (tmp_path / "text &amp; more.tif").write_text("not an image")
    (tmp_path / "cut.tif").write_bytes(recordings.molecules.read_bytes()[:30_000])
    tifffile.imwrite(tmp_path / "rgb.tif", np.zeros((8, 8, 3), np.uint8))
    for path in [*tmp_path.glob("*.tif"), tmp_path / "absent.tif"]:
        drop(window, path)
        assert path.name in failure(window) and "fault in uSPT" not in failure(window)
        assert window.session.analysis is before


def test_another_movie_asks_before_it_removes_unsaved_results(window, localized, answers, recordings):
    answers.will("Cancel", "Replace", "Cancel")
    drop(window, recordings.beads)
    drop(window, recordings.beads)
    assert window.session.analysis.localization is not None
    answers.will("Replace", "Discard")
    drop(window, recordings.beads)
    assert window.session.analysis.movie.path == recordings.beads
    assert window.steps.state_of(Step.LOCALIZE) == "Not done"


def test_a_wavelength_typed_before_the_movie_is_kept(window, answers, recordings):
    panel = window.show_step(Step.LOCALIZE)
    type_into(panel.forms["optics"].editors["wavelength_nm"], "520")
    answers.will(recordings.molecules)
    press(panel.choose_button)
    settle(window.session)
    assert window.session.analysis.optics == Optics(80, 520)


def test_extra_axes_are_asked_about(window, monkeypatch, tmp_path):
    path = tmp_path / "two colours.tif"
    planes = np.arange(2, dtype=np.uint16)[:, None, None] + np.zeros((5, 2, 8, 8), np.uint16)
    tifffile.imwrite(path, planes, imagej=True, metadata={"axes": "TCYX"})
    monkeypatch.setattr(importing, "ask_about", lambda *_: MovieSource(path, {"channel": 1}))
    panel = window.show_step(Step.LOCALIZE)
    drop(window, path)
    assert panel.movie_tab.movie.image.image.min() == 1
    assert panel.movie_values.values["File"] == (path.name, "channel 1")


def test_a_table_opens_in_tracks_and_cannot_be_overwritten(window, answers, tracks_csv):
    content = tracks_csv.read_bytes()
    drop(window, tracks_csv)
    assert window.step is Step.TRACKS
    panel = window.show_step(Step.LOCALIZE)
    answers.will(tracks_csv)
    press(panel.export_button)
    settle(window.session)
    assert "is an input" in failure(window)
    assert tracks_csv.read_bytes() == content


def test_the_columns_of_a_table_can_be_corrected(window, monkeypatch, tracks_csv):
    drop(window, tracks_csv)
    swapped = TableOptions(unit="nm", x_column="y_nm", y_column="x_nm")
    monkeypatch.setattr(importing, "ask_about", lambda *_: swapped)
    choose(window, "columns")
    assert window.session.analysis.positions["x_nm"].max() == 1000


def test_a_movie_is_a_backdrop_in_tracks_and_new_data_in_localize(window, answers, recordings, tracks_csv):
    drop(window, tracks_csv, recordings.beads)
    drop(window, recordings.molecules)
    analysis = window.session.analysis
    assert (window.step, analysis.imported.path, analysis.movie.path) == (
        Step.TRACKS,
        tracks_csv,
        recordings.molecules,
    )
    answers.will("Replace", "Discard")
    window.show_step(Step.LOCALIZE)
    drop(window, recordings.molecules)
    assert window.session.analysis.imported is None


def test_a_camera_file_is_used_wherever_it_is_dropped(window, tmp_path):
    save_calibration(Camera(21, 5, 90), tmp_path / "camera.h5")
    window.show_step(Step.LOCALIZE)
    drop(window, tmp_path / "camera.h5")
    assert window.session.analysis.camera.gain == 21


def test_a_recent_movie_returns_to_its_own_step(window, ready, recordings):
    choose(window, "new")
    window.show_step(Step.CAMERA)
    window.menus.recent.aboutToShow.emit()
    window.menus.recent.actions()[0].trigger()
    settle(window.session)
    assert (window.step, window.session.analysis.movie.path) == (Step.LOCALIZE, recordings.molecules)


@pytest.mark.parametrize(
    ("row", "reason"),
    [("0,900,100,100", "goes on to frame 900"), ("0,1,60000,100", "outside the movie's 96×96")],
)
@pytest.mark.parametrize("order", ["together", "movie first", "table first"])
def test_a_table_is_not_drawn_over_a_movie_that_cannot_be_its_own(
    window, recordings, tmp_path, row, reason, order
):
    table = tmp_path / "other.csv"
    table.write_text(f"track,frame,x_nm,y_nm\n0,0,100,100\n{row}\n")
    window.show_step(Step.LOCALIZE)
    drops = {"together": [(table, recordings.molecules)], "movie first": [(recordings.molecules,), (table,)]}
    for paths in drops.get(order, [(table,), (recordings.molecules,)]):
        drop(window, *paths)
    analysis = window.session.analysis
    assert reason in failure(window)
    assert (analysis.imported.path, analysis.movie, analysis.timing) == (table, None, None)
    assert window.panels.built[Step.TRACKS].view.movie.info is None


def test_an_out_of_date_result_is_exported_only_after_a_warning(window, localized, answers, tmp_path):
    type_into(localized.forms["optics"].editors["pixel_size_nm"], "100")
    for answer, is_written in (("Cancel", False), ("Export anyway", True)):
        answers.will(tmp_path / "locs.csv", answer)
        press(localized.export_button)
        settle(window.session)
        assert answers.asked[-1] == "This result is out of date."
        assert (tmp_path / "locs.csv").exists() == is_written
    window.show_step(Step.CAMERA)
    answers.will(tmp_path / "report.html", "Cancel")
    choose(window, "report")
    assert not answers.queue and not (tmp_path / "report.html").exists()
