"""The States step: diffusion states and refined positions from tracks."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.hmm.doubts import doubts
from uspt_gui.core.hmm.estimates import Estimates
from uspt_gui.core.hmm.fit import StatesFit, fit_states, posterior_under
from uspt_gui.core.hmm.model import Posterior
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.settings import Settings, setting_doubts
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.packed import PackedTracks
from uspt_gui.core.wording import count_of, listing
from uspt_gui.io.tables.caveats import caveats_of, repeated, with_caveats
from uspt_gui.io.tables.movie_names import movie_names_of, with_movie_names
from uspt_gui.steps.doubts import explained_by, packed_motion
from uspt_gui.steps.packing import pack_table
from uspt_gui.steps.recordings import kept_apart
from uspt_gui.steps.states.pool import Pool

_OUR_COLUMNS = re.compile(r"(path_)?state|p_state_\d+|[xy]_refined(_err)?_nm")


@dataclass(frozen=True)
class StatesResult:
    table: pd.DataFrame
    """The points that were used, by track and frame, with `state` (the most probable one), `p_state_1` …,
    `path_state` (on the most likely path), and the refined positions and their errors."""
    track_starts: Ints
    """The k-th track is rows `track_starts[k]` to `track_starts[k + 1] - 1` of the table."""
    timing: Timing
    settings: StatesSettings
    fit: StatesFit
    by_movie: pd.DataFrame | None
    by_cell: pd.DataFrame | None
    """Tracks, points and occupancies under the pooled model, if the tracks have that column."""
    dropped: dict[str, int]
    warnings: tuple[str, ...]
    pool: Pool | None = None
    """If the model was fitted to more recordings than the table may hold."""

    @property
    def states(self) -> int:
        return self.fit.model.states

    @property
    def estimates(self) -> Estimates:
        """D, transition probabilities, dwell times and occupancy, each with its 95% interval."""
        return self.fit.estimates

    @property
    def n_tracks(self) -> int:
        return len(self.track_starts) - 1

    @property
    def provenance(self) -> dict[str, Settings]:
        """What made the result, to be saved beside it."""
        return {"timing": self.timing, "states": self.settings}

    @property
    def summary(self) -> str:
        found = self.estimates
        d = f"D = {listing(found.d_texts)} µm²/s"
        points = f"{len(self.table):,} points"
        if self.pool is not None:
            pooled = self.pool.occupancy["points"]
            points = f"{pooled.sum():,} points in {count_of(len(pooled), 'recording')}"
        opening = count_of(self.states, "state") + ("" if self.fit.converged else " (not converged)")
        if self.states == 1:
            return f"{opening}: {d}, from {points}. {self.timing.summary}"
        return (
            f"{opening}: {d}, holding {listing(f'{share:.0%}' for share in found.occupancy)} of {points}; "
            "this occupancy is that of the observed points, as fast molecules leave the focus sooner. "
            + self.timing.summary
        )

    def named(self, groups: pd.DataFrame) -> pd.DataFrame:
        """`by_movie` or `by_cell`, with each movie's name in a first column, `recording`."""
        if "movie" not in groups:
            return groups
        names = dict(enumerate(movie_names_of(self.table)))
        column = [names.get(movie, f"movie {movie:.0f}") for movie in groups["movie"]]
        return pd.DataFrame({"recording": column}, index=groups.index).join(groups)

    def errors_used_nm(self, rows: slice = slice(None)) -> Floats:
        """(points, 2) position errors as the model saw them: given, scaled, typed or fitted."""
        table = self.table.iloc[rows]
        if self.fit.errors in ("typed", "fitted"):
            return np.full((len(table), 2), self.estimates.error_nm)
        return self.estimates.error_scale * table[["x_err_nm", "y_err_nm"]].to_numpy(dtype=float)


def find_states(
    tracks: pd.DataFrame,
    timing: Timing,
    settings: StatesSettings | None = None,
    *,
    progress: Progress = SILENT,
) -> StatesResult:
    """Fit one hidden Markov model to all tracks.

    `tracks` needs `track, frame, x_nm, y_nm`, and may have `x_err_nm, y_err_nm`, `movie` and `cell`.
    """
    settings = settings or StatesSettings()
    progress.part(0, 0.02, "Reading the tracks").report(0)
    tracks, about_recordings = kept_apart(tracks)
    packed, about_motion = packed_for_states(tracks, settings, progress.part(0, 0.02))
    unlikely = setting_doubts(timing, settings) + about_motion
    with explained_by(unlikely):
        fit, posterior = fit_states(packed, timing, settings, progress.part(0.02, 0.97))
    about_fit = doubts(fit, settings, packed.n_points, packed.n_tracks)
    warnings = about_recordings + unlikely + about_fit + repeated(tracks)
    return _result(tracks, packed, posterior, fit, timing, settings, warnings, progress.part(0.97, 1))


