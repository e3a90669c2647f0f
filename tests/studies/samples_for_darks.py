"""How often a calibration refuses good dark frames, and how often it accepts a sample."""

import argparse

from tests.studies.dark_scenes import DARKS, SAMPLES, scene
from uspt_gui.core.camera.dark.calibrate import calibrate_frames
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import ArrayFrames


def outcome(name, seed):
    """The gain's relative error, or the reason for refusing."""
    chip, counts = scene(name, seed)
    try:
        return calibrate_frames([ArrayFrames(counts)]).camera.gain / chip.gain - 1
    except InputError as error:
        return str(error)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40, help="movies per condition")
    parser.add_argument("--first-seed", type=int, default=400)
    arguments = parser.parse_args()
    print("| Movie | Should be | Refused | As a sample | Worst gain accepted |\n|---|---|---|---|---|")
    for name in DARKS | SAMPLES:
        found = [outcome(name, arguments.first_seed + run) for run in range(arguments.runs)]
        reasons = [entry for entry in found if isinstance(entry, str)]
        errors = [entry for entry in found if not isinstance(entry, str)]
        worst = f"{max(errors, key=abs):+.0%}" if errors else ""
        as_sample = sum("shows a sample" in reason for reason in reasons)
        wanted = "accepted" if name in DARKS else "refused"
        print(f"| {name} | {wanted} | {len(reasons)} | {as_sample} | {worst} |", flush=True)


if __name__ == "__main__":
    main()
