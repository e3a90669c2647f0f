"""Settings as TOML, with each one's meaning in a comment, for editing by hand."""

import json
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.settings import Declared, Settings, declared_settings
from uspt_gui.core.units import other_units
from uspt_gui.io.damage import check_readable
from uspt_gui.io.tables.text_layout import encoding_of
from uspt_gui.version import VERSION

_LARGEST_BYTES = 1 << 20


def read_settings(path: Path, newest_version: int) -> dict[str, Any]:
    """The file's sections as plain data, without its `format_version`."""
    check_readable(path)
    if path.stat().st_size > _LARGEST_BYTES:
        raise InputError(f"{path.name} is too large to be a settings file. Choose a .toml file.")
    content = path.read_bytes()
    try:
        plain = tomllib.loads(content.decode(encoding_of(content), errors="replace").lstrip("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not a valid settings file: {error}. Write numbers with a decimal point, text "
            "in double quotes and paths with forward slashes."
        ) from error
    version = plain.pop("format_version", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{path.name} must start with the line: format_version = {newest_version}")
    if version > newest_version:
        raise InputError(
            f"{path.name} is for a newer uSPT (format {version}; {VERSION} reads format {newest_version}). "
            "Update uSPT to use it."
        )
    return plain


def section_lines(settings_class: type[Settings], values: Mapping[str, Any]) -> list[str]:
    """Each declared setting under its help. One with no value is commented out."""
    return [
        line
        for declared in declared_settings(settings_class)
        for line in entry_lines(declared.name, values.get(declared.name), _meaning(declared))
    ]


def entry_lines(name: str, value: Any, meaning: str) -> list[str]:
    comment = textwrap.wrap(meaning, 100, initial_indent="# ", subsequent_indent="# ")
    return [*comment, f"# {name} =" if value is None else f"{name} = {_toml(value)}", ""]


def _meaning(declared: Declared) -> str:
    about = declared.about
    notes = [about.help]
    if about.unit:
        others = other_units(about.unit)
        example = f', or in quotes with a unit, as in "0.5 {others[0]}"' if others else ""
        notes.append(f"Unit: {about.unit}{example}.")
    if about.choices:
        notes.append(f"One of: {', '.join(about.choices)}.")
    if declared.optional:
        notes.append(f"If left out: {about.when_none}.")
    return " ".join(notes)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    # JSON spells finite numbers, booleans and text as TOML does, but leaves one control character bare.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
