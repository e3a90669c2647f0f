"""From tracks to diffusion constants: pooled, per track and per cell."""

from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from uspt_gui.core.diffusion.estimators import (
    ESTIMATORS,
    PooledEstimates,
    estimate_per_track,
    estimate_pooled,
)
from uspt_gui.core.diffusion.msd import Msd, mean_squared_displacement
from uspt_gui.core.diffusion.settings import DiffusionSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.plausibility import doubt_jumps
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.settings import setting_doubts
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.packed import PackedTracks, pack_tracks
from uspt_gui.core.wording import count_of
from uspt_gui.io.tables.caveats import caveats_of, repeated, with_caveats
from uspt_gui.io.tables.movie_names import movie_names_of, with_movie_names
from uspt_gui.steps.doubts import Motion, packed_motion
from uspt_gui.steps.packing import labels, pack_table
from uspt_gui.steps.recordings import kept_apart

_FEW_STEPS = 30
_TOLERATED_SCATTER_RATIO = 1.4
_TOLERATED_DISAGREEMENT = 0.15


@dataclass(frozen=True)
class DiffusionResult:
    pooled: PooledEstimates
    per_track: pd.DataFrame
    """`track`, `points`, `first_frame`, `last_frame`, mean `x_nm` and `y_nm`, RMS `error_nm`, and each
    estimator as in `mle_um2_s`, `mle_low_um2_s`, `mle_high_um2_s`. With `movie` and `cell` if the input
    has them."""
    per_cell: pd.DataFrame | None
    """`cell`, `tracks`, `points` and the pooled estimators, for a table with a `cell` column."""
    msd: Msd
    error_nm: float
    """Root mean square position error of the points: given, typed or fitted."""
    timing: Timing
    settings: DiffusionSettings
    dropped: dict[str, int]
    warnings: tuple[str, ...]

    @property
    def summary(self) -> str:
        tracks = count_of(len(self.per_track), "track")
        fitted = (
            "" if self.pooled.fitted_error_nm is None else f", with a fitted error of {self.error_nm:.0f} nm"
        )
        points = self.per_track["points"].sum()
        return f"D = {self.pooled.mle} from {tracks} with {points:,} points{fitted}. {self.timing.summary}"


def estimate_diffusion(
    tracks: pd.DataFrame,
    timing: Timing,
    settings: DiffusionSettings | None = None,
    *,
    progress: Progress = SILENT,
) -> DiffusionResult:
    """Estimate D for all tracks together, for each track and for each cell, with 95% intervals."""
    settings = settings or DiffusionSettings()
    progress = progress.part(0, 1, "Estimating D")
    tracks, about_recordings = kept_apart(tracks)
    packed = pack_table(tracks, settings.error_nm, progress)
    pooled = estimate_pooled(packed, timing, progress.part(0.1, 0.4))
    if pooled.mle is None:
        raise InputError(
            "The tracks have no position errors, and a common error cannot be fitted, since they are single "
            "steps or never move. Type the position error (--error)."
        )
    per_track = _describe_tracks(tracks, packed).assign(
        **estimate_per_track(packed, timing, pooled.fitted_error_nm, progress.part(0.4, 0.8))
    )
    per_cell = _per_cell(per_track, packed, timing, progress.part(0.8, 0.9)) if "cell" in per_track else None
    msd = mean_squared_displacement(packed, progress.part(0.9, 1))
    error_nm = pooled.fitted_error_nm or float(np.sqrt(packed.variance_nm2.sum() / (2 * packed.n_points)))
    motion = packed_motion(packed, has_own_errors=settings.error_nm is None)
    warnings = (
        *about_recordings,
        *setting_doubts(timing, settings),
        *motion.doubts(_d_without_jumps(packed, motion, timing, progress.part(1, 1))),
        *_warnings(pooled, packed.n_points - packed.n_tracks),
        *repeated(tracks),
    )
    per_track = with_movie_names(with_caveats(per_track, caveats_of(tracks)), movie_names_of(tracks))
    per_cell = None if per_cell is None else with_caveats(per_cell, caveats_of(tracks))
    return DiffusionResult(
        pooled, per_track, per_cell, msd, error_nm, timing, settings, packed.omitted, warnings
    )


