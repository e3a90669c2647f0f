"""Putting newly opened data into an analysis, with what its file says about pixel size and timing."""

from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.errors import InputError
from uspt_gui.core.localization.settings import WHOLE_MOVIE, LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import CAMERA_MOVIES, LABELS, SHARED, Analysis
from uspt_gui.io.movies import MovieMetadata, MovieSource
from uspt_gui.io.sourced import Sourced, overruled, value_of
from uspt_gui.io.tables import LoadedTable

NO_CAMERA = (
    "The camera is not known yet. Estimate it from the movie, or calibrate or type it in the Camera step."
)
ESTIMATED_NOTE = "estimated from a sample"
NO_PIXEL_SIZE = "Type the pixel size: the movie's file does not tell it."

_TYPED = "typed"
_TYPED_EARLIER = "typed before this file was opened: check it"
_NO_VALUES: Mapping[str, Any] = {}


def blank_after(analysis: Analysis) -> Analysis:
    """Ready for another recording: the shared fields stay, with the optics and timing to start from."""
    own = dict.fromkeys(name for name in LABELS if name not in SHARED and name != "timing")
    track_filter = analysis.track_filter and replace(analysis.track_filter, cell=None)
    return analysis.with_values(
        **own, localize_settings=_for_whole_movie(analysis), track_filter=track_filter
    )


def is_pixel_size_typed(analysis: Analysis) -> bool:
    return analysis.optics is not None and analysis.sources.get("pixel_size_nm", _TYPED).startswith(_TYPED)


def pixel_size_warnings(analysis: Analysis, metadata: MovieMetadata) -> tuple[str, ...]:
    """If the pixel size in use is not the one that the movie's file tells."""
    if analysis.optics is None:
        return ()
    note, files = (
        analysis.sources.get("pixel_size_nm", ""),
        (analysis.movie, analysis.bead_movie, analysis.imported),
    )
    is_borrowed = note.endswith(")") and not note.endswith(
        tuple(f"({each.path.name})" for each in files if each)
    )
    if metadata.pixel_size_nm is None and is_borrowed:
        return ("This movie's file tells no pixel size, and the one in use is another file's. Check it.",)
    return overruled("pixel size", "nm", analysis.optics.pixel_size_nm, metadata.pixel_size_nm)


def timing_warnings(analysis: Analysis, with_exposure: bool = True) -> tuple[str, ...]:
    """D scales with the frame time. Other programs' tables seldom say how the sample was lit."""
    table, timing = analysis.imported, analysis.timing
    told = table or (None if analysis.localization is None else analysis.localization.metadata)
    if timing is None or told is None:
        return ()
    warnings = overruled("frame time", "s", timing.frame_time_s, told.frame_time_s)
    if with_exposure and table is not None and timing.exposure_s is None and table.exposure_s is None:
        warnings += (
            "The table does not state the exposure, so it is taken to be the whole frame. If the laser was "
            "strobed, give the flash length (--exposure), or D comes out up to 50% too high.",
        )
    return warnings


def with_typed_timing(analysis: Analysis, timing: Timing | None, confirmed: Container[str]) -> Analysis:
    """The `confirmed` values count as typed from now on, even if they stay the same."""
    sources = {name: note for name, note in analysis.sources.items() if name not in confirmed}
    return replace(analysis, sources=sources).with_values(timing=timing)


def with_camera(analysis: Analysis, calibration: Calibration, source: str = "") -> Analysis:
    """A camera from elsewhere, which the movies that were to calibrate one must not replace."""
    sources = {"calibration": source} if source else None
    return analysis.with_values(sources, calibration=calibration, **dict.fromkeys(CAMERA_MOVIES, ()))


def with_dark_movies(analysis: Analysis, darks: tuple[MovieSource, ...]) -> Analysis:
    """Lit movies stay only if they were waiting for their darks."""
    lights = () if analysis.dark_movies else analysis.light_movies
    return analysis.with_values(dark_movies=darks, light_movies=lights, sample_movies=())


def with_bead_movie(
    analysis: Analysis,
    source: MovieSource,
    metadata: MovieMetadata,
    typed_optics: Mapping[str, Any] = _NO_VALUES,
) -> Analysis:
    """`typed_optics` holds a wavelength or NA that was given while the pixel size was still unknown."""
    analysis = analysis.without_results_of("bead_movie").with_values(bead_movie=source)
    if analysis.has_data and analysis.optics is not None:  # the recording's pixel size is the one to check
        return analysis
    return _with_pixel_size(analysis, metadata.pixel_size_nm, source.path.name, typed_optics)


