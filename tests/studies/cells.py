"""Every row of whole simulated experiments against the truth: python -m tests.studies.cells --help"""

import argparse
import hashlib
import time
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from tests.studies.unseen_psf import unseen_psf
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.pipeline import localize_frames
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.simulation.cell_settings import (
    BacteriaSceneSettings,
    ContinuousSceneSettings,
    CrowdedSceneSettings,
    StrobedSceneSettings,
)
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA
from uspt_gui.io.atomic import OutputKind, atomic_path
from uspt_gui.steps.simulate import simulated_frames

SCENES = {
    "strobed": StrobedSceneSettings,
    "continuous": ContinuousSceneSettings,
    "bacteria": BacteriaSceneSettings,
    "crowded": CrowdedSceneSettings,
}
MATCH_NM = 400
CROWDED_MATCH_NM = 200
IN_FOCUS_NM = 450


class Recording(NamedTuple):
    counts: np.ndarray
    truth: pd.DataFrame


class Score(NamedTuple):
    rows: int
    recall: float
    false_per_frame: float
    jaccard: float
    """Of the molecules in focus and all rows. It has its usual meaning in the crowded scene."""
    rms_nm: float
    ratio: float
    coverage: float


def recording(settings, cache=None, unseen=False):
    """The scene as the example camera films it. `cache` is a folder that keeps it for the next call.

    With `unseen`, it has a PSF of a kind that the blur correction was not trained on.
    """
    name = repr(settings) + ", unseen" * unseen
    path = cache and Path(cache, hashlib.sha256(name.encode()).hexdigest()[:16] + ".npz")
    if path and path.exists():
        with np.load(path) as stored:
            return Recording(stored["counts"], pd.DataFrame(stored["truth"]))
    movie = simulated_frames(settings)
    if unseen:
        psf = unseen_psf(settings.optics, movie.scene.psf.defocus_nm)
        movie = replace(movie, scene=replace(movie.scene, psf=psf))
    made = Recording(movie.read(0, settings.frames), pd.DataFrame(movie.scene.truth()))
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        with (
            atomic_path(path, OutputKind("a cached scene", zipfile.is_zipfile)) as scratch,
            scratch.open("wb") as file,
        ):
            np.savez(file, counts=made.counts, truth=made.truth.to_records(index=False))
    return made


def localized(settings, counts, method):
    found = localize_frames(ArrayFrames(counts), EXAMPLE_CAMERA, settings.optics, method)
    return pd.DataFrame(found.spots.columns())


def nearest(spots, truth):
    """For each row, the truth's row of the nearest lit molecule, or -1."""
    true_places, places = (table[["x_nm", "y_nm", "frame"]] * [1, 1, 1e6] for table in (truth, spots))
    distance_nm, row = KDTree(true_places).query(places, distance_upper_bound=MATCH_NM)
    return np.where(np.isfinite(distance_nm), row, -1)


def one_to_one(spots, truth):
    """As `nearest`, but no molecule has two rows."""
    match = np.full(len(spots), -1)
    true_rows = truth.groupby("frame").indices
    true_places, places = (table[["x_nm", "y_nm"]].to_numpy() for table in (truth, spots))
    for frame, rows in spots.groupby("frame").indices.items():
        if frame in true_rows:
            distance_nm = cdist(places[rows], true_places[true_rows[frame]])
            mine, theirs = linear_sum_assignment(np.where(distance_nm > CROWDED_MATCH_NM, 1e6, distance_nm))
            near = distance_nm[mine, theirs] <= CROWDED_MATCH_NM
            match[rows[mine[near]]] = true_rows[frame][theirs[near]]
    return match


def score(spots, truth, match, frames, chosen=None):
    """`chosen` marks the molecules to count, by default all. Errors are per axis."""
    chosen = np.ones(len(truth), bool) if chosen is None else np.asarray(chosen)
    rows = (match >= 0) & chosen[match]
    error_nm = spots[["x_nm", "y_nm"]].to_numpy()[rows] - truth[["x_nm", "y_nm"]].to_numpy()[match[rows]]
    stated_nm = spots[["x_err_nm", "y_err_nm"]].to_numpy()[rows]
    wanted = chosen & (truth["z_nm"].abs().to_numpy() <= IN_FOCUS_NM)
    found, false = np.isin(np.flatnonzero(wanted), match).sum(), np.sum(match < 0)
    rms_nm = np.sqrt(np.mean(error_nm**2))
    return Score(
        int(rows.sum()),
        found / max(wanted.sum(), 1),
        false / frames,
        found / max(wanted.sum() + false, 1),
        rms_nm,
        np.sqrt(np.mean(stated_nm**2)) / rms_nm,
        np.mean(np.abs(error_nm) < 1.96 * stated_nm),
    )


def scores(settings, spots, truth):
    """For all molecules, and then for those of each kind alone."""
    if isinstance(settings, CrowdedSceneSettings):
        return {"all": score(spots, truth, one_to_one(spots, truth), settings.frames)}
    match, slow, sharp = nearest(spots, truth), truth["state"] == 1, truth["z_nm"].abs() <= IN_FOCUS_NM
    kinds = {"all": None, "slow": slow, "fast": ~slow, "slow, in focus": slow & sharp}
    kinds |= {"fast, in focus": ~slow & sharp, "out of focus": ~sharp}
    return {
        name: score(spots, truth, match, settings.frames, chosen)
        for name, chosen in kinds.items()
        if chosen is None or chosen.any()
    }


def print_scores(scene, by_kind):
    for kind, s in by_kind.items():
        whole = f"{s.false_per_frame:.3f} | {s.jaccard:.3f}" if kind == "all" else " | "
        print(
            f"| {scene} | {kind} | {s.rows} | {s.recall:.3f} | {whole} | {s.rms_nm:.1f} | {s.ratio:.2f} "
            f"| {s.coverage:.1%} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", default=list(SCENES), help=", ".join(SCENES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--share", type=float, default=1.0, help="of each scene's frames")
    parser.add_argument("--unseen", action="store_true", help="film through the PSF of unseen_psf.py")
    parser.add_argument("--psf", default=LocalizeSettings().psf)
    parser.add_argument("--sample-index", type=float, default=StrobedSceneSettings().sample_index)
    parser.add_argument(
        "--cache", type=Path, help="a folder for the movies; empty it when the simulator changes"
    )
    options = parser.parse_args()
    print(
        "| Scene | Molecules | Rows | Recall | False per frame | Jaccard | RMS error (nm) | Estimated/actual "
        "| 95% coverage |\n" + "|---" * 9 + "|"
    )
    seconds = {}
    for scene in options.scenes:
        frames = max(round(options.share * SCENES[scene]().frames), 1)
        settings = SCENES[scene](
            frames=frames, seed=options.seed, defects=False, sample_index=options.sample_index
        )
        counts, truth = recording(settings, options.cache, options.unseen)
        start = time.process_time()
        spots = localized(settings, counts, LocalizeSettings(psf=options.psf))
        seconds[scene] = time.process_time() - start
        print_scores(scene, scores(settings, spots, truth))
    print("\nProcessor time to localize:", ", ".join(f"{name} {s:.2f} s" for name, s in seconds.items()))


if __name__ == "__main__":
    main()
