"""Command-line options made from the declarations in a settings class."""

import argparse
from collections.abc import Callable, Container
from typing import Any, TypeVar

from uspt_gui.core.errors import InputError
from uspt_gui.core.settings import REQUIRED, Declared, Settings, declared_settings
from uspt_gui.core.units import other_units

AnySettings = TypeVar("AnySettings", bound=Settings)


def add_settings(
    parser: argparse.ArgumentParser, settings_class: type[Settings], title: str, skip: Container[str] = ()
) -> None:
    """Add one option per setting. An option that is not given leaves no attribute behind."""
    group = parser.add_argument_group(title)
    for declared in declared_settings(settings_class):
        if declared.name not in skip:
            group.add_argument(
                _flag(declared),
                dest=declared.name,
                default=argparse.SUPPRESS,
                help=_help(declared).replace("%", "%%"),
                **_value_format(declared),
            )


def given_settings(arguments: argparse.Namespace, settings_class: type[Settings]) -> dict[str, Any]:
    names = (declared.name for declared in declared_settings(settings_class))
    return {name: getattr(arguments, name) for name in names if hasattr(arguments, name)}


def settings_from(
    arguments: argparse.Namespace, settings_class: type[AnySettings], **fallbacks: Any
) -> AnySettings:
    """Build the settings: options first, then `fallbacks` that are not None, then the defaults."""
    values = {name: value for name, value in fallbacks.items() if value is not None}
    values |= given_settings(arguments, settings_class)
    for declared in declared_settings(settings_class):
        if declared.default is REQUIRED and declared.name not in values:
            about = declared.about
            raise InputError(
                f"The {about.label.lower()} is not known. Give it with {_flag(declared)}, in {about.unit}."
            )
    return settings_class(**values)


def _flag(declared: Declared) -> str:
    return declared.about.flag or "--" + declared.name.replace("_", "-")


def _help(declared: Declared) -> str:
    others = other_units(declared.about.unit)
    example = f", unless a unit such as {others[0]} follows" if others else ""
    notes = [f"in {declared.about.unit}{example}"] if declared.about.unit else []
    if declared.default is not REQUIRED:
        notes.append(f"default: {declared.about.when_none if declared.default is None else declared.default}")
    return declared.about.help + (f" ({'; '.join(notes)})" if notes else "")


def _value_format(declared: Declared) -> dict[str, Any]:
    if declared.kind is bool:
        return {"action": argparse.BooleanOptionalAction}
    if declared.about.choices:
        return {"choices": list(declared.about.choices)}
    return {"type": _converter(declared), "metavar": {int: "N", float: "X"}.get(declared.kind, "TEXT")}


def _converter(declared: Declared) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        if declared.optional and text.lower() in ("auto", declared.about.when_none):
            return None
        try:
            return text if declared.kind is str else declared.read_number(text)
        except ValueError:
            wanted = declared.wanted.replace("a number", "a number with a decimal point")
            raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}") from None

    return convert
