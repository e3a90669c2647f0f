"""Choosing among tracks by length, error and cell, and tidying those that came from another tool."""

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.tracking.packed import NO_TRACK, ONE_POINT, no_tracks_error
from uspt_gui.core.tracking.settings import TrackFilter
from uspt_gui.steps.packing import errors_nm, keep_rows, labels
from uspt_gui.steps.tracks.spot_filter import Measure

ERROR = Measure("error_nm", "position error", "nm", None, "max_error_nm")


def adopt_tracks(table: pd.DataFrame, dropped: dict[str, int]) -> tuple[pd.DataFrame, int]:
    """Sort imported tracks, and cut them where they enter another cell. Also returns the number of cuts.

    Tracks keep their numbers, unless a cut or a second movie needs new ones.
    """
    table = table.assign(track=labels(table, "track"))
    table = keep_rows(table, table["track"].to_numpy() >= 0, NO_TRACK, dropped)
    if table.empty:
        raise no_tracks_error(dropped)
    owners = [name for name in ("track", "movie") if name in table]
    table = table.iloc[np.lexsort([table[name] for name in ("frame", *owners)])]
    is_first = np.append(True, np.any([np.diff(labels(table, name)) != 0 for name in owners], axis=0))
    cell = labels(table, "cell") if "cell" in table else np.zeros(len(table))
    is_cut = ~is_first & (np.diff(cell, prepend=cell[0]) != 0)
    is_first |= is_cut
    numbers = table["track"].to_numpy()[is_first]
    taken = pd.Series(numbers).duplicated().to_numpy()
    numbers[taken] = numbers.max() + 1 + np.arange(np.count_nonzero(taken))
    return table.assign(track=numbers[np.cumsum(is_first) - 1]), int(is_cut.sum())


def filter_tracks(tracks: pd.DataFrame, settings: TrackFilter, dropped: dict[str, int]) -> pd.DataFrame:
    """What passes, given that each track's rows stand together. The rest is counted in `dropped`."""
    tracks = in_chosen_cell(tracks, settings, dropped)
    if settings.max_error_nm is not None:
        error_nm = larger_error_nm(tracks)
        if error_nm is None:
            raise InputError("The table has no position errors to filter by. Remove the limit on the error.")
        reason = f"points with an error above {settings.max_error_nm:g} nm"
        tracks = keep_rows(tracks, ~(error_nm > settings.max_error_nm), reason, dropped)
    for shortest, longest, reason in (
        (2, None, ONE_POINT),
        (settings.min_points, None, f"points in tracks of fewer than {settings.min_points} points"),
        (0, settings.max_points, f"points in tracks of more than {settings.max_points} points"),
    ):
        run = np.cumsum(np.diff(tracks["track"].to_numpy(), prepend=-1) != 0)
        points = np.bincount(run)[run]
        tracks = keep_rows(tracks, (points >= shortest) & (points <= (longest or np.inf)), reason, dropped)
    if tracks.empty:
        raise no_tracks_error(dropped)
    return tracks.reset_index(drop=True)


def in_chosen_cell(tracks: pd.DataFrame, settings: TrackFilter, dropped: dict[str, int]) -> pd.DataFrame:
    if settings.cell is None:
        return tracks
    if "cell" not in tracks:
        raise InputError("There are no cells to choose from. Draw regions or load a mask, or keep all cells.")
    return keep_rows(tracks, labels(tracks, "cell") == settings.cell, "points in other cells", dropped)


def larger_error_nm(table: pd.DataFrame) -> Floats | None:
    """Each point's error along x or y, whichever is larger."""
    error_nm = errors_nm(table)
    return None if error_nm is None else np.fmax(*error_nm.T)
