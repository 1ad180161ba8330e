"""Optimising a kernel once, with all that it calls. This leans on Numba's private interface.

Left to itself, Numba optimises every function and makes machine code of it, and then does both again inside each of
its callers. For a stream, whose calls nest six deep, that takes minutes.
"""

import gc
import re
import types
from collections.abc import Callable
from typing import Any

import llvmlite
import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

_MOST_BLOCKS = 12  # of a function that may be inlined: one huge function is slow to compile, and no faster to run
# Numba's own, for what no kernel has: closures, array expressions, `with` blocks, and inlining before LLVM does it.
_NEEDLESS_PASSES = {
    "inline_closure_likes",
    "nopython_rewrites",
    "with_lifting",
    "inline_inlinables",
    "inline_overloads",
}
_CAN_ADD_ATTRIBUTES = tuple(map(int, llvmlite.__version__.split(".")[:2])) >= (0, 48)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        """Numba would set up its passes again for each function, even for one that is only declared."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class _Part(_Library):
    """Code that only waits to be linked into a kernel."""

    codegen = types.SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _Whole(_Library):
    """Machine code with its own copies of all that it calls, so that the first run rounds as later ones do."""

    def _optimize_final_module(self) -> None:
        large = []
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
                if b"alwaysinline" not in b" ".join(function.attributes) and len(list(function.blocks)) > _MOST_BLOCKS:
                    large.append(function)
        self._final_module: llvm.ModuleRef = _never_inlining(self._final_module, large)
        # Unrolled loops take longer to compile and run no faster: the hot ones are written in vectors by hand.
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _never_inlining(module: llvm.ModuleRef, functions: list[llvm.ValueRef]) -> llvm.ModuleRef:
    if _CAN_ADD_ATTRIBUTES:
        for function in functions:
            function.add_function_attribute("noinline")
        return module
    # An older llvmlite, such as the last for Intel Macs, puts the attribute on the return value, and LLVM aborts.
    names = {function.name for function in functions}
    definition = re.compile(
        r'^(define [^@]*@"?([^"(]+)"?\(.*\)(?: \w*unnamed_addr)?)(?=( #\d+)?( !.*)? \{$)', re.MULTILINE
    )
    marked = llvm.parse_assembly(
        definition.sub(lambda found: found[1] + " noinline" * (found[2] in names), str(module))
    )
    marked.name = module.name
    return marked


class WholeCompiler(Compiler):
    library: type[JITCodeLibrary] = _Whole

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in _NEEDLESS_PASSES]
        return [pipeline]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # Numba makes millions of small objects, and each collection would visit them all
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class PartCompiler(WholeCompiler):
    library = _Part


class Kernel(CPUDispatcher):
    """Whole for Python, and a part for other kernels."""

    part: CPUDispatcher

    @property
    def _numba_type_(self) -> Any:
        return self.part._numba_type_
