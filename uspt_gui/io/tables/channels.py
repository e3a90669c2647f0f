"""A table's colour channels show different molecules, so one of them has to be chosen."""

from collections.abc import Iterable

import numpy as np

from uspt_gui.core.arrays import Bools
from uspt_gui.core.tracking.pooled import combined, count_parts
from uspt_gui.io.tables.labels import UNNAMED, Label, Role, value_text


def channel_label(labels: Iterable[Label]) -> Label | None:
    """The column of channels. Of a name and a number for the same thing, the first."""
    found = [each for each in labels if each.role is Role.CHANNEL]
    return max(found, key=lambda each: len(each.values), default=None)


def are_mixed(channels: Label, movie: Label | None) -> bool:
    """Whether there are several channels that the column `movie` does not tell apart already."""
    if movie is None or len(movie.values) == 1:
        return len(channels.values) > 1
    return count_parts(combined(movie.codes, channels.codes)) > len(movie.values)


def rows_of_channel(channels: Label, wish: str) -> Bools | None:
    """None if there is no such channel. Letter case counts only where it tells two apart."""
    values, wish = [value or UNNAMED for value in channels.values], value_text(wish)
    alike = [code for code, value in enumerate(values) if value.lower() == wish.lower()]
    codes = [values.index(wish)] if wish in values else alike
    return np.isin(channels.codes, codes) if codes else None
