"""Actual against stated error of the drift correction: python -m tests.studies.drift_accuracy"""

import numpy as np
import pandas as pd

from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.steps.tracks.drift import estimate_drift

FRAMES = 2000
FIELD_NM = 20_000


def true_drift(kind, rng, frames=FRAMES):
    time = np.linspace(0, 1, frames)[:, None]
    if kind == "smooth":
        return np.hstack([300 * (1 - np.exp(-2 * time)), 80 * np.sin(4 * time)])
    return time * [200, -100] + np.cumsum(rng.normal(0, 1, (frames, 2)), axis=0)


def observe(frame, true_nm, error_nm, drift_nm, rng):
    x_nm, y_nm = (true_nm + drift_nm[frame] + rng.normal(0, error_nm, true_nm.shape)).T
    return pd.DataFrame(
        {"frame": frame, "x_nm": x_nm, "y_nm": y_nm, "x_err_nm": error_nm, "y_err_nm": error_nm}
    )


def beads(count, drift_nm, rng, error_nm=8.0):
    """Each is missed in 5% of the frames."""
    bead, frame = np.nonzero(rng.random((count, len(drift_nm))) > 0.05)
    return observe(frame, rng.uniform(0, FIELD_NM, (count, 2))[bead], error_nm, drift_nm, rng)


def blinking_sites(sites, points, drift_nm, rng, error_nm=15.0):
    """Fixed sites that light up for four frames at a time."""
    site = np.repeat(rng.integers(sites, size=points // 4), 4)
    frame = (rng.integers(len(drift_nm) - 3, size=(points // 4, 1)) + np.arange(4)).ravel()
    frame[[0, -1]] = 0, len(drift_nm) - 1
    return observe(frame, rng.uniform(0, FIELD_NM, (sites, 2))[site], error_nm, drift_nm, rng)


def errors_nm(method, make_table, kind, repeats):
    """RMS actual and stated error, and the share of frames within the stated 95% band."""
    actual, stated = [], []
    for seed in range(repeats):
        rng = np.random.default_rng(seed)
        truth = true_drift(kind, rng)
        drift = estimate_drift(make_table(truth, rng), DriftSettings(method))
        miss = drift.offset_nm - truth[drift.frames]
        actual.append(miss - miss.mean(axis=0))
        stated.append(drift.error_nm)
    actual, stated = np.concatenate(actual), np.concatenate(stated)
    return np.sqrt(np.mean(actual**2)), np.sqrt(np.mean(stated**2)), np.mean(np.abs(actual) < 1.96 * stated)


CASES = {
    "1 bead": ("beads", lambda truth, rng: beads(1, truth, rng)),
    "5 beads": ("beads", lambda truth, rng: beads(5, truth, rng)),
    "200 sites, 5,000 points": ("correlation", lambda truth, rng: blinking_sites(200, 5000, truth, rng)),
    "2,000 sites, 40,000 points": (
        "correlation",
        lambda truth, rng: blinking_sites(2000, 40_000, truth, rng),
    ),
}


def main():
    print(
        "| Data | Method | Drift | Actual error (nm) | Stated error (nm) | Within 95% band |\n"
        + "|---" * 6
        + "|"
    )
    for name, (method, make_table) in CASES.items():
        for kind in ("smooth", "random walk"):
            actual, stated, covered = errors_nm(method, make_table, kind, repeats=10)
            print(f"| {name} | {method} | {kind} | {actual:.2f} | {stated:.2f} | {covered:.1%} |")


if __name__ == "__main__":
    main()
