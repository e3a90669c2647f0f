"""From the movies that there are to a camera: dark ones, evenly lit ones, and those of a sample."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uspt_gui.core.camera.calibration import Calibration, TransferFit
from uspt_gui.core.camera.dark.calibrate import calibrate_frames, check_darks
from uspt_gui.core.camera.dark.diagnosis import GainNotMeasurable
from uspt_gui.core.camera.dark.samples import sample_runs
from uspt_gui.core.camera.kinds import KindNeeded, dark_tails
from uspt_gui.core.camera.model import EXCESS_NOISE, KINDS, Camera
from uspt_gui.core.camera.photon_transfer import read_runs
from uspt_gui.core.camera.pixelwise.darks import FEWEST_FRAMES, DarkMaps, measure_darks
from uspt_gui.core.camera.pixelwise.lights import LightFit, measure_lights
from uspt_gui.core.camera.sample.estimate import calibration_from_sample, kind_in_sample, measure_sample
from uspt_gui.core.camera.settings import CalibrationSettings
from uspt_gui.core.camera.skewness import SKEW_FACTORS, measure_skewness
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames
from uspt_gui.core.progress import SILENT, Progress

_LEAST_CORRELATION = 0.03
_SKEWED_LEVELS, _SKEW_PIXELS = 2, 3_000_000
_TAKEN_FOR_CCD = (
    "The camera is taken for a CCD, since its dark frames show no single electrons. If it is an EMCCD at a "
    "low gain, say so (--kind emccd): the gain is then half as high, and the error bars much the same."
)
_LIKE_A_CCD = "The movies may be a CCD's, or those of an EMCCD at a low gain."
_SHOWS_ELECTRONS = (
    "The dark frames show single electrons, as an EMCCD's do, and only the quietest other cameras'. If it is "
    "an EMCCD, correct the kind, since the gain depends on it."
)
_NOISIEST = {"emccd": np.inf, "scmos": 6.0, "ccd": 40.0}
"""The read noise in photoelectrons beyond which the darks probably got light."""
_OTHER_WAYS = (
    "Add evenly lit movies (--light) or a movie of your sample (--from-sample), or type the gain (--gain or "
    "--electrons-per-count)"
)


class Movies(NamedTuple):
    frames: Sequence[Frames] = ()
    names: Sequence[str] = ()
    """For messages."""


_NONE = Movies()
_AUTO = CalibrationSettings()


def calibrate_camera(
    darks: Movies = _NONE,
    lights: Movies = _NONE,
    samples: Movies = _NONE,
    settings: CalibrationSettings = _AUTO,
    progress: Progress = SILENT,
) -> Calibration:
    """The gain comes from the lit movies, the sample or the settings, or else from an EMCCD's darks."""
    has_other_gain = _check_given(darks, lights, samples, settings)
    if not darks.frames:
        noise = measure_sample(samples.frames, None, progress)
        kind = kind_in_sample(noise, None) if settings.kind == "auto" else settings.kind
        return calibration_from_sample(noise, kind, None)
    split = 0.5 if lights.frames or samples.frames else 1.0
    check_darks(darks.frames, darks.names, progress.part(0, 0.1 * split, "Looking for a sample"))
    tails, in_dark = _tails(darks), progress.part(0.1 * split, split)
    kind = _kind_by_tails(tails, settings.kind)
    if kind == "emccd" and not has_other_gain:
        return calibrate_frames(darks.frames, in_dark, darks.names, are_checked=True)
    if tails == "electrons" and not has_other_gain:
        raise InputError(
            f"{_SHOWS_ELECTRONS} If not, the gain is not measurable in these frames. {_OTHER_WAYS}."
        )
    if kind == "auto" and not has_other_gain and not tails:
        return _from_few_electrons(darks, in_dark)
    dark = _Dark.measured(darks, kind, in_dark)
    if tails == "electrons" and kind != "emccd":
        dark = dark._replace(warnings=(_SHOWS_ELECTRONS, *dark.warnings))
    if lights.frames:
        made = _from_lights(lights, dark, progress.part(split, 1, "Measuring the gain"))
    elif samples.frames:
        noise = measure_sample(samples.frames, dark.camera, progress.part(split, 1))
        kind = dark.camera.kind if dark.knows_kind else kind_in_sample(noise, dark.camera)
        made = calibration_from_sample(noise, kind, dark.camera)
    else:
        made = _from_typed_gain(settings, dark)
    return dark.added_to(made)


