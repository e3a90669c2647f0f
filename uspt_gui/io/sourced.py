"""A number from a file's metadata, with where it was found, since metadata is often wrong."""

import math
from dataclasses import dataclass
from typing import Any

SAME_WITHIN = 0.01
"""Pixel sizes and times that differ by less than this share are taken to be the same."""


@dataclass(frozen=True)
class Sourced:
    value: float
    source: str
    """Where the value was found, in words for the user."""


def sourced(value: Any, source: str, scale: float | None = 1.0) -> Sourced | None:
    """`value * scale` if that is a positive number. Files write 0, nothing or text for "not known"."""
    try:
        number = float(value) * (scale or 0.0)
    except (TypeError, ValueError, OverflowError):
        return None
    # Twelve digits drop the noise that a change of unit leaves behind.
    return Sourced(float(f"{number:.12g}"), source) if math.isfinite(number) and number > 0 else None


def own_exposure(value: Any, source: str) -> Sourced | None:
    """An exposure that we wrote ourselves, where 0 is a very short flash and not a missing value."""
    return Sourced(0.0, source) if isinstance(value, int | float) and value == 0 else sourced(value, source)


def overruled(name: str, unit: str, given: float | None, found: Sourced | None) -> tuple[str, ...]:
    """A warning if the user's value took the place of a different one in the file."""
    if given is None or found is None or abs(given - found.value) <= SAME_WITHIN * found.value:
        return ()
    return (f"The given {name} of {given:g} {unit} was used, although the file says {found.value:g} {unit}.",)


def value_of(found: Sourced | None) -> float | None:
    return None if found is None else found.value
