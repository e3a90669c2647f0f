from dataclasses import replace

import pytest

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.planting.settings import PlantSettings
from uspt_gui.core.simulation.cell_settings import BacteriaSceneSettings
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA
from uspt_gui.experiment.analysis import Analysis, Status
from uspt_gui.experiment.graph import planting_of
from uspt_gui.experiment.model import Experiment, Recording
from uspt_gui.experiment.project import open_project, save_project
from uspt_gui.experiment.runner import Runner
from uspt_gui.experiment.store import ResultStore
from uspt_gui.io.movies import MovieSource
from uspt_gui.steps.simulate import simulate

SCENE = BacteriaSceneSettings(frames=150, size_px=80, cells=4, defects=False)


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    return Analysis().with_values(
        movie=MovieSource(simulate(tmp_path_factory.mktemp("plant") / "cells.tif", SCENE).movie_path),
        calibration=Calibration(EXAMPLE_CAMERA),
        optics=SCENE.optics,
        timing=SCENE.timing,
        plant_settings=PlantSettings(positions=500),
    )


def test_run_all_plants_again_only_where_it_was_done_and_a_project_keeps_it(analysis, tmp_path):
    planted, store = analysis.with_result("planting", planting_of(analysis)), ResultStore(tmp_path / "store")
    store.hold(planted)
    experiment = Experiment.of(planted).with_added([Recording(analysis, name="other")])
    first, other = experiment.names
    brighter = replace(analysis.plant_settings, photons=600)
    experiment = experiment.with_analysis(
        other, experiment[other].analysis.with_values(plant_settings=brighter)
    )
    assert experiment[first].analysis.stale_because("planting") == ("the planting settings",)
    assert experiment[first].status is Status.STALE

    experiment, problems = Runner(store).run_all(experiment)
    assert problems == [] and experiment[first].analysis.is_current("planting")
    assert not experiment[other].analysis.has("planting")

    save_project(experiment, store, tmp_path / "a.uspt")
    kept = open_project(tmp_path / "a.uspt").analysis
    assert kept.is_current("planting") and kept.planting.check.look.photons == 600
    assert repr(kept.planting.check) == repr(planting_of(kept).check)
    assert not kept.without_results_of("movie").has("planting")
