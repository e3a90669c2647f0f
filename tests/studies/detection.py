"""False spots against the promise, and the dimmest spots found."""

import numpy as np
from scipy import ndimage

from tests.core.localization.scenes import CAMERA, OPTICS, record, run
from uspt_gui.core.simulation.spots import simulate_spots

# On these small frames, this is the threshold that the default sets on 512 × 512 pixels.
STRICT = {"false_spots_per_frame": 0.01 * 41**2 / 512**2}


def print_table(corner, columns, rows):
    print(f"\n| {corner} | {' | '.join(map(str, columns))} |\n{'|---' * (len(columns) + 1)}|")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def false_spots():
    rows = {f"{asked} asked": [] for asked in (0.01, 0.1, 1)}
    backgrounds = (0.02, 0.3, 1, 5, 100)
    for background in backgrounds:
        counts = record(np.full((64, 64), background), 8000)
        for asked, cells in zip((0.01, 0.1, 1), rows.values(), strict=True):
            cells.append(f"{len(run(counts, false_spots_per_frame=asked)[0]) / len(counts):.2g}")
    print_table("False spots per frame, by background (photons per pixel)", backgrounds, rows)


def false_spots_in_a_cell():
    along, across = (abs(np.arange(96) - 48) < half for half in (25, 6))
    cell = ndimage.gaussian_filter(np.outer(across, along).astype(float), 1.5)
    steps = (0.5, 1, 2, 4)
    cells = [f"{len(run(record(1 + step * cell, 1000))[0]) / 1000:.2g}" for step in steps]
    print_table("A 1 × 4 µm cell on a background of 1, brighter by", steps, {"False spots per frame": cells})


def recall():
    photons, rows = (50, 75, 100, 150, 300), {}
    for defocus_nm in (0, 300):
        made = (
            simulate_spots(2000, CAMERA, OPTICS, photons=n, defocus_nm=defocus_nm, size_px=41)
            for n in photons
        )
        rows[f"Defocus ±{defocus_nm} nm"] = [
            f"{run(m.counts, **STRICT)[0].frame.nunique() / 2000:.0%}" for m in made
        ]
    print_table("Spots found on a background of 1, by photons", photons, rows)


def main():
    false_spots()
    false_spots_in_a_cell()
    recall()


if __name__ == "__main__":
    main()
