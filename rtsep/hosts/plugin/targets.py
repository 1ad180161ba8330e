"""The systems and CPUs that a plugin can be built for."""

import platform
import sys
from typing import NamedTuple

import llvmlite.binding as llvm

from rtsep.errors import RtsepError

_SYSTEMS = {"linux": "linux", "darwin": "macos", "win32": "windows"}
_MACHINES = {"x86_64": "x86_64", "amd64": "x86_64", "aarch64": "aarch64", "arm64": "aarch64"}
_TRIPLES = {"linux": "unknown-linux-gnu", "macos": "apple-macosx11.0", "windows": "w64-windows-gnu"}

# The only extensions of x86-64 that a plugin may use, with their bits in the three words that c/cpu.c reads by CPUID.
_FEATURE_BITS = (
    {"sse3": 0, "ssse3": 9, "fma": 12, "sse4.1": 19, "sse4.2": 20, "movbe": 22, "popcnt": 23, "avx": 28, "f16c": 29},
    {"bmi": 3, "avx2": 5, "bmi2": 8, "avx512f": 16, "avx512dq": 17, "avx512cd": 28, "avx512bw": 30, "avx512vl": 31},
    {"lzcnt": 5},
)
_CHECKED = frozenset().union(*_FEATURE_BITS)
_NEED_NO_CHECK = {"64bit", "cmov", "cx8", "fxsr", "mmx", "sse", "sse2", "evex512"}  # the last is a part of avx512f


class Platform(NamedTuple):
    system: str  # linux, macos or windows
    machine: str  # x86_64 or aarch64

    @property
    def triple(self) -> str:
        return f"{self.machine}-{_TRIPLES[self.system]}"

    @property
    def library_suffix(self) -> str:
        return {"linux": ".so", "macos": ".dylib", "windows": ".dll"}[self.system]


class Cpu(NamedTuple):
    name: str  # LLVM's
    features: tuple[str, ...] = ()  # as "+avx" or "-avx"

    @property
    def cpuid_words(self) -> list[int]:
        return [sum(1 << bit for name, bit in word.items() if f"+{name}" in self.features) for word in _FEATURE_BITS]


def this_platform() -> Platform:
    system, machine = _SYSTEMS.get(sys.platform), _MACHINES.get(platform.machine().lower())
    if not (system and machine):
        raise RtsepError(
            f"Cannot build a plugin on {sys.platform} for {platform.machine()}. "
            "Use Linux, macOS or Windows, on x86-64 or ARM64."
        )
    return Platform(system, machine)


def choose_cpus(target: Platform, *, portable: bool) -> list[Cpu]:
    """Those to make code for, the fastest first. A plugin runs the first that its machine can."""
    if target.machine != "x86_64":
        return [Cpu("generic")]  # every ARM64 CPU has NEON
    if portable:
        with_avx512 = tuple(f"+{name}" for name in sorted(_CHECKED))
        with_avx2 = tuple(feature for feature in with_avx512 if "avx512" not in feature)
        return [Cpu("x86-64-v4", with_avx512), Cpu("x86-64-v3", with_avx2), Cpu("x86-64")]
    usable = _CHECKED | _NEED_NO_CHECK
    found = sorted(llvm.get_host_cpu_features().items())
    features = tuple(("+" if present and name in usable else "-") + name for name, present in found)
    return [Cpu(llvm.get_host_cpu_name(), features)]
