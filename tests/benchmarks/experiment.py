"""The window with 100 recordings of 50,000 points: python -m tests.benchmarks.experiment

It adds them, runs all with pooled states, visits every recording, saves the project and opens it again.
Memory is the process's peak so far. Without a screen, set QT_QPA_PLATFORM=offscreen or use xvfb-run.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.window import Bench
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Status, Step
from uspt_gui.gui import launch
from uspt_gui.io.tables import write_table

POINTS, TRACK_LENGTH, AT_A_TIME = 50_000, 20, 10


def write_tables(folder, count):
    """Unlinked, with the columns that Localize gives."""
    for seed in range(count):
        rng, tracks = np.random.default_rng(seed), POINTS // TRACK_LENGTH
        made = simulate_tracks(
            Timing(0.005),
            tracks=tracks,
            length=TRACK_LENGTH,
            d_um2_s=(0.1, 1),
            leaving=0.05,
            error_nm=20,
            seed=seed,
        )
        table = pd.DataFrame(made.columns())
        track = table["track"].to_numpy()
        table["frame"] = table.groupby("track").cumcount() + track // AT_A_TIME * TRACK_LENGTH
        for axis in ("x_nm", "y_nm"):
            table[axis] += rng.uniform(0, 40_000, tracks)[track] - table.groupby("track")[axis].transform(
                "first"
            )
        others = {"photons": 300, "background": 2, "width_nm": 130, "crlb_nm": 18, "elongation": 1.1}
        others["xy_cov_nm2"] = 10
        table = table[["frame", "x_nm", "y_nm", "x_err_nm", "y_err_nm"]].assign(
            **{name: rng.normal(mean, 0.02 * mean, POINTS) for name, mean in others.items()},
            close_neighbour=0,
            on_structure=0,
        )
        (folder / f"condition {seed % 2}").mkdir(exist_ok=True)
        path = folder / f"condition {seed % 2}" / f"cell {seed}.csv"
        write_table(table.sort_values("frame"), path, pixel_size_nm=100, frame_time_s=0.005, exposure_s=0.005)


def row(name, seconds, stall_ms):
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1.024e-3
    print(f"| {name} | {seconds:.2f} | {stall_ms:.0f} | {peak_mb:.0f} |", flush=True)


def visit_all(bench, name):
    """The time runs until every plot of the panel is drawn."""
    visits = [
        bench.watch([lambda: bench.window.recordings.move_by(1)]) for _ in bench.window.session.experiment
    ]
    row(f"{name}: median", *np.median(visits, axis=0))
    row(f"{name}: slowest", *np.max(visits, axis=0))


def measure(folder):
    launch.start_application()
    bench = Bench(folder)
    window, session = bench.window, bench.window.session
    session.update(states_settings=StatesSettings(states=2))
    print("| Work | Time (s) | Longest stall (ms) | Peak memory (MB) |\n|---|---|---|---|")
    row("Add the folder", *bench.watch([lambda: window.opener.open([folder / "tables"], Step.TRACKS)]))
    row("Run all", *bench.watch([session.run_all]))
    assert {each.status for each in session.experiment} == {Status.DONE}
    for step in (Step.TRACKS, Step.STATES):
        window.show_step(step)
        visit_all(bench, f"Switch in {step.title}")
    bench.answers.will(folder / "all.uspt")
    row("Save", *bench.watch([window.project.save]))
    row("New project", *bench.watch([window.project.new]))
    row("Open", *bench.watch([lambda: window.project.open(folder / "all.uspt")]))
    visit_all(bench, "Switch in the opened project")
    window.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=100)
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(arguments.measure)
        return
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "tables").mkdir()
        write_tables(Path(folder) / "tables", arguments.recordings)
        command = [sys.executable, "-m", __spec__.name, "--measure", folder]  # with a peak of its own
        subprocess.run(command, env=os.environ | {"USPT_HOME": f"{folder}/home"}, check=True)


if __name__ == "__main__":
    main()