def _check_given(darks: Movies, lights: Movies, samples: Movies, settings: CalibrationSettings) -> bool:
    """Returns whether anything but the darks tells the gain."""
    ways = sum(map(bool, (lights.frames, samples.frames, settings.known_gain, settings.known_conversion)))
    if ways > 1:
        raise InputError(
            "The gain comes from lit movies, from a sample, or is typed. Give only one of these."
        )
    if not (darks.frames or samples.frames):
        raise InputError(
            "There is no dark movie. Give at least one or, if you have none, estimate the camera from a "
            "movie of your sample (--from-sample)."
        )
    movies = [*darks.frames, *lights.frames, *samples.frames]
    sizes = list(dict.fromkeys(f"{movie.shape[2]}×{movie.shape[1]}" for movie in movies))
    if len(sizes) > 1:
        raise InputError(f"The movies differ in size ({', '.join(sizes)}). Use movies of one region.")
    return ways > 0


def _tails(darks: Movies) -> str:
    runs = sample_runs(max(darks.frames, key=lambda movie: movie.shape[0]))
    return dark_tails(np.concatenate(runs)) if runs else ""


def _kind_by_tails(tails: str, asked: str) -> str:
    """Still "auto" if the darks show no single electrons."""
    if tails == "noisy pixels" and asked == "emccd":
        raise InputError(
            "The kind was given as EMCCD, but the dark frames show no single electrons, and pixels that are "
            "far noisier than the others, as an sCMOS has. Correct the kind."
        )
    return "emccd" if tails == "electrons" and asked == "auto" else asked


def _from_few_electrons(darks: Movies, progress: Progress) -> Calibration:
    """All the frames may show an EMCCD's electrons where some did not, unless the pixels are an sCMOS's."""
    if min(movie.shape[0] for movie in darks.frames) >= FEWEST_FRAMES:
        dark = _Dark.measured(darks, "auto", progress.part(0, 0.4))
        if dark.knows_kind:
            raise _no_gain(dark)
    return calibrate_frames(darks.frames, progress.part(0.4, 1), darks.names, are_checked=True)


class _Dark(NamedTuple):
    """What the dark frames tell, without the gain."""

    camera: Camera
    knows_kind: bool
    """If not, it is a CCD or an EMCCD whose gain is too low to show."""
    read_noise_se: float
    offset_se: float
    frames: int
    dropped: dict[str, int]
    warnings: tuple[str, ...]

    @staticmethod
    def measured(darks: Movies, kind: str, progress: Progress) -> "_Dark":
        if kind == "emccd":
            try:
                made = calibrate_frames(darks.frames, progress.part(0, 0.6), darks.names, are_checked=True)
            except GainNotMeasurable:
                progress = progress.part(0.6, 1)
            else:
                fit = made.fit
                assert fit is not None
                camera = replace(made.camera, summed_ratios=None)  # they are relative to the fitted gain
                return _Dark(camera, True, fit.read_noise_se, fit.offset_se, fit.frames, fit.dropped, ())
        return _Dark.of(
            measure_darks(darks.frames, darks.names, progress.part(0, 1, "Measuring each pixel")), kind
        )

    @staticmethod
    def of(maps: DarkMaps, kind: str) -> "_Dark":
        camera = maps.camera(kind if kind != "auto" else "scmos" if maps.is_uneven else "ccd")
        error = camera.read_noise / np.sqrt(maps.freedom * maps.offset.size)
        hot = 0 if camera.hot_pixels is None else int(camera.hot_pixels.sum())
        dropped = maps.dropped | ({"hot or stuck pixels": hot} if hot else {})
        warnings = maps.warnings
        if camera.kind != "scmos" and maps.is_uneven:
            warnings += ("The pixels differ in their noise, as those of an sCMOS do. Check the kind.",)
        # The baseline's wander, and not the noise, limits how well the offset is known.
        offset_se = float(np.hypot(error, maps.baseline_spread))
        return _Dark(
            camera, kind != "auto" or maps.is_uneven, float(error), offset_se, maps.frames, dropped, warnings
        )

    def added_to(self, made: Calibration) -> Calibration:
        assert made.transfer is not None
        camera, warnings = made.camera, (*self.warnings, *made.warnings)
        if (electrons := camera.read_noise / camera.gain) > _NOISIEST[camera.kind]:
            warnings += (
                f"The read noise comes out as {electrons:.3g} photoelectrons, far above what is usual. Check "
                "that the dark frames got no light, and that the gain is in counts per photoelectron.",
            )
        transfer = replace(
            made.transfer,
            read_noise_se=self.read_noise_se,
            offset_se=self.offset_se,
            dark_frames=self.frames,
            dropped=self.dropped | made.transfer.dropped,
        )
        return replace(made, transfer=transfer, warnings=warnings)


