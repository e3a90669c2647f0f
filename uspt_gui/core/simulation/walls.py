"""The spaces that molecules diffuse in. Points are rows of x, y and the height above the focus, in nm."""

import math
from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.errors import InputError
from uspt_gui.core.simulation.motion import reflect


@dataclass(frozen=True)
class Box:
    """One cell with flat walls."""

    low_nm: Floats
    high_nm: Floats

    def draw_places(self, cell: Ints, rng: np.random.Generator) -> Floats:
        return rng.uniform(self.low_nm, self.high_nm, (len(cell), 3))

    def reflected(self, points_nm: Floats, cell: Ints) -> Floats:
        return reflect(points_nm, self.low_nm, self.high_nm)

    def labels(self, pixels_nm: Floats) -> Ints:
        """1 for the pixels (rows, columns, xy) whose centre is in the cell."""
        return np.all((pixels_nm >= self.low_nm[:2]) & (pixels_nm <= self.high_nm[:2]), axis=-1).astype(int)


@dataclass(frozen=True)
class Rods:
    """Cylinders with round caps, whose axes lie in the focal plane."""

    centres_nm: Floats
    directions: Floats
    half_axis_nm: float
    radius_nm: float

    def draw_places(self, cell: Ints, rng: np.random.Generator) -> Floats:
        places_nm, outside = np.empty((len(cell), 3)), np.arange(len(cell))
        while len(outside):
            along, across, up = rng.uniform(-1, 1, (3, len(outside), 1))
            direction = self.directions[cell[outside]]
            places_nm[outside] = (
                self.centres_nm[cell[outside]]
                + along * (self.half_axis_nm + self.radius_nm) * direction
                + self.radius_nm * (across * np.cross(direction, [0, 0, 1]) + up * [0, 0, 1])
            )
            distance_nm = np.linalg.norm(self._from_axis(places_nm[outside], cell[outside]), axis=1)
            outside = outside[distance_nm > self.radius_nm]
        return places_nm

    def reflected(self, points_nm: Floats, cell: Ints) -> Floats:
        """Mirrored in the nearest wall, which is right for steps well below the radius."""
        outward_nm = self._from_axis(points_nm, cell)
        distance_nm = np.maximum(np.linalg.norm(outward_nm, axis=1, keepdims=True), 1e-9)
        inside_nm = reflect(distance_nm, -self.radius_nm, self.radius_nm)
        return points_nm + outward_nm * (inside_nm / distance_nm - 1)

    def labels(self, pixels_nm: Floats) -> Ints:
        """Each pixel's cell, from 1, or 0."""
        return self.distance_from_axis_nm(pixels_nm)[1]

    def distance_from_axis_nm(self, pixels_nm: Floats) -> tuple[Floats, Ints]:
        """For pixels (rows, columns, xy): that distance, infinite outside the cells, and their labels."""
        distance_nm, labels = np.full(pixels_nm.shape[:2], np.inf), np.zeros(pixels_nm.shape[:2], int)
        reach_nm = self.half_axis_nm + self.radius_nm
        for cell, (x_nm, y_nm, _) in enumerate(self.centres_nm):
            rows = slice(*np.searchsorted(pixels_nm[:, 0, 1], [y_nm - reach_nm, y_nm + reach_nm]))
            columns = slice(*np.searchsorted(pixels_nm[0, :, 0], [x_nm - reach_nm, x_nm + reach_nm]))
            points_nm = np.pad(pixels_nm[rows, columns], ((0, 0), (0, 0), (0, 1)))
            near_nm = np.linalg.norm(self._from_axis(points_nm, cell), axis=-1)
            inside = near_nm <= self.radius_nm
            distance_nm[rows, columns][inside], labels[rows, columns][inside] = near_nm[inside], cell + 1
        return distance_nm, labels

    def _from_axis(self, points_nm: Floats, cell: int | Ints) -> Floats:
        offset_nm, direction = points_nm - self.centres_nm[cell], self.directions[cell]
        along_nm = np.sum(offset_nm * direction, axis=-1, keepdims=True)
        return offset_nm - along_nm.clip(-self.half_axis_nm, self.half_axis_nm) * direction


def rods_on_grid(
    count: int, width_nm: float, length_nm: float, side_nm: float, rng: np.random.Generator
) -> Rods:
    """Each rod has a square of the frame to itself, and points anywhere."""
    per_side = math.ceil(math.sqrt(count))
    pitch_nm = side_nm / per_side
    if pitch_nm < length_nm:
        raise InputError(
            f"{count} rods of {length_nm:g} nm do not fit in a frame of {side_nm:.0f} nm. "
            "Choose fewer or shorter cells, or a larger frame."
        )
    row, column = np.divmod(np.arange(count), per_side)
    centres_nm = np.column_stack([(column + 0.5) * pitch_nm, (row + 0.5) * pitch_nm, np.zeros(count)])
    angle = rng.uniform(0, np.pi, count)
    directions = np.column_stack([np.cos(angle), np.sin(angle), np.zeros(count)])
    return Rods(centres_nm, directions, (length_nm - width_nm) / 2, width_nm / 2)
