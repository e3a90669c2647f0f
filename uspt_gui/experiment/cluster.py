"""Running recordings on a Dask cluster whose workers see the same folders as this computer."""

import logging
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.model import Recording
from uspt_gui.experiment.movie_files import movie_paths
from uspt_gui.experiment.runner import Outcome, Runner, describe_failure
from uspt_gui.experiment.store import ResultStore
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
        client = Client(address, timeout=CONNECT_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check that it runs, and write its address "
            "as in tcp://127.0.0.1:8786."
        ) from error
    try:
        _check_installations(client)
    except BaseException:
        client.close()
        raise
    return client


def _check_installations(client: Any) -> None:
    """The scheduler unpacks each job, so it needs uSPT as the workers do. Asking takes only Python itself."""
    question = resolve_name, "uspt_gui.version:VERSION"
    try:
        versions = {"The scheduler": client.run_on_scheduler(*question)}
    except ImportError as error:
        versions = {"The scheduler": error}
    versions |= {f"The worker at {at}": told for at, told in client.run(*question, on_error="return").items()}
    for who, version in versions.items():
        if version != VERSION:
            has = f"has uSPT {version}" if isinstance(version, str) else "does not have uSPT installed"
            raise InputError(
                f"{who} {has}. Install uSPT {VERSION} on the scheduler and every worker, and restart them."
            )


def run_on_cluster(
    client: Any, folder: Path, threads: int | None, jobs: list[Recording], progress: Progress
) -> Iterator[Outcome]:
    """Take each recording to its tracks, with the store in `folder`. They are yielded as they end."""
    from distributed import Event

    stop = Event(f"uspt-stop-{uuid.uuid4().hex}", client)
    pending = {
        client.submit(_on_worker, job, folder, threads, VERSION, stop.name, pure=False): job for job in jobs
    }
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


def _outcome(future: Any, job: Recording) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except (Exception, CancelledError) as error:  # as when the worker ran out of memory
        return Outcome(job.id, (), describe_failure(error, job.name))
    return outcome


def _on_worker(job: Recording, folder: Path, threads: int | None, version: str, stop_name: str) -> Outcome:
    from distributed import Event

    if version != VERSION:  # it may have joined after the check
        raise InputError(f"A worker has uSPT {VERSION}, but this computer has {version}. Install the same.")
    for path in (*movie_paths(job.analysis, ["movie"]), folder):
        if not path.exists():
            raise InputError(f"A worker cannot see {path}. It must have the same path on every computer.")
    stop, asked_at = Event(stop_name), 0.0

    def is_cancelled() -> bool:
        nonlocal asked_at
        if time.monotonic() - asked_at < 3 * _POLL_S:
            return False
        asked_at = time.monotonic()
        return bool(stop.is_set())

    store, progress = ResultStore(folder), Progress(is_cancelled=is_cancelled)
    outcome = Runner(store, threads=threads).run_recording(job, job.own_results, progress)
    store.flush([made.key for made in outcome.made])  # what only this worker's memory holds is of no use
    return outcome
