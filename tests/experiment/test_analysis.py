import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace
from typing import get_type_hints

import pandas as pd
import pytest

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.optics import Optics
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import ALL_TRACKS, LABELS, NEEDS, SPOT_FIT, Analysis, Status, Step


def holding(*columns):
    table = pd.DataFrame({name: [0] for name in ("frame", *columns)})
    return SimpleNamespace(table=table, tracks=table)


@pytest.fixture
def finished():
    analysis = Analysis().with_values(
        calibration=Calibration(Camera(30, 8, 100)), optics=Optics(80), timing=Timing(0.005), movie=object()
    )
    for name in ("validation", "localization", "tracks", "states"):
        analysis = analysis.with_result(name, holding("track"))
    return analysis


def statuses(analysis):
    return " ".join(analysis.status(step).value for step in Step)


def test_steps_start_empty_and_end_done(finished):
    assert statuses(Analysis()) == "empty empty empty empty empty"
    assert statuses(finished) == "done done done done done"


def test_a_change_makes_exactly_the_later_steps_stale(finished):
    assert (
        statuses(finished.with_values(calibration=Calibration(Camera(15, 8, 100))))
        == "done stale stale stale stale"
    )
    retimed = finished.with_values(timing=Timing(0.01))
    assert statuses(retimed) == "done done done stale stale"
    assert retimed.stale_reasons(Step.STATES) == ("the timing",)


def test_changing_a_setting_back_makes_results_fresh(finished):
    there_and_back = finished.with_values(optics=Optics(100)).with_values(optics=Optics(80))
    assert statuses(there_and_back) == statuses(finished)


def test_a_result_whose_settings_changed_while_it_ran_arrives_stale(finished):
    meanwhile = finished.with_values(optics=Optics(100))
    assert meanwhile.with_result("localization", holding(), finished).status(Step.LOCALIZE) is Status.STALE
    assert statuses(meanwhile.with_result("localization", holding())) == "done stale done stale stale"


def test_the_bead_check_depends_on_the_fit_but_not_on_the_part_of_the_movie(finished):
    part = finished.with_values(
        localize_settings=LocalizeSettings(first_frame=3, region=Rectangle(0, 0, 9, 9))
    )
    assert statuses(part) == "done done stale stale stale"
    assert statuses(part.with_values(localize_settings=LocalizeSettings())) == statuses(finished)
    refitted = finished.with_values(localize_settings=LocalizeSettings(estimator="mle"))
    assert refitted.stale_reasons(Step.BEADS) == ("the Localize settings",)


def test_a_relocated_movie_keeps_its_results(finished):
    assert statuses(replace(finished, movie=object())) == statuses(finished)


def test_other_data_removes_only_the_results_made_from_it(finished):
    assert statuses(finished.without_results_of("movie")) == "done done empty empty empty"


def test_an_imported_table_stands_in_until_a_movie_is_localized():
    assert statuses(Analysis().with_values(imported=holding())) == "empty empty done empty empty"
    imported = Analysis().with_values(imported=holding("track"))
    assert statuses(imported) == "empty empty done done empty"
    localized = imported.with_result("states", holding()).with_result("localization", holding())
    assert localized.imported is None
    assert statuses(localized) == "empty empty done empty stale"


def test_a_source_lasts_until_its_value_is_changed():
    analysis = Analysis().with_values({"pixel_size_nm": "OME"}, optics=Optics(80))
    assert analysis.with_values(optics=Optics(80, na=1.2)).sources == {"pixel_size_nm": "OME"}
    assert analysis.with_values(optics=Optics(81)).sources == {}


def test_results_are_declared_after_what_they_need():
    order = [SPOT_FIT, ALL_TRACKS, *LABELS]
    assert all(order.index(need) < order.index(name) for name, needs in NEEDS.items() for need in needs)


def test_the_model_loads_no_slow_library():
    slow = "{'pandas', 'numba', 'scipy', 'PySide6', 'h5py'}"
    script = f"import sys, uspt_gui.experiment.analysis; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_typed_camera_does_not_depend_on_the_dark_movies():
    measured = Analysis().with_result("calibration", Calibration(Camera(30, 8, 100)))
    typed = measured.with_values(calibration=Calibration(Camera(20, 8, 100)))
    assert measured.with_values(dark_movies=(object(),)).status(Step.CAMERA) is Status.STALE
    assert typed.with_values(dark_movies=(object(),)).status(Step.CAMERA) is Status.DONE
    assert typed.camera.gain == 20


def test_every_hint_resolves_for_the_project_file():
    assert set(LABELS) < set(get_type_hints(Analysis))
