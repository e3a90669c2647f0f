"""How quickly the window appears and answers: python -m tests.benchmarks.window

A stall is the longest time between two ticks of a 2 ms timer in the real event loop, so it includes
waiting for the interpreter lock. Without a screen, set QT_QPA_PLATFORM=offscreen or use xvfb-run.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from PySide6.QtCore import QEventLoop, Qt, QTimer

from tests.gui.driving import Answers
from uspt_gui.core.camera.settings import MapPlacement
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.simulation.settings import BeadSceneSettings, DarkSceneSettings, MoleculeSceneSettings
from uspt_gui.experiment.analysis import RESULT_OF, Step
from uspt_gui.gui import dialogs, launch
from uspt_gui.gui.system import has_screen
from uspt_gui.gui.widgets.movie_view import MovieView
from uspt_gui.gui.widgets.table_view import TableView
from uspt_gui.io.movies import open_movie, write_movie
from uspt_gui.steps.simulate import simulate
from uspt_gui.steps.warm_up import warm_up_all

TRACK_LENGTH = 50
SPOTS_PER_FRAME = 500

START = """
import os, time
from PySide6.QtCore import QTimer
from uspt_gui.gui import launch
application = launch.start_application()
window = launch.start_window()
window.repaint()
application.processEvents()
print(time.time(), flush=True)
ticks, timer = [time.perf_counter()], QTimer(interval=2)
def tick():
    ticks.append(time.perf_counter())
    if window.session.jobs.is_idle:
        print(max(b - a for a, b in zip(ticks, ticks[1:])), flush=True)
        os._exit(0)
