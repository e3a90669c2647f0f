"""Linking beside trackpy, at 0.1 molecules per µm² with D = 0.1 and 1 µm²/s: table in, table out."""

import time
from unittest.mock import patch

from tests.studies.link_accuracy import TIMING, link_with_trackpy, mistakes, simulate
from uspt_gui.core.threads import available_threads
from uspt_gui.core.tracking.warm_up import warm_up
from uspt_gui.steps.tracks.link import link

TRACKPY_RANGE_NM = 450


def show(tool, table, field_um, seconds, cpu_seconds, linked):
    wrong, missed = mistakes(table, linked)
    times = f"{seconds:.2f} | {cpu_seconds:.2f} | {1e6 * seconds / len(table):.1f}"
    print(f"| {tool} | {len(table):,} | {field_um} | {times} | {wrong:.2%} | {missed:.2%} |", flush=True)


def time_uspt(table, field_um, threads):
    with patch("uspt_gui.core.threads.available_threads", return_value=threads):
        began_s, began_cpu_s = time.perf_counter(), time.process_time()
        linked = link(table, TIMING).tracks
    seconds, cpu_seconds = time.perf_counter() - began_s, time.process_time() - began_cpu_s
    show(f"uSPT, {threads} thread{'s' * (threads > 1)}", table, field_um, seconds, cpu_seconds, linked)


def main():
    warm_up()
    print("| Tool | Points | Field (µm) | Time (s) | CPU (s) | µs per point | Wrong links | Missed links |")
    print("|---" * 8 + "|")
    # Ten times the points, once as a longer movie and once as a larger field.
    for points, field_um in ((100_000, 40), (1_000_000, 126), (1_000_000, 40)):
        table = simulate(0.1, (0.1, 1), points, field_um)
        time_uspt(table, field_um, 1)
    time_uspt(table, field_um, available_threads())
    (linked,), times = link_with_trackpy(table, [TRACKPY_RANGE_NM])
    show("trackpy", table, field_um, times["seconds"][0], times["cpu_seconds"][0], linked)


if __name__ == "__main__":
    main()
