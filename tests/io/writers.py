"""Every writer, on small inputs. Each takes a path and a number that changes all that it writes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import uspt_gui as uspt
from tests.experiment.saving import save_analysis
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.figure import Axis, Figure
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.batch.settings import BatchSettings
from uspt_gui.experiment.batch.settings_file import save_batch_settings
from uspt_gui.io.figure_files import write_figure
from uspt_gui.io.report import Section, write_html
from uspt_gui.io.tables import EXPORT_FORMATS


@dataclass(frozen=True)
class Writer:
    kind: str
    suffix: str
    write: Callable[[Path, int], object]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def positions(seed):
    x_nm, y_nm = np.random.default_rng(seed).uniform(0, 2000, (2, 400))
    frames = np.arange(400)
    columns = {"x_nm": x_nm, "y_nm": y_nm, "x_err_nm": 20.0, "y_err_nm": 20.0, "track": frames // 10}
    return pd.DataFrame({"frame": frames, **columns})


def camera(seed):
    return replace(uspt.Camera(30, 8, 200), offset_map=np.random.default_rng(seed).normal(200, 1, (64, 64)))


def _table(format, path, seed):
    uspt.write_table(positions(seed), path, format, pixel_size_nm=80 + seed, frame_time_s=0.01)


def _figure(path, seed):
    write_figure(Figure("A plot", Axis(f"x{seed}"), Axis("y")), path)


def _image(path, seed):
    uspt.render(positions(seed)).save(path)


def _project(path, seed):
    save_analysis(Analysis().with_values(calibration=Calibration(camera(seed))), path)


def _settings(path, seed):
    save_batch_settings(
        BatchSettings(Calibration(camera(seed)), link=uspt.LinkSettings(max_gap_frames=seed)), path
    )


def _dark(path, seed):
    uspt.simulate(
        path, uspt.DarkSceneSettings(frames=3, size_px=16, seed=seed), uspt.Camera(30 + seed, 8, 200)
    )


def _molecules(path, seed):
    uspt.simulate(path, uspt.MoleculeSceneSettings(frames=5, size_px=48, molecules=2, seed=seed))


def _bacteria(path, seed):
    uspt.simulate(path, uspt.BacteriaSceneSettings(frames=2, cells=1, size_px=64 + seed, seed=seed))


WRITERS = {
    **{name: Writer("table", entry.suffix, partial(_table, name)) for name, entry in EXPORT_FORMATS.items()},
    **{f"plot{suffix}": Writer("figure", suffix, _figure) for suffix in (".png", ".svg", ".csv")},
    **{f"image{suffix}": Writer("image", suffix, _image) for suffix in (".tif", ".png")},
    "camera": Writer("camera", ".h5", lambda path, seed: uspt.save_calibration(camera(seed), path)),
    "project": Writer("project", ".uspt", _project),
    "report": Writer("report", ".html", lambda path, seed: write_html(path, str(seed), [Section("A part")])),
    "settings": Writer("settings", ".toml", _settings),
    "dark": Writer("simulation", ".tif", _dark),
    "bacteria": Writer("simulation", ".tif", _bacteria),
    "molecules": Writer("simulation", ".tif", _molecules),
}
