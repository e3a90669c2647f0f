"""The units that people type after a number, and that files name."""

import math
import re

_NM_PER_UNIT = {"nm": 1.0, "um": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}
_NM_PER_UNIT |= {"nanometer": 1.0, "nanometre": 1.0, "micron": 1e3, "micrometer": 1e3, "micrometre": 1e3}
_S_PER_UNIT = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
_S_PER_UNIT |= {"msec": 1e-3, "millisecond": 1e-3, "sec": 1.0, "second": 1.0, "minute": 60.0, "hour": 3600.0}
_OTHER_UNITS = {"nm": ("µm",), "s": ("ms", "µs", "min"), "µm²/s": ("nm²/s", "cm²/s")}
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII)
_SQUARE_PER_TIME = re.compile(r"(.+?)(?:²|\^2|2)\s*/(.+)")


def nm_per(unit: object) -> float | None:
    """Nanometres in a unit of length, or None if `unit` is not one."""
    return _look_up(unit, _NM_PER_UNIT)


def seconds_per(unit: object) -> float | None:
    """Seconds in a unit of time, or None if `unit` is not one."""
    return _look_up(unit, _S_PER_UNIT)


def read_quantity(text: str, unit: str) -> float:
    """The finite number in `text`, converted to `unit` if it is followed by another. Else ValueError."""
    found = _NUMBER_AND_UNIT.fullmatch(text.strip().replace("−", "-"))
    if found is None:
        raise ValueError(text)
    number, typed = float(found[1]), found[2].strip()
    if typed.lower().removesuffix("s") != unit.lower().removesuffix("s") and typed:
        convert = {"nm": nm_per, "s": seconds_per, "µm²/s": _um2_s_per}.get(unit)
        if convert is None or (scale := convert(typed)) is None:
            raise ValueError(text)
        number = float(f"{number * scale:.12g}")  # without the noise that a change of unit leaves behind
    if not math.isfinite(number) or (typed and not unit):
        raise ValueError(text)
    return number


def other_units(unit: str) -> tuple[str, ...]:
    """The usual ones that `read_quantity` converts to `unit`."""
    return _OTHER_UNITS.get(unit, ())


def _um2_s_per(unit: str) -> float | None:
    found = _SQUARE_PER_TIME.fullmatch(unit)
    nm, seconds = (nm_per(found[1]), seconds_per(found[2])) if found else (None, None)
    return (nm / 1000) ** 2 / seconds if nm and seconds else None


def _look_up(unit: object, sizes: dict[str, float]) -> float | None:
    name = str(unit).strip().lower()
    for micro in ("âµ", "\\u00b5", "µ", "μ", "\ufffd"):  # as mis-decoded, ImageJ-escaped or lost
        name = name.replace(micro, "u")
    return sizes.get(name.removesuffix("s") if len(name) > 2 else name)  # "ms" is not the plural of "m"
