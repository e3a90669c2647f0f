"""The state of all five steps as one immutable value: inputs, settings, results and what is stale.

Every field has a revision. A result remembers the revisions of the fields that it was made from, so it
turns stale when one of them changes, and fresh again when a setting is changed back.
"""

# ruff: noqa: RUF009  (_given and _made return dataclass fields)

from __future__ import annotations

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from importlib import import_module
from typing import TYPE_CHECKING, Any

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.settings import MapPlacement
from uspt_gui.core.localization.settings import WHOLE_MOVIE
from uspt_gui.core.optics import Optics
from uspt_gui.core.settings import Settings, declared_settings
from uspt_gui.core.timing import Timing
from uspt_gui.io.movies import MovieSource


class _LateTypes:
    """Lets the project file resolve the hints below, while the window starts without their modules."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module("uspt_gui.experiment.step_types"), name)


if TYPE_CHECKING:
    import pandas as pd

    from uspt_gui.experiment import step_types as late
else:
    late = _LateTypes()


class Step(Enum):
    CAMERA = "camera"
    BEADS = "beads"
    LOCALIZE = "localize"
    TRACKS = "tracks"
    STATES = "states"

    @property
    def title(self) -> str:
        return self.value.capitalize()


class Status(Enum):
    EMPTY = "empty"
    DONE = "done"
    STALE = "stale"


def _given(label: str, default: Any = None) -> Any:
    return field(default=default, metadata={"label": label})


def _made(label: str, step: Step, *needs: str) -> Any:
    return field(default=None, metadata={"label": label, "step": step, "needs": needs})


SPOT_FIT = "spot_fit"
"""Stands for `localize_settings` without the frames and rectangle, which the bead check does not use."""
_INSTRUMENT = ("calibration", "placement", "optics")
_LINKING = ("timing", "drift_settings", "regions", "link_settings", "track_filter", "diffusion_settings")


@dataclass(frozen=True, eq=False)
class Analysis:
    """Settings that are None have their defaults. Change fields with `with_values` and `with_result`."""

    dark_movies: tuple[MovieSource, ...] = _given("the dark movies", ())
    calibration: Calibration | None = _made("the camera", Step.CAMERA, "dark_movies")
    """A typed or loaded one is set with `with_values`, and never turns stale."""
    placement: MapPlacement | None = _given("the camera's crop")

    optics: Optics | None = _given("the optics")
    localize_settings: late.LocalizeSettings | None = _given("the Localize settings")

    bead_movie: MovieSource | None = _given("the bead movie")
    bead_settings: late.BeadSettings | None = _given("the bead settings")
    validation: late.Validation | None = _made(
        "the bead check", Step.BEADS, "bead_movie", *_INSTRUMENT, SPOT_FIT, "bead_settings"
    )

    movie: MovieSource | None = _given("the movie")
    localization: late.Localization | None = _made(
        "the localizations", Step.LOCALIZE, "movie", *_INSTRUMENT, "localize_settings"
    )
    imported: late.LoadedTable | None = _given("the imported table")
    """A table from a file, which stands in for `localization`."""

    timing: Timing | None = _given("the timing")
    drift_settings: late.DriftSettings | None = _given("the drift correction")
    regions: late.Regions | None = _given("the regions")
    link_settings: late.LinkSettings | None = _given("the linking settings")
    track_filter: late.TrackFilter | None = _given("the track filter")
    diffusion_settings: late.DiffusionSettings | None = _given("the diffusion settings")
    tracks: late.TracksResult | None = _made("the tracks", Step.TRACKS, "localization", "imported", *_LINKING)

    states_settings: late.StatesSettings | None = _given("the state settings")
    states: late.StatesResult | None = _made(
        "the states", Step.STATES, "tracks", "imported", "timing", "states_settings"
    )

    truth: late.Truth | None = _given("the simulated truth")
    """What the simulator put into the example movies."""
    sources: dict[str, str] = field(default_factory=dict)
    """Where a value that was not typed came from, by the name of its setting or field."""
    lost_movies: dict[str, str] = field(default_factory=dict)
    """Fingerprints, by path, of the movies that were not found when the project was opened."""
    revisions: dict[str, str] = field(default_factory=dict)
    made_from: dict[str, dict[str, str]] = field(default_factory=dict)

    def with_values(self, sources: Mapping[str, str] | None = None, **values: Any) -> Analysis:
        """Set inputs and settings, or remove results with None. What was made from them turns stale."""
        outdated = {key for name, value in values.items() for key in self._keys_changed(name, value)}
        kept = {key: source for key, source in self.sources.items() if key not in outdated}
        revisions = {
            name: _revision(value) for name, value in values.items() if value is not getattr(self, name)
        }
        if "localize_settings" in revisions:
            settings = values["localize_settings"]
            revisions[SPOT_FIT] = _revision(settings and replace(settings, **WHOLE_MOVIE))
        return replace(
            self,
            **values,
            sources=kept | dict(sources or {}),
            revisions=self.revisions | revisions,
            made_from={name: basis for name, basis in self.made_from.items() if name not in revisions},
        )

    def with_result(self, name: str, result: Any, started_from: Analysis | None = None) -> Analysis:
        """Store a result. If the inputs have changed since `started_from`, it is stale on arrival."""
        basis = {need: (started_from or self).revisions.get(need, "") for need in NEEDS[name]}
        stored = replace(self.with_values(**{name: result}), made_from=self.made_from | {name: basis})
        if name == "localization" and self.imported is not None:
            return stored.with_values(imported=None)
        return stored

    def without_results_of(self, *names: str) -> Analysis:
        """Remove every result that descends from these fields, as when they get other data."""
        doomed = [result for name in names for result in self.results_of(name)]
        return self.with_values(**dict.fromkeys(doomed))

    def results_of(self, name: str) -> list[str]:
        """The present results that were made, directly or not, from this field."""
        found: list[str] = []
        for result, needs in NEEDS.items():
            if getattr(self, result) is not None and any(need == name or need in found for need in needs):
                found.append(result)
        return found

    def stale_because(self, name: str) -> tuple[str, ...]:
        """What has changed since this result was made, in words; empty if it is fresh or absent."""
        if name not in self.made_from or getattr(self, name) is None:
            return ()
        reasons: list[str] = []
        for need in NEEDS[name]:
            if self.made_from[name].get(need, "") != self.revisions.get(need, ""):
                reasons.append(LABELS["localize_settings" if need == SPOT_FIT else need])
            else:
                reasons.extend(self.stale_because(need))
        return tuple(dict.fromkeys(reasons))

    def stale_reasons(self, step: Step) -> tuple[str, ...]:
        return self.stale_because(RESULT_OF[step])

    def status(self, step: Step) -> Status:
        if self.stale_reasons(step):
            return Status.STALE
        stand_ins = {Step.LOCALIZE: self.positions, Step.TRACKS: self.track_table}
        return Status.EMPTY if stand_ins.get(step, getattr(self, RESULT_OF[step])) is None else Status.DONE

    @property
    def camera(self) -> Camera | None:
        """The camera that the later steps use. Raises InputError if the typed crop does not fit it."""
        if self.calibration is None:
            return None
        return (self.placement or MapPlacement()).apply(self.calibration.camera)

    @property
    def positions(self) -> pd.DataFrame | None:
        """The localizations made here or imported, before drift correction and regions."""
        holder = self.localization if self.imported is None else self.imported
        return None if holder is None else holder.table

    @property
    def track_table(self) -> pd.DataFrame | None:
        """The tracks of the Tracks step or, failing that, those of the imported table."""
        if self.tracks is not None:
            return self.tracks.tracks
        if self.imported is not None and "track" in self.imported.table:
            return self.imported.table
        return None

    @property
    def has_results(self) -> bool:
        return self.regions is not None or any(getattr(self, name) is not None for name in NEEDS)

    def differences(self, other: Analysis) -> set[str]:
        """Names of the fields that do not hold the same object in both."""
        return {name for name in LABELS if getattr(self, name) is not getattr(other, name)}

    def _keys_changed(self, name: str, value: Any) -> list[str]:
        old = getattr(self, name)
        if value is old:
            return []
        names = [each.name for each in declared_settings(type(old))] if isinstance(old, Settings) else []
        return [name, *(key for key in names if getattr(old, key) != getattr(value, key, None))]


LABELS: dict[str, str] = {each.name: each.metadata["label"] for each in fields(Analysis) if each.metadata}
NEEDS: dict[str, tuple[str, ...]] = {
    each.name: each.metadata["needs"] for each in fields(Analysis) if "needs" in each.metadata
}
"""The results in the order in which they are made, each with the fields that it is made from."""
RESULT_OF: dict[Step, str] = {
    each.metadata["step"]: each.name for each in fields(Analysis) if each.name in NEEDS
}


def _revision(value: Any) -> str:
    """Settings are known by the values that differ from their defaults; anything else is unique."""
    if value is None or (isinstance(value, tuple) and not value):
        return ""
    if isinstance(value, Settings) and all(each.repr for each in fields(value)):
        chosen = (each.name for each in fields(value) if getattr(value, each.name) != each.default)
        return ", ".join(f"{name}={getattr(value, name)!r}" for name in chosen)
    return uuid.uuid4().hex
