"""One recording with its results in memory, as the panels and the report want it."""

from dataclasses import replace
from typing import Any

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.analysis import LARGE, Analysis
from uspt_gui.experiment.model import Experiment
from uspt_gui.experiment.store import ResultStore

_MOVIE_OF = {"localization": "movie", "planting": "movie", "validation": "bead_movie"}


def load_recording(
    experiment: Experiment,
    id: str,
    store: ResultStore,
    before: Analysis | None = None,
    progress: Progress = SILENT,
) -> Analysis:
    """What is as it was in `before` stays the same object, so that it is not drawn again."""
    analysis = experiment[id].analysis
    if before is not None:
        same = [name for name in LARGE if before.revision(name) == analysis.revision(name)]
        analysis = replace(analysis, **{name: getattr(before, name) for name in same})
    analysis = store.loaded(analysis, progress=progress)
    return _with_present_names(_with_present_paths(analysis), experiment)


def _with_present_paths(analysis: Analysis) -> Analysis:
    """A stored result cannot know that its movie has moved."""
    results: dict[str, Any] = {}
    for name, field in _MOVIE_OF.items():
        result, movie = getattr(analysis, name), getattr(analysis, field)
        is_its_own = analysis.made_from.get(name, {}).get(field) == analysis.revision(field)
        if result is not None and movie is not None and is_its_own and result.movie.path != movie.path:
            results[name] = replace(result, movie=replace(result.movie, path=movie.path))
    return replace(analysis, **results)


def _with_present_names(analysis: Analysis, experiment: Experiment) -> Analysis:
    """Nor that a recording has been renamed."""
    states = analysis.states
    if (
        states is None
        or states.pool is None
        or (pool := states.pool.renamed(experiment.names)) is states.pool
    ):
        return analysis
    return replace(analysis, states=replace(states, pool=pool))
