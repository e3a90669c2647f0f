"""Putting newly opened data into an analysis, with what its file says about pixel size and timing."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.localization.settings import WHOLE_MOVIE, LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.io.movies import MovieMetadata, MovieSource
from uspt_gui.io.sourced import Sourced, value_of
from uspt_gui.io.tables import LoadedTable

_TYPED = "typed"
_TYPED_EARLIER = "typed before this file was opened: check it"
_NO_VALUES: Mapping[str, Any] = {}


def with_bead_movie(
    analysis: Analysis,
    source: MovieSource,
    metadata: MovieMetadata,
    typed_optics: Mapping[str, Any] = _NO_VALUES,
) -> Analysis:
    """`typed_optics` holds a wavelength or NA that was given while the pixel size was still unknown."""
    analysis = analysis.without_results_of("bead_movie").with_values(bead_movie=source)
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
    is_typed = analysis.sources.get("pixel_size_nm", _TYPED).startswith(_TYPED)
    if analysis.optics is not None and is_typed:
        is_other = found is not None and found.value != analysis.optics.pixel_size_nm
        note = f"{_TYPED}; the file says {found.value:g} nm" if found and is_other else _TYPED
        return analysis.with_values({"pixel_size_nm": note})
    if found is not None:
        others = dict(typed) if analysis.optics is None else asdict(analysis.optics)
        with suppress(InputError):  # metadata can be absurd
            optics = Optics(**others | {"pixel_size_nm": found.value})
            return analysis.with_values({"pixel_size_nm": _origin(found, file_name)}, optics=optics)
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
            notes = {key: _origin(value, file_name) for key, value in found.items() if value is not None}
    if exposure is not None and notes.get("exposure_s") != _origin(exposure, file_name):
        notes["exposure_s"] = f"the file says {exposure.value:g} s"
    others = {
        key: note for key, note in analysis.sources.items() if key not in ("frame_time_s", "exposure_s")
    }
    return replace(analysis, sources=others).with_values(notes, timing=timing)


def _origin(found: Sourced, file_name: str) -> str:
    return f"{found.source} ({file_name})"
