"""Numbers as spreadsheets write them: either decimal mark, grouped thousands, and words for "no value"."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

_NO_VALUE_WORDS = ("", "nan", "na", "n/a", "#n/a", "<na>", "none", "null", "-", "–", "—", "?")
_TRACKMATE_NO_VALUE = ("ø", "Ø", "Ã¸", "¿", "\ufffd")  # the same sign, through various code pages
NO_VALUE = frozenset(
    [*_TRACKMATE_NO_VALUE, "NaN"]
    + [spelling for word in _NO_VALUE_WORDS for spelling in (word, word.upper(), word.title())]
)

_SPACING = "[ \u00a0\u202f\u2009'’]"
_NUMBER_LIKE = re.compile(rf"[-+−]?[.,]?\d(\d|[.,]|{_SPACING})*([eE][-+]?\d+)?")
_DATE = re.compile(r"\d\d?[./-]\d\d?[./-]\d{4}|\d\d?\.?[ -][^\W\d]{3,4}\.?|[^\W\d]{3}[ -]\d\d")
_COULD_BE_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


def looks_like_number(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell.removeprefix("'")) is not None


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that `cells` use, or None if every number could be read either way, as 1,234 can."""
    votes, unclear = {".": 0, ",": 0}, set()
    for cell in filter(looks_like_number, cells):
        marks = re.findall("[.,]", cell)
        if _COULD_BE_GROUPED.fullmatch(cell):
            unclear.add(marks[0])
        elif marks and marks.count(marks[-1]) == 1:
            votes[marks[-1]] += 1
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    usual = "," if delimiter == ";" else "."
    return usual if unclear <= {usual} else None


def mangled_number(cells: Sequence[str]) -> str | None:
    """An example, if a spreadsheet took the decimal marks in `cells` for thousands separators: 662.814279
    has then become 662.814.279, and no number has a fraction left."""
    for group, decimal in (".,", ",."):
        regrouped = [
            cell for cell in cells if re.fullmatch(rf"-?[1-9]\d{{0,2}}([{group}]\d{{3}}){{2,}}", cell)
        ]
        if regrouped and not any(decimal in cell and "e" not in cell.lower() for cell in cells):
            return regrouped[0]
    return None


def looks_like_date(cell: str) -> bool:
    """As a spreadsheet makes of 12.5 where the decimal mark is a comma."""
    return _DATE.fullmatch(cell.strip()) is not None


def as_numbers(cells: pd.Series, decimal: str) -> tuple[pd.Series, pd.Series]:
    """The numbers in a column that pandas left as text, and which cells are neither a number nor empty."""
    text = cells.astype("string").fillna("").str.strip().str.removeprefix("'")
    text = text.str.replace(r'^="(.*)"$', r"\1", regex=True).str.replace("−", "-")
    group = rf"(?:{_SPACING}|{re.escape('.' if decimal == ',' else ',')})"
    grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{re.escape(decimal)}\d*)?")
    plain = text.mask(grouped, text.str.replace(group, "", regex=True))
    if decimal == ",":
        plain = plain.str.translate(str.maketrans(",.", ".,"))  # a stray point must not parse
    plain = plain.str.lower().replace({"true": "1", "false": "0"})
    numbers = pd.Series(pd.to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan), cells.index)
    return numbers, numbers.isna() & ~text.isin(NO_VALUE)
