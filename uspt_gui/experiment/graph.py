"""How each result is computed from an analysis."""

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.steps.tracks.tracks import TracksResult, analyse_tracks


def tracks_of(analysis: Analysis, progress: Progress = SILENT) -> TracksResult:
    """`analyse_tracks` with the positions and settings of an analysis."""
    if analysis.positions is None:
        raise InputError("There are no positions yet. Localize a movie or open a table.")
    if analysis.timing is None:
        raise InputError("The frame time is not known. Type it, in seconds.")
    return analyse_tracks(
        analysis.positions,
        analysis.timing,
        analysis.link_settings,
        analysis.track_filter,
        analysis.diffusion_settings,
        analysis.drift_settings,
        regions=analysis.regions,
        progress=progress,
    )
