"""Works out how a text table is laid out from its first lines: encoding, delimiter and header."""

import codecs
import csv
import re
from dataclasses import dataclass
from pathlib import Path

from uspt_gui.core.errors import InputError
from uspt_gui.io.tables.column_names import names_positions
from uspt_gui.io.tables.options import Preview
from uspt_gui.io.tables.raw import PREVIEW_ROWS, check_size
from uspt_gui.io.tables.text_numbers import NO_VALUE, looks_like_number

WHITESPACE = " "
_DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)  # a comma may be a decimal mark, so it comes after these two
MOST_LINES_PER_ROW = 10
_OPEN_CELL = re.compile(r'(^|[,;\t| ])"([^"]|"")*\Z')
_HEAD_BYTES = 1 << 18
_HEAD_LINES = 300
_ENCODING_OF_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(frozen=True)
class Layout:
    encoding: str
    delimiter: str
    names: list[str]
    title_rows: list[list[str]]
    header_rows: list[list[str]]
    """The row of names, and those between it and the data."""
    lines_before_data: int
    rows_are_quoted: bool
    """Each whole row is one quoted cell, as when Excel saves a file whose delimiter it did not know."""
    first_rows: list[list[str]]

    @property
    def units_row(self) -> list[str]:
        return next((row for row in self.header_rows[:0:-1] if any(row)), [])

    def first_cells(self, name: str) -> list[str]:
        column = self.names.index(name)
        return [row[column] for row in self.first_rows if len(row) > column]

    def remark_columns(self) -> list[str]:
        """The columns whose first rows hold no number."""
        columns = zip(self.names, *self.preview().rows, strict=True)
        return [name for name, *cells in columns if not any(map(looks_like_number, cells))]

    def preview(self) -> Preview:
        rows = (tuple((row + [""] * len(self.names))[: len(self.names)]) for row in self.first_rows)
        return Preview(tuple(self.names), tuple(rows)[:PREVIEW_ROWS])


def find_layout(path: Path) -> Layout:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = encoding_of(head)
    text = head.decode(encoding, errors="replace")
    if re.search("[\0-\x08]", text.rstrip("\0")):
        raise InputError(
            f"{path.name} is not a table of positions: it is not text, nor a Picasso HDF5, MATLAB or "
            "TrackMate XML file. If it is a movie, localize it first."
        )
    lines = re.split("\r\n|\r|\n", text)
    lines = lines[: min(_HEAD_LINES, max(1, len(lines) - (len(head) == _HEAD_BYTES)))]
    lines = _with_broken_cells_joined(lines)
    delimiter = max(_DELIMITERS, key=lambda candidate: _fit(lines, candidate))
    rows = [_row(line, delimiter) for line in lines]
    check_size(path, 0, max(map(len, rows)))
    header, start = _header_and_first_row(path, rows)
    names = rows[header] if header is not None else [""] * len(rows[start])
    top = start if header is None else header
    return Layout(
        encoding,
        delimiter,
        _distinct(names),
        rows[:top],
        rows[top:start],
        sum(line.count("\n") + 1 for line in lines[:start]),
        unquoted(lines[start], delimiter) != lines[start],
        [row for row in rows[start:] if any(row)],
    )


def _ends_within_quotes(line: str) -> bool:
    """Whether a quoted cell goes on in the next line."""
    return line.count('"') % 2 == 1 and _OPEN_CELL.search(line) is not None


def _with_broken_cells_joined(lines: list[str]) -> list[str]:
    """A spreadsheet keeps a line break that was typed into a cell."""
    joined, at = [], 0
    while at < len(lines):
        count = 1
        while count <= MOST_LINES_PER_ROW and _ends_within_quotes("\n".join(lines[at : at + count])):
            count += 1
        count = count if count <= MOST_LINES_PER_ROW else 1
        joined.append("\n".join(lines[at : at + count]))
        at += count
    return joined


def encoding_of(head: bytes) -> str:
    for mark, encoding in _ENCODING_OF_MARK.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # only names and units depend on this, never a number
    return "utf-8"


def unquoted(line: str, delimiter: str) -> str:
    """The line without the quotes that enclose the whole of it."""
    whole = re.fullmatch(r'"((?:[^"]|"")*)"[,;\t]*\s*', line)
    return whole[1].replace('""', '"') if whole and delimiter in whole[1] else line


def cells_of(line: str, delimiter: str) -> list[str]:
    line = unquoted(line, delimiter)
    if delimiter == WHITESPACE:
        line = " ".join(line.split())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return []


def _row(line: str, delimiter: str) -> list[str]:
    """A header that was one quoted cell keeps its commas when the rows get another delimiter."""
    if (
        delimiter in ";\t"
        and len(cells := cells_of(line, ",")) > 2
        and unquoted(line, ",") != line
        and names_positions(cells)
    ):
        return cells
    return cells_of(line, delimiter)


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell not in NO_VALUE]
    numbers = sum(map(looks_like_number, filled))
    return numbers >= 2 and 3 * numbers >= len(filled) and not names_positions(row)


def _fit(lines: list[str], delimiter: str) -> tuple[bool, bool]:
    """Whether the delimiter gives a header with x and y, and whether it gives rows of numbers."""
    rows = [_row(line, delimiter) for line in lines[:100] if line.strip()]
    return any(map(names_positions, rows[:30])), 2 * sum(map(_is_data, rows[-10:])) >= len(rows[-10:])


def _header_and_first_row(path: Path, rows: list[list[str]]) -> tuple[int | None, int]:
    named = [index for index, row in enumerate(rows) if names_positions(row)]
    data = [index for index, row in enumerate(rows) if _is_data(row) and index > min(named, default=-1)]
    if not data:
        found = "a header but no rows" if named else "no rows of numbers"
        raise InputError(
            f"{path.name} has {found}. A table needs a row with frame, x and y for each position."
        )
    if not named:
        width = len(rows[data[-1]])
        start = next(index for index in data if len(rows[index]) >= width)
        above = [index for index in range(start) if 2 * sum(map(bool, rows[index])) > width]
        return next((index for index in above if len(rows[index]) >= width - 1), None), start
    # A title may mention x and y too, but the header is the widest such line.
    header = max((index for index in named if index < data[0]), key=lambda index: len(rows[index]))
    with_a_number = (
        index for index in range(header + 1, data[0]) if any(map(looks_like_number, rows[index]))
    )
    return header, next(with_a_number, data[0])


def _distinct(names: list[str]) -> list[str]:
    distinct: list[str] = []
    for number, name in enumerate(names, start=1):
        name = " ".join(name.lstrip("#%\ufeff").split()) or f"column {number}"
        distinct.append(f"{name} #{number}" if name in distinct else name)
    return distinct
