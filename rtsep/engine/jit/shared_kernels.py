"""Calling a kernel's machine code where it already lies, from another kernel.

Called by name, a kernel is copied into its caller and compiled again. Called by address, the engine is compiled once,
and a live show runs the very code that a file does.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def address_of(kernel: Any, *arguments: Any) -> int:
    """Compile or load a kernel that returns nothing, for arguments like these."""
    signature = tuple(map(numba.typeof, arguments))
    kernel.compile(signature)
    compiled = kernel.overloads[signature]
    if compiled.signature.return_type != types.none:
        raise TypeError(f"{kernel.__name__} returns a value")
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """`call_at(address, (a, b))`. The arguments must have the types that `address_of` was given."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(types.none, tuple(arguments))
        return _call(context, builder, builder.inttoptr(values[0], ir.PointerType(kind)), arguments, values[1])

    return types.void(types.intp, arguments), generate


def publish(symbol: str, kernel: Any, *arguments: Any) -> None:
    """Give the kernel's code a name. This must come before any kernel that calls it `by_symbol` is loaded."""
    if llvm.address_of_symbol(symbol) is None:
        llvm.add_symbol(symbol, address_of(kernel, *arguments))


def by_symbol(symbol: str) -> Any:
    """A function for kernels, `call((a, b))`, that leaves its callee to the linker. Unlike an address, a name can be
    kept in the cache and in a plugin's state."""

    @intrinsic
    def call(_: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = context.call_conv.get_function_type(types.none, tuple(arguments))
            function = cgutils.get_or_insert_function(builder.module, kind, symbol)
            return _call(context, builder, function, arguments, values[0])

        return types.void(arguments), generate

    return call


def _call(context: Any, builder: Any, function: Any, kinds: Any, values: Any) -> Any:
    convention, unpacked = context.call_conv, cgutils.unpack_tuple(builder, values)
    status, _ = convention.call_function(builder, function, types.none, tuple(kinds), unpacked)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return context.get_dummy_value()
