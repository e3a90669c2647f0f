"""Columns that sort a table's rows into a few groups, and what their names say of those groups."""

import re
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from unicodedata import normalize

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Bools, Ints
from uspt_gui.core.localization.flags import FLAGS
from uspt_gui.core.wording import some_of

UNNAMED = "unnamed"
_MOST_VALUES = 30_000
_MOST_UNEXPECTED_VALUES = 1000
_MOST_SETTINGS = 32
"""A column with more channels, or more values that are not whole, holds a measurement."""
_MOST_LISTED = 6


class Role(Enum):
    RECORDING = "recording"
    REGION = "region"
    """A recording, or else a part of one that a molecule can leave."""
    CHANNEL = "channel"


_NOUNS = {
    Role.RECORDING: (
        "file|path|folder|directory|movie|mov|video|film|stack|series|recording|acquisition|measurement|"
        "dataset|experiment|exp|expt|sample|specimen|replicate|rep|repeat|trial|run|day|fov|fieldofview|"
        "stageposition|well|dish|coverslip|slide|embryo|animal|condition|cond|treatment|strain|genotype|"
        "construct|cellline|celltype|datei|fichier|archivo|bedingung|messung"
    ),
    Role.REGION: "cell|nucleus|roi|region|field|position|pos|scene|image|img|zelle|cellule|celula|célula",
    Role.CHANNEL: "channel|chan|ch|colou?r|wavelength|laser|dye|fluorophore|kanal|canal|farbe|couleur",
}
_BEFORE = "source|src|input|orig|original|raw|data|parent|bio|biological|technical|tiff?|csv|image|colou?r|id"
_AFTER = "file|name|id|number|nummer|num|no|nr|n|index|idx|ix|ind|label|path|title|code|nm"
_NAME_OF = {
    role: re.compile(rf"(?:{_BEFORE})?(?:{nouns})s?(?:{_AFTER}){{0,2}}") for role, nouns in _NOUNS.items()
}
_NAME_OF_TEXT = re.compile(rf"(?:group|source|origin|protein|target)(?:{_AFTER})?")
"""As numbers, these may be clusters or the picks of Picasso."""
_MEASUREMENT = re.compile(
    r"frame|track|photons|background.*|elongation|(path_|p_)?state.*|[xy]_.*|.*(err|crlb|width)_nm|<.*>"
)
_FILE_NAME = re.compile(r".+\.(tiff?|stk|nd2|sif|spe|czi|lif|dax|raw|csv|txt|xml|mat|hdf5|h5)", re.IGNORECASE)
_NUMBERED_NOUN = {
    role: re.compile(rf"(?:{nouns})(?:[ _-]?\d+|[ _-][a-z])", re.IGNORECASE) for role, nouns in _NOUNS.items()
}


def is_measurement(column: str) -> bool:
    """Whether it is one of our own columns that never name a recording."""
    return column in FLAGS or _MEASUREMENT.fullmatch(column) is not None


def role_by_name(column: str) -> Role | None:
    return next((role for role, pattern in _NAME_OF.items() if pattern.fullmatch(_stem(column))), None)


def _stem(column: str) -> str:
    return re.sub(r"[\W_]", "", column.lower())


