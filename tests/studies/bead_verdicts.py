"""How often the bead check gives which verdict, and whether its interval holds the true ratio.

Run with `python -m tests.studies.bead_verdicts [MOVIES]`.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.core.validation.positions import compare_simulated
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA, EXAMPLE_OPTICS, BeadSceneSettings
from uspt_gui.core.validation.check import check_beads
from uspt_gui.core.validation.settings import BeadSettings
from uspt_gui.core.validation.verdict import decide
from uspt_gui.io.figure_files import write_figure_grid
from uspt_gui.io.movies import MovieSource
from uspt_gui.steps.beads.figures import error_comparison, probability_plot
from uspt_gui.steps.beads.validate import Validation
from uspt_gui.steps.simulate import simulated_frames

SLIDE = BeadSceneSettings(frames=410, size_px=96, beads=15, aggregates=1)
LONE = {"beads": 1, "aggregates": 0, "size_px": 21}
# Name, changes to the scene, and for each gain that is used the words that the verdict should have.
MOVIES = (
    ("Right calibration", {}, {30.0: "trustworthy", 15.0: "wrong gain"}),
    ("75 photons", {"photons": 75.0}, {30.0: "trustworthy"}),
    ("Slide vibrates by 10 nm", {"vibration_nm": 10.0}, {30.0: "vibration"}),
    ("Each bead wobbles by 10 nm", {"wobble_nm": 10.0}, {30.0: "wobble"}),
    ("1 bead, 1000 frames", {**LONE, "frames": 1000}, {30.0: "trustworthy"}),
    ("1 bead, 110 frames", {**LONE, "frames": 110, "drift_nm": 40.0}, {30.0: "longer movie"}),
)
POSITIONS = (
    ("modulated", "12 beads", {}),
    ("modulated", "12 beads, vibration", {"vibration_nm": 10}),
    ("modulated", "1 bead", {"beads": 1, "frames": 1000}),
    ("steady", "12 beads", {}),
    ("steady", "12 beads, vibration", {"vibration_nm": 10}),
    ("steady", "12 beads, random-walk drift", {"walk_nm": 4}),
    ("steady", "2 beads", {"beads": 2, "frames": 1000}),
    ("steady", "1 bead", {"beads": 1, "frames": 1000}),
)
REPEATS = 500


def check(counts, chip, gain):
    camera = replace(chip, gain=gain)
    return check_beads(counts, camera, EXAMPLE_OPTICS, BeadSettings(), LocalizeSettings())


def movie_rows(light, name, changes, expected, movies):
    found = {gain: [] for gain in expected}
    for seed in range(movies):
        movie = simulated_frames(replace(SLIDE, light=light, seed=seed, **changes))
        counts = ArrayFrames(movie.read(0, movie.shape[0]))
        for gain, checks in found.items():
            checks.append(check(counts, movie.camera, gain))
    for gain, checks in found.items():
        ratios = [each.comparison.pooled.ratio for each in checks]
        gains = [each.gain.gain for each in checks]
        verdicts = Counter(each.verdict for each in checks)
        print_row(
            name if gain == EXAMPLE_CAMERA.gain else "Half the gain",
            light,
            f"{np.mean(ratios):.2f} ({min(ratios):.2f}–{max(ratios):.2f})",
            *(verdicts[verdict] for verdict in ("pass", "inconclusive", "fail")),
            sum(expected[gain] in each.sentence for each in checks),
            f"{np.mean(gains):.1f} ± {np.std(gains):.1f}",
        )
    return found


def position_row(mode, name, options):
    runs = [compare_simulated(mode, seed, **options) for seed in range(REPEATS)]
    bias = np.mean([found.pooled.ratio / true for found, _, true in runs]) - 1
    held = np.mean([found.pooled.low <= true <= found.pooled.high for found, _, true in runs])
    # The hardest case for the verdict: error bars that are exactly at the limit.
    at_limit = Counter(
        decide(compare_simulated(mode, seed, stated=0.9 / true, **options)[0], (0.9, 1.1))
        for seed, (*_, true) in enumerate(runs)
    )
    shares = (f"{at_limit[verdict] / REPEATS:.1%}" for verdict in ("pass", "fail"))
    print_row(name, mode, f"{bias:+.1%}", f"{held:.1%}", *shares)


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names):
    print()
    print_row(*names)
    print("|" + "---|" * len(names))


def draw(checks_by_gain):
    figures = []
    for gain, name in ((30.0, "Right gain"), (15.0, "Half the gain")):
        inputs = MovieSource(Path()), EXAMPLE_CAMERA, EXAMPLE_OPTICS, BeadSettings(), LocalizeSettings()
        result = Validation(*inputs, checks_by_gain[gain][0])
        figures += [
            replace(figure, title=f"{name}: {result.verdict}")
            for figure in (error_comparison(result), probability_plot(result))
        ]
    write_figure_grid(figures, Path(__file__).parents[2] / "docs" / "images" / "bead-verdicts.png", dpi=90)


def main(movies=20):
    print_header(
        "Movie", "Light", "Ratio (range)", "Pass", "Inconclusive", "Fail", "Right reason", "Gain from beads"
    )
    for name, changes, expected in MOVIES:
        for light in ("modulated", "steady"):
            found = movie_rows(light, name, changes, expected, movies)
            if light == "modulated" and len(found) > 1:
                draw(found)
    print_header(
        "Positions", "Light", "Bias of the ratio", "Interval holds it", "Pass at 0.90", "Fail at 0.90"
    )
    for condition in POSITIONS:
        position_row(*condition)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
