"""Calibration and error bars for every kind of camera: python -m tests.studies.cameras --help"""

import argparse
import itertools
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from tests.core.camera.chips import IDEAL, movies, new_chip
from tests.studies.cells import SCENES, scores
from uspt_gui import Camera, InputError, LocalizeSettings, Optics, calibrate, localize
from uspt_gui.core.camera.calibrate import calibrate_camera
from uspt_gui.core.camera.kinds import KindNeeded
from uspt_gui.core.camera.settings import CalibrationSettings
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.pipeline import localize_frames
from uspt_gui.core.simulation.settings import EXAMPLE_OPTICS, BeadSceneSettings
from uspt_gui.core.simulation.spots import simulate_spots
from uspt_gui.core.validation.check import check_beads
from uspt_gui.core.validation.settings import BeadSettings
from uspt_gui.steps.camera.told import camera_from_maps
from uspt_gui.steps.simulate import simulated_frames

CARRY = 0.17
"""As the real iXon's, which makes neighbours correlate by 0.2."""
CELLS = ("strobed", "continuous", "bacteria")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def span(values, digits):
    return f"{min(values):{digits}} to {max(values):{digits}}"


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def spots_in(counts, camera, optics, settings=None, seeds=None):
    found = localize_frames(ArrayFrames(counts), camera, optics, settings or LocalizeSettings(), seeds=seeds)
    return pd.DataFrame(found.spots.columns())


def estimated(counts, kind):
    """The calibration, and whether the movie told the kind, told a wrong one, or had to ask."""
    try:
        made = calibrate_camera(samples=movies(counts))
        if made.camera.kind == kind:
            return made, "told"
        answer = "wrong"
    except KindNeeded:
        answer = "asked"
    return calibrate_camera(samples=movies(counts), settings=CalibrationSettings(kind)), answer


def scene(name, frames, seed):
    settings = SCENES[name](frames=frames, seed=seed, defects=False)
    movie = simulated_frames(settings, IDEAL)
    return settings, movie.read(0, frames), movie.scene


def calibration(seed, repeats):
    head("Camera", "Frames: dark, lit", "Kind told", "Gain error", "Gain map, RMS", "Noise map, 95% within")
    for kind, darks, lit in (("scmos", 500, 100), ("scmos", 100, 20), ("ccd", 100, 20)):
        found = []
        for index in range(repeats):
            chip = new_chip(kind, (96, 96), 100 * seed + index, gain=(0.5, 2.1, 4.3, 9)[index % 4])
            camera = chip.calibrated(darks, lit_frames=lit).camera
            noise = np.sqrt(camera.variances / (chip.noise**2 + 1 / 12))
            gain_error = camera.gain / np.median(chip.gain) - 1
            found.append(
                (
                    camera.kind == kind,
                    gain_error,
                    rms(camera.gains / chip.gain - 1),
                    np.quantile(abs(noise - 1), 0.95),
                )
            )
        told, gain, gain_map, noise_map = np.array(found).T
        maps = f"{gain_map.mean():.1%}", f"{noise_map.mean():.1%}"
        row(kind, f"{darks}, 3 × {lit}", f"{told.sum():.0f} of {repeats}", span(gain, "+.1%"), *maps)


def paper_range(seed, repeats):
    """Each condition's spots are shared among 40 chips, so that noisy pixels fall everywhere."""
    cameras = {"sCMOS, 0.9 e⁻": ("scmos", 0.9), "sCMOS, 1.6 e⁻": ("scmos", 1.6), "CCD, 3 e⁻": ("ccd", 3)}
    chips = {
        name: [new_chip(kind, (21, 21), 100 * seed + index, 2.1, noise) for index in range(40)]
        for name, (kind, noise) in cameras.items()
    }
    found, each = {name: [] for name in cameras}, 10 * repeats
    for index, (photons, background, ms) in enumerate(itertools.product((75, 150, 300), (1, 2), (2, 5, 8))):
        conditions = {
            "photons": photons,
            "background": background,
            "exposure_s": ms / 1000,
            "defocus_nm": 300,
        }
        made = simulate_spots(40 * each, IDEAL, EXAMPLE_OPTICS, seed=100 * seed + index, **conditions)
        for name in cameras:
            errors, stated = [], []
            for number, chip in enumerate(chips[name]):
                own = slice(number * each, (number + 1) * each)
                seeds = np.arange(each), made.x_nm[own], made.y_nm[own]
                spots = spots_in(chip.film(made.counts[own]), chip.truth, EXAMPLE_OPTICS, seeds=seeds)
                errors += [spots.x_nm - seeds[1][spots.frame], spots.y_nm - seeds[2][spots.frame]]
                stated += [spots.x_err_nm, spots.y_err_nm]
            errors, stated = np.concatenate(errors), np.concatenate(stated)
            covered = np.mean(abs(errors) < 1.96 * stated)
            found[name].append((len(errors) / (80 * each), rms(errors), rms(stated) / rms(errors), covered))
    head("Camera", "Spots kept", "Actual error (nm)", "Estimated/actual", "95% coverage")
    for name, results in found.items():
        row(name, *map(span, np.array(results).T, (".0%", ".0f", ".2f", ".1%")))
    return found


