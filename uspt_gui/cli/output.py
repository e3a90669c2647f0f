"""What commands print: the result on stdout, progress and warnings on stderr."""

import io
import json
import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.io.tables.caveats import once


def write_any_character() -> None:
    """A redirected stream on Windows has a legacy code page, which lacks some of our symbols."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def print_result(as_json: bool, text: str, values: Mapping[str, Any], warnings: Iterable[str] = ()) -> None:
    """Print `text`, or `values` as JSON with the warnings added under their own key."""
    warnings = list(once(warnings))
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(json.dumps(_plain({**values, "warnings": warnings}), allow_nan=False) if as_json else text)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None  # JSON has no NaN
    return value


def terminal_progress() -> Progress:
    """One self-overwriting line, and only on a terminal, so that logs stay clean."""
    if not sys.stderr.isatty():
        return SILENT

    def show(fraction: float, stage: str) -> None:
        line = f"{fraction:4.0%} {stage}" if fraction < 1 else ""
        print(f"{line:<70.70}", end="\r", file=sys.stderr, flush=True)

    return Progress(show)
