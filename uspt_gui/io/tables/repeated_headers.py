"""Finds the header again further down a text table, as where several tables were pasted together."""

from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.errors import InputError
from uspt_gui.io.tables.column_names import names_positions
from uspt_gui.io.tables.text_layout import Layout, cells_of
from uspt_gui.io.tables.text_numbers import NO_VALUE, as_numbers, looks_like_number


class RepeatedHeaders:
    def __init__(self, path: Path, layout: Layout, x_column: str, decimal: str) -> None:
        self._path, self._layout, self._x_column, self._decimal = path, layout, x_column, decimal
        self._header = _words(layout.header_rows[0]) if layout.header_rows else ()
        self._known = {_words(row) for row in (*layout.title_rows, *layout.header_rows)}
        self.lines: list[int] = []
        """The lines on which the header stands again."""

    def removed_from(self, cells: pd.DataFrame) -> pd.DataFrame:
        """`cells`, which are indexed by line, without the lines that also stand above the first row."""
        x, first = cells[self._x_column], cells.iloc[:, 0]
        is_doubtful = np.zeros(len(cells), bool)
        if x.dtype.kind not in "biuf":
            is_doubtful |= as_numbers(x, self._decimal)[1].to_numpy()
        if first.dtype.kind not in "biuf":
            lacks_x = x.isna().to_numpy()
            is_doubtful[lacks_x] = cells[lacks_x].count(axis=1).eq(1) & first[lacks_x].notna()  # a title
        if not is_doubtful.any():
            return cells
        # Line by line, since a row of units is known by the header above it.
        return cells.drop(
            [line for line, *row in cells[is_doubtful].itertuples() if self._is_heading(line, row)]
        )

    def check_same_header(self, line: int, row: list[str]) -> None:
        if names_positions(row) and _words(row) not in self._known:
            raise self._another_header(line)

    def _is_heading(self, line: int, cells: list[object]) -> bool:
        row = [str(cell) for cell in cells if not pd.isna(cell)]
        if len(row) == 1 and _words(row) not in self._known:  # quoted as a whole
            row = cells_of(row[0], ",")
        if _words(row) == self._header:
            self.lines.append(line)
        if _words(row) in self._known:
            return True
        self.check_same_header(line, row)
        is_under_header = bool(self.lines) and line - self.lines[-1] < len(self._layout.header_rows)
        if is_under_header and not any(map(looks_like_number, row)):
            raise self._another_header(self.lines[-1])
        return False

    def _another_header(self, line: int) -> InputError:
        return InputError(
            f"In line {line} of {self._path.name} a second table starts, whose columns or units differ from "
            "those of the first. Save each table as a file of its own."
        )


def _words(row: list[str]) -> tuple[str, ...]:
    words = (" ".join(cell.lstrip("#%\ufeff").strip('"').split()) for cell in row)
    return tuple(word.lower() for word in words if word not in NO_VALUE)