def strobed(seed, repeats):
    settings, electrons, made = scene("strobed", 125 * repeats, seed)
    truth = pd.DataFrame(made.truth())
    head(
        "Camera", "Calibration", "Recall", "False per frame", "RMS error (nm)", "Estimated/actual", "Coverage"
    )
    for kind, carry in (("scmos", 0), ("emccd", 0), ("emccd", CARRY)):
        chip = new_chip(kind, electrons.shape[1:], seed, carry=carry)
        counts, camera = chip.film(electrons), chip.calibrated().camera
        ways = {"measured": camera, "from the sample": estimated(counts, kind)[0].camera}
        if kind == "scmos":
            ways["without its maps"] = camera.with_mean_offset()
        if carry:
            ways["without the correlation"] = camera.with_typed(row_correlation=0.0)
        for way, used in ways.items():
            spots = spots_in(counts, used, settings.optics)
            spots["x_nm"] -= carry * settings.optics.pixel_size_nm  # the amplifier moves the whole image
            s = scores(settings, spots, truth)["all"]
            figures = f"{s.recall:.2f}", f"{s.false_per_frame:.3f}", f"{s.rms_nm:.1f}", f"{s.ratio:.2f}"
            row(kind + ", correlated" * (carry > 0), way, *figures, f"{s.coverage:.1%}")


def false_spots(seed, repeats):
    backgrounds, asked, frames = (0.2, 2, 20), 0.1, 125 * repeats
    head("Camera", *(f"Found over asked, {level:g} photons" for level in backgrounds))
    optics, settings = Optics(107, 584, 1.4), LocalizeSettings(false_spots_per_frame=asked)
    for kind, carry in (("scmos", 0), ("ccd", 0), ("emccd", 0), ("emccd", CARRY)):
        chip = new_chip(kind, (96, 96), seed, carry=carry)
        camera = chip.calibrated().camera
        blanks = [chip.film(chip.rng.poisson(level, (frames, 96, 96))) for level in backgrounds]
        ways = {kind + ", correlated" * (carry > 0): camera}
        if kind == "scmos":
            ways["The same without its maps"] = camera.with_mean_offset()
        for name, used in ways.items():
            row(
                name,
                *(f"{len(spots_in(each, used, optics, settings)) / frames / asked:.2f}" for each in blanks),
            )


