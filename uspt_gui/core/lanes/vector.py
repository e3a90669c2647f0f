"""The vector types, their operators, and arrays of them."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from uspt_gui.core.arrays import Floats

intrinsic: Any = extending.intrinsic
"""Untyped, since callers do not pass an intrinsic's first argument."""

DOUBLE_LANES = 8
SINGLE_LANES = 16
_VECTOR_BYTES = 64

Lanes = Any
"""In annotations: one number per lane. Mixed with a plain number, it keeps its own precision."""
Mask = Any
"""In annotations: one truth value per lane, from a comparison. Combine them with `&`, `|` and `~`."""
LaneArray = Any
"""In annotations: an array whose items are `Lanes`, as made by `as_lanes`."""


class LanesType(types.Type):
    def __init__(self, number: Any, count: int) -> None:
        self.number, self.count = number, count
        super().__init__(name=f"{count}x{number}")


class MaskType(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(name=f"{count}xbool")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(
            manager, kind, ir.VectorType(manager.lookup(kind.number).get_value_type(), kind.count)
        )


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: MaskType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(1), kind.count))


DOUBLES = LanesType(types.float64, DOUBLE_LANES)
SINGLES = LanesType(types.float32, SINGLE_LANES)


def _lanes_of(number: Any) -> LanesType:
    return SINGLES if number == types.float32 else DOUBLES


def _common_type(*kinds: Any) -> LanesType | None:
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return vectors.pop() if len(vectors) == 1 and vectors <= {SINGLES, DOUBLES} else None


def _vectors(context: Any, builder: Any, values: Any, kinds: Any, common: Any) -> list[Any]:
    """The values as vectors of the common type, with plain numbers repeated in every lane."""
    index = ir.IntType(32)
    empty = context.get_value_type(common)(None)
    vectors = []
    for value, kind in zip(values, kinds, strict=True):
        if kind != common:
            first = builder.insert_element(empty, context.cast(builder, value, kind, common.number), index(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(index, common.count)(None))
        vectors.append(value)
    return vectors


def _define(
    function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any], gives_mask: bool = False
) -> None:
    """Let `function` take two `Lanes`, or one and a number."""

    def result_type(left: Any, right: Any) -> Any:
        common = _common_type(left, right)
        return MaskType(common.count) if common and gives_mask else common

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(
            builder, *_vectors(context, builder, values, signature.args, _common_type(*signature.args))
        )

    type_callable(function)(lambda context: result_type)
    for operands in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *operands)(lower)


def _define_within(function: Callable[..., Any], kind: type, operands: int, instruction: str) -> None:
    """Let `function` take and give values of one kind, by one instruction."""

    def unary(value: Any) -> Any:
        return value if isinstance(value, kind) else None

    def binary(left: Any, right: Any) -> Any:
        return unary(left) if left == right else None

    type_callable(function)(lambda context: unary if operands == 1 else binary)
    lower_builtin(function, *[kind] * operands)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values)
    )


def _arithmetic(instruction: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=("contract",))


def _comparison(order: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.fcmp_ordered(order, left, right)


def _choice(order: str) -> Callable[[Any, Any, Any], Any]:
    """If either is NaN, the second is chosen."""
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(order, left, right), left, right)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, "i" + _name), _arithmetic(_instruction))
for _name, _order in {"lt": "<", "gt": ">", "eq": "=="}.items():
    _define(getattr(operator, _name), _comparison(_order), gives_mask=True)
_define(min, _choice("<"))
_define(max, _choice(">"))
_define_within(operator.neg, LanesType, 1, "fneg")
_define_within(operator.invert, MaskType, 1, "not_")
_define_within(operator.and_, MaskType, 2, "and_")
_define_within(operator.or_, MaskType, 2, "or_")


@intrinsic
def spread(typing_context: Any, number: Any) -> Any:
    """The same number in every lane: 16 singles for a float32, or else 8 doubles."""
    kind = _lanes_of(number)
    return kind(number), lambda context, builder, _, values: _vectors(
        context, builder, values, [number], kind
    )[0]


@intrinsic
def where(typing_context: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    kind = SINGLES if mask.count == SINGLE_LANES else DOUBLES

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_vectors(context, builder, values[1:], signature.args[1:], kind))

    return kind(mask, chosen, otherwise), lower


@intrinsic
def any_lane(typing_context: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(mask.count)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), lower


@intrinsic
def as_lanes(typing_context: Any, array: Any) -> Any:
    """View a C-ordered array whose last axis is the lanes. The caller must keep the array alive."""
    if array.dtype not in (types.float32, types.float64) or array.layout != "C":
        return None
    view_type = types.Array(_lanes_of(array.dtype), array.ndim - 1, "C", aligned=False)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        view = context.make_array(view_type)(context, builder)
        context.populate_array(
            view,
            data=builder.bitcast(source.data, view.data.type),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=_VECTOR_BYTES,
            meminfo=None,  # no reference counting in the inner loops
        )
        return view._getvalue()

    return view_type(array), lower


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), context.get_value_type(SINGLES).as_pointer())


def _is_single_row(array: Any) -> bool:
    return (array.dtype, array.ndim, array.layout) == (types.float32, 1, "C")


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """array[start : start + 16] of a float32 row. Bounds are not checked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return (SINGLES(array, types.intp), lower) if _is_single_row(array) else None


@intrinsic
def store(typing_context: Any, array: Any, start: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, SINGLES), lower) if _is_single_row(array) else None


def padded_length(length: int) -> int:
    """Rounded up to whole vectors of singles."""
    return -(-length // SINGLE_LANES) * SINGLE_LANES


def single_lanes(*shape: int) -> Floats:
    """Zeros for `as_lanes`, placed so that no vector straddles two cache lines."""
    size = math.prod(shape) * SINGLE_LANES
    memory = np.zeros(size + SINGLE_LANES, np.float32)
    start = -memory.__array_interface__["data"][0] % _VECTOR_BYTES // memory.itemsize
    return memory[start : start + size].reshape(*shape, SINGLE_LANES)
