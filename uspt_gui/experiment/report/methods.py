"""A methods paragraph with the values that were used."""

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import KINDS, Camera
from uspt_gui.core.localization.geometry import geometry_of
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.timing import Timing
from uspt_gui.core.wording import count_of, listing
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.io.tables import LoadedTable
from uspt_gui.steps.beads.validate import Validation
from uspt_gui.steps.localize.localize import Localization
from uspt_gui.steps.localize.planting.plant import Planting
from uspt_gui.steps.localize.planting.report import speeds
from uspt_gui.steps.states.states import StatesResult
from uspt_gui.steps.tracks.spot_filter import filter_reasons
from uspt_gui.steps.tracks.tracks import TracksResult
from uspt_gui.version import VERSION

CITATION = (
    "[1] M. Lindén, V. Ćurić, E. Amselem and J. Elf. Pointwise error estimates in localization microscopy. "
    "Nature Communications 8, 15115 (2017). doi:10.1038/ncomms15115"
)
_OPENING = f"Data were analysed with uSPT {VERSION}, which builds on the methods of Lindén et al. [1]."
_ENGINES = {"kalman": "a switching Kalman filter", "variational": "variational expectation maximization"}
_MODELS = {
    "full": "that includes motion blur and position errors",
    "no-blur": "that includes position errors but not motion blur (D corrected afterwards)",
    "no-error": "that includes neither position errors nor motion blur (D corrected afterwards)",
}
_OUTCOMES = {"pass": "passed", "fail": "failed", "inconclusive": "was inconclusive"}
_DRIFT = {"beads": "fiducial beads", "correlation": "cross-correlation"}


def methods_paragraph(analysis: Analysis) -> str:
    parts = [_OPENING]
    fitted = analysis.localization if analysis.imported is None else None
    if (used := fitted or analysis.validation or analysis.planting) is not None:
        parts.append(_camera(used.camera, analysis.calibration))
    elif analysis.calibration is not None and analysis.imported is None:
        parts.append(_camera(analysis.calibration.camera, analysis.calibration))
    if analysis.imported is not None:
        parts.append(_imported(analysis.imported))
    if fitted is not None:
        parts += [_fit(fitted.camera, fitted.optics, fitted.settings), _localized(fitted)]
    if (beads := analysis.validation) is not None:
        parts += (
            [_beads(beads)]
            if fitted
            else [_fit(beads.camera, beads.optics, beads.localize_settings), _beads(beads)]
        )
    if (planting := analysis.planting) is not None:
        parts += [_fit(planting.camera, planting.optics, planting.localize_settings)] * (
            not fitted and not beads
        )
        parts.append(_planted(planting))
    if (timed := analysis.tracks or analysis.states or planting) is not None:
        parts.append(_timing(timed.timing))
    if analysis.tracks is not None:
        parts += _tracks(analysis.tracks)
    if analysis.states is not None:
        parts.append(_states(analysis.states))
    return " ".join(parts)


def bead_methods_paragraph(result: Validation) -> str:
    fit = _fit(result.camera, result.optics, result.localize_settings)
    return " ".join([_OPENING, _camera(result.camera, None), fit, _beads(result)])


def _camera(camera: Camera, calibration: Calibration | None) -> str:
    """`camera` is the one that was used, without its maps, and `calibration` the present one."""
    origin = maps = ""
    if calibration is not None and _is_same(calibration.camera, camera):
        if calibration.fit is not None:
            origin = f", fitted by maximum likelihood to {count_of(calibration.fit.frames, 'dark frame')}"
        elif (transfer := calibration.transfer) is not None:
            origin = f", {'estimated' if camera.estimated else 'measured'} {transfer.origin}"
        names = [name.removesuffix("_map") for name in calibration.camera.maps if name != "hot_pixels"]
        maps = f" Each pixel had its own {listing(names)}." if camera.kind == "scmos" and names else ""
    if camera.estimated and not origin:
        origin = ", estimated from the noise of a movie of the sample"
    correlation = (
        f" A correlation of {camera.row_correlation:.2f} between neighbours in a row was allowed for."
    )
    return (
        f"The {KINDS[camera.kind]} camera was modelled with a gain of {camera.gain:.4g} counts per "
        f"photoelectron, a read noise of {camera.read_noise:.3g} counts and a mean offset of "
        f"{camera.offset:.1f} counts{origin}.{maps}{correlation * bool(camera.row_correlation)}"
    )


