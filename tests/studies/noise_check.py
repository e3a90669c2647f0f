"""What a wrong calibration does to the error bars, and whether the noise check of Localize says so."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import uspt_gui as uspt
from tests.core.localization.scenes import OPTICS, record, spot
from tests.studies.dark_scenes import Chip
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.noise_check import check_noise
from uspt_gui.io.movies import write_movie

TRUE_CAMERA = uspt.Camera(40, 10, 500)
WRONG_CAMERAS = {
    "right": TRUE_CAMERA,
    "gain halved": uspt.Camera(20, 10, 500),
    "gain doubled": uspt.Camera(80, 10, 500),
    "offset 400 counts too low": uspt.Camera(40, 10, 100),
    "offset 100 counts too high": uspt.Camera(40, 10, 600),
    "read noise a third": uspt.Camera(40, 3.3, 500),
    "read noise tripled": uspt.Camera(40, 30, 500),
    "read noise fifteenfold": uspt.Camera(40, 150, 500),
    "gain a quarter, offset 400 too low": uspt.Camera(10, 10, 100),
}
PLACES_PX = np.array([(12.2, 11.6), (35.7, 12.4), (11.5, 36.1), (36.3, 35.8)])


def write_fixed_spots(path, frames, seed=0):
    """Four spots of 500 photons on a background of 3."""
    expected = 3 + sum(spot((48, 48), x, y, 500) for x, y in PLACES_PX)
    write_movie(path, record(expected, frames, TRUE_CAMERA, seed))


def actual_over_estimated(table):
    distance_nm, _ = KDTree(PLACES_PX * OPTICS.pixel_size_nm).query(table[["x_nm", "y_nm"]])
    true = distance_nm < 2 * OPTICS.pixel_size_nm
    return np.sqrt(np.mean(distance_nm[true] ** 2) / np.mean((table.x_err_nm**2 + table.y_err_nm**2)[true]))


def noise_warning(result):
    return next((line for line in result.warnings if "Calibrate with dark frames" in line), "")


def _glow(chip):
    return chip.between(0.3, 3) + chip.between(2, 40) * (chip.hill(0.4) > 0.5) * np.exp(-2 * chip.time)


def _lit(chip, *molecules):
    return chip.between(0.3, 20) + chip.molecules(*molecules)


USUAL = (100, 64, 64)
MOVIES = {
    "moving molecules": (USUAL, lambda c: c.record(_lit(c, 10, c.between(100, 2000), 2))),
    "crowded molecules": (USUAL, lambda c: c.record(_lit(c, 100, c.between(100, 1000), 2))),
    "bright, blinking molecules": (USUAL, lambda c: c.record(_lit(c, 60, c.between(1e3, 1e4), 0, 0.1))),
    "a bleaching cell": (USUAL, lambda c: c.record(_glow(c) + c.molecules(5, 300, 2))),
    "flicker of 10%": (
        USUAL,
        lambda c: c.record(_lit(c, 10, c.between(300, 5000), 0) * c.rng.lognormal(0, 0.1, c.time.shape)),
    ),
    "neighbours correlated by 0.2": (USUAL, lambda c: c.record(_lit(c, 10, 300, 2), row_correlation=0.2)),
    "one spot in 9×9 pixels": ((500, 9, 9), lambda c: c.record(_lit(c, 1, c.between(100, 1000), 0.1))),
    "one frame": ((1, 200, 200), lambda c: c.record(_lit(c, 40, c.between(100, 1000), 0))),
}


def recorded(name, seed):
    shape, make = MOVIES[name]
    chip = Chip(np.random.default_rng([seed, *name.encode()]), shape)
    counts = make(chip)
    return ArrayFrames(counts), uspt.Camera(
        chip.gain, chip.noise, chip.offset + chip.noise * np.exp(-3 * chip.time).mean()
    )


def single_pixel_share(name):
    """The share of the gain that one pixel's variance shows, where 0.21 of it is carried into the next."""
    return (1 + 0.209**2) / 1.209**2 if "correlated" in name else 1


def verdict(frames, camera):
    """The implied gain, and whether anything is found wrong, judged on a spot of 300 photons."""
    noise = check_noise(frames, camera, (0, frames.shape[0]))
    background = max(noise.transfer.mean[0], 0) / camera.gain
    ratios = noise.background_ratio, noise.error_ratio(300, background, 1.3)
    return noise.gain or np.nan, noise.gain_is_wrong or noise.is_below_offset or ratios != (1, 1)


def _print_harm():
    print("| Calibration | Actual/estimated error | Warning |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        write_fixed_spots(movie := Path(folder) / "spots.tif", 600)
        for name, camera in WRONG_CAMERAS.items():
            result = uspt.localize(movie, camera, OPTICS)
            print(f"| {name} | {actual_over_estimated(result.table):.2f} | {noise_warning(result)} |")


def _print_rates(seeds):
    print("\n| Movie | Implied/true gain | Warns if right | Warns if gain ÷ 2 | × 2 |\n|---|---|---|---|---|")
    for name in MOVIES:
        rows = []
        for seed in seeds:
            frames, true = recorded(name, seed)
            found = [verdict(frames, true.with_typed(gain=true.gain * factor)) for factor in (1, 0.5, 2)]
            rows.append([found[0][0] / true.gain / single_pixel_share(name), *(warns for _, warns in found)])
        gains, *warned = np.array(rows).T
        shares = " | ".join(f"{share.mean():.0%}" for share in warned)
        print(f"| {name} | {np.nanmean(gains):.2f} ± {np.nanstd(gains):.2f} | {shares} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40, help="movies per condition")
    parser.add_argument("--first-seed", type=int, default=400)
    arguments = parser.parse_args()
    _print_harm()
    _print_rates(range(arguments.first_seed, arguments.first_seed + arguments.runs))


if __name__ == "__main__":
    main()
