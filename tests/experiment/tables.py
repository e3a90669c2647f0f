"""Experiments of simulated tables, in which slow tracks are the long ones."""

import pandas as pd

from uspt_gui.core.hmm.settings import PoolSettings, StatesSettings
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.inputs import with_table
from uspt_gui.experiment.model import Experiment, Recording
from uspt_gui.io.tables import read_table, write_table

TIMING = Timing(0.005, 0.005)


def write_tracks(path, seed=0, slow=30, fast=60, timing=TIMING, with_errors=True):
    """`slow` tracks of 20 points and `fast` ones of 5."""
    parts = [
        pd.DataFrame(
            simulate_tracks(
                timing,
                tracks=count,
                length=length,
                d_um2_s=(d,),
                leaving=0,
                error_nm=20,
                seed=2 * seed + index,
            ).columns()
        )
        for index, (count, length, d) in enumerate(((slow, 20, 0.1), (fast, 5, 3.0)))
    ]
    table = pd.concat([parts[0], parts[1].assign(track=parts[1]["track"] + slow)], ignore_index=True)
    columns = ["track", "frame", "x_nm", "y_nm", *["x_err_nm", "y_err_nm"] * with_errors]
    path.parent.mkdir(parents=True, exist_ok=True)
    write_table(
        table[columns],
        path,
        pixel_size_nm=100,
        frame_time_s=timing.frame_time_s,
        exposure_s=timing.exposure_s,
    )
    return path


def experiment_of(store, *paths, fit_to="all", **states):
    settings = Analysis().with_values(
        states_settings=StatesSettings(states=2, restarts=1, **states), pool_settings=PoolSettings(fit_to)
    )
    recordings = []
    for path in paths:
        analysis = with_table(settings, read_table(path))
        store.hold(analysis)
        recordings.append(Recording(id=path.stem, name=path.stem).with_analysis(analysis))
    return Experiment(tuple(recordings))


def edited(experiment, id, **values):
    return experiment.with_analysis(id, experiment[id].analysis.with_values(**values))
