"""Phrases that summaries and messages share."""

import re
from collections.abc import Iterable, Mapping, Sequence


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listing(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def left_out_lines(dropped: Mapping[str, int]) -> list[str]:
    return [f"Left out: {count:,} {reason}." for reason, count in dropped.items()]


def some_of(names: Sequence[str], most: int = 3) -> str:
    """As in "a, b, c and 4 more"."""
    return listing(names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"])


def safe_file_name(text: str) -> str:
    """Without the characters that some system forbids in a file's name."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", text)
