"""Filling and copying C-contiguous arrays inside kernels, where `a[:] = b` would need Numba's runtime.

They take arrays of any shape, and compile in a fraction of the time that a loop does.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from rtsep.arrays import Floats


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C"


@intrinsic
def _zero(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        made = context.make_array(array)(context, builder, args[0])
        cgutils.memset(builder, made.data, builder.mul(made.nitems, made.itemsize), ir.IntType(8)(0))

    return (types.none(array), generate) if _is_contiguous(array) else None


@intrinsic
def _fill(_: Any, array: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        made = context.make_array(array)(context, builder, args[0])
        with cgutils.for_range(builder, made.nitems) as loop:
            builder.store(args[1], builder.gep(made.data, [loop.index]))

    return (types.none(array, array.dtype), generate) if _is_contiguous(array) else None


@intrinsic
def _copy(_: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        old, new = (
            context.make_array(kind)(context, builder, arg) for kind, arg in zip(signature.args, args, strict=True)
        )
        count = builder.select(builder.icmp_signed("<", old.nitems, new.nitems), old.nitems, new.nitems)
        cgutils.raw_memmove(builder, new.data, old.data, count, new.itemsize)

    alike = _is_contiguous(source) and _is_contiguous(target) and source.dtype == target.dtype
    return (types.none(source, target), generate) if alike else None


zero: Callable[[NDArray[Any]], None] = _zero
fill: Callable[[NDArray[Any], Any], None] = _fill
copy: Callable[[NDArray[Any], NDArray[Any]], None] = _copy  # from, to: as much as both hold; they may overlap


@intrinsic
def _frames_at(_: Any, samples: Any, frames: Any, channels: Any) -> Any:
    """A driver's buffer as (frames, channels). Unlike `numba.carray`, this needs none of Numba's runtime."""
    kind = types.Array(samples.dtype, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        size = context.get_constant(types.intp, kind.dtype.bitwidth // 8)
        strides = builder.mul(arguments[2], size), size
        context.populate_array(
            array, data=arguments[0], shape=arguments[1:], strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()

    return kind(samples, types.intp, types.intp), generate


frames_at: Callable[[Any, int, int], Floats] = _frames_at
