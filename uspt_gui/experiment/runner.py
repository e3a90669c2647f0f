"""Bringing results up to date. A result that the store has under its key is not computed again."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Protocol

from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.analysis import LABELS, SHARED, Analysis
from uspt_gui.experiment.graph import COMPUTE
from uspt_gui.experiment.inputs import timing_warnings
from uspt_gui.experiment.keys import key_of
from uspt_gui.experiment.listener import Listener
from uspt_gui.experiment.model import Experiment, Made, Recording
from uspt_gui.experiment.movie_files import movie_paths, take_fingerprints, with_fingerprints
from uspt_gui.experiment.store import ResultStore
from uspt_gui.steps.states.pooling import Member, fit_pool
from uspt_gui.version import VERSION

_SHARE_OF_TIME = {"localization": 6.0}
"""Beside the other steps' 1, for the progress bar."""


@dataclass(frozen=True)
class Outcome:
    """What a recording's run left in the store, and why it stopped if it did."""

    id: str
    made: tuple[Made, ...]
    problem: str = ""


class Workers(Protocol):
    def __call__(self, recordings: list[Recording], progress: Progress) -> Iterator[Outcome]:
        """Take each recording to its tracks elsewhere, and yield them as they end."""


@dataclass(frozen=True)
class Runner:
    store: ResultStore
    listener: Listener = Listener()  # noqa: RUF009  (it has no state)
    threads: int | None = None

    def run_step(self, recording: Recording, name: str, progress: Progress = SILENT) -> None:
        """Make one result. States never skips Tracks; any other step takes the ones before it as they are."""
        analysis = recording.analysis
        lacks_tracks = name == "states" and not (self._is_done(analysis, "tracks"))
        for index, each in enumerate(names := ["tracks"] * lacks_tracks + [name]):
            analysis, _ = self._make(recording.id, analysis, each, progress.part(*_span(index, len(names))))

    def run_recording(
        self, recording: Recording, names: Iterable[str], progress: Progress = SILENT
    ) -> Outcome:
        """Make those of these results that are not up to date. Raises only `Cancelled`."""
        analysis, names, made = recording.analysis, list(names), []
        shares = [_SHARE_OF_TIME.get(name, 1.0) for name in names]
        try:
            for index, name in enumerate(names):
                analysis = with_fingerprints(analysis, _fingerprints_for(analysis, name))
                if not self._is_done(analysis, name):
                    part = progress.part(
                        sum(shares[:index]) / sum(shares), sum(shares[: index + 1]) / sum(shares)
                    )
                    analysis, news = self._make(recording.id, analysis, name, part)
                    made.append(news)
        except Cancelled:
            raise
        except Exception as error:
            return Outcome(recording.id, tuple(made), describe_failure(error, recording.name))
        return Outcome(recording.id, tuple(made))

    def run_all(
        self, experiment: Experiment, progress: Progress = SILENT, workers: Workers | None = None
    ) -> tuple[Experiment, list[str]]:
        """Bring everything up to date; a recording that fails notes why, and stops no other.

        Also returns what went wrong that is no single recording's problem.
        """
        experiment, problems = self._run_instrument(experiment, progress.part(0, 0.02))
        recordings = [each for each in experiment if each.analysis.has_data]
        here = self._each(recordings, lambda each: each.own_results, progress.part(0.02, 0.8))
        for outcome in workers(recordings, progress.part(0.02, 0.8)) if workers else here:
            for made in outcome.made if workers else ():  # the workers could not tell the listener
                self.listener.made(made)
            experiment = self._ended(experiment, outcome)
        experiment = self._run_plantings(experiment, problems, progress.part(0.8, 0.8))
        if experiment.recordings[0].analysis.is_pooled:
            try:
                experiment = self._run_pool(experiment, progress.part(0.8, 0.95, "Fitting the pooled states"))
            except InputError as error:
                return experiment, [*problems, f"No states were fitted: {error}"]
            progress = progress.part(0.95, 1)
        else:
            progress = progress.part(0.8, 1)
        linked = [each for each in experiment if each.analysis.is_current("tracks") and not each.problem]
        for outcome in self._each(linked, lambda _: ("states",), progress):
            experiment = self._ended(experiment, outcome, is_news=bool(outcome.problem))
        return experiment, problems

    def _run_instrument(self, experiment: Experiment, progress: Progress) -> tuple[Experiment, list[str]]:
        """Nothing may be localized with a camera that is out of date, but no later step needs the beads."""
        problems = []
        for name in ("calibration", "validation"):
            first = experiment.recordings[0]
            is_typed = (
                name == "calibration" and first.analysis.has(name) and name not in first.analysis.made_from
            )
            if movie_paths(first.analysis, first.analysis.needs(name)) and not is_typed:
                outcome = self.run_recording(first, [name], progress.part(0, 0, LABELS[name].capitalize()))
                if outcome.problem and name == "calibration":
                    raise InputError(f"The camera could not be calibrated. {outcome.problem}")
                problems += [f"The bead check failed: {outcome.problem}"] * bool(outcome.problem)
                for made in outcome.made:
                    experiment = experiment.with_made(made)
        return experiment, problems

    def _run_plantings(self, experiment: Experiment, problems: list[str], progress: Progress) -> Experiment:
        """Only where molecules were planted before. A failure stops no step, and joins `problems`."""
        planted = [each for each in experiment if each.analysis.has("planting") and not each.problem]
        for outcome in self._each(planted, lambda _: ("planting",), progress):
            if outcome.problem:
                problems.append(
                    f"No molecules were planted in {experiment[outcome.id].name}: {outcome.problem}"
                )
            for made in outcome.made:
                experiment = experiment.with_made(made)
        return experiment

    def _each(
        self, recordings: list[Recording], names: Callable[[Recording], Iterable[str]], progress: Progress
    ) -> Iterator[Outcome]:
        """One at a time, since each already keeps every thread busy."""
        for index, recording in enumerate(recordings):
            title = f"{recording.name} ({index + 1} of {len(recordings)})" if len(recordings) > 1 else ""
            own = self._watched(recording.id, title, progress.part(*_span(index, len(recordings))))
            own.report(0)
            yield self.run_recording(recording, names(recording), own)

    def _watched(self, id: str, title: str, whole: Progress) -> Progress:
        def on_update(fraction: float, stage: str) -> None:
            self.listener.working(id, fraction)
            replace(whole, stage=": ".join(filter(None, (title, stage)))).report(fraction)

        return Progress(on_update, whole.is_cancelled)

    def _ended(self, experiment: Experiment, outcome: Outcome, is_news: bool = True) -> Experiment:
        for made in outcome.made:
            experiment = experiment.with_made(made)
        if is_news:
            self.listener.ended(outcome.id, outcome.problem)
        return experiment.with_details(outcome.id, problem=outcome.problem)

    def _run_pool(self, experiment: Experiment, progress: Progress) -> Experiment:
        first = experiment.recordings[0]
        if not self._is_done(first.analysis, "pool"):
            linked = [each for each in experiment if each.analysis.is_current("tracks")]
            absent = {each.id: each.name for each in experiment if each not in linked}

            def compute(progress: Progress) -> Any:
                members = map(self._member, linked)
                return fit_pool(members, len(linked), absent, first.analysis.states_settings, progress)

            experiment = experiment.with_made(self._kept(first.id, first.analysis, "pool", compute, progress))
        pool = self.store.get(experiment.recordings[0].analysis.revision("pool"), "pool")
        for id, reason in pool.left_out.items():
            experiment = self._ended(experiment, Outcome(id, (), reason))
        return experiment

    def _member(self, recording: Recording) -> Member:
        analysis = self.store.loaded(recording.analysis, ("tracks", "imported", "localization"))
        assert analysis.tracks is not None
        tracks = analysis.tracks
        return Member(recording.id, recording.name, tracks.tracks, tracks.timing, timing_warnings(analysis))

    def _is_done(self, analysis: Analysis, name: str) -> bool:
        return analysis.is_current(name) and self.store.has(analysis.revision(name))

    def _make(self, id: str, analysis: Analysis, name: str, progress: Progress) -> tuple[Analysis, Made]:
        """The fingerprints are taken before the movie is read, and must still hold afterwards."""
        fingerprints = _fingerprints_for(analysis, name)
        analysis = with_fingerprints(analysis, fingerprints)

        def compute(progress: Progress) -> Any:
            options = {"threads": self.threads} if name == "localization" else {}
            with _unchanged(analysis, name, fingerprints):
                return COMPUTE[name](self.store.loaded(analysis, analysis.needs(name)), progress, **options)

        made = self._kept(id, analysis, name, compute, progress, fingerprints)
        return analysis.with_stored(name, made.key, made.basis), made

    def _kept(
        self,
        id: str,
        analysis: Analysis,
        name: str,
        compute: Callable[[Progress], Any],
        progress: Progress,
        fingerprints: dict[str, str] | None = None,
    ) -> Made:
        basis = analysis.basis_for(name)
        key = key_of(VERSION, name, "" if name in SHARED else id, basis)
        result = self.store.find(key, name, progress.part(0, 0))
        was_kept = result is not None
        if result is None:
            result = compute(progress.part(0, 0.95))
            self.store.put(key, name, result, progress.part(0.95, 1))
        made = Made(id, name, key, basis, fingerprints or {}, result.warnings, was_kept)
        self.listener.made(made)
        return made


def describe_failure(error: BaseException, doing: str) -> str:
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger(__name__).error("%s failed", doing, exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}"


def _fingerprints_for(analysis: Analysis, name: str) -> dict[str, str]:
    return take_fingerprints(movie_paths(analysis, analysis.needs(name)))


@contextmanager
def _unchanged(analysis: Analysis, name: str, before: dict[str, str]) -> Iterator[None]:
    yield
    for path, mark in _fingerprints_for(analysis, name).items():
        if before.get(path) != mark:
            raise InputError(
                f"{path} changed while it was being read. Wait until it is recorded or copied, and run again."
            )


def _span(index: int, count: int) -> tuple[float, float]:
    return index / count, (index + 1) / count
