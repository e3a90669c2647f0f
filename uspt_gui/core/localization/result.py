"""Localized spots, in the project's units."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.localization.outcomes import REASONS
from uspt_gui.core.localization.rows import Rows


@dataclass(frozen=True)
class Columns(Rows):
    """Arrays of equal length, one entry per spot."""

    frame: Ints
    x_nm: Floats
    y_nm: Floats

    def columns(self) -> dict[str, Any]:
        return {column.name: getattr(self, column.name) for column in fields(self)}


@dataclass(frozen=True)
class Spots(Columns):
    x_err_nm: Floats
    y_err_nm: Floats
    crlb_nm: Floats
    photons: Floats
    background: Floats
    """Photons per pixel, as fitted."""
    width_nm: Floats
    elongation: Floats
    """Long axis over short axis."""
    background_around: Floats
    """Photons per pixel, as expected from the ring around the window: the centre of the background prior."""
    close_neighbour: Ints
    """1 if another spot shares its pixels, or this one looks like two; else 0."""
    xy_cov_nm2: Floats
    """Covariance of the errors in x and y."""
    on_structure: Ints
    """1 if the spot lies on a filament or a ridge, of which it may be only a bright place; else 0."""


@dataclass(frozen=True)
class Rejects(Columns):
    """Detected spots that gave no row, at the pixel where they were detected."""

    outcome: Ints
    """A key of `outcomes.REASONS`."""

    def counts(self) -> dict[str, int]:
        outcomes, counts = np.unique(self.outcome, return_counts=True)
        return {REASONS[outcome]: int(count) for outcome, count in zip(outcomes, counts, strict=True)}


@dataclass(frozen=True)
class Localizations:
    spots: Spots
    rejects: Rejects
    has_filaments: bool = False
    """The learnt background has some."""


AnyColumns = TypeVar("AnyColumns", bound=Columns)


def concatenate(parts: Sequence[AnyColumns]) -> AnyColumns:
    names = parts[0].columns()
    return type(parts[0])(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})


def crlb_px(photons: Floats, background: Floats, width_px: Floats, excess_noise: float = 2.0) -> Floats:
    """Rieger and Stallinga's approximation, with an EMCCD's factor 2 (Lindén et al. 2017, Eq. 4)."""
    variance = width_px**2 + 1 / 12
    tau = 2 * np.pi * variance * background / photons
    return np.sqrt(excess_noise * variance / photons * (1 + 4 * tau + np.sqrt(2 * tau / (1 + 4 * tau))))
