"""Dataclasses to plain data and back, driven by their type hints.

Plain data is None, bool, int, float, str, lists and dicts of these, with arrays and tables left whole.
Only the types that the hints name are ever built, so a file cannot make us run its code.
"""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from pathlib import Path, PurePath
from typing import Any, TypeVar, get_origin, get_type_hints

import cattrs
import numpy as np
from cattrs.strategies import configure_union_passthrough
from cattrs.v import format_exception

from uspt_gui.core.errors import InputError
from uspt_gui.core.settings import Settings, declared_settings

Record = TypeVar("Record")

_SCALARS: dict[type, tuple[tuple[type, ...], str]] = {
    bool: ((bool,), "true or false"),
    int: ((int,), "a whole number"),
    float: ((int, float), "a number"),
    str: ((str,), "text"),
    Path: ((str,), "a path"),
}


def to_plain(value: Any) -> Any:
    if is_dataclass(value):
        return {entry.name: to_plain(getattr(value, entry.name)) for entry in fields(value) if entry.init}
    if isinstance(value, Mapping):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    if isinstance(value, PurePath):
        return value.as_posix()
    return value.item() if isinstance(value, np.generic) else value


def from_plain(plain: Any, kind: type[Record]) -> Record:
    """Build a `kind`. Missing keys take their defaults; unknown keys and wrong types are refused."""
    try:
        return _converter().structure(plain, kind)
    except (cattrs.BaseValidationError, InputError) as error:
        faults = cattrs.transform_error(error, path="", format_exception=_describe)
        raise InputError("; ".join(_with_place(fault) for fault in faults[:3]) + ".") from error


def is_table_class(kind: Any) -> bool:
    """Recognises a DataFrame without the cost of importing pandas."""
    return getattr(kind, "__name__", "") == "DataFrame"


@cache
def _converter() -> cattrs.Converter:
    converter = cattrs.Converter()
    configure_union_passthrough(bool | int | float | str | None, converter)
    for kind in _SCALARS:
        converter.register_structure_hook(kind, _scalar)
    converter.register_structure_hook_func(_is_array_hint, _unchanged(np.ndarray, "an array"))
    converter.register_structure_hook_func(
        is_table_class, lambda v, kind: _unchanged(kind, "a table")(v, kind)
    )

    converter.register_structure_hook_func(is_dataclass, _record)
    return converter


def _record(plain: Any, kind: type) -> Any:
    _unchanged(dict, "a group of named values")(plain, kind)
    hints = stored_hints(kind)
    if unknown := sorted(map(str, plain.keys() - hints.keys())):
        raise InputError(f"unknown key {', '.join(unknown):.200} (known: {', '.join(hints)})")
    required = {entry.name for entry in fields(kind) if entry.default is entry.default_factory is MISSING}
    values = {}
    plain = plain | _quantities(plain, kind)
    for name, hint in hints.items():
        try:
            if name in plain or name in required:
                values[name] = _converter().structure(plain[name], hint)
        except Exception as error:
            # From such notes cattrs builds the path to the fault.
            error.add_note(cattrs.AttributeValidationNote(name, name, hint))
            raise cattrs.ClassValidationError(kind.__name__, [error], kind) from None
    return kind(**values)


def _quantities(plain: dict[str, Any], kind: type) -> dict[str, float]:
    """The settings that were written as text with a unit, such as "5 ms", as numbers."""
    numbers = {}
    for declared in declared_settings(kind) if issubclass(kind, Settings) else ():
        if isinstance(text := plain.get(declared.name), str) and declared.about.unit:
            try:
                numbers[declared.name] = declared.read_number(text)
            except ValueError:
                raise InputError(f"{declared.name} is {text!r:.60}, but must be {declared.wanted}") from None
    return numbers


@cache
def stored_hints(kind: type) -> dict[str, Any]:
    """The type of each field. A module that must load fast may name DataFrame for type checkers only."""
    try:
        hints = get_type_hints(kind)
    except NameError:
        from pandas import DataFrame

        hints = get_type_hints(kind, localns={"DataFrame": DataFrame})
    return {entry.name: hints[entry.name] for entry in fields(kind) if entry.init}


def _scalar(value: Any, kind: type) -> Any:
    """Stricter than cattrs, which would read 2.7 as the int 2 and "no" as true."""
    allowed, name = _SCALARS[kind]
    if type(value) not in allowed:
        raise InputError(f"{value!r:.60} is not {name}")
    return kind(value)


def _is_array_hint(hint: Any) -> bool:
    origin = get_origin(hint) or hint
    return origin is np.ndarray or getattr(origin, "__name__", "") == "NDArray"


def _unchanged(kind: type, name: str) -> Callable[[Any, Any], Any]:
    def check(value: Any, _: Any) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{value!r:.60} is not {name}")
        return value

    return check


def _describe(error: BaseException, kind: type | None) -> str:
    if isinstance(error, InputError):
        return str(error).rstrip(".")
    return format_exception(error, kind)


def _with_place(fault: str) -> str:
    message, _, place = fault.rpartition(" @ ")
    return f"{place.lstrip('.')}: {message}" if place else message
