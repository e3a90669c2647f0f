"""The steps as jobs: one result of one recording, or all that is out of date."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.analysis import NEEDS, SHARED
from uspt_gui.experiment.listener import Listener
from uspt_gui.experiment.model import Experiment, Made, Recording
from uspt_gui.experiment.store import ResultStore
from uspt_gui.gui.jobs.runner import JobRunner

RUN_ALL_KEY = "run all"


class Runs(QObject):
    """Its signals come on the window's thread, and not from a run that has been cancelled."""

    made = Signal(object)
    ended = Signal(str, str)
    """A recording's id, and its problem if it has one."""
    finished = Signal(list)
    """Run all has ended, with the problems that are no single recording's."""
    _heard = Signal(object, object, object)

    def __init__(self, jobs: JobRunner, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self._relays: dict[str, _Relay] = {}
        self._heard.connect(self._pass_on, Qt.ConnectionType.QueuedConnection)

    def run_step(
        self,
        store: ResultStore,
        recording: Recording,
        name: str,
        title: str,
        on_failed: Callable[[str], object] | None = None,
    ) -> None:
        self._submit(
            _key(recording.id, name),
            title,
            store,
            lambda runner, at: runner.run_step(recording, name, at),
            on_failed=on_failed,
        )

    def run_all(self, store: ResultStore, experiment: Experiment) -> None:
        self.cancel()
        self._submit(
            RUN_ALL_KEY,
            "Running all",
            store,
            lambda runner, progress: runner.run_all(experiment, progress)[1],
            self.finished.emit,
        )

    @property
    def is_running_all(self) -> bool:
        return self._jobs.is_running(RUN_ALL_KEY)

    @property
    def at_work(self) -> tuple[str, float]:
        """The id of the recording that Run all is at, and how far it has come with it."""
        return self._relays[RUN_ALL_KEY].at_work if self.is_running_all else ("", 0.0)

    def is_working(self, id: str, name: str) -> bool:
        return self._jobs.is_running(_key(id, name))

    def cancel(self, id: str | None = None, *fields: str) -> None:
        """Stop all runs, or those that descend from these fields of a recording, which get other data."""
        affected = set(fields)
        for result, needs in NEEDS.items():
            affected |= {result} if affected.intersection(needs) else set()
        keys = list(self._relays) if id is None else [_key(id, name) for name in affected if name in NEEDS]
        for key in [*keys, RUN_ALL_KEY] if keys else ():
            self._jobs.cancel(key)

    def _submit(
        self,
        key: str,
        title: str,
        store: ResultStore,
        run: Callable[[Any, Progress], Any],
        on_done: Callable[[Any], object] | None = None,
        on_failed: Callable[[str], object] | None = None,
    ) -> None:
        relay = _Relay(key, store, self._heard.emit)

        def work(progress: Progress) -> Any:
            from uspt_gui.experiment.runner import Runner

            relay.progress = progress
            return run(Runner(store, relay), progress)

        self._relays[key] = relay
        self._jobs.submit(key, title, work, on_done, on_failed=on_failed)

    def _pass_on(self, relay: "_Relay", news: Made | tuple[str, str], _result: object) -> None:
        if self._relays.get(relay.key) is relay and self._jobs.is_running(relay.key):
            if isinstance(news, Made):
                self.made.emit(news)
            else:
                self.ended.emit(*news)


class _Relay(Listener):
    def __init__(self, key: str, store: ResultStore, emit: Callable[..., object]) -> None:
        self.key, self._store, self._emit = key, store, emit
        self.progress = SILENT
        self.at_work = ("", 0.0)

    def made(self, made: Made) -> None:
        self.progress.check()  # once cancelled, the window may be gone
        # The result goes along, so that it is still in memory if its recording is on show.
        self._emit(self, made, self._store.get(made.key, made.name))

    def working(self, id: str, fraction: float) -> None:
        self.at_work = id, fraction

    def ended(self, id: str, problem: str) -> None:
        self.progress.check()
        self.at_work = ("", 0.0)
        self._emit(self, (id, problem), None)


def _key(id: str, name: str) -> str:
    return name if name in SHARED else f"{name} of {id}"
