"""Settings are declared once; the forms, command-line options and reports are made from that."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from numbers import Integral, Real
from typing import Any, get_args, get_type_hints

from uspt_gui.core.errors import InputError
from uspt_gui.core.units import other_units, read_quantity

REQUIRED: Any = MISSING


@dataclass(frozen=True)
class About:
    """How a setting is shown and checked."""

    label: str
    help: str
    """Its meaning in a sentence or two: the tooltip and the command's help."""
    unit: str = ""
    flag: str = ""
    """The command-line option, where it is not the field's name with dashes."""
    choices: dict[str, str] = field(default_factory=dict)
    """Allowed values and their labels."""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    when_none: str = "auto"
    """The word that stands for None, if the field's type allows None."""
    advanced: bool = False
    doubt: Callable[..., str] | None = None
    """A function of `core.plausibility`, which warns of a value that is allowed but unlikely."""
    doubt_with: tuple[str, ...] = ()
    """The other settings whose values that function takes."""


@dataclass(frozen=True)
class Declared:
    """One setting of a settings class."""

    name: str
    kind: type
    """bool, int, float or str."""
    optional: bool
    default: Any
    about: About

    def read_number(self, text: str) -> float:
        """A number as people type it, perhaps with a unit. ValueError unless it is what `wanted` says."""
        number = read_quantity(text, self.about.unit)
        if self.kind is not int:
            return number
        return int(text.strip().replace("−", "-").removesuffix(self.about.unit))

    @property
    def wanted(self) -> str:
        if self.kind is int:
            return "a whole number"
        others = other_units(self.about.unit)
        return (
            f"a number, in {self.about.unit} or followed by {' or '.join(others)}" if others else "a number"
        )

    def doubt(self, values: Mapping[str, Any]) -> str:
        """What is unlikely about this setting's entry in `values`, if anything."""
        value, about = values.get(self.name), self.about
        if about.doubt is None or not isinstance(value, Real) or not 0 < float(value) < math.inf:
            return ""
        return about.doubt(value, *map(values.get, about.doubt_with))


def setting(default: Any, label: str, help: str, **about: Any) -> Any:
    """Declare a dataclass field as a setting. The keywords are those of `About`."""
    return field(default=default, metadata={"about": About(label, help, **about)})


def declared_settings(settings_class: type) -> tuple[Declared, ...]:
    return _declared(settings_class)


@cache
def _declared(settings_class: type) -> tuple[Declared, ...]:
    hints = get_type_hints(settings_class)
    declared = []
    for entry in fields(settings_class):
        if "about" in entry.metadata:
            kinds = get_args(hints[entry.name]) or (hints[entry.name],)
            optional = type(None) in kinds
            declared.append(Declared(entry.name, kinds[0], optional, entry.default, entry.metadata["about"]))
    return tuple(declared)


@dataclass(frozen=True)
class Settings:
    """Base of all settings classes: an instance cannot hold a value outside its declared range."""

    def __post_init__(self) -> None:
        for declared in declared_settings(type(self)):
            value = getattr(self, declared.name)
            if value is None and declared.optional:
                continue
            need = _unmet_need(declared, value)
            if need:
                doubt = declared.doubt({declared.name: value})
                raise InputError(f"{declared.about.label} is {value}, but must be {need}. {doubt}".strip())
            # Plain Python values keep numpy scalars out of saved files and kernel signatures.
            object.__setattr__(self, declared.name, declared.kind(value))


def setting_doubts(*groups: Settings | None) -> tuple[str, ...]:
    """A warning for each value that is allowed but was probably meant in another unit."""
    return tuple(doubt for each in groups if each for doubt in value_doubts(type(each), vars(each)))


def value_doubts(settings_class: type[Settings], values: Mapping[str, Any]) -> tuple[str, ...]:
    """The same for loose values, such as those that a file tells."""
    return tuple(filter(None, (each.doubt(values) for each in declared_settings(settings_class))))


def _unmet_need(declared: Declared, value: Any) -> str:
    about = declared.about
    if about.choices:
        return "" if value in about.choices else "one of " + ", ".join(about.choices)
    if declared.kind is bool:
        return "" if value in (True, False) else "true or false"
    if declared.kind is str:
        return "" if isinstance(value, str) else "text"
    if declared.kind is int and not isinstance(value, Integral):
        return "a whole number"
    if not isinstance(value, Real) or not math.isfinite(value):
        return "a number"
    return _unmet_bound(about, float(value))


def _unmet_bound(about: About, value: float) -> str:
    if about.above is not None and value <= about.above:
        return f"above {about.above:g} {about.unit}".strip()
    if about.at_least is not None and value < about.at_least:
        return f"at least {about.at_least:g} {about.unit}".strip()
    if about.at_most is not None and value > about.at_most:
        return f"at most {about.at_most:g} {about.unit}".strip()
    return ""
