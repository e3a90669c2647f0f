"""Reads delimited text, however a spreadsheet has re-saved it."""

import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.io.sourced import Sourced, sourced
from uspt_gui.io.tables.choosing import chosen_columns, known_options
from uspt_gui.io.tables.column_names import recognise
from uspt_gui.io.tables.dialects import in_its_dialect
from uspt_gui.io.tables.labels import Label, role_by_name
from uspt_gui.io.tables.options import TableChoiceNeeded, TableOptions
from uspt_gui.io.tables.raw import Convention, RawTable, check_size
from uspt_gui.io.tables.recordings import header_label
from uspt_gui.io.tables.repeated_headers import RepeatedHeaders
from uspt_gui.io.tables.structure import label_collectors
from uspt_gui.io.tables.text_layout import (
    MOST_LINES_PER_ROW,
    WHITESPACE,
    Layout,
    cells_of,
    find_layout,
    unquoted,
)
from uspt_gui.io.tables.text_numbers import (
    NO_VALUE,
    as_numbers,
    decimal_mark,
    looks_like_date,
    mangled_number,
)

_CHARACTERS_PER_CHUNK = 1 << 20
_TOTAL = r"\s*(grand |sub)?(totals?|sum|summe|gesamt|mean|average|median)\W*"
_SURPLUS = "\nsurplus"  # no header can have this name
_MAY_BE_NAMES = ("track", "cell")
_MUST_BE_NUMBERS = ("frame", "x_nm", "y_nm", "x_err_nm", "y_err_nm")


def read_raw(path: Path, options: TableOptions, progress: Progress) -> RawTable:
    layout = find_layout(path)
    convention = in_its_dialect(recognise(layout.names, layout.units_row, layout.remark_columns()), layout)
    columns = chosen_columns(path, convention, options, layout.preview())
    if options.decimal == "auto":
        lengths = [columns[ours] for ours in _MUST_BE_NUMBERS[1:] if ours in columns]
        if example := mangled_number([cell for name in lengths for cell in layout.first_cells(name)]):
            raise _mangled(path, example)
    parser = _Parser(path, layout, columns, _decimal(path, layout, convention, options), options)
    chunks, rows = [], 0
    for text, first_line in parser.blocks(progress):
        chunks.append(parser.parse(text, first_line))
        rows += len(chunks[-1])
        check_size(path, rows)
    values = parser.joined(chunks)
    protocol = path.with_name(f"{path.stem}-protocol.txt")
    pixel_size = _thunderstorm_pixel_size(protocol) if convention.origin == "corner" else None
    return RawTable(
        values,
        convention,
        pixel_size_nm=pixel_size,
        companions=(protocol,) if pixel_size else (),
        warnings=tuple(parser.warnings.values()),
        dropped=parser.dropped,
        text_preview=layout.preview(),
        labels=parser.labels(chunks),
    )


def _mangled(path: Path, cell: str) -> InputError:
    mistake = "dates" if looks_like_date(cell) else "thousands separators"
    return InputError(
        f"{path.name} has numbers such as {cell}: a spreadsheet took its decimal points for {mistake} and "
        "saved it so. The values cannot be restored. Use the original file; to edit it in a spreadsheet, "
        "import it with the decimal mark that it has."
    )


def _decimal(path: Path, layout: Layout, convention: Convention, options: TableOptions) -> str:
    if options.decimal != "auto":
        return "," if options.decimal == "comma" else "."
    mark = decimal_mark((cell for row in layout.first_rows for cell in row), layout.delimiter)
    if mark is None:
        example = next(cell for row in layout.first_rows for cell in row if re.search(r"\d[.,]\d{3}$", cell))
        raise TableChoiceNeeded(
            f"In {path.name}, a number such as {example} could have a decimal mark or grouped thousands.",
            "Give the decimal mark with --decimal point or --decimal comma.",
            path,
            layout.preview(),
            known_options(convention, options),
        )
    return mark