@dataclass(frozen=True)
class Label:
    column: str
    codes: Ints
    """For each row, the index of its value."""
    values: tuple[str, ...]
    """In the order of first appearance. An empty cell is ""."""
    aliases: tuple[str, ...] = ()
    """What the values stand for, if that is known from elsewhere."""

    @cached_property
    def is_text(self) -> bool:
        return any(value and not _is_number(value) for value in self.values)

    @cached_property
    def role(self) -> Role | None:
        role = role_by_name(self.column) or self._role_by_values()
        has_fractions = not self.is_text and any("." in value for value in self.values)
        return None if len(self.values) > _MOST_SETTINGS and (role is Role.CHANNEL or has_fractions) else role

    def _role_by_values(self) -> Role | None:
        """Such as "a.tif", "cell_2" or "ch1"."""
        for role, pattern in ((Role.RECORDING, _FILE_NAME), *_NUMBERED_NOUN.items()):
            if all(map(pattern.fullmatch, self.values)):
                return role
        return Role.REGION if self.is_text and _NAME_OF_TEXT.fullmatch(_stem(self.column)) else None

    @property
    def names(self) -> list[str]:
        """A bare number would not say what it counts."""
        prefix = "" if self.is_text else f"{self.column} "
        return [*self.aliases] or [prefix + value if value else UNNAMED for value in self.values]

    def named(self, names: tuple[str, ...]) -> "Label":
        """With the k-th name for the value k, if each value has one."""
        known = {str(number): name for number, name in enumerate(names)}
        if not known.keys() >= set(self.values):
            return self
        return replace(self, aliases=tuple(known[value] for value in self.values))

    def at(self, rows: Bools) -> "Label":
        if rows.all():
            return self
        codes, kept = pd.factorize(self.codes[rows])
        return Label(self.column, codes, tuple(self.values[code] for code in kept))


class LabelCollector:
    """Takes a column a piece at a time, and gives up on one with too many values."""

    def __init__(self, column: str, decimal: str = ".", is_wanted: bool = False) -> None:
        self._column, self._decimal = column, decimal
        self._is_expected = is_wanted or role_by_name(column) is not None
        self._codes: dict[str, int] = {}
        self._seen: dict[object, int] = {}
        self._pieces: list[Ints] | None = []

    def add(self, cells: pd.Series) -> None:
        if self._pieces is None:
            return
        most = _MOST_VALUES if self._is_expected else _MOST_UNEXPECTED_VALUES
        if cells.dtype.kind == "f" and not self._is_expected and (cells.iloc[:1000] % 1 > 0).any():
            most = _MOST_SETTINGS
        if cells.iloc[: 10 * most].nunique() <= most:
            codes, values = pd.factorize(cells, use_na_sentinel=False)
            known = [self._code_of(each) for each in values[: most + 1].tolist()]
            if max(len(values), len(self._codes)) <= most:
                self._pieces.append(np.array(known, np.int16)[codes])
                return
        self._pieces, self._codes, self._seen = None, {}, {}

    def _code_of(self, cell: object) -> int:
        if cell not in self._seen:
            self._seen[cell] = self._codes.setdefault(value_text(cell, self._decimal), len(self._codes))
        return self._seen[cell]

    def label(self) -> Label | None:
        if not self._pieces:
            return None
        return _filled_down(Label(self._column, np.concatenate(self._pieces), tuple(self._codes)))


def label_of(cells: pd.Series, is_wanted: bool = False) -> Label | None:
    """None for a column with too many values."""
    collector = LabelCollector(str(cells.name), is_wanted=is_wanted)
    try:
        collector.add(cells)
    except TypeError:  # cells that are lists or arrays
        return None
    return collector.label()


def value_text(value: object, decimal: str = ".") -> str:
    """1, 1.0 and "1" are one value, and so are names that only look alike."""
    text = "" if pd.isna(value) else normalize("NFC", " ".join(str(value).split()))
    number = text.replace(decimal, ".")
    if re.fullmatch(r"-?\d+\.0*", number):
        return number.partition(".")[0]
    return number if _is_number(number) else text


def some_labels(names: list[str] | tuple[str, ...]) -> str:
    """The first few, for a message."""
    return some_of([(name or UNNAMED)[:60] for name in names], _MOST_LISTED)


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?", text) is not None


def _filled_down(label: Label) -> Label:
    """In a spreadsheet, a name often stands only in the first of its rows."""
    if "" not in label.values[1:] or len(label.values) < 3 or label.role is None:
        return label
    named = np.flatnonzero(label.codes != label.values.index(""))
    if len(named) >= len(label.values):
        return label
    codes = np.repeat(np.arange(len(named)), np.diff(named, append=len(label.codes)))
    return Label(label.column, codes, tuple(value for value in label.values if value))
