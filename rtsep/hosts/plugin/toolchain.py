"""Compiling the C, and linking it with the kernels into one library that is both plugins."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.hosts.plugin.targets import Platform, this_platform

C_FOLDER = Path(__file__).with_name("c")

_ZIG_REMEDY = 'pip install "rtsep[ziglang]"'
_SYSTEM_REMEDIES = {"linux": "apt install gcc libc6-dev", "macos": "xcode-select --install", "windows": "MinGW-w64"}
_ZIG_TARGETS = {"linux": "linux-gnu.2.17", "macos": "macos.11.0", "windows": "windows-gnu"}  # old, to run anywhere
_FLAGS = ["-std=c11", "-O2", "-shared", "-fPIC", "-fvisibility=hidden"]
# With -z now, the audio thread never waits for the dynamic linker.
_SYSTEM_FLAGS = {"linux": ["-lm", "-ldl", "-Wl,-z,now", "-Wl,-z,defs"], "macos": [], "windows": []}


def find_compiler(target: Platform, *, portable: bool) -> list[str]:
    """$CC, or else the system's, or else Zig. A portable build prefers Zig, which can link for older systems."""
    if chosen := shlex.split(os.environ.get("CC", ""), posix=os.name == "posix"):
        if not shutil.which(chosen[0]):
            raise RtsepError(f"CC names {chosen[0]!r}, which is not a program here. Correct or unset it.")
        return chosen
    system = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None) if target == this_platform() else None
    if importlib.util.find_spec("ziglang") and (portable or not system):
        zig_target = f"{target.machine}-{_ZIG_TARGETS[target.system]}"
        return [sys.executable, "-m", "ziglang", "cc", "-target", zig_target, "-s"]
    if not system:
        raise RtsepError(
            f"Building a plugin needs a C compiler, and there is none. Run {_ZIG_REMEDY}, "
            f"or install the system's ({_SYSTEM_REMEDIES[target.system]})."
        )
    return [system]


def link(compiler: Sequence[str], target: Platform, description: str, objects: Sequence[bytes]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="rtsep-") as scratch:
        inputs = {"description.c": description.encode()} | {f"kernel{n}.o": code for n, code in enumerate(objects)}
        for name, content in inputs.items():
            Path(scratch, name).write_bytes(content)
        library = Path(scratch, "plugin" + target.library_suffix)
        sources = [f"-I{C_FOLDER}", *map(str, sorted(C_FOLDER.glob("*.c"))), *inputs]
        command = [*compiler, *_FLAGS, *sources, "-o", library.name, *_SYSTEM_FLAGS[target.system]]
        done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, errors="replace")
        if done.returncode or not library.exists():
            lines = done.stderr.strip().splitlines() or [f"exit status {done.returncode}"]
            cause = next((line for line in lines if "error" in line.lower()), lines[-1])
            raise RtsepError(
                f"The C compiler failed: {cause.strip()}. Set CC to another, or run {_ZIG_REMEDY} and add --portable."
            )
        return library.read_bytes()
