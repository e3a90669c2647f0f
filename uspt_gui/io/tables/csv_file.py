"""Writes any DataFrame as plain CSV."""

import csv
import io
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.threads import spans
from uspt_gui.io.spreadsheets import not_a_formula
from uspt_gui.io.tables.number_text import DIGITS, csv_rows

_CELLS_PER_CHUNK = 200_000


def write_csv(
    table: pd.DataFrame, path: Path, progress: Progress = SILENT, quote_names: bool = False
) -> None:
    """UTF-8 with the header on the first line. Not atomic: give it a path from `atomic_path`."""
    header = io.StringIO()
    quoting: Any = csv.QUOTE_ALL if quote_names else csv.QUOTE_MINIMAL
    csv.writer(header, lineterminator="\n", quoting=quoting).writerow(map(not_a_formula, table.columns))
    kinds = [dtype.kind for dtype in table.dtypes]
    is_whole = np.array([kind != "f" for kind in kinds])
    with path.open("wb") as file:
        file.write(header.getvalue().encode("utf-8"))
        for start, stop in spans(0, len(table), _CELLS_PER_CHUNK // max(len(kinds), 1) + 1):
            rows = table.iloc[start:stop]
            if set(kinds) <= set("biuf"):
                file.write(csv_rows(rows.to_numpy(np.float64, na_value=np.nan), is_whole))
            elif set(kinds[:-1]) <= set("biuf") and isinstance(table.dtypes.iloc[-1], pd.CategoricalDtype):
                file.write(_rows_with_label(rows, is_whole[:-1]))
            else:
                file.write(_rows_with_text(rows))
            progress.report(stop / len(table))


def _rows_with_label(rows: pd.DataFrame, is_whole: np.ndarray) -> bytes:
    """A last column whose text seldom changes, as a recording's name, need not slow the numbers down."""
    numbers, codes = (
        rows.iloc[:, :-1].to_numpy(np.float64, na_value=np.nan),
        rows.iloc[:, -1].cat.codes.to_numpy(),
    )
    pieces = []
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(codes)) + 1), len(rows)]):
        ending = b"," + _rows_with_text(rows.iloc[start : start + 1, -1:].astype(object))
        pieces.append(bytes(csv_rows(numbers[start:stop], is_whole)).replace(b"\n", ending))
    return b"".join(pieces)


def _rows_with_text(rows: pd.DataFrame) -> bytes:
    safe = rows.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(not_a_formula))
    text = safe.to_csv(header=False, index=False, lineterminator="\n", float_format=f"%.{DIGITS}g")
    return text.encode("utf-8", errors="replace")
