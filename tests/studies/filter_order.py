"""Filtering points before linking against after it: python -m tests.studies.filter_order"""

import numpy as np
import pandas as pd

from tests.studies.link_accuracy import TIMING, links_of, simulate
from uspt_gui.steps.tracks.diffusion import estimate_diffusion
from uspt_gui.steps.tracks.link import link


def with_rejects(table, real_share, false_share):
    """The column `rejected` marks some real points, and all the false ones that are added."""
    rng = np.random.default_rng(1)
    false = table.sample(frac=false_share, replace=True, random_state=2)
    numbers = len(table) + np.arange(len(false))
    x_nm, y_nm = rng.uniform(0, 20_000, (2, len(false)))
    false = false.assign(x_nm=x_nm, y_nm=y_nm, point=numbers, true_track=numbers, rejected=True)
    return pd.concat([table.assign(rejected=rng.random(len(table)) < real_share), false], ignore_index=True)


def main():
    print("| Molecules per µm² | Rejected | Order | Wrong links | Missed links | D over the true tracks' |")
    for per_um2 in (0.02, 0.1):
        for real, false in ((0.1, 0), (0.3, 0), (0, 0.3), (0, 1), (0.1, 0.3)):
            table = with_rejects(simulate(per_um2, (0.1, 3)), real, false)
            kept = table[~table["rejected"]]
            true = links_of(kept, "true_track")
            true_d = estimate_diffusion(kept.assign(track=kept["true_track"]), TIMING).pooled.mle.d_um2_s
            for order, given in (("before", kept), ("after", table)):
                tracks = link(given, TIMING).tracks.query("not rejected")
                made = links_of(tracks)
                right = np.isin(made, true).sum()
                d = estimate_diffusion(tracks, TIMING).pooled.mle.d_um2_s
                print(
                    f"| {per_um2} | {real:.0%} real, {false:.0%} false | {order} "
                    f"| {1 - right / len(made):.2%} | {1 - right / len(true):.2%} | {d / true_d:.3f} |"
                )


if __name__ == "__main__":
    main()
