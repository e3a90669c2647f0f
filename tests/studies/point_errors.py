"""Point errors narrow the spread of D on 10-step tracks: python -m tests.studies.point_errors

Movies are simulated photon by photon and localized with the defaults. The truth says which molecule
each position belongs to, so that linking plays no part.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from uspt_gui.core.diffusion.estimators import ESTIMATORS, estimate_per_track
from uspt_gui.core.figure import Axis, Figure, Series
from uspt_gui.core.localization.pipeline import localize_frames
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.simulation.molecules import molecule_scene
from uspt_gui.core.simulation.movie import SimulatedMovie
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA, EXAMPLE_OPTICS, MoleculeSceneSettings
from uspt_gui.core.timing import Timing
from uspt_gui.io.figure_files import write_figure
from uspt_gui.steps.packing import pack_table

D_UM2_S = 1.0
POINTS = 11
CONDITIONS = [
    (photons, background, timing)
    for photons, background in ((100, 2), (150, 1), (300, 1))
    for timing in (Timing(0.008, 0.002), Timing(0.01, 0.008))
]
PLOT = Path(__file__).parents[2] / "docs" / "images" / "point-errors.png"


def localized_tracks(photons, background, timing, frames):
    settings = MoleculeSceneSettings(
        frames=frames,
        size_px=128,
        molecules=6,
        photons=photons,
        d_um2_s="1",
        leaving="0",
        background=background,
    )
    scene = molecule_scene(settings, EXAMPLE_OPTICS, timing)
    movie = SimulatedMovie(scene, EXAMPLE_CAMERA, EXAMPLE_OPTICS)
    spots = pd.DataFrame(
        localize_frames(movie, EXAMPLE_CAMERA, EXAMPLE_OPTICS, LocalizeSettings()).spots.columns()
    )
    truth = pd.DataFrame(scene.truth())
    true_places, places = (table[["x_nm", "y_nm", "frame"]] * [1, 1, 1e6] for table in (truth, spots))
    distance_nm, nearest = KDTree(true_places).query(places, k=2)
    spots["molecule"] = truth["track"].to_numpy()[nearest[:, 0]]
    alone = spots[(distance_nm[:, 0] < 400) & (distance_nm[:, 1] > 800)]
    return in_equal_pieces(alone.drop_duplicates(["molecule", "frame"]).sort_values(["molecule", "frame"]))


def in_equal_pieces(spots):
    run = np.cumsum((spots["molecule"].diff() != 0) | (spots["frame"].diff() != 1))
    spots = spots.assign(track=np.cumsum(spots.groupby(run).cumcount() % POINTS == 0))
    return spots[spots.groupby("track")["frame"].transform("size") == POINTS]


def estimates(photons, background, timing, frames=4000):
    """The signal-to-noise ratio √(D Δt) / error, and each estimator's D for every track."""
    tracks = localized_tracks(photons, background, timing, frames)
    error_nm2 = np.mean(tracks[["x_err_nm", "y_err_nm"]].to_numpy() ** 2)
    columns = estimate_per_track(pack_table(tracks), timing)
    snr = np.sqrt(timing.step_variance_nm2(D_UM2_S) / 2 / error_nm2)
    return snr, {name: columns[f"{name}_um2_s"] for name in ESTIMATORS}


def plot(results):
    results = sorted(results, key=lambda result: result[0])
    snr = np.array([result[0] for result in results])
    series = []
    for color, (name, title) in enumerate(ESTIMATORS.items()):
        series.append(Series(title, snr, np.array([d[name].mean() for _, d in results]), color=color))
        quantiles = np.array([np.quantile(d[name], [0.01, 0.99]) for _, d in results])
        series += [Series("", snr, limit, "dashed", color) for limit in quantiles.T]
    title = "D of 10-step tracks: mean, and 1% and 99% quantiles"
    write_figure(Figure(title, Axis("Signal-to-noise ratio"), Axis("D (µm²/s)"), tuple(series)), PLOT)


def main():
    print("Mean ± standard deviation of D over 10-step tracks, in µm²/s. The truth is 1.\n")
    print(
        "| Photons | Background | Exposure / frame (ms) | Tracks | " + " | ".join(ESTIMATORS.values()) + " |"
    )
    print("|---" * 7 + "|")
    results = []
    for photons, background, timing in CONDITIONS:
        results.append(estimates(photons, background, timing))
        d = results[-1][1]
        cells = " | ".join(f"{each.mean():.2f} ± {each.std():.2f}" for each in d.values())
        times = f"{1000 * timing.exposure_s:g} / {1000 * timing.frame_time_s:g}"
        print(f"| {photons} | {background} | {times} | {len(d['mle'])} | {cells} |")
    PLOT.parent.mkdir(exist_ok=True)
    plot(results)


if __name__ == "__main__":
    main()
