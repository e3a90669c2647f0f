"""Carrying the settings over from one start to the next."""

import json
from contextlib import suppress
from typing import Any, get_args, get_type_hints

from uspt_gui.core.localization.settings import WHOLE_MOVIE
from uspt_gui.core.optics import Optics
from uspt_gui.core.settings import declared_settings
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.gui.preferences import preferences

# Timing, crop and drift describe one recording, so they are never carried over to another day's data.
LASTING = (
    "optics",
    "localize_settings",
    "bead_settings",
    "link_settings",
    "track_filter",
    "diffusion_settings",
    "states_settings",
)
NOTE = "remembered from last time"


def lasting_values(analysis: Analysis) -> dict[str, dict[str, Any]]:
    """The settings that differ from their defaults, by field and name."""
    chosen = {field: getattr(analysis, field) for field in LASTING}
    return {
        field: {
            each.name: getattr(settings, each.name)
            for each in declared_settings(type(settings))
            if getattr(settings, each.name) != each.default and each.name not in (*WHOLE_MOVIE, "cell")
        }
        for field, settings in chosen.items()
        if settings is not None
    }


def remember_settings(analysis: Analysis) -> None:
    if analysis.truth is None:  # the example's microscope is not the user's
        preferences().setValue("settings", json.dumps(lasting_values(analysis)))


def stored_values() -> dict[str, Any]:
    with suppress(ValueError):
        stored = json.loads(str(preferences().value("settings", "{}")))
        return stored if isinstance(stored, dict) else {}
    return {}


def with_remembered(analysis: Analysis, stored: dict[str, Any]) -> Analysis:
    """Fill the settings that are still unset. Each value is marked, so that it cannot act unnoticed.

    This loads the steps' modules. Values that this version does not accept are passed over.
    """
    hints = get_type_hints(Analysis) if any(stored.values()) else {}
    for field in LASTING:
        if stored.get(field) and getattr(analysis, field) is None:
            with suppress(TypeError, ValueError):
                settings = get_args(hints[field])[0](**stored[field])
                analysis = analysis.with_values(dict.fromkeys(stored[field], NOTE), **{field: settings})
    return analysis


def with_default_settings(analysis: Analysis) -> Analysis:
    """The pixel size, the timing and the camera have no defaults, and stay."""
    reset: dict[str, Any] = dict.fromkeys((*LASTING, "placement", "drift_settings", "plant_settings"))
    reset["optics"] = analysis.optics and Optics(analysis.optics.pixel_size_nm)
    return analysis.with_values(**reset)
