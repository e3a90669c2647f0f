"""The types of the results that an `Analysis` holds. They load pandas and numba, so this is imported late."""

from uspt_gui.steps.beads.validate import Validation
from uspt_gui.steps.localize.localize import Localization
from uspt_gui.steps.localize.planting.plant import Planting
from uspt_gui.steps.states.pool import Pool
from uspt_gui.steps.states.states import StatesResult
from uspt_gui.steps.tracks.tracks import TracksResult

__all__ = ["Localization", "Planting", "Pool", "StatesResult", "TracksResult", "Validation"]
