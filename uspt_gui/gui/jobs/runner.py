"""Runs work on threads and hands the answers back on the window's thread."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from uspt_gui.core.errors import Cancelled
from uspt_gui.core.progress import Progress
from uspt_gui.gui.failures import explain
from uspt_gui.gui.jobs.turns import is_anyone_waiting


@dataclass(frozen=True)
class Request:
    number: int
    key: str
    """A newer request with the same key replaces this one."""
    title: str
    work: Callable[[Progress], Any]
    on_done: Callable[[Any], object] | None
    on_failed: Callable[[str], object] | None
    quiet: bool


@dataclass(eq=False)
class Job:
    """A request and how far it has come."""

    request: Request
    cancelled: threading.Event = field(default_factory=threading.Event)
    thread: threading.Thread | None = None
    fraction: float = 0.0
    stage: str = ""
    _first_report: tuple[float, float] | None = None

    def note_progress(self, fraction: float, stage: str) -> None:
        self.fraction, self.stage = fraction, stage
        # The pace is measured from the first real progress, since loading and compiling come before it.
        if self._first_report is None and fraction > 0:
            self._first_report = time.monotonic(), fraction

    def is_cancelled(self) -> bool:
        return self.cancelled.is_set()

    @property
    def seconds_left(self) -> float | None:
        if self._first_report is None:
            return None
        elapsed_s = time.monotonic() - self._first_report[0]
        gained = self.fraction - self._first_report[1]
        return elapsed_s * (1 - self.fraction) / gained if elapsed_s > 1 and gained > 0.005 else None


class JobRunner(QObject):
    """Only the newest request of each key is answered, and one thread at a time works on a key."""

    changed = Signal()
    """A job that is not quiet has started or ended."""
    failed = Signal(str, str)
    """Title and message of a failure that its request did not handle."""
    closed = Signal()
    _ended = Signal(object, object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._numbers = count(1)
        self._wanted: dict[str, Job] = {}
        self._working: dict[str, Job] = {}
        self._first_key = ""
        self._closed = False
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def submit(
        self,
        key: str,
        title: str,
        work: Callable[[Progress], Any],
        on_done: Callable[[Any], object] | None = None,
        *,
        on_failed: Callable[[str], object] | None = None,
        quiet: bool = False,
    ) -> None:
        """Run `work(progress)` on a thread, where it must touch no widget, then `on_done(answer)` here.

        A quiet job, such as reading one frame, gets no progress bar.
        """
        if self._closed:
            return
        self.cancel(key)
        self._wanted[key] = Job(Request(next(self._numbers), key, title, work, on_done, on_failed, quiet))
        self._start_waiting()
        if not quiet:
            self.changed.emit()

    def submit_first(
        self, key: str, title: str, work: Callable[[Progress], Any], on_done: Callable[[Any], object]
    ) -> None:
        """Run a quiet job for which all later ones wait."""
        self._first_key = key
        self.submit(key, title, work, on_done, quiet=True)

    def cancel(self, key: str) -> None:
        """The job counts as over at once; its thread stops at its next progress report."""
        job = self._wanted.pop(key, None)
        if job is not None:
            job.cancelled.set()
            if not job.request.quiet:
                self.changed.emit()

    def cancel_visible(self) -> None:
        for job in self.visible_jobs:
            self.cancel(job.request.key)

    def is_running(self, key: str) -> bool:
        return key in self._wanted

    @property
    def visible_jobs(self) -> list[Job]:
        return [job for job in self._wanted.values() if not job.request.quiet]

    def is_busy_with(self, *quiet_keys: str) -> bool:
        """Whether a job that shows its progress, or one of these quiet ones, is running."""
        return bool(self.visible_jobs) or any(map(self.is_running, quiet_keys))

    @property
    def is_idle(self) -> bool:
        return not (self._wanted or self._working or is_anyone_waiting())

    @property
    def has_threads(self) -> bool:
        return any(job.thread is not None and job.thread.is_alive() for job in self._working.values())

    def close(self, patience_s: float = 2.0) -> None:
        """Cancel everything and give the threads a moment to remove their half-written files."""
        self._closed = True
        for key in list(self._wanted):
            self.cancel(key)
        self.closed.emit()
        deadline = time.monotonic() + patience_s
        for job in self._working.values():
            if job.thread is not None:
                job.thread.join(max(deadline - time.monotonic(), 0))

    def _start_waiting(self) -> None:
        for key, job in self._wanted.items():
            if key not in self._working and self._first_key not in self._working:
                self._working[key] = job
                # A daemon, because a compiling kernel cannot be interrupted and must not delay quitting.
                job.thread = threading.Thread(target=self._run, args=(job,), name=f"uspt-{key}", daemon=True)
                job.thread.start()

    def _run(self, job: Job) -> None:
        answer = problem = None
        try:
            answer = job.request.work(Progress(job.note_progress, job.is_cancelled))
        except Cancelled:
            job.cancelled.set()
        except Exception as error:
            problem = explain(error, f"{job.request.title} (request {job.request.number})")
        if not self._closed:
            self._ended.emit(job, answer, problem)

    def _deliver(self, job: Job, answer: Any, problem: str | None) -> None:
        request = job.request
        del self._working[request.key]
        is_wanted = self._wanted.get(request.key) is job
        if is_wanted:
            del self._wanted[request.key]
        try:
            if is_wanted and not job.cancelled.is_set():
                self._answer(request, answer, problem)
        finally:
            self._start_waiting()
            if not request.quiet:
                self.changed.emit()

    def _answer(self, request: Request, answer: Any, problem: str | None) -> None:
        if problem is None:
            if request.on_done is not None:
                request.on_done(answer)
        elif request.on_failed is not None:
            request.on_failed(problem)
        else:
            self.failed.emit(request.title, problem)
