"""Links against simulated truth, beside trackpy: python -m tests.studies.link_accuracy"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.peers import run_peer
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.timing import Timing
from uspt_gui.steps.tracks.link import link

TIMING = Timing(0.01)
SEARCH_RANGES_NM = (150, 200, 250, 300, 400, 500, 600, 700, 850, 1000)


def simulate(per_um2, d_um2_s, points=30_000, field_um=20):
    """Tracks of 10 frames on average, with 5% of the points missed and errors of 25 ± 12 nm."""
    made = simulate_tracks(
        TIMING,
        tracks=round(points / 9.6),
        length=10,
        random_lengths=True,
        d_um2_s=d_um2_s,
        leaving=0.05 if len(d_um2_s) > 1 else 0,
        error_nm=25,
        error_spread=0.5,
        gap_probability=0.05,
        field_nm=1000 * field_um,
        last_start_frame=round(points / field_um**2 / per_um2),
    )
    table = pd.DataFrame(made.columns()).sample(frac=1, random_state=0).sort_values("frame", kind="stable")
    return table.rename(columns={"track": "true_track"}).reset_index(drop=True).reset_index(names="point")


def links_of(table, track="track"):
    """Each link as one number."""
    table = table.sort_values([track, "frame"])
    point, follows = table["point"].to_numpy(), np.diff(table[track]) == 0
    return (point[:-1] * 2**32 + point[1:])[follows]


def mistakes(table, linked):
    """The share of the links made that are wrong, and of the true links that were missed."""
    made, true = links_of(linked), links_of(table, "true_track")
    right = np.isin(made, true).sum()
    return 1 - right / len(made), 1 - right / len(true)


def link_with_trackpy(table, ranges_nm):
    """One linked table per search range, and trackpy's times."""
    with tempfile.TemporaryDirectory() as folder:
        points, tracks = Path(folder) / "points.npz", Path(folder) / "tracks.npy"
        np.savez(points, frame=table["frame"], x=table["x_nm"], y=table["y_nm"])
        times = run_peer("trackpy_link", points, tracks, *ranges_nm)
        return [table.assign(track=track) for track in np.load(tracks)], times


def main():
    print("| D (µm²/s) | Molecules per µm² | Wrong | Expected wrong | Missed |", end="")
    print(" trackpy wrong | trackpy missed | Its best range (nm) |\n" + "|---" * 8 + "|")
    for d_um2_s in ((0.1,), (1,), (0.1, 3)):
        for per_um2 in (0.02, 0.1, 0.5):
            table = simulate(per_um2, d_um2_s)
            ours = link(table, TIMING)
            wrong, missed = mistakes(table, ours.tracks)
            theirs = [mistakes(table, linked) for linked in link_with_trackpy(table, SEARCH_RANGES_NM)[0]]
            best = int(np.argmin(np.sum(theirs, axis=1)))
            shares = " | ".join(
                f"{share:.2%}" for share in (wrong, ours.quality.wrong_share, missed, *theirs[best])
            )
            print(f"| {' and '.join(map(str, d_um2_s))} | {per_um2} | {shares} | {SEARCH_RANGES_NM[best]} |")


if __name__ == "__main__":
    main()
