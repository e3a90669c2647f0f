"""Applies the user's options to a file's channels and recordings, or asks."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Bools
from uspt_gui.io.tables.channels import are_mixed, channel_label, rows_of_channel
from uspt_gui.io.tables.choosing import column_named, known_options
from uspt_gui.io.tables.labels import (
    UNNAMED,
    Label,
    LabelCollector,
    Role,
    is_measurement,
    label_of,
    role_by_name,
    some_labels,
)
from uspt_gui.io.tables.options import ALL_CHANNELS, NO_COLUMN, Preview, TableChoiceNeeded, TableOptions
from uspt_gui.io.tables.raw import RawTable
from uspt_gui.io.tables.recordings import Recordings, find_recordings


def label_collectors(
    names: tuple[str, ...], columns: dict[str, str], options: TableOptions, decimal: str = "."
) -> dict[str, LabelCollector]:
    """For each of a file's columns that could name recordings or channels. `columns` are the chosen ones."""
    wanted = {column_named(wish, names) for wish in (options.movie_column, options.channel_column) if wish}
    taken = {theirs for ours, theirs in columns.items() if is_measurement(ours)}
    return {
        name: LabelCollector(name, decimal, name in wanted)
        for name in names
        if name in wanted or name not in taken
    }


def labels_in(values: pd.DataFrame, columns: dict[str, str], options: TableOptions) -> tuple[Label, ...]:
    collectors = label_collectors(tuple(values.columns), columns, options)
    for name, collector in collectors.items():
        collector.add(values[name])
    return tuple(label for collector in collectors.values() if (label := collector.label()))


class Structure:
    def __init__(self, raw: RawTable, path: Path, options: TableOptions) -> None:
        self._raw, self._path, self._options = raw, path, options
        self._labels = {label.column: label for label in raw.labels}
        self._movie = self._labels.get(raw.convention.columns.get("movie", ""))
        self.channels: Label | None = None
        if options.channel_column is None:
            self.channels = channel_label(raw.labels)
        elif options.channel_column.lower() != NO_COLUMN:
            self.channels = self._named(options.channel_column)
        if self.channels and len(self.channels.values) > 1:
            self.channels = _without_footers(self.channels, raw.values)

    def preview(self) -> Preview:
        if self.channels is None:
            return self._raw.preview()
        values = tuple(
            sorted((value or UNNAMED for value in self.channels.values), key=lambda v: (len(v), v))
        )
        return replace(self._raw.preview(), channel_column=self.channels.column, channels=values)

    def rows_in_channel(self) -> Bools:
        name, wish = self._path.name, self._options.channel
        everything = np.ones(len(self._raw.values), bool)
        if self.channels is None:
            if wish is None or wish.lower() == ALL_CHANNELS:
                return everything
            raise self._question(
                f"It is not clear which column of {name} holds the channel.",
                "Name it with --channel-column, or leave out --channel.",
                channel=None,
            )
        if wish and (rows := rows_of_channel(self.channels, wish)) is not None:
            return rows
        if (wish or "").lower() == ALL_CHANNELS or (
            wish is None and not are_mixed(self.channels, self._movie)
        ):
            return everything
        found = f"{some_labels(self.preview().channels)} (column {self.channels.column})"
        raise self._question(
            f"{name} has no channel {wish!r}, only {found}."
            if wish is not None
            else f"{name} holds the channels {found}, whose molecules should not be analysed as one kind.",
            f"Choose one with --channel, or pool them as separate recordings with --channel {ALL_CHANNELS}.",
            channel=None,
        )

    def kept_apart(
        self, table: pd.DataFrame, rows: Bools, movie_names: tuple[str, ...]
    ) -> tuple[pd.DataFrame, Recordings]:
        """`table`, which is made of these `rows` of the file, with a `movie` column if it needs one."""
        wish = self._options.movie_column
        overruled: set[Role | None] = {Role.RECORDING, Role.REGION} if wish else set()
        if self._options.channel_column is not None:
            overruled.add(Role.CHANNEL)
        # Later steps would go by such columns again.
        table = table.drop(columns=[n for n in table if n != "cell" and role_by_name(str(n)) in overruled])
        if wish and wish.lower() == NO_COLUMN:
            return _as_one_recording(table), Recordings()
        movie = None if wish or self._movie is None else self._movie.at(rows).named(movie_names)
        chosen = [label.at(rows) for label in (self._named(wish) if wish else None, self.channels) if label]
        own_cell = self._raw.convention.columns.get("cell") if "cell" in table else None
        labels = [
            label.at(rows)
            for label in self._raw.labels
            if label.role not in overruled and label is not self._movie and label.column != own_cell
        ]
        found = _recordings(table, labels, chosen, movie)
        return (table if found.movie is None else table.assign(movie=found.movie)), found

    def _named(self, wish: str) -> Label:
        columns = self._raw.preview().columns
        column = column_named(wish, columns)
        if column is None:
            raise self._question(
                f"{self._path.name} has no column {wish!r}.", f"Its columns: {', '.join(columns[:40])}."
            )
        if column not in self._labels:
            raise self._question(
                f"The column {column} of {self._path.name} has too many values to be that column.",
                "Name another.",
            )
        return self._labels[column]

    def _question(self, question: str, flags: str, **open_again: None) -> TableChoiceNeeded:
        options = replace(self._options, **open_again)  # type: ignore[arg-type]
        known = known_options(self._raw.convention, options, self._raw.pixel_size_nm)
        return TableChoiceNeeded(question, flags, self._path, self.preview(), known)


def _without_footers(channels: Label, values: pd.DataFrame) -> Label:
    """A line of text under the table is no channel. It has no position, so any channel may take it."""
    is_row = values.notna().sum(axis=1).to_numpy() >= 2
    if not is_row.any():
        return channels
    of_rows, codes = channels.at(is_row), np.zeros(len(is_row), np.int64)
    codes[is_row] = of_rows.codes
    return replace(of_rows, codes=codes)


def _recordings(
    table: pd.DataFrame, labels: list[Label], chosen: list[Label], movie: Label | None
) -> Recordings:
    track = table["track"].to_numpy() if "track" in table else None
    cell = label_of(table["cell"]) if "cell" in table else None
    position_nm = table[["x_nm", "y_nm"]].to_numpy()
    return find_recordings(table["frame"].to_numpy(), position_nm, track, labels, chosen, movie, cell)


def _as_one_recording(table: pd.DataFrame) -> pd.DataFrame:
    """In order of frame, later steps find no second table in it either."""
    if _recordings(table, [], [], None).movie is None:
        return table
    return table.sort_values("frame", kind="stable")
