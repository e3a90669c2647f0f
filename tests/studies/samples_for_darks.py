"""How often a calibration refuses good dark frames, and how often it accepts a sample."""

import argparse
from dataclasses import replace

import numpy as np

from tests.studies.dark_scenes import DARKS, SAMPLES, Chip, scene
from uspt_gui.core.camera.dark.calibrate import calibrate_frames
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.optics import Optics
from uspt_gui.core.simulation.dark import USUAL_DEFECTS, simulate_dark
from uspt_gui.core.simulation.molecules import molecule_scene
from uspt_gui.core.simulation.movie import SimulatedMovie
from uspt_gui.core.simulation.settings import EXAMPLE_TIMING, MoleculeSceneSettings

OWN_DARKS, OWN_MOLECULES = "darks of uSPT's simulator", "molecules of uSPT's simulator"


def _own_scene(name, seed):
    """Of any size and brightness. The limits of the check were not set on these."""
    rng = np.random.default_rng(seed)
    side = int(2 ** rng.uniform(4.5, 7.5))
    chip = Chip(rng, (max(250_000 // side**2, 1), side, side))
    camera, frames = Camera(chip.gain, chip.noise, chip.offset), chip.shape[0]
    if name == OWN_DARKS:
        defects = replace(USUAL_DEFECTS, rate_rise=chip.between(0.01, 5), cosmic_rays=chip.between(1, 50))
        movie = simulate_dark(camera, *chip.shape, chip.between(0.02, 0.8), defects, seed)
    else:
        settings = MoleculeSceneSettings(
            frames=frames,
            size_px=side,
            seed=seed,
            molecules=chip.between(1, 100),
            photons=chip.between(40, 2000),
            background=chip.between(0.05, 2),
        )
        optics = Optics(rng.choice([80.0, 107.0, 160.0]), 584, 1.4)
        movie = SimulatedMovie(molecule_scene(settings, optics, EXAMPLE_TIMING), camera, optics)
    return chip, movie.read(0, frames)


def outcome(name, seed):
    """The gain's relative error, or the reason for refusing."""
    chip, counts = (_own_scene if name in (OWN_DARKS, OWN_MOLECULES) else scene)(name, seed)
    try:
        return calibrate_frames([ArrayFrames(counts)]).camera.gain / chip.gain - 1
    except InputError as error:
        return str(error)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40, help="movies per condition")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--only", default="", help="a part of the conditions' names")
    arguments = parser.parse_args()
    print("| Movie | Should be | Refused | As a sample | Worst gain accepted |\n|---|---|---|---|---|")
    for name in (name for name in (*DARKS, OWN_DARKS, *SAMPLES, OWN_MOLECULES) if arguments.only in name):
        found = [outcome(name, arguments.first_seed + run) for run in range(arguments.runs)]
        reasons = [entry for entry in found if isinstance(entry, str)]
        errors = [entry for entry in found if not isinstance(entry, str)]
        worst = f"{max(errors, key=abs):+.0%}" if errors else ""
        as_sample = sum("shows a sample" in reason for reason in reasons)
        wanted = "accepted" if name in (*DARKS, OWN_DARKS) else "refused"
        print(f"| {name} | {wanted} | {len(reasons)} | {as_sample} | {worst} |", flush=True)


if __name__ == "__main__":
    main()
