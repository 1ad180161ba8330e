"""Counters by which one thread tells another how far it has written, with no lock."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rtsep.arrays import Ints
from rtsep.engine.jit.compiler import kernel


def _word(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return cgutils.gep(builder, array.data, arguments[1])


@intrinsic
def _load_acquire(_: Any, words: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_word(context, builder, signature, arguments), "acquire", 8)

    return types.int64(words, types.intp), generate


@intrinsic
def _store_release(_: Any, words: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store_atomic(arguments[2], _word(context, builder, signature, arguments), "release", 8)
        return context.get_dummy_value()

    return types.void(words, types.intp, types.int64), generate


@kernel
def acquire(counter: Ints) -> int:
    """Read a counter. All that its writer stored before `release` is then visible, on ARM as on x86."""
    return _load_acquire(counter, 0)


@kernel
def release(counter: Ints, value: int) -> None:
    _store_release(counter, 0, value)
