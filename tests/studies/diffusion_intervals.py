"""How often the 95% intervals of D hold the truth: python -m tests.studies.diffusion_intervals"""

import numpy as np
import pandas as pd

from uspt_gui.core.diffusion.estimators import ESTIMATORS, estimate_per_track, estimate_pooled
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.timing import Timing
from uspt_gui.steps.packing import pack_table

TIMING = Timing(0.01)


def simulate(d_um2_s, tracks, length, seed=0, error_spread=0.3):
    made = simulate_tracks(
        TIMING,
        tracks=tracks,
        length=length,
        d_um2_s=d_um2_s,
        leaving=0 if np.isscalar(d_um2_s) else 1e-6,
        error_nm=30,
        error_spread=error_spread,
        gap_probability=0.05,
        seed=seed,
    )
    return pd.DataFrame(made.columns())


def track_coverage(d_um2_s, length, tracks=4000):
    columns = estimate_per_track(pack_table(simulate(d_um2_s, tracks, length)), TIMING)
    coverage = {}
    for name in ESTIMATORS:
        low, high = columns[f"{name}_low_um2_s"], columns[f"{name}_high_um2_s"]
        coverage[name] = np.mean(((low <= d_um2_s) & (d_um2_s <= high))[np.isfinite(low)])
    return coverage


def pooled_coverage(d_um2_s, with_errors=True, repeats=1000):
    """With two values of D, each track has one of them, and the truth is what endless data would give."""
    names = list(ESTIMATORS) if with_errors else ["mle", "cve"]

    def estimates(tracks, seed):
        table = simulate(d_um2_s, tracks, 10, seed)
        table = table if with_errors else table.drop(columns=["x_err_nm", "y_err_nm"])
        pooled = estimate_pooled(pack_table(table), TIMING)
        return [getattr(pooled, name) for name in names]

    truths = [d_um2_s] * 3 if np.isscalar(d_um2_s) else [each.d_um2_s for each in estimates(30_000, repeats)]
    held = [
        [
            each.low_um2_s <= truth <= each.high_um2_s
            for each, truth in zip(estimates(100, seed), truths, strict=False)
        ]
        for seed in range(repeats)
    ]
    return dict(zip(names, np.mean(held, axis=0), strict=True))


def main():
    print("| Data | D (µm²/s) | " + " | ".join(ESTIMATORS.values()) + " |\n" + "|---" * 5 + "|")

    def show(data, d_um2_s, coverage):
        cells = [f"{coverage[name]:.1%}" if name in coverage else "" for name in ESTIMATORS]
        print(f"| {data} | {d_um2_s} | " + " | ".join(cells) + " |")

    for steps in (4, 10, 100):
        for d_um2_s in (0.05, 1):
            show(f"one track of {steps} steps", d_um2_s, track_coverage(d_um2_s, steps + 1))
    for with_errors in (True, False):
        data = "100 tracks pooled" + ("" if with_errors else ", errors withheld")
        for d_um2_s in (0.05, 1, (0.05, 1)):
            label = d_um2_s if np.isscalar(d_um2_s) else "0.05 or 1"
            show(data, label, pooled_coverage(d_um2_s, with_errors))


if __name__ == "__main__":
    main()
