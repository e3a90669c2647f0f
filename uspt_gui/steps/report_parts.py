"""What report sections are made of. Each shows the settings that made its result, not the present ones."""

import math
from collections.abc import Container, Mapping
from typing import Any, Literal, Protocol

from uspt_gui.core.settings import Declared, Settings, declared_settings
from uspt_gui.io.report import Section, Table

TONES: dict[str, Literal["good", "warn", "bad"]] = {"pass": "good", "inconclusive": "warn", "fail": "bad"}


class Reported(Protocol):
    @property
    def summary(self) -> str: ...

    @property
    def warnings(self) -> tuple[str, ...]: ...


def section(title: str, result: Reported, **parts: Any) -> Section:
    return Section(title, result.summary, "warn" if result.warnings else "good", result.warnings, **parts)


def settings_table(
    title: str, *groups: Settings | None, extra: Mapping[str, str] | None = None, skip: Container[str] = ()
) -> Table:
    """Every setting, defaults included, since a later version may have others."""
    rows = [
        (declared.about.label, _setting_text(declared, getattr(settings, declared.name)))
        for settings in groups
        if settings is not None
        for declared in declared_settings(type(settings))
        if declared.name not in skip
    ]
    return Table(title, (), [*(extra or {}).items(), *rows])


def values_table(title: str, values: Mapping[str, str]) -> Table:
    return Table(title, (), list(values.items()))


def left_out_table(counts: Mapping[str, int]) -> Table:
    return Table("Left out", (), [(why[:1].upper() + why[1:], f"{count:,}") for why, count in counts.items()])


def number(value: float, format: str, unit: str = "") -> str:
    """A dash for what could not be measured."""
    return f"{value:{format}} {unit}".strip() if math.isfinite(value) else "–"


def _setting_text(declared: Declared, value: object) -> str:
    about = declared.about
    if value is None:
        return about.when_none
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return about.choices.get(value, value) or "none"
    return (
        f"{value:.6g} {about.unit}".strip() if isinstance(value, float) else f"{value} {about.unit}".strip()
    )
