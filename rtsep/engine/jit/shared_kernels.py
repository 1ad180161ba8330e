"""Calling a kernel's machine code where it already lies, from another kernel.

Called by name, a kernel is copied into its caller and compiled again. Called by address, the engine is compiled once,
and a live show runs the very code that a file does.
"""

from collections.abc import Mapping
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from rtsep.engine.jit.parallel import compile_on_all_cores

PUBLISHED: dict[str, Any] = {}  # each symbol's compiled kernel, callees before their callers


def address_of(kernel: Any, *arguments: Any) -> int:
    """Compile or load a kernel that returns nothing, for arguments like these."""
    signature = tuple(map(numba.typeof, arguments))
    kernel.compile(signature)
    compiled = kernel.overloads[signature]
    if compiled.signature.return_type != types.none:
        raise TypeError(f"{kernel.__name__} returns a value")
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def symbol_of(kernel: Any) -> str:
    return f"{kernel.__module__}.{kernel.__name__}".replace(".", "_")


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """`call_at(address, (a, b))`. The arguments must have the types that `address_of` was given."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(types.none, tuple(arguments))
        return _call(context, builder, builder.inttoptr(values[0], ir.PointerType(kind)), arguments, values[1])

    return types.void(types.intp, arguments), generate


def publish(calls: Mapping[Any, tuple[Any, ...]]) -> None:
    """Give each kernel's code, for arguments like these, its symbol. Callees come before their callers."""
    if all(symbol_of(kernel) in PUBLISHED for kernel in calls):
        return
    signatures = {kernel: tuple(map(numba.typeof, arguments)) for kernel, arguments in calls.items()}
    with global_compiler_lock:
        for kernel in compile_on_all_cores({symbol_of(kernel): (kernel, signatures[kernel]) for kernel in calls}):
            llvm.add_symbol(symbol_of(kernel), address_of(kernel, *calls[kernel]))
            PUBLISHED[symbol_of(kernel)] = kernel.overloads[signatures[kernel]]


def by_symbol(kernel: Any) -> Any:
    """A function for kernels, `call((a, b))`, that leaves this one to the linker. Unlike an address, a symbol can be
    kept in the cache and in a plugin. It must be published before a caller is loaded."""

    @intrinsic
    def call(_: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = context.call_conv.get_function_type(types.none, tuple(arguments))
            function = cgutils.get_or_insert_function(builder.module, kind, symbol_of(kernel))
            return _call(context, builder, function, arguments, values[0])

        return types.void(arguments), generate

    return call


def _call(context: Any, builder: Any, function: Any, kinds: Any, values: Any) -> Any:
    convention, unpacked = context.call_conv, cgutils.unpack_tuple(builder, values)
    status, _ = convention.call_function(builder, function, types.none, tuple(kinds), unpacked)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return context.get_dummy_value()
