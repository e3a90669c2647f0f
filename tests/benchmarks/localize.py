"""From a TIFF to a saved table, beside Picasso, and on two threads against one."""

import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from tests.benchmarks.movies import DISTINCT_FRAMES, write_busy_movie
from tests.benchmarks.peers import run_peer
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA as CAMERA
from uspt_gui.core.simulation.settings import EXAMPLE_OPTICS as OPTICS
from uspt_gui.steps.localize.localize import localize, save_localizations

FRAMES = 1000
MATCH_NM = 240
NET_GRADIENT = 3400
"""Picasso's threshold, set by hand for this movie to give about as many false spots as uSPT's default."""


def score(table, truth):
    """The share of molecules found, and the rows per frame that are near no molecule.

    Picasso skips the frame's border, so that is left out for both.
    """
    table = table[table.frame < DISTINCT_FRAMES].dropna()
    found, true = (np.column_stack([t.frame * 1e6, t.x_nm, t.y_nm]) for t in (table, truth))
    recall = np.mean(KDTree(found).query(interior(true))[0] < MATCH_NM)
    return recall, np.sum(KDTree(true).query(interior(found))[0] > MATCH_NM) / DISTINCT_FRAMES


def interior(points):
    pixels = points[:, 1:] / OPTICS.pixel_size_nm
    return points[np.all((pixels > 6) & (pixels < 505), axis=1)]


def time_ours(movie, output, threads):
    def run():
        save_localizations(localize(movie, CAMERA, OPTICS, threads=threads), output)

    return min(timeit.repeat(run, number=1, repeat=10))


def main():
    with tempfile.TemporaryDirectory() as name:
        movie, ours, theirs = (Path(name) / file for file in ("movie.tif", "locs.csv", "locs.hdf5"))
        truth = write_busy_movie(movie, FRAMES)
        picasso_s = run_peer("picasso_localize", movie, CAMERA.gain, CAMERA.offset, NET_GRADIENT, theirs)[
            "seconds"
        ]
        one_s, two_s = time_ours(movie, ours, 1), time_ours(movie, ours, 2)
        table, picasso = pd.read_csv(ours), pd.read_csv(f"{theirs}.csv").eval("x_nm = 80 * x\ny_nm = 80 * y")

    print(f"TIFF to table: {FRAMES} frames of 512×512, 100 molecules in each\n")
    print("| Program | Time (s) | Against Picasso | Found | False per frame |\n|---|---|---|---|---|")
    rows = [
        ("uSPT, one thread", one_s, table),
        ("uSPT, two threads", two_s, table),
        ("Picasso", picasso_s, picasso),
    ]
    for label, seconds, rows_found in rows:
        recall, false = score(rows_found, truth)
        print(f"| {label} | {seconds:.2f} | {picasso_s / seconds:.1f}× | {recall:.1%} | {false:.3f} |")
    print(f"\nTwo threads against one: {one_s / two_s:.2f}×\n\nPicasso at other thresholds:")
    for gradient in NET_GRADIENT * np.array([1.05, 1.1, 1.2, 1.5]):
        print(
            "- net gradient {:.0f}: {:.1%} found, {:.3f} false".format(
                gradient, *score(picasso[picasso.net_gradient > gradient], truth)
            )
        )


if __name__ == "__main__":
    main()
