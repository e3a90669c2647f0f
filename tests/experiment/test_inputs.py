from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.optics import Optics
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.inputs import with_movie, with_table
from uspt_gui.io.movies import MovieMetadata, MovieSource
from uspt_gui.io.sourced import Sourced
from uspt_gui.io.tables import LoadedTable

TOLD = MovieMetadata(Sourced(80, "OME"), Sourced(0.01, "OME"), Sourced(0.004, "OME"))
SECOND = MovieSource(Path("second.tif"))
TABLE = LoadedTable(pd.DataFrame({"frame": [0], "track": [0]}), Path("t.csv"), "CSV")


@pytest.fixture
def opened():
    return with_movie(Analysis(), MovieSource(Path("first.tif")), TOLD, {"wavelength_nm": 520})


def test_metadata_fills_optics_and_timing_with_their_source(opened):
    assert (opened.optics, opened.timing) == (Optics(80, 520), Timing(0.01, 0.004))
    assert opened.sources == dict.fromkeys(["pixel_size_nm", "frame_time_s", "exposure_s"], "OME (first.tif)")


def test_timing_of_another_file_is_never_carried_over(opened):
    assert with_movie(opened, SECOND, MovieMetadata()).timing is None
    assert with_table(opened.with_result("localization", TABLE), TABLE).timing is None


def test_a_files_exposure_goes_even_if_the_frame_time_was_typed(opened):
    corrected = opened.with_values(timing=Timing(0.02, opened.timing.exposure_s))
    assert with_movie(corrected, SECOND, MovieMetadata()).timing == Timing(0.02)
    flashed = with_movie(opened.with_values(timing=Timing(0.02, 0.001)), SECOND, MovieMetadata())
    assert flashed.timing == Timing(0.02, 0.001)
    assert flashed.sources["exposure_s"].endswith("check it")


def test_drift_correction_is_not_carried_over(opened):
    corrected = opened.with_values(drift_settings=DriftSettings("correlation"))
    assert with_movie(corrected, SECOND, MovieMetadata()).drift_settings is None


def test_typed_timing_is_kept_under_a_note(opened):
    typed = opened.with_values(timing=Timing(0.02))
    later = with_movie(with_movie(typed, SECOND, MovieMetadata()), SECOND, MovieMetadata())
    assert later.timing == Timing(0.02)
    assert "check" in later.sources["frame_time_s"]


def test_a_typed_pixel_size_outranks_the_next_files(opened):
    later = with_movie(with_movie(opened.with_values(optics=Optics(107)), SECOND, TOLD), SECOND, TOLD)
    assert later.optics == Optics(107)
    assert later.sources["pixel_size_nm"] == "typed; the file says 80 nm"


def test_absurd_metadata_is_passed_over(opened):
    assert with_movie(opened, SECOND, MovieMetadata(Sourced(1e9, "TIFF"))).optics == opened.optics


def test_a_new_movie_drops_what_belonged_to_the_last(opened):
    settings = LocalizeSettings(first_frame=5, estimator="mle", region=Rectangle(0, 0, 5, 5))
    done = opened.with_values(localize_settings=settings, regions=object())
    done = done.with_result("localization", SimpleNamespace()).with_result("tracks", SimpleNamespace())
    fresh = with_movie(done, SECOND, TOLD)
    assert not fresh.has_results
    assert fresh.localize_settings == LocalizeSettings(estimator="mle")


def test_a_movie_and_its_table_go_together_in_either_order(opened):
    for both in (with_table(opened, TABLE), with_movie(with_table(Analysis(), TABLE), opened.movie, TOLD)):
        assert (both.movie, both.imported, both.timing) == (opened.movie, TABLE, opened.timing)
        assert with_table(both, TABLE).movie is opened.movie
        assert with_table(both, replace(TABLE, path=Path("other.csv"))).movie is None
