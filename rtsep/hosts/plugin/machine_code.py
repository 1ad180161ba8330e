"""The plugin's kernel as an object file that needs nothing but the C library. This leans on Numba's private interface.

The engine in it is the very code that the library runs, taken after Numba has optimised it.
"""

import functools
import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock

from rtsep.engine.jit.cache import read_sealed, sealed
from rtsep.engine.jit.compiler import cached_with_callees
from rtsep.engine.jit.shared_kernels import PUBLISHED, symbol_of
from rtsep.engine.processor import kernel as library
from rtsep.engine.processor.noting import take_notes
from rtsep.errors import RtsepError
from rtsep.hosts.plugin.kernel import process
from rtsep.hosts.plugin.rig import Rig
from rtsep.hosts.plugin.targets import Cpu, Platform, choose_cpus, this_platform
from rtsep.io.atomic import whole_or_nothing


def kernel_symbol(cpu: Cpu) -> str:
    return "rtsep_process_" + cpu.name.replace("-", "_")


def object_code(rig: Rig, target: Platform, cpu: Cpu) -> bytes:
    """It serves every rig, since they all have one type, and so it is kept in Numba's cache."""
    arguments = rig.processor, rig.block, rig.signals, rig.mix, rig.stems
    signatures = numba.typeof(rig), tuple(map(numba.typeof, arguments))
    key = repr((numba.__version__, llvmlite.__version__, llvm.get_host_cpu_name(), signatures, target, cpu))
    with cached_with_callees(object_code) as has_cache:
        cached = Path(numba.config.CACHE_DIR, f"plugin-{hashlib.sha256(key.encode()).hexdigest()[:16]}.o")
    if has_cache and (code := read_sealed(cached)):
        return code
    code = _emit(_whole_module(*signatures).clone(), target, cpu)
    if has_cache:
        with suppress(RtsepError), whole_or_nothing(cached) as temporary:
            temporary.write_bytes(sealed(code))
    return code


class _Linker(JITCodeLibrary):
    """Links a compiled kernel into a module, but neither optimises the result nor loads it into this process."""

    def link(self, module: llvm.ModuleRef, library: JITCodeLibrary) -> None:
        self._final_module = module
        self.add_linking_library(library)
        with global_compiler_lock:
            self.finalize()

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def _whole_module(rig_type: Any, processor_types: tuple[Any, ...]) -> llvm.ModuleRef:
    """One public function, `process`, with all that it calls."""
    state, entry = processor_types[0].members, _compiled(process, (rig_type, *[numba.int64] * 3))
    callees = {
        symbol_of(library.process): _compiled(library.process, processor_types),
        symbol_of(take_notes): _compiled(take_notes, (state["stream"], state["transcriber"])),
        **dict(reversed(PUBLISHED.items())),
    }
    module = llvm.parse_assembly(entry.library.get_llvm_str())
    module.get_function(entry.fndesc.llvm_func_name).name = process.__name__
    host = this_platform()
    machine = _target_machine(host, choose_cpus(host, portable=False)[0])

    _hide_all_but_the_entry(module)
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)

    for symbol, callee in callees.items():
        module.get_function(symbol).name = callee.fndesc.llvm_func_name
        _Linker(callee.library.codegen, "plugin").link(module, callee.library)

    _hide_all_but_the_entry(module)
    pruning = llvm.create_new_module_pass_manager()
    pruning.add_global_dead_code_eliminate_pass()
    pruning.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return module


def _compiled(kernel: Any, signature: tuple[Any, ...]) -> Any:
    kernel.compile(signature)
    return kernel.overloads[signature]


def _hide_all_but_the_entry(module: llvm.ModuleRef) -> None:
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != process.__name__:
            value.linkage = "internal"


def _emit(module: llvm.ModuleRef, target: Platform, cpu: Cpu) -> bytes:
    machine, entry = _target_machine(target, cpu), module.get_function(process.__name__)
    entry.name, entry.visibility = kernel_symbol(cpu), "hidden"  # or one plugin could call another's
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    # Numba's records of exceptions name their source files, and the builder's folders are nobody else's business.
    folder = os.fsencode(Path(__file__).parents[2])
    return machine.emit_object(module).replace(folder, b"rtsep".rjust(len(folder)))


def _target_machine(target: Platform, cpu: Cpu) -> llvm.TargetMachine:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    return llvm.Target.from_triple(target.triple).create_target_machine(
        cpu=cpu.name, features=",".join(cpu.features), opt=3, reloc="pic", codemodel="small"
    )
