"""Calling a kernel's machine code where it already lies, from another kernel.

Called by name, a kernel is copied into its caller and compiled again. Called by address, the engine is compiled once,
and a live show runs the very code that a file does.
"""

from typing import Any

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
        convention, kinds = context.call_conv, tuple(arguments)
        function = builder.inttoptr(values[0], ir.PointerType(convention.get_function_type(types.none, kinds)))
        status, _ = convention.call_function(
            builder, function, types.none, kinds, cgutils.unpack_tuple(builder, values[1])
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.void(types.intp, arguments), generate
