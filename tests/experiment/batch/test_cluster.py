"""Against a real scheduler and two worker processes, all on the loopback interface."""

import socket
import subprocess
import sys

import pandas as pd
import pytest

from tests.experiment.batch.movies import SETTINGS, fill_folder
from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment import cluster
from uspt_gui.experiment.batch.run import run_batch

distributed = pytest.importorskip("distributed")


def local_cluster(workers, folder):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard the scheduler serves a health page, by default on a fixed port.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(folder),
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return fill_folder(tmp_path_factory.mktemp("movies"))


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with local_cluster(2, tmp_path_factory.mktemp("dask")) as started:
        yield started.scheduler_address


def test_workers_give_the_same_results_and_either_way_resumes_the_other(
    folder, address, tmp_path, monkeypatch
):
    here = run_batch(folder, SETTINGS, tmp_path / "here")
    monkeypatch.setattr("uspt_gui.steps.localize.localize.localize", None)  # only the workers can now
    there = run_batch(folder, SETTINGS, tmp_path / "there", scheduler=address)
    pd.testing.assert_frame_equal(there.table, here.table)
    pd.testing.assert_frame_equal(there.states.table, here.states.table)
    assert run_batch(folder, SETTINGS, tmp_path / "there").count("resumed") == 2
    assert run_batch(folder, SETTINGS, tmp_path / "here", scheduler=address).count("resumed") == 2


def test_waiting_for_workers_can_be_cancelled_and_ends_by_itself(folder, tmp_path, monkeypatch):
    stages = []
    progress = Progress(lambda _, stage: stages.append(stage), lambda: "Waiting for a worker" in stages)
    with local_cluster(0, tmp_path) as empty:
        with pytest.raises(Cancelled):
            run_batch(
                folder, SETTINGS, tmp_path / "out", scheduler=empty.scheduler_address, progress=progress
            )
        monkeypatch.setattr(cluster, "WORKER_PATIENCE_S", 0)
        with pytest.raises(InputError, match="has no workers"):
            run_batch(folder, SETTINGS, tmp_path / "out", scheduler=empty.scheduler_address)


def test_an_absent_scheduler_or_package_is_explained(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_PATIENCE_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            run_batch(folder, SETTINGS, tmp_path / "out", scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match="optional Dask package"):
            run_batch(folder, SETTINGS, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_another_version_is_refused_once(folder, address, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "VERSION", "0.0.1")
    with pytest.raises(InputError, match=r"The scheduler has uSPT .* Install uSPT 0\.0\.1"):
        run_batch(folder, SETTINGS, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_a_scheduler_without_uspt_is_named_once(folder, tmp_path):
    script = (
        "import sys; sys.modules['uspt_gui'] = None\n"
        "from distributed import LocalCluster\n"
        "own = LocalCluster(n_workers=0, host='127.0.0.1', dashboard_address=None,"
        " scheduler_kwargs={'dashboard': False, 'dashboard_address': '127.0.0.1:0'})\n"
        "print(own.scheduler_address, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as scheduler:
        try:
            with pytest.raises(InputError, match="The scheduler does not have uSPT installed"):
                run_batch(folder, SETTINGS, tmp_path / "out", scheduler=scheduler.stdout.readline().strip())
        finally:
            scheduler.kill()
