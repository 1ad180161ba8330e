"""Memory that C code hands over, as an array."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic

from rtsep.arrays import Floats


@intrinsic
def _frames_at(_: Any, samples: Any, frames: Any, channels: Any) -> Any:
    """A driver's buffer as (frames, channels). Unlike `numba.carray`, this needs none of Numba's runtime."""
    kind = types.Array(samples.dtype, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, size = (
            context.make_array(kind)(context, builder),
            context.get_constant(types.intp, kind.dtype.bitwidth // 8),
        )
        strides = builder.mul(arguments[2], size), size
        context.populate_array(
            array, data=arguments[0], shape=arguments[1:], strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()

    return kind(samples, types.intp, types.intp), generate


frames_at: Callable[[Any, int, int], Floats] = _frames_at
