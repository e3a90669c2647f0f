"""Planted molecules beside a simulated movie's truth: python -m tests.studies.planting --help"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tests.studies.cells import SCENES, recording, scores
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.localizer import FULL_SCALE_COUNT
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.planting.check import check_by_planting
from uspt_gui.core.planting.excerpt import Method
from uspt_gui.core.planting.settings import PlantSettings
from uspt_gui.core.planting.verdict import Evidence, advice, verdict_of
from uspt_gui.core.progress import SILENT
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA

CASES = {
    "strobed": ("strobed", {}, {}),
    "continuous": ("continuous", {}, {}),
    "bacteria": ("bacteria", {}, {}),
    "crowded": ("crowded", {"frames": 64}, {}),
    "strobed, in water": ("strobed", {"sample_index": 1.33}, {}),
    "strobed, dense and dim": ("strobed", {"molecules": 120, "photons": 150, "frames": 400}, {}),
    "bacteria, 80 photons": ("bacteria", {"photons": 80}, {}),
    "continuous, symmetric": ("continuous", {}, {"psf": "symmetric"}),
    "bacteria, symmetric": ("bacteria", {}, {"psf": "symmetric"}),
    "bacteria, 1000 photons, symmetric": ("bacteria", {"photons": 1000}, {"psf": "symmetric"}),
    "bacteria, half the gain": ("bacteria", {}, {"gain": 15}),
    "bacteria, twice the gain": ("bacteria", {}, {"gain": 60}),
    "bacteria, 0.8 of the gain": ("bacteria", {}, {"gain": 24}),
}


def planted_and_true(scene, made, settings, gain=EXAMPLE_CAMERA.gain, psf="elliptical"):
    """The evidence of planting, and the score of the movie's own rows against its truth."""
    method = Method(
        replace(EXAMPLE_CAMERA, gain=gain), scene.optics, LocalizeSettings(psf=psf), FULL_SCALE_COUNT
    )
    spots = pd.DataFrame(method.localize(made.counts, SILENT).spots.columns())
    check = check_by_planting(ArrayFrames(made.counts), method, scene.timing, settings, seed=scene.seed)
    return Evidence(check, settings, method.settings, scene.timing, scene.optics, gain), scores(
        scene, spots, made.truth
    )["all"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help="; ".join(CASES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cache", type=Path, help="a folder for the movies")
    options, settings = parser.parse_args(), PlantSettings()
    print(
        "| Movie | Recall: true, planted | RMS error (nm) | Estimated/actual | Verdict |\n" + "|---" * 5 + "|"
    )
    for name in options.cases:
        kind, changes, method = CASES[name]
        frames = min(SCENES[kind]().frames, 2000)
        scene = SCENES[kind](**{"frames": frames} | changes, seed=options.seed, defects=False)
        made, start = recording(scene, options.cache), time.process_time()
        evidence, true = planted_and_true(scene, made, settings, **method)
        score = evidence.check.score
        low, high = score.ratio_interval
        print(
            f"| {name} | {true.recall:.2f}, {score.recall:.2f} | {true.rms_nm:.0f}, {score.actual_nm:.0f} "
            f"| {true.ratio:.2f}, {score.ratio:.2f} ({low:.2f}–{high:.2f}) "
            f"| {verdict_of(evidence)} |",
            f"{time.process_time() - start:.1f} s of processor time. {evidence.check.look}",
            *advice(evidence),
            flush=True,
        )


if __name__ == "__main__":
    main()