def states_under(pool: Pool, tracks: pd.DataFrame, *, progress: Progress = SILENT) -> StatesResult:
    """One recording's states and refined positions under the model of a pool that it is in."""
    packed, _ = packed_for_states(tracks, pool.settings, progress.part(0, 0.2, "Refining positions"))
    posterior = posterior_under(pool.fit, packed, pool.settings, progress.part(0.2, 0.9))
    given = pool.fit, pool.timing, pool.settings, pool.warnings
    return replace(_result(tracks, packed, posterior, *given, progress.part(0.9, 1)), pool=pool)


def packed_for_states(
    tracks: pd.DataFrame, settings: StatesSettings, progress: Progress
) -> tuple[PackedTracks, tuple[str, ...]]:
    """With the doubts about their steps."""
    # A point with no error of its own is as good as any other if its error would not be used.
    ignores_errors = settings.errors == "fitted" or settings.error_nm is not None
    packed = pack_table(tracks, 1.0 if ignores_errors else None, progress)
    return packed, packed_motion(packed, not ignores_errors).doubts()


def with_table(result: StatesResult, table: pd.DataFrame, track_starts: Ints) -> StatesResult:
    """The same model for these points, with the occupancies of their movies and cells."""
    movie = ["movie"] if "movie" in table else []
    return replace(
        result,
        table=table,
        track_starts=track_starts,
        by_movie=_occupancy_by(table, track_starts, movie, result.fit) if movie else None,
        by_cell=_occupancy_by(table, track_starts, [*movie, "cell"], result.fit) if "cell" in table else None,
    )


def _result(
    tracks: pd.DataFrame,
    packed: PackedTracks,
    posterior: Posterior,
    fit: StatesFit,
    timing: Timing,
    settings: StatesSettings,
    warnings: tuple[str, ...],
    progress: Progress,
) -> StatesResult:
    table = with_caveats(_states_table(tracks, packed, posterior, progress), caveats_of(tracks))
    starts = np.concatenate([[0], np.cumsum(packed.points_per_track)])
    progress.report(0.5)
    result = StatesResult(table, starts, timing, settings, fit, None, None, packed.omitted, warnings)
    result = with_table(result, table, starts)
    progress.report(1)
    return result


def probability_columns(states: int) -> list[str]:
    return [f"p_state_{state}" for state in range(1, states + 1)]


def _states_table(
    tracks: pd.DataFrame, packed: PackedTracks, posterior: Posterior, progress: Progress
) -> pd.DataFrame:
    seen = np.flatnonzero(packed.observed)
    rows = packed.row[seen]
    columns = {}
    for name in tracks.columns:
        progress.check()
        if not _OUR_COLUMNS.fullmatch(str(name)):  # an earlier fit may have had more states
            columns[name] = tracks[name].array.take(rows)
    progress.check()
    probability = posterior.probability.take(seen, axis=0)
    columns["state"] = probability.argmax(axis=1) + 1
    columns |= zip(probability_columns(probability.shape[1]), probability.T, strict=True)
    progress.check()
    columns["x_refined_nm"], columns["y_refined_nm"] = posterior.position_nm.take(seen, axis=0).T
    progress.check()
    errors_nm = np.sqrt(posterior.variance_nm2.take(seen, axis=0))
    columns["x_refined_err_nm"], columns["y_refined_err_nm"] = errors_nm.T
    progress.check()
    columns["path_state"] = posterior.path[seen] + 1
    return with_movie_names(pd.DataFrame(columns, copy=False), movie_names_of(tracks))


def _occupancy_by(table: pd.DataFrame, starts: Ints, keys: list[str], fit: StatesFit) -> pd.DataFrame:
    probabilities = probability_columns(fit.model.states)
    # A track counts wherever it enters a group, which a table from elsewhere may let it do twice.
    enters = np.any([np.diff(table[key].factorize()[0], prepend=-2) != 0 for key in keys], axis=0)
    enters[starts[:-1]] = True
    groups = table[keys + probabilities].assign(enters=enters).groupby(keys, dropna=False)
    shares = {name.replace("p_state", "occupancy"): (name, "mean") for name in probabilities}
    return groups.agg(tracks=("enters", "sum"), points=("enters", "size"), **shares).reset_index()
