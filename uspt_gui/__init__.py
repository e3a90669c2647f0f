"""uSPT: single-molecule localization and tracking with error bars you can check.

The names below are the public API, and keep working in later releases. Everything in the subpackages is
internal. Each name is imported when first used, so that `import uspt_gui` is quick and loads no Qt.
"""

from importlib import import_module
from typing import Any

from uspt_gui.version import VERSION as __version__

_PUBLIC = {
    "core.errors": ("InputError", "Cancelled"),
    "core.progress": ("Progress",),
    "core.camera.model": ("Camera",),
    "core.optics": ("Optics",),
    "core.timing": ("Timing",),
    "core.localization.settings": ("LocalizeSettings", "Rectangle"),
    "core.validation.settings": ("BeadSettings",),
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
    "steps.beads.validate": ("validate",),
    "steps.localize.localize": ("localize", "save_localizations"),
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


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