def _is_same(whole: Camera, used: Camera) -> bool:
    """A crop of a gain map has a median of its own."""
    tolerance = 0 if whole.gain_map is None else 0.02
    return whole.kind == used.kind and abs(used.gain / whole.gain - 1) <= tolerance


def _fit(camera: Camera, optics: Optics, settings: LocalizeSettings) -> str:
    geometry = geometry_of(optics, settings)
    side, prior_nm = 2 * geometry.window_radius + 1, geometry.width_px * optics.pixel_size_nm
    estimator = "maximum likelihood"
    if settings.estimator == "map":
        estimator = (
            "maximum a posteriori estimation, with a log-normal prior on the locally measured background and "
            f"a skewed log-normal prior on the spot width, located at {prior_nm:.0f} nm"
        )
    law = "the EMCCD noise law" if camera.kind == "emccd" else "Poisson noise with Gaussian read noise"
    shape = "an elliptical" if settings.psf == "elliptical" else f"a {settings.psf}"
    background = "The background was measured around each spot"
    if settings.background == "learnt":
        background += ", on top of any steady pattern found in the surrounding frames"
    error = "The covariance of each position was estimated by the Laplace approximation."
    if settings.resolves_neighbours:
        error = (
            "Overlapping spots were fitted together. Each position and its Laplace covariance were corrected "
            "for motion blur and defocus by a neural network trained on simulated spots, so that they refer "
            "to the molecule's mean position during the exposure."
        )
    return (
        f"Spots were detected at a threshold of {settings.false_spots_per_frame:g} false spots per frame "
        f"({optics.pixel_size_nm:g} nm pixels, wavelength {optics.wavelength_nm:g} nm, NA {optics.na:g}) and "
        f"fitted in {side}×{side} pixels with {shape} Gaussian under {law}, by {estimator}. "
        f"{background}. {error}"
    )


def _localized(result: Localization) -> str:
    return (
        f"This gave {count_of(len(result.table), 'position')} in {count_of(len(result.frames), 'frame')}; "
        f"{sum(result.rejected.values()):,} further detections were rejected."
    )


def _imported(table: LoadedTable) -> str:
    return f"{count_of(len(table.table), 'position')} were imported from {table.path.name} ({table.format})."


def _beads(result: Validation) -> str:
    if not result.check.comparison.pooled.high > 0:
        return "A check of the errors on immobile beads was inconclusive."
    if result.mode == "modulated":
        truth = "in dim frames, against cubic splines through the mean positions in bright blocks of frames"
    elif result.beads == 1:
        truth = "in steady light, against its mean position in the neighbouring frames"
    else:
        truth = "in steady light, with each bead's drift taken from the other beads"
    low, high = result.ratio_interval
    return (
        f"The errors were checked on {count_of(result.beads, 'immobile bead')} {truth}, allowing for the "
        f"ground truth's own error. The estimated RMS error was {result.estimated_nm:.1f} nm and "
        f"the actual one {result.actual_nm:.1f} nm (ratio {result.ratio:.2f}, 95% interval {low:.2f} to "
        f"{high:.2f}); {_outcome(result)}."
    )


def _planted(result: Planting) -> str:
    check, score, (low, high) = result.check, result.check.score, result.ratio_interval
    found = f"Of those in focus {score.recall:.0%} were found" if score.in_focus else "None was in focus"
    if score.is_telling:
        found += (
            f", and over {score.positions:,} positions the estimated RMS error was {score.estimated_nm:.1f} "
            f"nm and the actual one {score.actual_nm:.1f} nm (ratio {score.ratio:.2f}, 95% interval "
            f"{low:.2f} to {high:.2f})"
        )
    return (
        f"Detection and errors were checked by adding simulated molecules of {check.look.photons:.0f} "
        f"photons, with D = {speeds(result)} and spread over a depth of {check.look.depth_nm:.0f} nm, to "
        f"{count_of(check.frames, 'frame')} of the movie, and localizing them with the same settings. "
        f"{found}; {_outcome(result)}."
    )


