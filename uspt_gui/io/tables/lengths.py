"""Takes a table's lengths to nm from the first pixel's centre. A unit is stated or asked for, not guessed."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.units import nm_per
from uspt_gui.io.sourced import Sourced, overruled, sourced, value_of
from uspt_gui.io.tables.choosing import known_options
from uspt_gui.io.tables.column_names import length_unit
from uspt_gui.io.tables.options import Preview, TableChoiceNeeded, TableOptions
from uspt_gui.io.tables.raw import PIXELS, RawTable

_POSITIONS = ("x_nm", "y_nm")
_LENGTHS = (*_POSITIONS, "x_err_nm", "y_err_nm", "width_nm")
_FARTHEST_NM = 1e12
_UNIT_FLAGS = "Give the unit with --unit nm, --unit um, or --unit px and --pixel-size NM."


@dataclass(frozen=True)
class Lengths:
    raw: RawTable
    path: Path
    options: TableOptions
    names: dict[str, str]
    """For each of our columns, the file's."""
    file_pixel_size: Sourced | None
    preview: Preview
    warnings: list[str] = field(default_factory=list)

    @property
    def pixel_size(self) -> Sourced | None:
        return sourced(self.options.pixel_size_nm, "your entry") or self.file_pixel_size

    def convert(self, columns: dict[str, Floats]) -> None:
        unit = self._position_unit()
        for name in _LENGTHS:
            if name in columns:
                stated = self._stated_unit(name)
                # The user's unit overrules the positions' label, and with it the same label elsewhere.
                own = stated if stated not in (None, self._stated_unit("x_nm")) else unit
                columns[name] *= self._nm_per(own)
        for warning in overruled("pixel size", "nm", self.options.pixel_size_nm, self.file_pixel_size):
            unscaled = "" if unit == PIXELS else f" The positions are in {unit}, and were not rescaled."
            self.warnings.append(warning + unscaled)
        self._move_origin(columns)

    def _move_origin(self, columns: dict[str, Floats]) -> None:
        origin = self.raw.convention.origin if self.options.origin == "auto" else self.options.origin
        if origin == "corner" and self.pixel_size is None:
            self.warnings.append(
                "The pixel size is not known, so the origin stays at the corner of the first pixel and all "
                "positions are half a pixel off the movie. Tracks and diffusion constants are not affected."
            )
        for name in _POSITIONS:
            if origin == "corner" and self.pixel_size:
                columns[name] -= self.pixel_size.value / 2
            if np.abs(columns[name]).max() > _FARTHEST_NM:
                raise InputError(
                    f"The column {self.names[name]} of {self.path.name} has positions over a kilometre "
                    "from the origin. Check the column, its unit and its decimal mark."
                )

    def _stated_unit(self, name: str) -> str | None:
        return length_unit(self.raw.convention.column_units.get(self.names[name], ""))

    def _position_unit(self) -> str:
        convention, given = self.raw.convention, self.options.unit
        usual = convention.unit if self.names["x_nm"] == convention.columns.get("x_nm") else None
        stated = self._stated_unit("x_nm") or (None if convention.unit_is_customary else usual)
        label = "" if stated else convention.column_units.get(self.names["x_nm"], "").strip()
        if given == "auto" and label:
            raise self._unknown_unit(label)
        if given == "auto":
            return stated or self._unstated_unit(usual)
        if label or (stated and nm_per(stated) != nm_per(given)):
            self.warnings.append(
                f"The positions were read in {given}, as given, although {self.path.name} has them "
                f"in {stated or label}."
            )
        return given

    def _unknown_unit(self, label: str) -> TableChoiceNeeded:
        question = f"{self.path.name} gives its positions in {label!r}, which is not a unit of the sample."
        if label.lower() in ("in", "inch", "inches"):
            question += (
                " ImageJ takes it from a print resolution. Set the movie's scale and track again, or read "
                "them as pixels whose size is the true one times the dots per inch."
            )
        return self._question(question, _UNIT_FLAGS)

    def _unstated_unit(self, usual: str | None) -> str:
        name = self.path.name
        if self.options.pixel_size_nm is None:
            if usual:
                return usual
            raise self._question(
                f"{name} does not say in which unit its positions are.",
                _UNIT_FLAGS,
            )
        if usual not in (None, PIXELS):
            self.warnings.append(
                f"{name} does not state its unit. It has the columns of {self.raw.convention.format}, so the "
                f"positions are read in {usual} despite the pixel size; if they are pixels, give the unit."
            )
            return str(usual)
        self.warnings.append(
            f"{name} does not state its unit. Since a pixel size was given, the positions are read as "
            "pixels; if they are not, give the unit."
        )
        return PIXELS

    def _nm_per(self, unit: str | None) -> float:
        scale = value_of(self.pixel_size) if unit == PIXELS else nm_per(unit)
        if scale is None:
            raise self._question(
                f"{self.path.name} ({self.raw.convention.format}) has lengths in pixels, and does not give "
                "the pixel size.",
                "Give it with --pixel-size NM.",
            )
        return scale

    def _question(self, question: str, flags: str) -> TableChoiceNeeded:
        known = known_options(self.raw.convention, self.options, self.pixel_size)
        return TableChoiceNeeded(question, flags, self.path, self.preview, known)
