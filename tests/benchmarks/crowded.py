"""The crowded scene beside 3D-DAOSTORM: python -m tests.benchmarks.crowded [SEED]"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.peers import run_peer
from tests.studies.cells import localized, one_to_one, recording, score
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.simulation.cell_settings import CrowdedSceneSettings
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA as CAMERA

THRESHOLDS = (16, 20, 24)
"""Of 3D-DAOSTORM, in photoelectrons above the background. It is shown at each, since it has no default."""


def ours(settings, counts, psf):
    localized(settings, counts[:2], LocalizeSettings(psf=psf))  # compiles
    began = time.process_time()
    table = localized(settings, counts, LocalizeSettings(psf=psf))
    return table, time.process_time() - began


def theirs(settings, counts):
    nm = settings.optics.pixel_size_nm
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "photons.npy"
        # Its Poisson likelihood needs positive pixels.
        np.save(path, np.maximum((counts - float(CAMERA.offset)) / CAMERA.gain, 0) + 5)
        seconds = run_peer("daostorm_locate", path, settings.optics.focus_width_nm / nm, *THRESHOLDS)
        for threshold, taken in seconds.items():
            frame, x, y = np.load(f"{path}.{threshold}.npy").T
            table = pd.DataFrame({"frame": frame.astype(int), "x_nm": x * nm, "y_nm": y * nm})
            yield (
                f"3D-DAOSTORM, threshold {threshold}",
                (table.assign(x_err_nm=np.nan, y_err_nm=np.nan), taken),
            )


def main(seed=0):
    settings = CrowdedSceneSettings(seed=int(seed), defects=False)
    counts, truth = recording(settings)
    results = {"uSPT": ours(settings, counts, "elliptical")}
    results["uSPT, --psf symmetric"] = ours(settings, counts, "symmetric")
    results.update(theirs(settings, counts))
    print(f"{len(truth):,} molecules in {settings.frames} frames, matched one to one within 200 nm\n")
    print(
        "| Program | Jaccard index | RMS error (nm) | 95% coverage | Processor time (s) |\n"
        + "|---" * 5
        + "|"
    )
    for name, (table, seconds) in results.items():
        scored = score(table, truth, one_to_one(table, truth), settings.frames)
        coverage = f"{scored.coverage:.1%}" if table.x_err_nm.notna().any() else ""
        print(f"| {name} | {scored.jaccard:.3f} | {scored.rms_nm:.1f} | {coverage} | {seconds:.1f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
