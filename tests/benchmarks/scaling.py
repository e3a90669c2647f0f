"""Time and peak memory of each command at the usual size and at ten times it."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.movies import write_busy_movie
from uspt_gui.core.simulation.settings import BeadSceneSettings, DarkSceneSettings
from uspt_gui.io.movies import open_movie, write_movie
from uspt_gui.steps.simulate import simulate
from uspt_gui.steps.warm_up import warm_up_all

CAMERA = ["--gain", "30", "--read-noise", "8", "--offset", "100", "--wavelength", "584"]
# Started from this small process, a command does not inherit the benchmark's own peak.
LAUNCHER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def measure(*arguments):
    """Seconds and peak resident megabytes of one command, start-up included (Linux)."""
    command = [sys.executable, "-c", LAUNCHER, sys.executable, "-m", "uspt_gui", *map(str, arguments)]
    began = time.perf_counter()
    kilobytes = int(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return f"{time.perf_counter() - began:.1f} s, {kilobytes * 1.024e-3:.0f} MB"


def steps(folder, times):
    movie, locs, tracks = folder / "movie.tif", folder / "locs.csv", folder / "tracks.csv"
    simulate(movie, DarkSceneSettings(frames=100, size_px=512, defects=False))
    with open_movie(movie) as dark:
        counts = dark.read(0, 100)
    # Plain repeats would put the same events in the same pixels, which then pass for hot.
    write_movie(movie, (np.roll(counts, repeat, axis=1) for repeat in range(10 * times)))
    yield "`calibrate`, 1,000 frames of 512×512", measure("calibrate", movie, "-o", folder / "camera.h5")
    simulate(movie, BeadSceneSettings(frames=500 * times, size_px=128))
    yield "`validate`, 500 frames of 128×128", measure("validate", movie, *CAMERA)
    write_busy_movie(movie, 1000 * times)
    os.sync()
    yield "`localize`, 1,000 frames of 512×512 (0.52 GB)", measure("localize", movie, *CAMERA, "-o", locs)
    yield "`link`, its 100,000 points", measure("link", locs, "-o", tracks)
    yield "`diffusion`", measure("diffusion", tracks)
    yield "`hmm --states 2`", measure("hmm", tracks, "--states", 2, "-o", folder / "states.csv")


def main():
    warm_up_all()
    with tempfile.TemporaryDirectory() as folder:
        usual, tenfold = (dict(steps(Path(folder), times)) for times in (1, 10))
    print("Whole commands on all threads, with start-up and files\n")
    print("| Command and usual size | Usual | Ten times |\n|---|---|---|")
    for step in usual:
        print(f"| {step} | {usual[step]} | {tenfold[step]} |")


if __name__ == "__main__":
    main()
