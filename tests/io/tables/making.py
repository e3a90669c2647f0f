"""Tracks of known D, from which tests build tables with the traits of other people's files."""

import numpy as np
import pandas as pd

from uspt_gui.core.timing import Timing

TIMING = Timing(0.01, 0.0)
D_UM2_S = 0.5


def tracks(seed, count=40, points=20, frames=300, d_um2_s=D_UM2_S, field_nm=40_000):
    """In order of track, with 20 nm errors."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, np.sqrt(2e6 * d_um2_s * TIMING.frame_time_s), (count, points, 2))
    paths = rng.uniform(0, field_nm, (count, 1, 2)) + steps.cumsum(axis=1) + rng.normal(0, 20, steps.shape)
    x, y = paths.reshape(-1, 2).round(2).T
    frame = (rng.integers(0, frames, (count, 1)) + np.arange(points)).ravel()
    return pd.DataFrame({"frame": frame, "x_nm": x, "y_nm": y, "track": np.repeat(np.arange(count), points)})


def positions(seed, **sizes):
    """In order of frame, and not linked."""
    return tracks(seed, **sizes).drop(columns="track").sort_values("frame", kind="stable")


def foreign(table):
    return table.rename(columns={"x_nm": "X (nm)", "y_nm": "Y (nm)", "frame": "Frame", "track": "Track ID"})


def saved(table, folder, **keywords):
    table.to_csv(folder / "a.csv", index=False, **keywords)
    return folder / "a.csv"
