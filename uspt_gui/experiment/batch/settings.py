"""Everything that a batch does to a recording."""

from dataclasses import dataclass, field, replace
from typing import Any

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.settings import MapPlacement
from uspt_gui.core.diffusion.settings import DiffusionSettings
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.settings import REQUIRED, Settings, declared_settings
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.settings import LinkSettings, TrackFilter
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.discovery_settings import MaskChoice, MovieChoice
from uspt_gui.experiment.inputs import source_note
from uspt_gui.io.movies import MovieMetadata
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import TableOptions

_FROM_MOVIE = ("pixel_size_nm", "frame_time_s", "exposure_s")


def _like(settings_class: type[Settings], name: str) -> Any:
    """The same setting, which may be left out if movies can tell it."""
    declared = next(each for each in declared_settings(settings_class) if each.name == name)
    default = None if declared.default is REQUIRED else declared.default
    return field(default=default, metadata={"about": replace(declared.about, when_none="from each file")})


@dataclass(frozen=True)
class RecordingSettings(Settings):
    """Optics and timing. A value given here holds for every recording, whatever its file says."""

    pixel_size_nm: float | None = _like(Optics, "pixel_size_nm")
    wavelength_nm: float = _like(Optics, "wavelength_nm")
    na: float = _like(Optics, "na")
    frame_time_s: float | None = _like(Timing, "frame_time_s")
    exposure_s: float | None = _like(Timing, "exposure_s")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.frame_time_s is not None:
            Timing(self.frame_time_s, self.exposure_s)

    def optics(self, metadata: MovieMetadata) -> Optics:
        return Optics(self._needed("pixel_size_nm", metadata), self.wavelength_nm, self.na)

    def timing(self, metadata: MovieMetadata, hint: str = "") -> Timing:
        exposure_s = self.exposure_s
        # An exposure of the whole frame follows a corrected frame time.
        if exposure_s is None and value_of(metadata.exposure_s) != value_of(metadata.frame_time_s):
            exposure_s = value_of(metadata.exposure_s)
        return Timing(self._needed("frame_time_s", metadata, hint), exposure_s)

    def sources(self, metadata: MovieMetadata, file_name: str) -> dict[str, str]:
        """Where the values that are not given here come from."""
        told = {name: getattr(metadata, name) for name in _FROM_MOVIE if getattr(self, name) is None}
        return {name: source_note(found, file_name) for name, found in told.items() if found is not None}

    def _needed(self, name: str, metadata: MovieMetadata, hint: str = "") -> float:
        value = getattr(self, name) or value_of(getattr(metadata, name))
        if value is None:
            words = name.rpartition("_")[0].replace("_", " ")
            asking = f"The file does not tell its {words}. Give it in the batch's settings ({name})."
            raise InputError(f"{asking} {hint}".strip())
        return float(value)


@dataclass(frozen=True)
class BatchSettings:
    """After the calibration, each field is a section of the settings file."""

    calibration: Calibration | None = None
    """Tables need none."""
    crop: MapPlacement = field(default_factory=MapPlacement)
    movies: MovieChoice = field(default_factory=MovieChoice)
    recording: RecordingSettings = field(default_factory=RecordingSettings)
    localize: LocalizeSettings = field(default_factory=LocalizeSettings)
    drift: DriftSettings = field(default_factory=DriftSettings)
    link: LinkSettings = field(default_factory=LinkSettings)
    filter: TrackFilter = field(default_factory=TrackFilter)
    diffusion: DiffusionSettings = field(default_factory=DiffusionSettings)
    states: StatesSettings = field(default_factory=StatesSettings)
    tables: TableOptions = field(default_factory=TableOptions)
    masks: MaskChoice = field(default_factory=MaskChoice)

    @property
    def camera(self) -> Camera | None:
        return None if self.calibration is None else self.crop.apply(self.calibration.camera)


def settings_of(analysis: Analysis) -> BatchSettings:
    """The window's settings. Drawn regions and the filter by cell belong to one recording."""
    if analysis.calibration is None and analysis.imported is None:
        raise InputError("The camera is not known. Calibrate it, or type its values, in the Camera step.")
    movie = analysis.movie
    sections: dict[str, Any] = {
        "crop": analysis.placement,
        "movies": movie and MovieChoice(axis=movie.indices, time_axis=movie.time_axis),
        "recording": recording_of(analysis),
        "localize": analysis.localize_settings,
        "drift": analysis.drift_settings,
        "link": analysis.link_settings,
        "filter": analysis.track_filter and replace(analysis.track_filter, cell=None),
        "diffusion": analysis.diffusion_settings,
        "states": analysis.states_settings,
        "tables": analysis.imported and analysis.imported.options,
    }
    return BatchSettings(analysis.calibration, **{name: each for name, each in sections.items() if each})


def recording_of(analysis: Analysis) -> RecordingSettings:
    """What was typed holds for all movies; what came from a file is left for each movie to tell."""
    values = {
        name: value
        for each in (analysis.optics, analysis.timing)
        if each
        for name, value in vars(each).items()
    }
    from_file = {name for name in _FROM_MOVIE if name in analysis.sources}
    if "frame_time_s" in values.keys() - from_file and values["exposure_s"] is None:
        values["exposure_s"] = values["frame_time_s"]
    return RecordingSettings(**{name: value for name, value in values.items() if name not in from_file})
