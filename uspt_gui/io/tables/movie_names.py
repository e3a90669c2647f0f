"""The names of a table's recordings. Like its caveats, they stay with it in `DataFrame.attrs`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

_KEY = "uspt_movie_names"


def movie_names_of(table: "DataFrame") -> tuple[str, ...]:
    """The k-th names `movie` k. Empty if the recordings have only numbers."""
    return names_from_plain(table.attrs.get(_KEY)) if "movie" in table else ()


def names_from_plain(plain: Any) -> tuple[str, ...]:
    return tuple(plain) if isinstance(plain, list) and all(isinstance(name, str) for name in plain) else ()


def with_movie_names(table: "DataFrame", names: Sequence[str]) -> "DataFrame":
    if not names or "movie" not in table:
        return table
    table = table.copy(deep=False)
    table.attrs = {**table.attrs, _KEY: list(names)}
    return table