def _outcome(check: Validation | Planting) -> str:
    return f"at a tolerance of {check.settings.tolerance_percent:g}% the check {_OUTCOMES[check.verdict]}"


def _timing(timing: Timing) -> str:
    frame_ms = 1000 * timing.frame_time_s
    return (
        f"The frame time was {frame_ms:.4g} ms and the exposure {timing.exposed_fraction * frame_ms:.4g} ms."
    )


def _tracks(result: TracksResult) -> list[str]:
    parts, link, limits = [], result.link_settings, result.track_filter
    if result.drift is not None:
        parts.append(f"Drift was corrected by {_DRIFT[result.drift.settings.drift_method]}.")
    if result.regions is not None and not result.regions.is_empty:
        parts.append(
            "Only positions within the outlined cells were used, and no track crossed between cells."
        )
    if reasons := filter_reasons(result.tracks, limits):
        when = "Before linking," if result.quality else "From the imported tracks,"
        counted = (f"{result.dropped.get(reason, 0):,} {reason}" for reason in reasons)
        parts.append(f"{when} {listing(counted)} were left out.")
    if result.quality is not None:
        parts.append(
            "Positions were linked by optimal assignment, with diffusion constants up to "
            f"{link.max_d_um2_s:g} µm²/s and gaps of up to {count_of(link.max_gap_frames, 'frame')}."
        )
    if limits.max_error_nm is not None:
        parts.append(f"Points with an error above {limits.max_error_nm:g} nm were left out.")
    lengths = (
        f"{limits.min_points} to {limits.max_points}"
        if limits.max_points
        else f"at least {limits.min_points}"
    )
    cell = "" if limits.cell is None else f" in cell {limits.cell}"
    diffusion = result.diffusion
    errors = "each point's error"
    if diffusion.settings.error_nm or diffusion.pooled.fitted_error_nm is not None:
        how = "an assumed" if diffusion.settings.error_nm else "a fitted"
        errors = f"{how} position error of {diffusion.error_nm:.3g} nm"
    parts.append(
        f"From {count_of(len(diffusion.per_track), 'track')} of {lengths} points{cell}, a single diffusion "
        f"constant was estimated by maximum likelihood, with motion blur and {errors}, as "
        f"{diffusion.pooled.mle}."
    )
    return parts


def _states(result: StatesResult) -> str:
    settings, found = result.settings, result.estimates
    errors = {
        "given": "each point's own error",
        "typed": f"an assumed position error of {found.error_nm:.3g} nm",
        "scaled": f"each point's error times a fitted factor of {found.error_scale:.3g}",
        "fitted": f"a fitted position error of {found.error_nm:.3g} nm",
    }[result.fit.errors]
    using = "" if settings.model == "no-error" else f" with {_ENGINES[settings.engine]}, using {errors}"
    choice = "fixed at" if settings.states else "chosen by the Bayesian information criterion as"
    d = listing(f"{value:.3g}" for value in found.d_um2_s)
    shares = listing(f"{share:.0%}" for share in found.occupancy)
    occupancy = f" and occupancies of {shares} among the observed points" if result.states > 1 else ""
    tracks = count_of(result.n_tracks, "track")
    if result.pool is not None:
        pooled = result.pool.occupancy["tracks"]
        tracks = f"{count_of(pooled.sum(), 'track')} from {count_of(len(pooled), 'recording')}"
    return (
        f"A hidden Markov model of diffusion {_MODELS[settings.model]} was fitted to "
        f"{tracks}{using}. The number of states was {choice} {result.states}, "
        f"with D = {d} µm²/s{occupancy}.{'' if result.fit.converged else ' The fit did not converge.'}"
    )