def _thunderstorm_pixel_size(protocol: Path) -> Sourced | None:
    if not protocol.is_file():
        return None
    with protocol.open(encoding="utf-8", errors="replace") as file:
        found = re.search(r'"pixelSize":\s*([\d.]+)', file.read(1 << 16))
    return sourced(found[1], protocol.name) if found else None


def _rest_of_row(text: str, file: io.TextIOWrapper) -> str:
    """The lines that complete the last row of `text`, if a cell of it holds a line break."""
    rest, quotes = "", text.count('"')
    for _ in range(MOST_LINES_PER_ROW):
        if (quotes + rest.count('"')) % 2:
            rest += file.readline(_CHARACTERS_PER_CHUNK)
    return rest


class _Parser:
    """Parses a block of lines at a time, which bounds both memory and the time the GIL is held."""

    def __init__(
        self, path: Path, layout: Layout, columns: dict[str, str], decimal: str, options: TableOptions
    ) -> None:
        self._path, self._layout, self._decimal = path, layout, decimal
        self._wanted = list(dict.fromkeys(columns.values()))
        self._strict = {columns[ours] for ours in _MUST_BE_NUMBERS if ours in columns}
        self._named = {columns[ours]: ours for ours in _MAY_BE_NAMES if ours in columns}
        self._labels: dict[str, dict[str, int]] = {}
        self._text_columns: set[str] = set()
        self._headers = RepeatedHeaders(path, layout, columns["x_nm"], decimal)
        self._collectors = label_collectors(tuple(layout.names), columns, options, decimal)
        self.warnings: dict[str, str] = {}
        self.dropped: dict[str, int] = {}

    def blocks(self, progress: Progress) -> Iterator[tuple[str, int]]:
        """Whole lines of data, and the number of the first of them."""
        layout, size = self._layout, self._path.stat().st_size
        with self._path.open("rb") as binary, io.TextIOWrapper(binary, layout.encoding, "replace") as file:
            for _ in range(layout.lines_before_data):
                file.readline()
            line = layout.lines_before_data + 1
            while text := file.read(_CHARACTERS_PER_CHUNK) + file.readline(_CHARACTERS_PER_CHUNK):
                text += _rest_of_row(text, file)
                if "\0" in text:
                    raise InputError(f"{self._path.name} is damaged: part of it is blank. Copy it again.")
                if layout.rows_are_quoted:
                    text = "\n".join(unquoted(row, layout.delimiter) for row in text.split("\n"))
                yield self._without_broken_end(text.rstrip("\x1a")), line
                line += text.count("\n")
                progress.report(binary.tell() / size)

    def _without_broken_end(self, text: str) -> str:
        whole, _, last = text.rpartition("\n")
        usual = min(map(len, self._layout.first_rows[:-1]), default=len(self._layout.names))
        if last.strip() and len(cells_of(last, self._layout.delimiter)) < usual:
            self.dropped["an incomplete last line, so the file may be truncated"] = 1
            return whole
        return text

    def parse(self, text: str, first_line: int) -> pd.DataFrame:
        """The wanted columns as floats, indexed by line number."""
        cells = self._cells(text, first_line)
        surplus = cells.pop(_SURPLUS).notna()
        if surplus.any():
            line = cells.index[surplus][0]
            raise self._too_many_cells(line, text.split("\n")[line - first_line])
        cells = self._without_totals(self._headers.removed_from(cells))
        if cells[self._wanted[0]].hasnans:
            cells = cells[cells.notna().any(axis=1)]
        for name, collector in self._collectors.items():
            collector.add(cells[name])
        numbers = {name: self._numbers(cells[name]) for name in self._wanted}
        return pd.DataFrame(numbers)

    def labels(self, chunks: list[pd.DataFrame]) -> tuple[Label, ...]:
        found = [label for collector in self._collectors.values() if (label := collector.label())]
        if self._headers.lines:
            lines = np.concatenate([chunk.index for chunk in chunks])
            found.append(header_label(len(lines), np.searchsorted(lines, self._headers.lines).tolist()))
        return tuple(found)

    def _without_totals(self, cells: pd.DataFrame) -> pd.DataFrame:
        """A row of sums that was added in a spreadsheet would pass for a position."""
        first = cells.iloc[:, 0]
        if first.dtype.kind in "biuf":
            return cells
        is_total = first.astype("string").str.fullmatch(_TOTAL, case=False).fillna(False).to_numpy(bool)
        if is_total.any():
            reason = "a total or mean in place of a position"
            self.dropped[reason] = self.dropped.get(reason, 0) + int(is_total.sum())
        return cells[~is_total]

    def _cells(self, text: str, first_line: int) -> pd.DataFrame:
        delimiter, names = self._layout.delimiter, [*self._layout.names, _SURPLUS]
        # A first line of the full width stops pandas from judging the width by the data.
        full_line = delimiter.join(["nan"] * len(names)) + "\n"
        try:
            cells = pd.read_csv(
                io.BytesIO((full_line + text).encode()),
                sep=r"\s+" if delimiter == WHITESPACE else delimiter,
                names=names,
                decimal=self._decimal,
                na_values=list(NO_VALUE),
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
            )
        except pd.errors.ParserError as error:
            if line := re.search(r"fields in line (\d+)", str(error)):
                row = int(line[1]) - 2
                raise self._too_many_cells(first_line + row, text.split("\n")[row]) from error
            raise
        return cells.set_axis(pd.RangeIndex(first_line - 1, first_line - 1 + len(cells))).iloc[1:]

    def _too_many_cells(self, line: int, text: str) -> InputError:
        self._headers.check_same_header(line, cells_of(text, self._layout.delimiter))
        return InputError(
            f"Line {line} of {self._path.name} has more cells than the header has names "
            f"({len(self._layout.names)}). If commas are both the delimiter and the decimal mark, save the "
            "table again with semicolons or tabs; otherwise mend that line."
        )

    def _numbers(self, cells: pd.Series) -> pd.Series:
        if cells.dtype.kind in "biuf":
            return cells.astype(np.float64)
        numbers, is_text = as_numbers(cells, self._decimal)
        if not is_text.any():
            return numbers
        name, line = str(cells.name), cells.index[is_text][0]
        if name in self._strict:
            if looks_like_date(cell := str(cells[line])) or mangled_number([cell]):
                raise _mangled(self._path, cell)
            mark = "comma" if self._decimal == "," else "point"
            raise InputError(
                f"Line {line} of {self._path.name} has {str(cells[line])[:40]!r} in the column {name}, which "
                f"is not a number with a decimal {mark}. Mend or delete that line."
            )
        if name in self._named:
            if numbers.notna().any():
                self.warnings[name] = (
                    f"The column {name} has both numbers and text ({str(cells[line])[:40]!r} in line "
                    f"{line}). Each text is taken as the name of a {self._named[name]}."
                )
            return numbers.mask(is_text, cells[is_text].map(partial(self._label_code, name)))
        self._text_columns.add(name)
        self.warnings.setdefault(name, f"The text in the column {name}, first in line {line}, was left out.")
        return numbers

    def _label_code(self, column: str, label: str) -> float:
        """Named tracks are told from numbered ones by a half, until `joined` numbers them all."""
        labels = self._labels.setdefault(column, {})
        return labels.setdefault(label.strip(), len(labels)) + 0.5

    def joined(self, chunks: list[pd.DataFrame]) -> pd.DataFrame:
        values = pd.concat(chunks, ignore_index=True)
        for name in self._text_columns:
            if role_by_name(name) or values[name].isna().all():  # it is a label, or is reported as dropped
                del values[name], self.warnings[name]
        for name in self._labels:
            codes = pd.factorize(values[name].where(values[name] >= 0))[0]
            values[name] = codes + float(self._named[name] == "cell")  # cells count from 1
            if self._named[name] != "track":
                self.warnings.setdefault(
                    name, f"The names in the column {name} were numbered in their order."
                )
        return values
