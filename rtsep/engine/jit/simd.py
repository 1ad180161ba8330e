"""Sixteen floats as one value inside kernels, for loops that must vectorise whatever LLVM can prove.

LLVM splits a vector into as many registers as the processor needs, so this runs everywhere. Offsets count
floats from the start of a C-contiguous float32 array of any shape, and are not checked.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from rtsep.arrays import Floats

LANES = 16

VECTOR = ir.VectorType(ir.FloatType(), LANES)
_LANE = ir.IntType(32)


def whole_vectors(count: int) -> int:
    """Round up to a multiple of LANES."""
    return -(-count // LANES) * LANES


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, already paged in: a vector that straddles two lines costs double."""
    size = int(np.prod(shape))
    memory = np.full(size + LANES, 0, np.float32)
    start = -memory.ctypes.data // 4 % LANES
    return memory[start : start + size].reshape(shape)


def aligned(values: Any) -> Floats:
    copy = aligned_zeros(*np.shape(values))
    copy[...] = values
    return copy


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="rtsep.vector")


vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def _is_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def pointer_to(kind: Any, context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())


def shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_LANE, len(lanes)), list(lanes)))


@intrinsic
def _load(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(pointer_to(VECTOR, context, builder, signature.args[0], *args), align=4, typ=VECTOR)

    return (vector(array, types.intp), generate) if _is_floats(array) else None


@intrinsic
def _store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], pointer_to(VECTOR, context, builder, signature.args[0], args[0], args[1]), align=4)

    return (types.none(array, types.intp, vector), generate) if _is_floats(array) else None


@intrinsic
def _store_quarters(_: Any, array: Any, offset: Any, step: Any, value: Any) -> Any:
    """Store each four lanes `step` after the last four."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        at = args[1]
        for first in range(0, LANES, 4):
            quarter = shuffle(builder, args[3], args[3], range(first, first + 4))
            builder.store(quarter, pointer_to(quarter.type, context, builder, signature.args[0], args[0], at), align=4)
            at = builder.add(at, args[2])

    return (types.none(array, types.intp, types.intp, vector), generate) if _is_floats(array) else None


@intrinsic
def _splat(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(ir.Constant(VECTOR, None), args[0], _LANE(0))
        return shuffle(builder, first, first, [0] * LANES)

    return vector(types.float32), generate


@intrinsic
def _total(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        folded = args[0]
        for half in (8, 4, 2, 1):
            folded = builder.fadd(folded, shuffle(builder, folded, folded, [lane ^ half for lane in range(LANES)]))
        return builder.extract_element(folded, _LANE(0))

    return types.float32(vector), generate


@intrinsic
def _root(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sqrt = cgutils.get_or_insert_function(builder.module, ir.FunctionType(VECTOR, [VECTOR]), "llvm.sqrt.v16f32")
        return builder.call(sqrt, args)

    return vector(vector), generate


def _of_two(build: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def operation(_: Any, first: Any, second: Any) -> Any:
        return vector(vector, vector), lambda context, builder, signature, args: build(builder, *args)

    return operation


def _pick(lanes: Any) -> Any:
    """A function of two vectors that picks these of their 32 lanes."""
    chosen = list(lanes)
    return _of_two(lambda builder, first, second: shuffle(builder, first, second, chosen))


def _define(symbol: Any, instruction: str) -> None:
    operation = _of_two(lambda builder, first, second: getattr(builder, instruction)(first, second, flags=["contract"]))

    @overload(symbol, jit_options={"forceinline": True})
    def _(first: Any, second: Any) -> Any:
        if first == second == vector:

            def apply(first: Any, second: Any) -> Any:
                return operation(first, second)

            return apply
        return None


for _symbol in ("add", "sub", "mul", "truediv"):
    for _form in (_symbol, "i" + _symbol):
        _define(getattr(operator, _form), "f" + _symbol.removeprefix("true"))

load: Callable[[Floats, int], Any] = _load
store: Callable[[Floats, int, Any], None] = _store
store_quarters: Callable[[Floats, int, int, Any], None] = _store_quarters
splat: Callable[[Any], Any] = _splat
total: Callable[[Any], np.float32] = _total
root: Callable[[Any], Any] = _root
larger = _of_two(lambda builder, first, second: builder.select(builder.fcmp_ordered(">", first, second), first, second))
evens = _pick(range(0, 2 * LANES, 2))
odds = _pick(range(1, 2 * LANES, 2))
zip_low = _pick(lane // 2 + lane % 2 * LANES for lane in range(LANES))
zip_high = _pick((LANES + lane) // 2 + lane % 2 * LANES for lane in range(LANES))
# The same within each four lanes, which every processor does in one instruction.
zip_low_fours = _pick(lane // 4 * 4 + lane % 4 // 2 + lane % 2 * LANES for lane in range(LANES))
zip_high_fours = _pick(lane // 4 * 4 + lane % 4 // 2 + lane % 2 * LANES + 2 for lane in range(LANES))
backwards = _pick(reversed(range(LANES)))  # of its first argument