def with_movie(
    analysis: Analysis,
    source: MovieSource,
    metadata: MovieMetadata,
    typed_optics: Mapping[str, Any] = _NO_VALUES,
) -> Analysis:
    """What belonged to the last movie goes. An imported table stays, to be shown over this movie."""
    name, table = source.path.name, analysis.imported
    if table is None:
        analysis = analysis.without_results_of("movie").with_values(regions=None, drift_settings=None)
    analysis = analysis.with_values(movie=source, localize_settings=_for_whole_movie(analysis))
    if table is None or analysis.timing is None:
        analysis = _with_timing(analysis, metadata.frame_time_s, metadata.exposure_s, name)
    if table is None or table.pixel_size_nm is None:
        analysis = _with_pixel_size(analysis, metadata.pixel_size_nm, name, typed_optics)
    return analysis


def with_table(
    analysis: Analysis, table: LoadedTable, typed_optics: Mapping[str, Any] = _NO_VALUES
) -> Analysis:
    """The table replaces the localizations.

    A movie stays only if it was opened just before, since it may well be the table's own.
    """
    is_reread = analysis.imported is not None and analysis.imported.path == table.path
    movie = analysis.movie if analysis.positions is None or is_reread else None
    analysis = analysis.without_results_of("movie", "localization", "imported")
    analysis = analysis.with_values(
        imported=table,
        movie=movie,
        regions=None,
        drift_settings=None,
        localize_settings=_for_whole_movie(analysis),
    )
    if movie is None or table.frame_time_s is not None:
        analysis = _with_timing(analysis, table.frame_time_s, table.exposure_s, table.path.name)
    return _with_pixel_size(analysis, table.pixel_size_nm, table.path.name, typed_optics)


def _for_whole_movie(analysis: Analysis) -> LocalizeSettings | None:
    return analysis.localize_settings and replace(analysis.localize_settings, **WHOLE_MOVIE)


def _with_pixel_size(
    analysis: Analysis, found: Sourced | None, file_name: str, typed: Mapping[str, Any]
) -> Analysis:
    """A typed pixel size outranks the file's. Without one in the file, the old one stays with its note."""
    if analysis.optics is not None and is_pixel_size_typed(analysis):
        is_other = found is not None and found.value != analysis.optics.pixel_size_nm
        note = f"{_TYPED}; the file says {found.value:g} nm" if found and is_other else _TYPED
        return analysis.with_values({"pixel_size_nm": note})
    if found is not None:
        others = dict(typed) if analysis.optics is None else asdict(analysis.optics)
        with suppress(InputError):  # metadata can be absurd
            optics = Optics(**others | {"pixel_size_nm": found.value})
            return analysis.with_values({"pixel_size_nm": source_note(found, file_name)}, optics=optics)
    return analysis


def _with_timing(
    analysis: Analysis, frame_time: Sourced | None, exposure: Sourced | None, file_name: str
) -> Analysis:
    """Timing that came from another file is dropped: every D would silently scale with it."""
    was_typed = analysis.sources.get("frame_time_s", _TYPED_EARLIER) == _TYPED_EARLIER
    timing = analysis.timing if was_typed else None
    notes = {} if timing is None else {"frame_time_s": _TYPED_EARLIER}
    if timing is not None and timing.exposure_s is not None:
        if analysis.sources.get("exposure_s", _TYPED_EARLIER) == _TYPED_EARLIER:
            notes["exposure_s"] = _TYPED_EARLIER
        else:
            timing = replace(timing, exposure_s=None)
    if frame_time is not None:
        with suppress(InputError):
            timing = Timing(frame_time.value, value_of(exposure))
            found = {"frame_time_s": frame_time, "exposure_s": exposure}
            notes = {key: source_note(value, file_name) for key, value in found.items() if value is not None}
    if exposure is not None and notes.get("exposure_s") != source_note(exposure, file_name):
        notes["exposure_s"] = f"the file says {exposure.value:g} s"
    others = {
        key: note for key, note in analysis.sources.items() if key not in ("frame_time_s", "exposure_s")
    }
    return replace(analysis, sources=others).with_values(notes, timing=timing)


def source_note(found: Sourced, file_name: str) -> str:
    return f"{found.source} ({file_name})"
