"""Small symmetric linear systems, one per lane."""

from uspt_gui.core.kernels import ONE, ZERO, inlined
from uspt_gui.core.lanes.functions import sqrt
from uspt_gui.core.lanes.vector import LaneArray, Lanes, Mask, spread, where


@inlined
def factorize(matrix: LaneArray) -> Mask:
    """Replace a lower triangle by its Cholesky factor, diagonal inverted; true where that exists."""
    definite = spread(ONE) > 0
    for row in range(len(matrix)):
        for column in range(row + 1):
            value = matrix[row, column]
            for inner in range(column):
                value -= matrix[row, inner] * matrix[column, inner]
            if column < row:
                matrix[row, column] = value * matrix[column, column]
            else:
                definite = definite & (value > 0)
                matrix[row, row] = 1 / sqrt(where(value > 0, value, 1))
    return definite


@inlined
def solve(factor: LaneArray, right_side: LaneArray, solution: LaneArray) -> None:
    size = len(solution)
    for row in range(size):
        value = right_side[row]
        for column in range(row):
            value -= factor[row, column] * solution[column]
        solution[row] = value * factor[row, row]
    for row in range(size - 1, -1, -1):
        value = solution[row]
        for later in range(row + 1, size):
            value -= factor[later, row] * solution[later]
        solution[row] = value * factor[row, row]


@inlined
def invert_diagonal(factor: LaneArray, scratch: LaneArray, diagonal: LaneArray) -> Lanes:
    """Fill the diagonal of the factorized matrix's inverse, and return that inverse's entry [1, 0]."""
    for index in range(len(diagonal) - 1, -1, -1):
        for other in range(len(diagonal)):
            scratch[other] = spread(ONE if other == index else ZERO)
        solve(factor, scratch, scratch)
        diagonal[index] = scratch[index]
    return scratch[1]


@inlined
def dot(first: LaneArray, second: LaneArray) -> Lanes:
    total = spread(ZERO)
    for index in range(len(first)):
        total += first[index] * second[index]
    return total
