"""The paper's test of the state models: binding events in and out of focus, from simulated images.

Each replica has the same events and heights but its own path and noise, and is fitted on its own.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.camera.model import Camera
from uspt_gui.core.figure import GREY, Axis, Figure, Series
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.localization.pipeline import localize_frames
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.simulation.motion import draw_paths_within_steps, reflect
from uspt_gui.core.simulation.movie import Exposure, SimulatedMovie
from uspt_gui.core.simulation.psf import Psf, gibson_lanni
from uspt_gui.core.timing import Timing
from uspt_gui.io.figure_files import write_figure_grid
from uspt_gui.steps.states.states import find_states

CAMERA, OPTICS, TIMING = Camera(90, 20, 1000), Optics(80, 584, 1.4), Timing(0.005)
PHOTONS, BACKGROUND, SIZE_PX = 300.0, 0.85, 21
WALL_NM = 500.0
REPLICAS = 200
FRAME = np.arange(220)
EVENTS = ((25, 50), (80, 90), (120, 145), (180, 192))
BOUND = np.any([(start <= FRAME) & (stop > FRAME) for start, stop in EVENTS], axis=0)
HEIGHT_NM = np.interp(FRAME, (0, 25, 50, 80, 90, 120, 145, 180, 220), (0, 400, 400, 0, 0, -400, -400, 0, 100))
MODELS = {
    "Full, Kalman": StatesSettings(states=2),
    "Full, variational": StatesSettings(states=2, engine="variational"),
    "No blur, Kalman": StatesSettings(states=2, model="no-blur"),
    "No blur, variational": StatesSettings(states=2, model="no-blur", engine="variational"),
    "No blur, no errors": StatesSettings(states=2, model="no-error"),
}
PLOTTED = ("Full, Kalman", "No blur, Kalman", "No blur, no errors")
PICTURE = Path(__file__).parents[2] / "docs" / "images" / "binding-events.png"


@dataclass(frozen=True)
class FollowedMolecule:
    """A scene whose small frame follows the molecule in whole pixels."""

    paths_nm: np.ndarray
    psf: Psf
    seed: int
    shape = (len(FRAME), SIZE_PX, SIZE_PX)

    def exposure(self, frame):
        return Exposure(self.paths_nm[frame, None], np.array([PHOTONS]), BACKGROUND)

    def noise(self, frame):
        return np.random.default_rng([self.seed, 1, frame])


def localized_replica(seed, height_scale):
    """One track from images, with its truth. As in the paper, the fits start from known places."""
    rng = np.random.default_rng([seed, 0])
    variance_nm2 = np.where(BOUND, TIMING.step_variance_nm2(0.1), TIMING.step_variance_nm2(1.0))
    steps_nm = np.sqrt(variance_nm2)[:, None] * rng.standard_normal((len(FRAME), 3))
    paths_nm = draw_paths_within_steps(steps_nm, variance_nm2, TIMING, rng)
    paths_nm[..., :2] += (np.cumsum(steps_nm, axis=0) - steps_nm)[:, None, :2]
    paths_nm[..., 2] = height_scale * reflect(paths_nm[..., 2] + HEIGHT_NM[:, None], -WALL_NM, WALL_NM)
    true_nm = paths_nm.mean(axis=1)[:, :2]
    corner_nm = OPTICS.pixel_size_nm * (np.rint(true_nm / OPTICS.pixel_size_nm) - SIZE_PX // 2)
    paths_nm[..., :2] -= corner_nm[:, None]
    movie = SimulatedMovie(FollowedMolecule(paths_nm, gibson_lanni(OPTICS, WALL_NM), seed), CAMERA, OPTICS)
    found = localize_frames(
        movie, CAMERA, OPTICS, LocalizeSettings(), seeds=(FRAME, *(true_nm - corner_nm).T)
    )
    table = pd.DataFrame(found.spots.columns()).assign(track=0)
    table[["x_nm", "y_nm"]] += corner_nm[table["frame"]]
    table[["true_x_nm", "true_y_nm"]] = true_nm[table["frame"]]
    return table


def fitted_points(tracks, settings):
    """Every point of every replica, with its squared misses and its replica's D."""
    parts = []
    for replica, track in enumerate(tracks):
        result = find_states(track, TIMING, settings)
        table, found = result.table, result.estimates
        true_nm = table[["true_x_nm", "true_y_nm"]].to_numpy()
        columns = {
            "replica": replica,
            "frame": table["frame"],
            "p_bound": table["p_state_1"],
            "wrong": (table["state"] == 1) != BOUND[table["frame"]],
            "measured": ((table[["x_nm", "y_nm"]] - true_nm) ** 2).mean(axis=1),
            "refined": ((table[["x_refined_nm", "y_refined_nm"]] - true_nm) ** 2).mean(axis=1),
        }
        names = ("raw_slow", "raw_fast", "slow", "fast")
        parts.append(
            pd.DataFrame(
                columns | dict(zip(names, (*found.uncorrected_d_um2_s, *found.d_um2_s), strict=True))
            )
        )
    return pd.concat(parts)


def run(replicas, height_scale, models=tuple(MODELS)):
    tracks = [localized_replica(seed, height_scale) for seed in range(replicas)]
    return {name: fitted_points(tracks, MODELS[name]) for name in models}


def refinement(points):
    return np.sqrt(points["refined"].mean() / points["measured"].mean())


def print_row(focus, name, points):
    wrong, d = points.groupby("replica")["wrong"].mean(), points.groupby("replica").first().median()
    print(
        f"| {focus} | {name} | {100 * wrong.mean():.1f} ± {100 * wrong.sem():.1f} "
        f"| {d['raw_slow']:.2f}, {d['raw_fast']:.2f} | {d['slow']:.2f}, {d['fast']:.2f} "
        f"| {refinement(points):.2f} | {refinement(points[BOUND[points['frame']]]):.2f} |"
    )


def figures(outcomes):
    time_s, time = FRAME * TIMING.frame_time_s, Axis("Time (s)")
    means = {name: outcomes[name].groupby("frame").mean().reindex(FRAME) for name in PLOTTED}
    chances = [
        Series(name, time_s, means[name]["p_bound"].to_numpy(), color=k) for k, name in enumerate(means)
    ]
    truth = Series("Truth", time_s, BOUND.astype(float), "dashed", GREY)
    errors = [
        Series(name.capitalize(), time_s, np.sqrt(means[PLOTTED[0]][name].to_numpy()), color=color)
        for name, color in (("measured", GREY), ("refined", 0))
    ]
    return [
        Figure(
            "Events 1 and 3 are out of focus",
            time,
            Axis("Mean probability of the bound state", limits=(-0.05, 1.5)),
            (truth, *chances),
        ),
        Figure("Refinement by the full model", time, Axis("Actual RMS error (nm)"), tuple(errors)),
    ]


def main():
    print(
        "| Defocus | Model | Misclassified (%) | Median D, uncorrected | Median D | Refined/measured error "
        "| The same, bound |\n" + "|---" * 7 + "|"
    )
    for focus, height_scale in (("±400 nm", 1.0), ("±80 nm", 0.2)):
        outcomes = run(REPLICAS, height_scale)
        for name, points in outcomes.items():
            print_row(focus, name, points)
        if height_scale == 1:
            write_figure_grid(figures(outcomes), PICTURE)


if __name__ == "__main__":
    main()
