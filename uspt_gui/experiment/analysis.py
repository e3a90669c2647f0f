"""One recording with all five steps as one immutable value, and the one graph of which step needs what.

Every field has a revision. A result remembers the revisions of the fields that it was made from, so it
turns stale when one of them changes, and fresh again when a setting is changed back. The revision of a
large value is also its key in the `ResultStore`, so an analysis knows all this while they stay on disk.
"""

# ruff: noqa: RUF009  (_given and _made return dataclass fields)
from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from importlib import import_module
from typing import TYPE_CHECKING, Any

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.settings import CalibrationSettings, MapPlacement
from uspt_gui.core.diffusion.settings import DiffusionSettings
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.hmm.settings import PoolSettings, StatesSettings
from uspt_gui.core.localization.settings import WHOLE_MOVIE, LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.planting.settings import PlantSettings
from uspt_gui.core.regions.model import Regions
from uspt_gui.core.settings import Settings, declared_settings
from uspt_gui.core.simulation.truth import Truth
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.settings import LinkSettings, TrackFilter
from uspt_gui.core.validation.settings import BeadSettings
from uspt_gui.experiment.keys import revision_of
from uspt_gui.io.movies import MovieSource
from uspt_gui.io.tables import LoadedTable


class _LateTypes:
    """Lets the project file resolve the hints below, while the window starts without their modules."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module("uspt_gui.experiment.result_types"), name)


if TYPE_CHECKING:
    import pandas as pd

    from uspt_gui.experiment import result_types as late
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


def _given(
    label: str, default: Any = None, *, own: bool | tuple[str, ...] = False, large: bool = False
) -> Any:
    """All recordings share a field unless it is their `own`; a tuple names the own part of a setting."""
    return field(default=default, metadata={"label": label, "own": own, "large": large})


def _made(label: str, step: Step | None, *needs: str, own: bool = False) -> Any:
    metadata = {"label": label, "own": own, "large": True, "step": step, "needs": needs}
    return field(default=None, metadata=metadata)


SPOT_FIT = "spot_fit"
"""Stands for `localize_settings` without the frames and rectangle, which the bead check does not use."""
ALL_TRACKS = "all_tracks"
"""Stands for the tracks of every recording. The `Experiment` keeps its revision."""

CAMERA_MOVIES = ("dark_movies", "light_movies", "sample_movies")
_INSTRUMENT = ("calibration", "placement", "optics")
_LOCALIZING = ("movie", *_INSTRUMENT, "localize_settings")
_LINKING = ("imported", "timing", "drift_settings", "regions", "link_settings", "track_filter")


@dataclass(frozen=True, eq=False)
class Analysis:
    """Settings that are None have their defaults. Change fields with `with_values` and `with_result`."""

    dark_movies: tuple[MovieSource, ...] = _given("the dark movies", ())
    light_movies: tuple[MovieSource, ...] = _given("the evenly lit movies", ())
    sample_movies: tuple[MovieSource, ...] = _given("the movies that the camera is estimated from", ())
    calibration_settings: CalibrationSettings | None = _given("the calibration settings")
    calibration: Calibration | None = _made("the camera", Step.CAMERA, *CAMERA_MOVIES, "calibration_settings")
    """A typed or loaded one is set with `with_values`, and never turns stale."""
    placement: MapPlacement | None = _given("the camera's crop")
    optics: Optics | None = _given("the optics", own=("pixel_size_nm",))
    localize_settings: LocalizeSettings | None = _given("the Localize settings", own=tuple(WHOLE_MOVIE))

    bead_movie: MovieSource | None = _given("the bead movie")
    bead_settings: BeadSettings | None = _given("the bead settings")
    validation: late.Validation | None = _made(
        "the bead check", Step.BEADS, "bead_movie", *_INSTRUMENT, SPOT_FIT, "bead_settings"
    )

    movie: MovieSource | None = _given("the movie", own=True)
    localization: late.Localization | None = _made("the localizations", Step.LOCALIZE, *_LOCALIZING, own=True)
    imported: LoadedTable | None = _given("the imported table", own=True, large=True)
    """A table from a file, which stands in for `localization`."""

    timing: Timing | None = _given("the timing", own=True)
    plant_settings: PlantSettings | None = _given("the planting settings")
    planting: late.Planting | None = _made(
        "the planted molecules", None, *_LOCALIZING, "timing", "plant_settings", own=True
    )

    drift_settings: DriftSettings | None = _given("the drift correction")
    regions: Regions | None = _given("the regions", own=True, large=True)
    link_settings: LinkSettings | None = _given("the linking settings")
    track_filter: TrackFilter | None = _given("the track filter", own=("cell",))
    diffusion_settings: DiffusionSettings | None = _given("the diffusion settings")
    tracks: late.TracksResult | None = _made(
        "the tracks", Step.TRACKS, "localization", *_LINKING, "diffusion_settings", own=True
    )

    states_settings: StatesSettings | None = _given("the state settings")
    pool_settings: PoolSettings | None = _given("the pooling")
    pool: late.Pool | None = _made("the pooled model", None, ALL_TRACKS, "states_settings")
    # The states of a version 1 project may have skipped the Tracks step, so its settings are named too.
    states: late.StatesResult | None = _made(
        "the states", Step.STATES, "tracks", *_LINKING, "states_settings", "pool_settings", "pool", own=True
    )

    truth: Truth | None = _given("the simulated truth", own=True, large=True)
    """What the simulator put into the example movies."""

    sources: dict[str, str] = field(default_factory=dict)
    """Where a value that was not typed came from, by the name of its setting or field."""
    fingerprints: dict[str, str] = field(default_factory=dict)
    """Of the movies, by path, as they were when their revisions were given."""
    lost_movies: dict[str, str] = field(default_factory=dict)
    """Fingerprints, by path, of the movies that were not found when the project was opened."""
    revisions: dict[str, str] = field(default_factory=dict)
    made_from: dict[str, dict[str, str]] = field(default_factory=dict)

    def with_values(self, sources: Mapping[str, str] | None = None, **values: Any) -> Analysis:
        """Set inputs and settings, or remove results with None. What was made from them turns stale."""
        outdated = {key for name, value in values.items() for key in self._keys_changed(name, value)}
        kept = {key: source for key, source in self.sources.items() if key not in outdated}
        revisions = {
            name: revision_of(value)
            for name, value in values.items()
            if value is None or value is not getattr(self, name)
        }
        if "localize_settings" in revisions:
            settings = values["localize_settings"]
            revisions[SPOT_FIT] = revision_of(settings and replace(settings, **WHOLE_MOVIE))
        return replace(
            self,
            **values,
            sources=kept | dict(sources or {}),
            revisions=self.revisions | revisions,
            made_from={name: basis for name, basis in self.made_from.items() if name not in revisions},
        )

    def with_revisions(self, **revisions: str) -> Analysis:
        """Know these fields by these keys from now on."""
        return replace(self, revisions=self.revisions | revisions)

    def with_result(self, name: str, result: Any, started_from: Analysis | None = None) -> Analysis:
        """Store a result. If the inputs have changed since `started_from`, it is stale on arrival."""
        basis = (started_from or self).basis_for(name)
        return replace(self.with_stored(name, revision_of(result), basis), **{name: result})

    def with_stored(self, name: str, key: str, basis: dict[str, str]) -> Analysis:
        """Take the result that the store has under `key`, without loading it."""
        gone = dict.fromkeys([name, "imported"] if name == "localization" else [name])
        analysis = self.with_values(**gone).with_revisions(**{name: key})
        return replace(analysis, made_from=analysis.made_from | {name: basis})

    def with_field_of(self, other: Analysis, name: str) -> Analysis:
        """Take over a field as the other has it: its value, and all that is known about it."""
        analysis = self.with_values(**{name: getattr(other, name)})
        keys = [name, *_setting_names(getattr(other, name))]
        return replace(
            analysis,
            sources=analysis.sources | {key: other.sources[key] for key in keys if key in other.sources},
            revisions=analysis.revisions | {name: other.revision(name)},
            made_from=analysis.made_from | ({name: other.made_from[name]} if name in other.made_from else {}),
        )

    def without_results_of(self, *names: str) -> Analysis:
        """Remove every result that descends from these fields, as when they get other data."""
        doomed = [result for name in names for result in self.results_of(name)]
        return self.with_values(**dict.fromkeys(doomed))

    def unloaded(self) -> Analysis:
        """Without its large values, whose keys stay."""
        absent: dict[str, Any] = dict.fromkeys(LARGE)
        return replace(self, **absent)

    def revision(self, name: str) -> str:
        return self.revisions.get(name, "")

    def has(self, name: str) -> bool:
        """Whether a large value is there, loaded or not."""
        return getattr(self, name) is not None or bool(self.revision(name))

    def is_current(self, name: str) -> bool:
        return self.has(name) and not self.stale_because(name)

    def needs(self, name: str) -> tuple[str, ...]:
        return tuple(need for need in NEEDS[name] if need != "pool" or self.is_pooled)

    def basis_for(self, name: str) -> dict[str, str]:
        """What this result would be made from now."""
        return {need: self.revision(need) for need in self.needs(name)}

    def results_of(self, name: str) -> list[str]:
        """The present results that were made, directly or not, from this field."""
        found: list[str] = []
        for result, needs in NEEDS.items():
            if self.has(result) and any(need == name or need in found for need in needs):
                found.append(result)
        return found

    def stale_because(self, name: str) -> tuple[str, ...]:
        """What has changed since this result was made, in words; empty if it is fresh or absent."""
        if name not in self.made_from or not self.has(name):
            return ()
        reasons: list[str] = []
        for need in self.needs(name):
            if self.made_from[name].get(need, "") != self.revision(need):
                reasons.append(_STAND_IN_LABELS.get(need) or LABELS[need])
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
    def is_pooled(self) -> bool:
        return self.pool_settings is not None and self.pool_settings.fit_to == "all"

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
        """The tracks of the Tracks step or, to show until it has run, those of the imported table."""
        if self.tracks is not None:
            return self.tracks.tracks
        if self.imported is not None and "track" in self.imported.table:
            return self.imported.table
        return None

    @property
    def has_data(self) -> bool:
        """Whether it is of a recording yet, and not only of the microscope."""
        return self.movie is not None or self.has("imported")

    @property
    def has_results(self) -> bool:
        return any(map(self.has, ("regions", *NEEDS)))

    def differences(self, other: Analysis) -> set[str]:
        """Names of the fields that do not hold the same object in both."""
        return {name for name in LABELS if getattr(self, name) is not getattr(other, name)}

    def _keys_changed(self, name: str, value: Any) -> list[str]:
        old = getattr(self, name)
        if value is old and not (value is None and self.revision(name)):
            return []
        return [name, *(key for key in _setting_names(old) if getattr(old, key) != getattr(value, key, None))]


def _setting_names(value: Any) -> list[str]:
    return [each.name for each in declared_settings(type(value))] if isinstance(value, Settings) else []


_DECLARED = {each.name: each.metadata for each in fields(Analysis) if each.metadata}

LABELS: dict[str, str] = {name: about["label"] for name, about in _DECLARED.items()}
NEEDS: dict[str, tuple[str, ...]] = {
    name: about["needs"] for name, about in _DECLARED.items() if "needs" in about
}
"""The results in the order in which they are made, each with the fields that it is made from."""
RESULT_OF: dict[Step, str] = {about["step"]: name for name, about in _DECLARED.items() if about.get("step")}
LARGE = tuple(name for name, about in _DECLARED.items() if about["large"])
"""The fields whose values are kept in the store."""
SHARED: dict[str, tuple[str, ...]] = {
    name: about["own"] or () for name, about in _DECLARED.items() if about["own"] is not True
}
"""The fields that all recordings share, each with those of its settings that they do not."""

_STAND_IN_LABELS = {SPOT_FIT: LABELS["localize_settings"], ALL_TRACKS: "the pooled recordings"}