def _d_without_jumps(
    packed: PackedTracks, motion: Motion, timing: Timing, progress: Progress
) -> float | None:
    """The pooled D of the tracks cut at their giant jumps, if those are worth a warning."""
    if not doubt_jumps(motion.steps):
        return None
    slots = np.flatnonzero(packed.observed)
    pieces = packed.track_of_row[slots] + np.cumsum(motion.after_giant)
    error_nm = np.sqrt(packed.variance_nm2[slots]) if packed.has_errors else None
    estimate = estimate_pooled(
        pack_tracks(pieces, slots, packed.position_nm[slots], error_nm), timing, progress
    )
    return None if estimate.mle is None else estimate.mle.d_um2_s


def _describe_tracks(tracks: pd.DataFrame, packed: PackedTracks) -> pd.DataFrame:
    firsts, points = packed.starts[:-1], packed.points_per_track
    first_rows = tracks.iloc[packed.row[firsts]]
    first_frame = labels(first_rows, "frame")
    centre_nm = np.add.reduceat(np.nan_to_num(packed.position_nm), firsts) / points[:, None]
    variance_nm2 = np.add.reduceat(packed.variance_nm2, firsts).mean(axis=1) / points
    return pd.DataFrame(
        {
            "track": packed.track_id,
            **{name: labels(first_rows, name) for name in ("movie", "cell") if name in tracks},
            "points": points,
            "first_frame": first_frame,
            "last_frame": first_frame + np.diff(packed.starts) - 1,
            "x_nm": centre_nm[:, 0],
            "y_nm": centre_nm[:, 1],
            "error_nm": np.sqrt(variance_nm2) if packed.has_errors else np.nan,
        }
    )


def _per_cell(
    per_track: pd.DataFrame, packed: PackedTracks, timing: Timing, progress: Progress
) -> pd.DataFrame:
    keys = [name for name in ("movie", "cell") if name in per_track]
    groups = per_track.groupby(keys)
    rows = []
    for done, (_, members) in enumerate(groups):
        within = progress.part(done / len(groups), (done + 1) / len(groups))
        pooled = estimate_pooled(packed.select(members.index.to_numpy()), timing, within)
        row = {key: members[key].iloc[0] for key in keys} | {
            "tracks": len(members),
            "points": members["points"].sum(),
        }
        for name in ESTIMATORS:
            estimate = getattr(pooled, name)
            limits = astuple(estimate) if estimate else (np.nan,) * 3
            row |= {
                f"{name}{part}_um2_s": limit
                for part, limit in zip(("", "_low", "_high"), limits, strict=True)
            }
        rows.append(row)
    return pd.DataFrame(rows)


def _warnings(pooled: PooledEstimates, steps: int) -> tuple[str, ...]:
    warnings = []
    if steps < _FEW_STEPS:
        warnings.append(f"D rests on only {count_of(steps, 'step')}: go by its interval.")
    if pooled.mle and pooled.mle.low_um2_s == 0:
        return (*warnings, "No motion can be told from the position errors: the interval only limits D.")
    if pooled.scatter_ratio > _TOLERATED_SCATTER_RATIO:
        warnings.append(
            f"The tracks do not share one D, so this is an average and its interval was widened "
            f"{pooled.scatter_ratio:.1f} times. The States step separates slow from fast."
        )
    given, free = pooled.cve_with_errors, pooled.cve
    if given and given.d_um2_s < 0:
        warnings.append(
            "The covariance estimate with errors is negative: some position errors are larger than the steps "
            "allow. Go by maximum likelihood, or limit the error (uspt link --max-error)."
        )
    if given and free and (given.low_um2_s > free.high_um2_s or free.low_um2_s > given.high_um2_s):
        difference = given.d_um2_s - free.d_um2_s
        if abs(difference) > _TOLERATED_DISAGREEMENT * abs(free.d_um2_s):
            cause = (
                "too small, or the motion confined"
                if difference > 0
                else "too large, or there is drift or flow"
            )
            warnings.append(
                f"D is {given.d_um2_s:.3g} µm²/s with the position errors but {free.d_um2_s:.3g} without. "
                f"The errors may be {cause}; check the exposure too."
            )
    return tuple(warnings)
