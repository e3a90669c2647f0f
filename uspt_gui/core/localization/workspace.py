"""The fit's parameters, and its scratch arrays. Every entry holds one value for each of 16 spots."""

from typing import NamedTuple

from uspt_gui.core.arrays import Floats
from uspt_gui.core.kernels import inlined
from uspt_gui.core.lanes.vector import LaneArray, Lanes, as_lanes, single_lanes

# Positions are in pixels from the window's centre. The last two belong to the elliptical shape.
X, Y, LOG_BACKGROUND, LOG_PHOTONS, LOG_WIDTH, STRETCH, SHEAR = range(7)

# What is kept for each pixel of the window, which is indexed [row, column, field].
TABLE_ROW = 0
USED = 1
"""1 or 0."""
SLOPE = 2
"""The background relative to that at the centre."""
OTHERS = 3
"""The light of neighbouring spots."""
EXTRA_VARIANCE = 4
"""Its read variance, less the camera's usual one."""
SPOT = 5
SCORE = 6
CURVATURE = 7


class Workspace(NamedTuple):
    window: LaneArray
    profiles: LaneArray
    """Scratch for a separable shape: axis, pixel edge, derivative."""
    parameters: LaneArray
    gradient: LaneArray
    step: LaneArray
    last_move: LaneArray
    information: LaneArray
    """Lower triangle of minus the Hessian, without the terms in second derivatives of the model."""
    misfit: LaneArray
    """Those terms: the sum of score × d² expected. They average to zero if the model is right."""
    factor: LaneArray
    """Cholesky factor of the matrix that was solved last, with its diagonal inverted."""


def workspace_memory(window_radius: int, parameters: int) -> tuple[Floats, ...]:
    side = 2 * window_radius + 1
    shapes = (side, side, CURVATURE + 1), (2, side + 1, 6), (4, parameters), (3, parameters, parameters)
    return tuple(single_lanes(*shape) for shape in shapes)


@inlined
def workspace_in(memory: tuple[Floats, ...]) -> Workspace:
    vectors, matrices = as_lanes(memory[2]), as_lanes(memory[3])
    return Workspace(
        as_lanes(memory[0]),
        as_lanes(memory[1]),
        vectors[0],
        vectors[1],
        vectors[2],
        vectors[3],
        matrices[0],
        matrices[1],
        matrices[2],
    )


@inlined
def store_vector(sums: tuple[Lanes, ...], vector: LaneArray) -> None:
    for index in range(len(sums)):
        vector[index] = sums[index]


@inlined
def store_triangle(sums: tuple[Lanes, ...], matrix: LaneArray) -> None:
    for row in range(len(matrix)):
        for column in range(row + 1):
            matrix[row, column] = sums[row * (row + 1) // 2 + column]
