"""Dark calibration against merely reading and summing the file, and its memory at ten times the size."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from uspt_gui.core.camera.model import Camera
from uspt_gui.core.simulation.dark import simulate_dark
from uspt_gui.core.threads import available_threads, spans
from uspt_gui.io.movies import open_movie, write_movie
from uspt_gui.steps.camera.calibrate import calibrate

SIZE = 512


def read_and_sum(path):
    """The fastest plain way: one thread, cache-sized pieces, 32-bit sums."""
    total = np.zeros((SIZE, SIZE), np.uint32)
    with open_movie(path) as movie:
        for span in spans(0, movie.shape[0], 8):
            for frame in movie.read(*span):
                total += frame


def best_times(work, path):
    """Wall-clock and processor seconds of the fastest of five runs."""
    times = []
    for _ in range(5):
        wall, processor = time.perf_counter(), time.process_time()
        work(path)
        times.append((time.perf_counter() - wall, time.process_time() - processor))
    return np.min(times, axis=0)


def peak_megabytes(path):
    tracemalloc.start()
    calibrate(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    print(f"Dark calibration of a cached TIFF on {available_threads()} threads (target: at most 5×)\n")
    print("| Frames of 512×512 | Read and sum (s) | Calibrate (s) | Ratio | CPU ratio | Peak arrays (MB) |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for frames in (100, 1000):
            path = Path(folder) / f"dark_{frames}.tif"
            write_movie(path, simulate_dark(Camera(30, 8, 200), frames, SIZE, SIZE))
            plain, full = best_times(read_and_sum, path), best_times(calibrate, path)
            wall, processor = full / plain
            print(
                f"| {frames} | {plain[0]:.3f} | {full[0]:.3f} | {wall:.1f}× | {processor:.1f}× "
                f"| {peak_megabytes(path):.0f} |"
            )


if __name__ == "__main__":
    main()
