"""Warnings that stay with a table, since they bear on whatever is made from it.

They are kept as plain data in `DataFrame.attrs`, which pandas hands on through selections and copies.
A step that builds a new table must hand them on itself.
"""

import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from uspt_gui.core.wording import some_of

if TYPE_CHECKING:
    from pandas import DataFrame

POSITIONS = "positions"
"""The positions or their errors are in doubt. No later step mends that."""
MOTION = "motion"
"""The positions are sound, but not the motion read from them. No later step mends that."""
LINKS = "links"
DRIFT = "drift"
CELLS = "cells"

_KEY = "uspt_warnings"


@dataclass(frozen=True)
class Caveat:
    step: str
    """The step that found it: "Import", "Localize" or "Tracks"."""
    about: str
    """One of the subjects above. Redoing the links, the drift or the cells makes theirs void."""
    text: str
    recordings: str = ""
    """In a pooled table, those that it holds for."""

    def __str__(self) -> str:
        where = f" ({self.recordings})" if self.recordings else ""
        return f"From {self.step}{where}: {self.text}"


def caveats(step: str, about: str, texts: Iterable[str]) -> list[Caveat]:
    return [Caveat(step, about, text) for text in texts]


def caveats_of(table: "DataFrame") -> tuple[Caveat, ...]:
    return caveats_from_plain(table.attrs.get(_KEY))


def caveats_from_plain(plain: Any) -> tuple[Caveat, ...]:
    """The entries of a stored list that are caveats."""
    entries = [each for each in plain if isinstance(each, dict)] if isinstance(plain, list) else []
    rows = [[each.get(key) for key in ("step", "about", "text", "recordings")] for each in entries]
    return tuple(Caveat(*map(str, row)) for row in rows if all(isinstance(cell, str) for cell in row))


def with_caveats(table: "DataFrame", added: Iterable[Caveat] = (), void: Container[str] = ()) -> "DataFrame":
    """The table without its caveats about the `void` subjects, and with each added one that is new."""
    had = caveats_of(table)
    kept = {each.text: each for each in had if each.about not in void}
    for each in added:
        kept.setdefault(each.text, each)
    if tuple(kept.values()) == had:
        return table
    table = table.copy(deep=False)
    table.attrs = {key: value for key, value in table.attrs.items() if key != _KEY}
    if kept:
        table.attrs[_KEY] = [asdict(each) for each in kept.values()]
    return table


def repeated(table: "DataFrame", skip: Container[str] = ()) -> tuple[str, ...]:
    """The table's caveats as warnings of a later step, but for those about the subjects in `skip`."""
    return tuple(str(each) for each in caveats_of(table) if each.about not in skip)


def once(warnings: Iterable[str]) -> tuple[str, ...]:
    """Each warning once, for a list that joins those of several steps. A repeat yields to its original."""
    unique = dict.fromkeys(warnings)
    return tuple(
        warning
        for warning in unique
        if not (warning.startswith("From ") and warning.partition(": ")[2] in unique)
    )


def pooled_caveats(by_recording: Mapping[str, Iterable[Caveat]]) -> list[Caveat]:
    """One caveat for all that differ only in their figures, with the names of their recordings."""
    alike: dict[tuple[str, str], dict[str, Caveat]] = {}
    for name, found in by_recording.items():
        for each in found:
            alike.setdefault((each.step, re.sub(r"\d[\d.,]*", "", each.text)), {})[name] = each
    pooled = []
    for group in alike.values():
        names, first = list(group), next(iter(group.values()))
        figures = "; figures of the first" if len({each.text for each in group.values()}) > 1 else ""
        pooled.append(replace(first, recordings=some_of(names) + figures))
    return pooled