def _no_gain(dark: _Dark) -> GainNotMeasurable:
    camera = dark.camera
    return GainNotMeasurable(
        f"The gain is not measurable in these frames: the camera's kind is {KINDS[camera.kind]}, which shows "
        f"no single electrons in the dark. {_OTHER_WAYS}; the values here lie around {camera.offset:.0f} "
        f"counts with a noise of about {camera.read_noise:.2g}."
    )


def _from_typed_gain(settings: CalibrationSettings, dark: _Dark) -> Calibration:
    gain = settings.known_gain if settings.known_conversion is None else 1 / settings.known_conversion
    if gain is None:
        raise _no_gain(dark)
    if not dark.knows_kind:
        raise KindNeeded(_LIKE_A_CCD)
    if settings.known_conversion is not None and dark.camera.kind == "emccd":
        raise InputError(
            "An EMCCD's conversion leaves out its EM gain. Leave it out, so that the gain is measured, or "
            "give the EM gain over the conversion as the gain (--gain)."
        )
    none = np.zeros(0)
    evidence = TransferFit("typed", 0.0, 0.0, 0.0, 0, 0, {}, none, none, none)
    return Calibration(replace(dark.camera, gain=gain), transfer=evidence)


def _from_lights(lights: Movies, dark: _Dark, progress: Progress) -> Calibration:
    fit = measure_lights(lights.frames, lights.names, dark.camera, progress)
    correlation = min(fit.levels[-1].row_correlation, 0.5)
    correlation = (
        correlation if correlation > _LEAST_CORRELATION + 3 / np.sqrt(fit.slopes.size * fit.frames) else 0.0
    )
    kind, doubts = (
        (dark.camera.kind, ()) if dark.knows_kind else _kind_in_light(fit, dark.camera, correlation)
    )
    gains = (fit.slopes / EXCESS_NOISE[kind]).astype(np.float32)
    hot = fit.dead if dark.camera.hot_pixels is None else fit.dead | dark.camera.hot_pixels
    camera = replace(
        dark.camera, kind=kind, gain=float(np.median(gains)), row_correlation=correlation, hot_pixels=hot
    )
    evidence = TransferFit(
        source="light",
        gain_se=fit.slope_se / EXCESS_NOISE[kind],
        read_noise_se=0.0,
        offset_se=0.0,
        frames=fit.frames,
        dark_frames=0,
        dropped={"dead pixels": int(fit.dead.sum())} if fit.dead.any() else {},
        mean=fit.mean,
        variance=fit.variance,
        variance_se=fit.variance_se,
    )
    camera = camera.with_maps(gain_map=gains) if kind == "scmos" else camera
    return Calibration(camera, warnings=(*doubts, *fit.warnings), transfer=evidence)


def _kind_in_light(fit: LightFit, dark: Camera, correlation: float) -> tuple[str, tuple[str, ...]]:
    """An EMCCD or a CCD, by the skewness of the light's noise, and a warning if that is not sure."""
    slope, factors = float(np.median(fit.slopes)), [(SKEW_FACTORS["ccd"], 1e3)]
    offsets = np.where(dark.hot_pixels if dark.hot_pixels is not None else False, np.nan, dark.offsets)
    for level in fit.levels[:_SKEWED_LEVELS]:
        runs = read_runs(level.movie, offsets, (0, level.movie.shape[0]), pixels=_SKEW_PIXELS)
        skewness = measure_skewness([run.counts for run in runs], correlation)
        if skewness is not None and skewness.mean > 0:
            per_factor = slope**2 * skewness.mean
            factors.append((skewness.cumulant / per_factor, skewness.se / per_factor))
    values, errors = np.array(factors).T
    factor, error = np.average(values, weights=errors**-2), np.sum(errors**-2) ** -0.5
    above_ccd, below_emccd = (factor - SKEW_FACTORS["ccd"]) / error, (SKEW_FACTORS["emccd"] - factor) / error
    if above_ccd > max(below_emccd, 3.5):
        return "emccd", ()
    if above_ccd > max(below_emccd, 2):
        raise KindNeeded(_LIKE_A_CCD)
    return "ccd", () if below_emccd > 3.5 else (_TAKEN_FOR_CCD,)
