"""uSPT: single-molecule localization and tracking with error bars you can check.

The names below are the public API, and keep working in later releases. Everything in the subpackages is
internal. Each name is imported when first used, so that `import uspt_gui` is quick and loads no Qt.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from uspt_gui.version import VERSION as __version__

if TYPE_CHECKING:  # what editors and type checkers see
    from uspt_gui.core.camera.model import Camera as Camera
    from uspt_gui.core.diffusion.settings import DiffusionSettings as DiffusionSettings
    from uspt_gui.core.drift.settings import DriftSettings as DriftSettings
    from uspt_gui.core.errors import Cancelled as Cancelled
    from uspt_gui.core.errors import InputError as InputError
    from uspt_gui.core.hmm.settings import StatesSettings as StatesSettings
    from uspt_gui.core.localization.settings import LocalizeSettings as LocalizeSettings
    from uspt_gui.core.localization.settings import Rectangle as Rectangle
    from uspt_gui.core.optics import Optics as Optics
    from uspt_gui.core.planting.settings import PlantSettings as PlantSettings
    from uspt_gui.core.progress import Progress as Progress
    from uspt_gui.core.regions.model import Regions as Regions
    from uspt_gui.core.rendering.settings import RenderSettings as RenderSettings
    from uspt_gui.core.simulation.cell_settings import BacteriaSceneSettings as BacteriaSceneSettings
    from uspt_gui.core.simulation.cell_settings import ContinuousSceneSettings as ContinuousSceneSettings
    from uspt_gui.core.simulation.cell_settings import CrowdedSceneSettings as CrowdedSceneSettings
    from uspt_gui.core.simulation.cell_settings import StrobedSceneSettings as StrobedSceneSettings
    from uspt_gui.core.simulation.settings import BeadSceneSettings as BeadSceneSettings
    from uspt_gui.core.simulation.settings import DarkSceneSettings as DarkSceneSettings
    from uspt_gui.core.simulation.settings import MoleculeSceneSettings as MoleculeSceneSettings
    from uspt_gui.core.timing import Timing as Timing
    from uspt_gui.core.tracking.settings import LinkSettings as LinkSettings
    from uspt_gui.core.tracking.settings import TrackFilter as TrackFilter
    from uspt_gui.core.validation.settings import BeadSettings as BeadSettings
    from uspt_gui.experiment.batch.run import run_batch as run_batch
    from uspt_gui.experiment.project import open_project as open_project
    from uspt_gui.experiment.report import write_bead_report as write_bead_report
    from uspt_gui.experiment.report import write_report as write_report
    from uspt_gui.io.camera_file import load_calibration as load_calibration
    from uspt_gui.io.camera_file import save_calibration as save_calibration
    from uspt_gui.io.movies import MovieSource as MovieSource
    from uspt_gui.io.movies import open_movie as open_movie
    from uspt_gui.io.tables import TableOptions as TableOptions
    from uspt_gui.io.tables import read_table as read_table
    from uspt_gui.io.tables import write_table as write_table
    from uspt_gui.steps.beads.validate import validate as validate
    from uspt_gui.steps.camera.calibrate import calibrate as calibrate
    from uspt_gui.steps.camera.told import camera_from_maps as camera_from_maps
    from uspt_gui.steps.localize.localize import localize as localize
    from uspt_gui.steps.localize.localize import save_localizations as save_localizations
    from uspt_gui.steps.localize.planting.plant import plant as plant
    from uspt_gui.steps.self_test import self_test as self_test
    from uspt_gui.steps.simulate import simulate as simulate
    from uspt_gui.steps.states.states import find_states as find_states
    from uspt_gui.steps.tracks.cells import load_mask as load_mask
    from uspt_gui.steps.tracks.diffusion import estimate_diffusion as estimate_diffusion
    from uspt_gui.steps.tracks.link import link as link
    from uspt_gui.steps.tracks.render import render as render
    from uspt_gui.steps.tracks.tracks import analyse_tracks as analyse_tracks

_PUBLIC = {
    "core.errors": ("InputError", "Cancelled"),
    "core.progress": ("Progress",),
    "core.camera.model": ("Camera",),
    "core.optics": ("Optics",),
    "core.timing": ("Timing",),
    "core.localization.settings": ("LocalizeSettings", "Rectangle"),
    "core.validation.settings": ("BeadSettings",),
    "core.planting.settings": ("PlantSettings",),
    "core.tracking.settings": ("LinkSettings", "TrackFilter"),
    "core.drift.settings": ("DriftSettings",),
    "core.regions.model": ("Regions",),
    "core.rendering.settings": ("RenderSettings",),
    "core.diffusion.settings": ("DiffusionSettings",),
    "core.hmm.settings": ("StatesSettings",),
    "core.simulation.settings": ("DarkSceneSettings", "BeadSceneSettings", "MoleculeSceneSettings"),
    "core.simulation.cell_settings": (
        "StrobedSceneSettings",
        "ContinuousSceneSettings",
        "BacteriaSceneSettings",
        "CrowdedSceneSettings",
    ),
    "io.movies": ("open_movie", "MovieSource"),
    "io.tables": ("read_table", "write_table", "TableOptions"),
    "io.camera_file": ("save_calibration", "load_calibration"),
    "steps.camera.calibrate": ("calibrate",),
    "steps.camera.told": ("camera_from_maps",),
    "steps.beads.validate": ("validate",),
    "steps.localize.localize": ("localize", "save_localizations"),
    "steps.localize.planting.plant": ("plant",),
    "steps.tracks.link": ("link",),
    "steps.tracks.diffusion": ("estimate_diffusion",),
    "steps.tracks.tracks": ("analyse_tracks",),
    "steps.tracks.cells": ("load_mask",),
    "steps.tracks.render": ("render",),
    "experiment.batch.run": ("run_batch",),
    "experiment.project": ("open_project",),
    "experiment.report": ("write_report", "write_bead_report"),
    "steps.states.states": ("find_states",),
    "steps.simulate": ("simulate",),
    "steps.self_test": ("self_test",),
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = ["__version__", *_MODULE_OF]


if not TYPE_CHECKING:  # or a mistyped name would pass the checker

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
