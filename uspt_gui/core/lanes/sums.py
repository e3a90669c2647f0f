"""Running sums held in tuples of `Lanes`, which stay in registers where an array would not."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from uspt_gui.core.lanes.vector import SINGLES, intrinsic

_FUSED = ("contract",)


@intrinsic(prefer_literal=True)
def zero_sums(typing_context: Any, count: Any) -> Any:
    """`count`, a constant, single-precision zeros."""
    kind = types.UniTuple(SINGLES, count.literal_value)
    return kind(count), lambda context, *_: context.get_constant_null(kind)


@intrinsic
def sum_lanes(typing_context: Any, value: Any) -> Any:
    """The sum of 16 singles, always taken in the same order."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        while vector.type.count > 1:
            half = vector.type.count // 2
            orders = (ir.VectorType(ir.IntType(32), half)(list(range(at, at + half))) for at in (0, half))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, order) for order in orders))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return (types.float32(value), lower) if value == SINGLES else None


def _added(context: Any, builder: Any, kind: Any, sums: Any, factors: list[tuple[Any, Any]]) -> Any:
    pairs = zip(cgutils.unpack_tuple(builder, sums), factors, strict=True)
    items = [builder.fadd(total, builder.fmul(*pair, flags=_FUSED), flags=_FUSED) for total, pair in pairs]
    return context.make_tuple(builder, kind, items)


@intrinsic
def add_scaled(typing_context: Any, sums: Any, weight: Any, terms: Any) -> Any:
    """sums + weight × terms."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        factors = [(values[1], term) for term in cgutils.unpack_tuple(builder, values[2])]
        return _added(context, builder, sums, values[0], factors)

    return sums(sums, weight, terms), lower


@intrinsic
def add_outer(typing_context: Any, sums: Any, weight: Any, terms: Any) -> Any:
    """sums + weight × terms termsᵀ, where `sums` is a lower triangle row by row."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        items = cgutils.unpack_tuple(builder, values[2])
        weighted = [builder.fmul(values[1], item) for item in items]
        factors = [(weighted[row], items[column]) for row in range(len(items)) for column in range(row + 1)]
        return _added(context, builder, sums, values[0], factors)

    return sums(sums, weight, terms), lower
