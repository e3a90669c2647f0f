"""Running the movie jobs on a Dask cluster whose workers see the same folders as this computer."""

import logging
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.batch.movie_job import MovieJob, MovieOutcome, analyse_movie, describe_failure
from uspt_gui.version import VERSION

CONNECT_PATIENCE_S = 10.0
WORKER_PATIENCE_S = 120.0
_POLL_S = 0.1


def connect(address: str) -> Any:
    """A client to use in a `with` block."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            'A cluster needs the optional Dask package. Install uSPT with `pip install ".[cluster]"`, or run '
            "without a scheduler."
        ) from error
    # It would log a traceback for each lost connection, which we explain in words.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        # With no address, Dask would quietly start a cluster of its own.
        if not address.strip():
            raise ValueError("the address is empty")
        return Client(address, timeout=CONNECT_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check that it runs, and write its address "
            "as in tcp://127.0.0.1:8786."
        ) from error


def analyse_on_cluster(client: Any, jobs: list[MovieJob], progress: Progress) -> Iterator[MovieOutcome]:
    """The outcomes in the order in which the movies finish."""
    from distributed import Event

    stop = Event(f"uspt-stop-{uuid.uuid4().hex}", client)
    pending = {client.submit(_on_worker, job, VERSION, stop.name, pure=False): job for job in jobs}
    last_worker_at = time.monotonic()
    try:
        while pending:
            for future in [future for future in pending if future.done()]:
                yield _outcome(future, pending.pop(future))
            if _has_workers(client):
                last_worker_at = time.monotonic()
                progress.report(1 - len(pending) / len(jobs))
            elif time.monotonic() - last_worker_at < WORKER_PATIENCE_S:
                progress.part(0, 1, "Waiting for a worker").report(1 - len(pending) / len(jobs))
            else:
                raise InputError("The scheduler has no workers. Start some, then run the batch again.")
            time.sleep(_POLL_S)
    finally:
        # Dask drops the jobs that wait, but cannot interrupt those that run.
        if pending and client.status == "running":
            with suppress(OSError):
                stop.set()


def _has_workers(client: Any) -> bool:
    with suppress(OSError):
        if client.status == "running":
            return bool(client.nthreads())
    raise InputError("The connection to the scheduler was lost. Run the batch again to resume.")


def _outcome(future: Any, job: MovieJob) -> MovieOutcome:
    try:
        outcome: MovieOutcome = future.result()
    except (Exception, CancelledError) as error:  # as when the worker ran out of memory
        return MovieOutcome(job.movie.file, "failed", problem=describe_failure(error, job.movie.file))
    return outcome


def _on_worker(job: MovieJob, version: str, stop_name: str) -> MovieOutcome:
    from distributed import Event

    if version != VERSION:
        raise InputError(f"A worker has uSPT {VERSION}, but this computer has {version}. Install the same.")
    for path in (job.movie.source.path, job.output):
        if not path.exists():
            raise InputError(f"A worker cannot see {path}. It must have the same path on every computer.")
    stop, asked_at = Event(stop_name), 0.0

    def is_cancelled() -> bool:
        nonlocal asked_at
        if time.monotonic() - asked_at < 3 * _POLL_S:
            return False
        asked_at = time.monotonic()
        return bool(stop.is_set())

    return analyse_movie(job, Progress(is_cancelled=is_cancelled))
