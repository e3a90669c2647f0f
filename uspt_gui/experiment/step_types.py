"""The types that an `Analysis` holds. Most load pandas or numba, so this module is imported late."""

from uspt_gui.core.diffusion.settings import DiffusionSettings
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.regions.model import Regions
from uspt_gui.core.tracking.settings import LinkSettings, TrackFilter
from uspt_gui.core.validation.settings import BeadSettings
from uspt_gui.experiment.truth import Truth
from uspt_gui.io.tables import LoadedTable
from uspt_gui.steps.beads.validate import Validation
from uspt_gui.steps.localize.localize import Localization
from uspt_gui.steps.states.states import StatesResult
from uspt_gui.steps.tracks.tracks import TracksResult

__all__ = [
    "BeadSettings",
    "DiffusionSettings",
    "DriftSettings",
    "LinkSettings",
    "LoadedTable",
    "Localization",
    "LocalizeSettings",
    "Regions",
    "StatesResult",
    "StatesSettings",
    "TrackFilter",
    "TracksResult",
    "Truth",
    "Validation",
]
