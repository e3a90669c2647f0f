"""A learnt pattern, and how brightly each frame shows it.

A frame's background is a broken line of the pattern: offset + Σ slope × max(pattern - knot, 0), with the
first knot at 0. Its few numbers are fitted in every frame. So they follow a laser that flickers or comes on,
and bright cells that bleach faster than the field around them.
"""

from dataclasses import dataclass

import numpy as np

from uspt_gui.core.arrays import Bools, Counts, Floats, Ints
from uspt_gui.core.kernels import ZERO, inlined, kernel
from uspt_gui.core.lanes.vector import padded_length
from uspt_gui.core.localization.sensor import Sensor

_KNOT_QUANTILES = (0.5, 0.88)
_KNOTS = 1 + len(_KNOT_QUANTILES)
_TILE_PX = 4
_MOST_TILES = 255
_ROUNDS = 4
_OUTLIER_DEVIATIONS = 2.5
_SLOPE_SPREAD = 0.3
"""Expected difference of a slope from the one below it, or of the first from the frame's brightness."""


@dataclass(frozen=True)
class Pattern:
    image: Floats
    """In photoelectrons. Rows are padded to whole vectors with their last value."""
    knots: Floats
    ridge_height: Floats
    """Of a ridge at or beside each pixel, in photoelectrons. Infinite on a filament."""
    probes: tuple[Ints, Ints]
    """Rows and columns of the tiles of pixels in which the lighting is measured: (tiles, pixels)."""

    @property
    def has_filaments(self) -> bool:
        return bool(np.isinf(self.ridge_height).any())

    def lighting(self, counts: Counts, sensor: Sensor) -> Floats:
        """Each frame's offset and slopes, by a robust fit that ends without the tiles that hold a spot."""
        rows, columns = self.probes
        taken = np.take(counts.reshape(len(counts), -1), rows * counts.shape[2] + columns, axis=1)
        seen = sensor.photoelectrons(taken, self.probes).mean(axis=2, dtype=float)
        hinges = np.maximum(self.image[rows, columns] - self.knots[:, None, None], 0).mean(
            axis=2, dtype=float
        )
        terms = np.vstack([np.ones(len(rows)), hinges])
        products = (terms[:, None] * terms).reshape(-1, len(rows))
        per_deviation = np.sqrt(_TILE_PX**2 / (2 * hinges[0] + 1))
        expected = np.zeros((len(seen), len(terms)))
        expected[:, 1] = np.maximum(_middle(seen) + 1, 0) / (_middle(hinges)[0] + 1)
        stiffness = np.append(0, np.full(len(self.knots), _SLOPE_SPREAD**-2))
        lighting = expected
        for turn in range(_ROUNDS):
            excess = (seen - _times(lighting, terms)) * per_deviation
            deviation = np.maximum(1.4826 * _middle(np.abs(excess))[:, None], 1)
            weights = (per_deviation / deviation) ** 2 / np.maximum(np.abs(excess) / deviation, 1)
            if turn == _ROUNDS - 1:
                weights *= excess <= _OUTLIER_DEVIATIONS * deviation
            matrix = _times(weights, products.T).reshape(-1, len(terms), len(terms))
            right_side = _times(weights * seen, terms.T) + stiffness * expected
            lighting = np.linalg.solve(matrix + np.diag(stiffness), right_side[:, :, None])[:, :, 0]
        return lighting.astype(np.float32)

    def relief(self, places: Ints, radius: int, lighting: Floats) -> Floats:
        """The background in squares around rows of (frame, row, column), less that at their centres."""
        squares = np.empty((len(places), 2 * radius + 1, 2 * radius + 1), np.float32)
        _cut_relief(self.image, self.knots, lighting, places, squares)
        return squares


def _times(rows: Floats, matrix: Floats) -> Floats:
    """Row by row, since the rounding of one large product would depend on the number of frames."""
    return (rows[:, None] @ matrix)[:, 0]


def _middle(rows: Floats) -> Floats:
    return np.sort(rows, axis=1)[:, rows.shape[1] // 2]


@kernel
def _cut_relief(image: Floats, knots: Floats, lighting: Floats, places: Ints, squares: Floats) -> None:
    radius, (height, width) = squares.shape[1] // 2, image.shape
    for spot in range(len(places)):
        frame, row, column = places[spot, 0], places[spot, 1], places[spot, 2]
        centre = _lit(image[row, column], knots, lighting[frame])
        for y in range(2 * radius + 1):
            line = image[min(max(row + y - radius, 0), height - 1)]
            for x in range(2 * radius + 1):
                value = line[np.uint64(min(max(column + x - radius, 0), width - 1))]
                squares[spot, y, x] = _lit(value, knots, lighting[frame]) - centre


@inlined
def _lit(value: np.float32, knots: Floats, lighting: Floats) -> np.float32:
    """But for a constant."""
    total = ZERO
    for knot in range(_KNOTS):
        total += lighting[1 + knot] * max(value, knots[knot])
    return total


def new_pattern(image: Floats, ridge_height: Floats, trusted: Bools) -> Pattern | None:
    """The probes are `trusted` tiles from the darkest to the brightest; None if there are too few."""
    width = image.shape[1]
    tiles = _tiled(np.arange(image.size).reshape(image.shape))
    tiles = tiles[trusted.take(tiles).all(axis=1)]
    if len(tiles) < _TILE_PX:
        return None
    levels = image.take(tiles).mean(axis=1)
    order = np.argsort(levels, kind="stable")
    # A small cell in a large field tells most about the scale, so tiles count by how far they stand out.
    leverage = np.abs(levels[order] - np.median(levels))
    shares = np.cumsum(leverage + leverage.mean() + 1e-9)
    chosen = np.unique(np.searchsorted(shares, (np.arange(_MOST_TILES) + 0.5) / _MOST_TILES * shares[-1]))
    padded = np.pad(image.astype(np.float32), ((0, 0), (0, padded_length(width) - width)), mode="edge")
    knots = np.maximum([0, *np.quantile(levels, _KNOT_QUANTILES)], 0).astype(np.float32)
    return Pattern(padded, knots, ridge_height, np.divmod(tiles[order[chosen]], width))


def _tiled(image: Ints) -> Ints:
    """A row for each whole tile."""
    rows, columns = (side // _TILE_PX for side in image.shape)
    whole = image[: rows * _TILE_PX, : columns * _TILE_PX].reshape(rows, _TILE_PX, columns, _TILE_PX)
    return whole.swapaxes(1, 2).reshape(-1, _TILE_PX**2)
