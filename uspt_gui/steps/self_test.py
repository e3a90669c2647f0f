"""A small real analysis with a known answer, to tell whether this installation computes correctly."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.simulation.settings import (
    EXAMPLE_CAMERA,
    EXAMPLE_OPTICS,
    EXAMPLE_TIMING,
    DarkSceneSettings,
)
from uspt_gui.core.simulation.spots import simulate_spots
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.io.movies import write_movie
from uspt_gui.steps.camera.calibrate import calibrate
from uspt_gui.steps.localize.localize import localize
from uspt_gui.steps.simulate import simulate
from uspt_gui.steps.states.states import find_states

_SPOTS = 1000


def self_test(*, progress: Progress = SILENT) -> tuple[str, ...]:
    """Calibrate, localize and find states in simulated data.

    Returns a sentence for each step, or raises RuntimeError if an answer is wrong.
    """
    with tempfile.TemporaryDirectory(prefix="uspt-") as folder:
        return (
            _check_calibration(Path(folder) / "dark.tif", progress.part(0, 0.3)),
            _check_localization(Path(folder) / "spots.tif", progress.part(0.3, 0.7)),
            _check_states(progress.part(0.7, 1)),
        )


def _check_calibration(path: Path, progress: Progress) -> str:
    simulate(path, DarkSceneSettings(frames=100, size_px=64))
    gain = calibrate(path, progress=progress).camera.gain
    return _compared("The camera's gain", gain, EXAMPLE_CAMERA.gain, 0.1, "counts per photoelectron")


def _check_localization(path: Path, progress: Progress) -> str:
    truth = simulate_spots(_SPOTS, EXAMPLE_CAMERA, EXAMPLE_OPTICS)
    write_movie(path, truth.counts)
    table = localize(path, EXAMPLE_CAMERA, EXAMPLE_OPTICS, progress=progress).table
    brightest = table.sort_values("photons").drop_duplicates("frame", keep="last")
    _compared("The number of spots", len(brightest), _SPOTS, 0.01, "")
    actual_nm = np.sqrt(np.mean((brightest["x_nm"] - truth.x_nm[brightest["frame"]]) ** 2))
    estimated_nm = np.sqrt(np.mean(brightest["x_err_nm"] ** 2))
    return _compared("The position error", estimated_nm, actual_nm, 0.12, "nm")


def _check_states(progress: Progress) -> str:
    made = simulate_tracks(
        EXAMPLE_TIMING, tracks=300, length=20, d_um2_s=(0.1, 1.0), leaving=0.05, error_nm=20
    )
    result = find_states(pd.DataFrame(made.columns()), EXAMPLE_TIMING, progress=progress)
    _compared("The number of states", result.states, 2, 0, "")
    return _compared("The fast state's D", result.estimates.d_um2_s[-1], 1.0, 0.15, "µm²/s")


def _compared(what: str, found: float, true: float, tolerance: float, unit: str) -> str:
    sentence = f"{what} came out as {found:.3g} {unit}".strip() + f"; the truth is {true:.3g}."
    if not abs(found / true - 1) <= tolerance:
        raise RuntimeError(f"{sentence} This installation computes wrongly: install uSPT again.")
    return sentence
