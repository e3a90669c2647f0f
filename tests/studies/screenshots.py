"""Makes the manual's screenshots from the example: python -m tests.studies.screenshots

With --all FOLDER it saves every tab of every step there instead, to look the window over.
"""

import argparse
import os
import tempfile
from itertools import product
from pathlib import Path

import pandas as pd

from tests.gui.driving import drop, settle
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Step
from uspt_gui.experiment.demo import run_demo
from uspt_gui.gui.launch import start_application
from uspt_gui.gui.window.actions import set_theme
from uspt_gui.gui.window.main import MainWindow
from uspt_gui.io.tables import write_table

IMAGES = Path(__file__).parents[2] / "docs" / "images"
SIZE = (1366, 700)
LEAVING = {"control": (0.03, 0.05), "treated": (0.08, 0.05)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", type=Path, metavar="FOLDER")
    parser.add_argument("--theme", choices=["light", "dark"], default="light")
    parser.add_argument("--size", type=int, nargs=2, default=SIZE, metavar=("WIDTH", "HEIGHT"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ.setdefault("USPT_HOME", home)
        _application = start_application()
        window = MainWindow()
        set_theme(arguments.theme)
        window.resize(*arguments.size)
        window.show()
        window.project.show_example(run_demo().analysis)
        for step in Step:
            photograph(window, step, arguments.all)
        photograph_list(window, Path(home), arguments.all or IMAGES)
        window.session.jobs.close()


def photograph_list(window, home, folder):
    for seed, (condition, day, _) in enumerate(product(LEAVING, ("day 1", "day 2"), range(2))):
        made = simulate_tracks(
            Timing(0.005),
            tracks=400,
            d_um2_s=(0.1, 3),
            leaving=LEAVING[condition],
            field_nm=20_000,
            seed=seed,
        )
        path = home / "lab" / condition / day / f"cell {seed + 1}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_table(pd.DataFrame(made.columns()), path, frame_time_s=0.005)
    drop(window, home / "lab")
    window.session.run_all()
    window.show_step(Step.STATES)
    settle(window.session)
    window.grab().save(str(folder / "recordings.png"))


def photograph(window, step, folder):
    panel = window.show_step(step)
    settle(window.session)
    if step is Step.LOCALIZE:
        table = window.session.analysis.positions
        busiest_frame = table[table["frame"] == table["frame"].mode()[0]]
        panel.select(int(busiest_frame["x_err_nm"].idxmin()))
    for index in filter(panel.tabs.isTabVisible, range(panel.tabs.count() if folder else 1)):
        panel.tabs.setCurrentIndex(index)
        settle(window.session)
        path = folder / f"{step.value}-{index}.png" if folder else IMAGES / f"{step.value}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        window.grab().save(str(path))
        print(path)


if __name__ == "__main__":
    main()
