"""The States step beside ExTrack, on 50,000 simulated points with D = 0.1 and 1 µm²/s."""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from tests.benchmarks.peers import run_peer
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.hmm.warm_up import warm_up
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.threads import available_threads
from uspt_gui.core.timing import Timing
from uspt_gui.steps.states.states import find_states

TIMING = Timing(0.005)
TRACKS, LENGTH = 2500, 20


def simulated_table(tracks):
    return pd.DataFrame(simulate_tracks(TIMING, tracks=tracks, length=LENGTH, error_nm=40).columns())


def time_uspt(table, settings, threads, repeats):
    """From table to table: restarts, intervals, states and refined positions. The median run counts."""
    runs = []
    with patch("uspt_gui.core.threads.available_threads", return_value=threads):
        for _ in range(repeats):
            began_s, began_cpu_s = time.perf_counter(), time.process_time()
            result = find_states(table, TIMING, settings)
            runs.append((time.perf_counter() - began_s, time.process_time() - began_cpu_s))
    seconds, cpu_seconds = np.median(runs, axis=0)
    return {"seconds": seconds, "cpu_seconds": cpu_seconds, "d_um2_s": result.estimates.d_um2_s}


def time_extrack(table):
    """Its parameter fit alone, from one start at the true values."""

    def in_um(*columns):
        return table[list(columns)].to_numpy().reshape(-1, LENGTH, 2) / 1000

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tracks.npz"
        np.savez(path, position_um=in_um("x_nm", "y_nm"), error_um=in_um("x_err_nm", "y_err_nm"))
        return run_peer("extrack_fit", path, TIMING.frame_time_s)


def print_row(name, run, peer=None):
    speed = f"{peer['seconds'] / run['seconds']:.0f}x" if peer else ""
    d = ", ".join(f"{value:.3f}" for value in run["d_um2_s"])
    print(f"| {name} | {run['seconds']:.3f} | {run['cpu_seconds']:.3f} | {speed} | {d} |", flush=True)


def main():
    warm_up()
    table, two, cores = simulated_table(TRACKS), StatesSettings(states=2), available_threads()
    print(
        "| States, 50,000 points | Time (s) | CPU time (s) | Against ExTrack | D (µm²/s) |\n"
        + "|---" * 5
        + "|"
    )
    peer = time_extrack(table)
    print_row("ExTrack, 2 states, 1 thread", peer)
    print_row("uSPT, 2 states, 1 thread", time_uspt(table, two, 1, 7), peer)
    print_row(f"uSPT, 2 states, {cores} threads", time_uspt(table, two, cores, 7), peer)
    print_row("uSPT, auto, 1 thread", time_uspt(table, StatesSettings(), 1, 3), peer)
    variational = StatesSettings(states=2, engine="variational")
    print_row("uSPT, 2 states, variational, 1 thread", time_uspt(table, variational, 1, 3), peer)
    print_row("uSPT, 2 states, 1 thread, 500,000 points", time_uspt(simulated_table(10 * TRACKS), two, 1, 3))


if __name__ == "__main__":
    main()
