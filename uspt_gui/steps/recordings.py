"""Keeps apart the recordings in a DataFrame that a program pooled and handed straight to a step."""

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Ints
from uspt_gui.core.errors import InputError
from uspt_gui.io.tables.channels import are_mixed, channel_label
from uspt_gui.io.tables.labels import Label, is_measurement, label_of, some_labels
from uspt_gui.io.tables.movie_names import movie_names_of, with_movie_names
from uspt_gui.io.tables.recordings import find_recordings
from uspt_gui.steps.packing import labels, positions_nm, require_columns


def kept_apart(table: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The table with a numeric `movie` column if it needs one, and a warning that says so.

    A table that `read_table` or a step made is returned as it is.
    """
    require_columns(table, ["frame", "x_nm", "y_nm"])
    if table.empty:
        return table, ()
    found = (label_of(column) for name, column in table.items() if not is_measurement(str(name)))
    by_column = {label.column: label for label in found if label}
    movie, cell = by_column.pop("movie", None), by_column.pop("cell", None)
    _check_one_channel(channel_label(by_column.values()), movie)
    recordings = find_recordings(
        labels(table, "frame"),
        positions_nm(table),
        _track_numbers(table),
        by_column.values(),
        movie=movie and movie.named(movie_names_of(table)),
        cell=cell,
    )
    if recordings.tangled:
        raise InputError(recordings.tangled)
    if cell and cell.is_text:
        table = table.assign(cell=cell.codes.astype(np.int64) + 1)
    if recordings.movie is None:
        return table, ()
    table = with_movie_names(table.assign(movie=recordings.movie), recordings.names)
    return table, (recordings.finding,) if recordings.finding else ()


def _track_numbers(table: pd.DataFrame) -> Ints | None:
    if "track" not in table:
        return None
    try:
        return labels(table, "track")
    except InputError:  # linking replaces such a column, and the other steps refuse it themselves
        return pd.factorize(table["track"])[0]


def _check_one_channel(channels: Label | None, movie: Label | None) -> None:
    if channels and are_mixed(channels, movie):
        raise InputError(
            f"The table holds the channels {some_labels(channels.values)} (column {channels.column}), whose "
            "molecules should not be analysed as one kind. Select the rows of one; or, to pool them as "
            "separate recordings, give each channel its own number in a column `movie`."
        )