def beads(seed, repeats):
    head("Camera", "Gain used", "Verdicts", "Estimated/actual", "Gain from the beads, error")
    slides = [
        BeadSceneSettings(
            frames=410, size_px=96, beads=15, aggregates=1, light=light, seed=100 * seed + index
        )
        for index, light in zip(range(max(repeats // 2, 1)), itertools.cycle(("steady", "modulated")))
    ]
    filmed = [simulated_frames(replace(slide, defects=False), IDEAL).read(0, 410) for slide in slides]
    for kind, carry in (("scmos", 0), ("emccd", CARRY)):
        chip = new_chip(kind, (96, 96), seed, carry=carry)
        camera, films = chip.calibrated().camera, [ArrayFrames(chip.film(each)) for each in filmed]
        for name, share in (("right", 1), ("half", 0.5)):
            used = camera.with_typed(gain=share * camera.gain)
            checks = [
                check_beads(each, used, EXAMPLE_OPTICS, BeadSettings(), LocalizeSettings()) for each in films
            ]
            row(
                kind + ", correlated" * (carry > 0),
                name,
                ", ".join(check.verdict for check in checks),
                span([check.comparison.pooled.ratio for check in checks], ".2f"),
                span([check.gain.gain / camera.pixel_gain - 1 for check in checks], "+.1%"),
            )


def sample(seed, repeats):
    """Each scene whole, and in short parts that are each filmed by a chip of their own."""
    columns = "Kind told, asked, wrong", "Gain error", "Covered: gain, noise, offset", "Offset error (e⁻)"
    head("Scene", "Camera", "Gain error, whole movie", *(f"{column}, 600 frames" for column in columns))
    for name in CELLS:
        electrons = scene(name, SCENES[name]().frames, seed)[1]
        for kind in ("emccd", "scmos"):
            parts = [electrons, *(electrons[600 * index :][:600] for index in range(min(repeats // 2, 6)))]
            found = [misses(part, kind, 100 * seed + index) for index, part in enumerate(parts)]
            answers, gain, offset, *covered = zip(*found[1:], strict=True)
            kinds = ", ".join(str(answers.count(each)) for each in ("told", "asked", "wrong"))
            counted = f"{', '.join(str(sum(each)) for each in covered)} of {len(gain)}"
            row(name, kind, f"{found[0][1]:+.1%}", kinds, span(gain, "+.1%"), counted, span(offset, "+.2f"))


def misses(electrons, kind, seed):
    chip = new_chip(kind, electrons.shape[1:], seed)
    made, answer = estimated(chip.film(electrons), kind)
    camera, fit, truth = made.camera, made.transfer, chip.truth
    errors = [getattr(camera, each) - getattr(truth, each) for each in ("gain", "read_noise", "offset")]
    covered = np.abs(errors) < 1.96 * np.array([fit.gain_se, fit.read_noise_se, fit.offset_se])
    return answer, errors[0] / truth.gain, errors[2] / truth.gain, *covered


def still_scatter(table, within_nm=160):
    """Steps between successive frames over their stated error, of lone spots that are seen in both."""
    table = table[table.close_neighbour == 0]
    places = table[["x_nm", "y_nm", "frame"]].to_numpy() * [1, 1, 1e6]
    distance, later = KDTree(places).query(places + [0, 0, 1e6], distance_upper_bound=within_nm)  # noqa: RUF005
    first, second = np.flatnonzero(np.isfinite(distance)), later[np.isfinite(distance)]
    steps, errors = places[second, :2] - places[first, :2], table[["x_err_nm", "y_err_nm"]].to_numpy()
    stated = np.hypot(errors[first], errors[second])
    robust = 0.6745 / np.median(abs(steps / stated))
    sizes = (f"{rms(each) / 2**0.5:.1f}" for each in (steps, stated))
    return len(first), *sizes, f"{rms(stated) / rms(steps):.2f}", f"{robust:.2f}"


def real(_seed, _repeats):
    if not (data := Path(os.environ.get("USPT_DATA", "absent"))).is_dir():
        print("\nThe real movies need USPT_DATA.")
        return
    head("File", "Reference gain", "From the sample")
    files = {"cells/nucleus_ixon897.tif": 35.5, "scmos/storm.tif": 2.11, "scmos/dna_paint.tif": 2.08}
    for file, gain in files.items():
        try:
            row(file, gain, calibrate(sample_movies=data / file).summary)
        except InputError as error:
            row(file, gain, error)
    storm = data / "scmos/storm.tif"
    maps = camera_from_maps(*(data / f"scmos/storm_{name}.tif" for name in ("offset", "variance", "gain")))
    head(
        "storm.tif with",
        "Spot shape",
        "Spots",
        "Pairs",
        "Scatter (nm)",
        "Stated (nm)",
        "Estimated/actual",
        "By the median",
    )
    for name, camera in {
        "its maps": maps,
        "its maps, and an offset of 100": maps.with_typed(offset=100.0),
        "the sample's estimate": calibrate(sample_movies=storm).camera,
        "its values typed as an EMCCD's": Camera(maps.gain, maps.read_noise, 100),
    }.items():
        for psf in ("elliptical", "symmetric"):
            table = localize(storm, camera, Optics(160, 670, 1.4), LocalizeSettings(psf=psf)).table
            row(name, psf, len(table), *still_scatter(table))


PARTS = {
    part.__name__: part for part in (calibration, paper_range, strobed, false_spots, beads, sample, real)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--seed", type=int, default=9)
    parser.add_argument("--repeats", type=int, default=12, help="scales the size of every part")
    options = parser.parse_args()
    for name in options.parts:
        PARTS[name](options.seed, options.repeats)


if __name__ == "__main__":
    main()