timer.timeout.connect(tick)
timer.start()
application.exec()
"""


class Bench:
    def __init__(self, folder):
        self.folder, self.answers = folder, Answers()
        self.answers.always = "Discard"
        dialogs.ask, dialogs.file_to_save = self.answers.ask, self.answers.file_to_save
        self.window = launch.start_window()
        self.window.resize(1366, 700)
        self.jobs = self.window.session.jobs
        self.window.session.failed.connect(lambda title, message: print(f"FAILED {title}: {message}"))
        self.watch([])

    def watch(self, acts, until=None):
        """Do one act every 30 ms, then wait for all jobs. Returns the seconds taken and the stall in ms."""
        loop, timer, acts = QEventLoop(), QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer), list(acts)
        ticks, last_act, calm = [time.perf_counter()], [0.0], [0]

        def tick():
            ticks.append(time.perf_counter())
            if acts and ticks[-1] - last_act[0] > 0.03:
                last_act[0] = ticks[-1]
                acts.pop(0)()
            elif not acts:
                calm[0] = calm[0] + 1 if (until() if until else self.jobs.is_idle) else 0
                if calm[0] > (0 if until else 20):
                    loop.quit()

        timer.timeout.connect(tick)
        timer.start()
        loop.exec()
        timer.stop()
        return ticks[-1] - ticks[0], 1000 * max(np.diff(ticks))

    def row(self, name, *acts):
        seconds, stall_ms = self.watch(acts)
        print(f"| {name} | {seconds:.1f} | {stall_ms:.0f} | |", flush=True)

    def job(self, name, start, key):
        """Run it whole, then cancel it a third of the way in and time how long its thread goes on."""
        seconds, stall_ms = self.watch([start])
        moment = time.perf_counter() + min(seconds / 3, 3)
        self.watch([start], until=lambda: time.perf_counter() > moment)
        threads = [job.thread for job in self.jobs.visible_jobs if job.request.key.startswith(key)]
        cancel_s, _ = self.watch(
            [self.jobs.cancel_visible], lambda: not any(each.is_alive() for each in threads)
        )
        self.watch([])
        cancel = f"{1000 * cancel_s:.0f}" if threads else "already done"
        print(f"| {name} | {seconds:.1f} | {stall_ms:.0f} | {cancel} |", flush=True)

    def step(self, name, step):
        self.job(name, self.window.panels.built[step].start, RESULT_OF[step])

    def drop(self, name, step):
        self.row(
            f"Go to {step.title} and open a movie",
            lambda: self.window.show_step(step),
            lambda: self.window.opener.open([self.folder / name], step),
        )

    def explore(self, step):
        """Visit each tab; scrub and zoom its movie, scroll and sort its table."""
        panel = self.window.panels.built[step]
        for index in filter(panel.tabs.isTabVisible, range(panel.tabs.count())):
            acts, tab = [lambda index=index: panel.tabs.setCurrentIndex(index)], panel.tabs.widget(index)
            for movie in tab.findChildren(MovieView):
                acts += [lambda movie=movie: movie.time.number.stepBy(7)] * 20
                acts += [lambda movie=movie: movie.view_box.scaleBy((0.8, 0.8))] * 8 + [movie.show_all]
            if isinstance(tab, TableView):
                bar = tab.verticalScrollBar()
                acts += [lambda bar=bar: bar.setValue(bar.value() + bar.maximum() // 20)] * 20
                acts += [lambda tab=tab: tab.sortByColumn(2, Qt.SortOrder.DescendingOrder)]
                acts += [lambda tab=tab: tab.selectRow(1000)]
            self.row(f"{step.title}: use the {panel.tabs.tabText(index)} tab", *acts)
        panel.tabs.setCurrentIndex(0)

    def save(self, name, act, file_name):
        self.job(name, lambda: (self.answers.will(self.folder / file_name), act()), "export")


def start_up():
    runs = []
    for _ in range(3):
        began = time.time()
        shown, stall_s = map(float, subprocess.check_output([sys.executable, "-c", START]).split())
        runs.append((shown - began, 1000 * stall_s))
    return np.median(runs, axis=0)


def make_movies(folder):
    """Tiles and repeats of short simulated movies, since simulating them whole would take minutes."""
    scenes = {
        "dark": DarkSceneSettings(frames=100),
        "molecules": MoleculeSceneSettings(frames=100, molecules=6),
    }
    for name, scene in scenes.items():
        simulate(folder / "tile.tif", scene)
        with open_movie(folder / "tile.tif") as tile:
            block = np.tile(tile.read(0, 100), (1, 4, 4))
        write_movie(folder / f"{name}.tif", [block] * 6, pixel_size_nm=80, frame_time_s=0.005)
    simulate(folder / "beads.tif", BeadSceneSettings())


def big_table(like, tracks):
    """Two-state tracks that stay apart, in the columns of a real result."""
    rng, shape = np.random.default_rng(0), (tracks // SPOTS_PER_FRAME, TRACK_LENGTH, SPOTS_PER_FRAME)
    table = like.iloc[rng.integers(len(like), size=tracks * TRACK_LENGTH)].reset_index(drop=True)
    step_nm = np.where(np.cumsum(rng.random(shape) < 0.05, axis=1) % 2, 100, 32)
    sites = np.stack([rng.permutation(40 * 40)[:SPOTS_PER_FRAME] for _ in range(shape[0])])[:, None]
    columns = {"frame": np.repeat(np.arange(shape[0] * TRACK_LENGTH), SPOTS_PER_FRAME)}
    for axis, site in zip("xy", divmod(sites, 40), strict=True):
        true_nm = 1000 * site + np.cumsum(step_nm * rng.standard_normal(shape), axis=1)
        columns[f"{axis}_nm"] = true_nm.ravel() + table[f"{axis}_err_nm"] * rng.standard_normal(len(table))
    return table.assign(**pd.DataFrame(columns).astype(like.dtypes[list(columns)]))


def measure(bench, tracks):
    window, session = bench.window, bench.window.session
    bench.drop("dark.tif", Step.CAMERA)
    bench.step("Calibrate 512×512×600", Step.CAMERA)
    bench.drop("molecules.tif", Step.LOCALIZE)
    bench.step("Localize 512×512×600", Step.LOCALIZE)
    small = session.analysis.localization
    table = big_table(small.table, tracks)
    big = replace(small, table=table, frame_shape=(int(table["frame"].max()) + 1, 512, 512))
    bench.row(
        f"Show {len(table):,} localizations",
        lambda: session.set_analysis(session.analysis.with_result("localization", big)),
    )
    bench.explore(Step.LOCALIZE)
    bench.save("Export them as CSV", window.panels.built[Step.LOCALIZE].export_button.click, "locs.csv")
    session.update(states_settings=StatesSettings(states=2, restarts=1))
    for step, name in ((Step.TRACKS, f"Link {tracks:,} tracks, with D"), (Step.STATES, "Fit two states")):
        bench.row(f"Go to {step.title}", lambda step=step: window.show_step(step))
        bench.step(name, step)
        bench.explore(step)
    bench.save("Save the project", window.project.save_as, "big.uspt")
    bench.job("Open the project", lambda: window.project.open(bench.folder / "big.uspt"), "open")
    bench.save("Export the report", window.menus.actions["report"].trigger, "report.html")
    session.update(placement=MapPlacement(mean_offset=True))
    bench.drop("beads.tif", Step.BEADS)
    bench.step("Check the beads", Step.BEADS)


def main(tracks=100_000):
    if not has_screen():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ["USPT_HOME"] = scratch
        warm_up_all()
        visible_s, stall_ms = start_up()
        print("| Window | Time (s) | Longest stall (ms) | Cancel (ms) |\n|---|---|---|---|")
        print(f"| Warm start, until visible | {visible_s:.2f} | {stall_ms:.0f} | |", flush=True)
        make_movies(Path(scratch))
        _application = launch.start_application()
        bench = Bench(Path(scratch))
        measure(bench, tracks)
        bench.window.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracks", type=int, default=100_000, help="each of 50 points")
    main(parser.parse_args().tracks)
