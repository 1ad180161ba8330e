"""Vectors stored as bfloat16, the upper half of each float, for tables that the caches could not otherwise hold.

Lanes n and n + 8 share a 32-bit word. The word itself is the second, whose upper half is rounded with the lower half in
mind, so one shift unpacks all sixteen. Offsets count values, as in `simd`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from rtsep.arrays import Floats
from rtsep.engine.jit.simd import LANES, VECTOR, aligned_zeros, pointer_to, shuffle, vector

Packed = NDArray[np.uint16]

_HALF = LANES // 2
_WORDS = ir.VectorType(ir.IntType(32), _HALF)
_SHIFT, _UPPER, _ROUNDING = (ir.Constant(_WORDS, [value] * _HALF) for value in (16, -0x10000, 0x8000))


def packed_zeros(*shape: int) -> Packed:
    return aligned_zeros(int(np.prod(shape)) // 2).view(np.uint16).reshape(shape)


def unpacked(values: Packed) -> Floats:
    words = values.view(np.uint32).reshape(-1, _HALF)
    return np.concatenate([words << 16, words], axis=1).view(np.float32).reshape(values.shape)


def _is_packed(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.uint16 and array.layout == "C"


@intrinsic
def _load(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = builder.load(pointer_to(_WORDS, context, builder, signature.args[0], *args), align=2, typ=_WORDS)
        both = shuffle(builder, builder.shl(words, _SHIFT), words, range(LANES))
        return builder.bitcast(both, VECTOR)

    return (vector(array, types.intp), generate) if _is_packed(array) else None


@intrinsic
def _store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        halves = (shuffle(builder, args[2], args[2], range(first, first + _HALF)) for first in (0, _HALF))
        low, high = (builder.add(builder.bitcast(half, _WORDS), _ROUNDING) for half in halves)
        low = builder.lshr(low, _SHIFT)
        words = builder.or_(low, builder.and_(builder.sub(high, low), _UPPER))
        builder.store(words, pointer_to(_WORDS, context, builder, signature.args[0], args[0], args[1]), align=2)

    return (types.none(array, types.intp, vector), generate) if _is_packed(array) else None


@intrinsic
def _prefetch(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, flag = pointer_to(ir.IntType(8), context, builder, signature.args[0], *args), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        to_read, into_every_cache, as_data = flag(0), flag(3), flag(1)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, to_read, into_every_cache, as_data])

    return (types.none(array, types.intp), generate) if _is_packed(array) else None


prefetch: Callable[[Packed, int], None] = _prefetch
load_packed: Callable[[Packed, int], Any] = _load
store_packed: Callable[[Packed, int, Any], None] = _store
