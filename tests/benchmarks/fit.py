"""The fit of 9×9 spots on one thread, beside Picasso's."""

import re
import tempfile
import timeit
from pathlib import Path

import numpy as np
from numba import njit

from tests.benchmarks.peers import run_peer
from uspt_gui.core.camera.likelihood import likelihood_table
from uspt_gui.core.localization import fit
from uspt_gui.core.localization.geometry import geometry_of
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA as CAMERA
from uspt_gui.core.simulation.settings import EXAMPLE_OPTICS as OPTICS
from uspt_gui.core.simulation.spots import simulate_spots

SPOTS = 30_000


def vector_share():
    """Of the fit's floating-point instructions, how many work on whole vectors (x86 only)."""
    fresh = njit(nogil=True, error_model="numpy")(fit._fit_batches.py_func)  # cached code cannot be listed
    fresh.compile(fit._fit_batches.signatures[0])
    code = next(iter(fresh.inspect_asm().values()))
    kinds = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])[sd]\b", code)
    return kinds.count("p"), len(kinds)


def main():
    made = simulate_spots(SPOTS, CAMERA, OPTICS, background=1.5, exposure_s=0.004, defocus_nm=300, size_px=15)
    patches = ((made.counts - CAMERA.offset) / CAMERA.gain).astype(np.float32)
    table = likelihood_table(CAMERA.read_noise / CAMERA.gain, 65535 / CAMERA.gain)
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "spots.npy", patches[:, 3:-3, 3:-3])
        picasso = run_peer("picasso_fit", Path(folder) / "spots.npy")
    seconds = {"Picasso MLE": picasso["mle"], "Picasso least squares": picasso["least_squares"]}
    for psf in ("elliptical", "symmetric"):
        settings = LocalizeSettings(psf=psf)
        arguments = fit.Patches(patches), table, geometry_of(OPTICS, settings), settings
        seconds[f"uSPT MAP, {psf}"] = min(
            timeit.repeat(lambda a=arguments: fit.fit_patches(*a), number=1, repeat=4)
        )

    print(
        f"{SPOTS:,} spots of 300 photons on one thread. uSPT's time includes background, start and errors.\n"
    )
    print("| Fit | Spots per second | Against Picasso MLE | Against its least squares |\n|---|---|---|---|")
    for name, taken in seconds.items():
        ratios = " | ".join(f"{picasso[fit] / taken:.1f}×" for fit in ("mle", "least_squares"))
        print(f"| {name} | {SPOTS / taken:,.0f} | {ratios} |")
    print("\n{} of the fit's {} floating-point instructions are vector instructions.".format(*vector_share()))


if __name__ == "__main__":
    main()
