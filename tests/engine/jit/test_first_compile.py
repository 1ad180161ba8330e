import os
import subprocess
import sys

import pytest

PROGRAM = """
from rtsep.io import console
from rtsep.engine.jit.compiler import kernel

@kernel
def twice(x):
    return 2 * x

with console.compiling():
    print(twice(21))
"""


def test_it_is_announced_and_happens_once_with_no_home_and_no_room_beside_the_code(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "__pycache__").touch()  # a file in the way stops even root, whom permissions do not
    (tmp_path / "temporary").mkdir()
    environment = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    environment |= {"HOME": os.devnull, "TMPDIR": str(tmp_path / "temporary")}
    command = [sys.executable, tmp_path / "program.py"]
    first, second = (subprocess.run(command, env=environment, capture_output=True, text=True) for _ in range(2))
    assert (first.stdout, second.stdout) == ("42\n", "42\n"), first.stderr
    assert "Compiling" in first.stderr
    assert second.stderr == ""


INTERRUPTED = """
import signal, time
from llvmlite.binding import ExecutionEngine
from numba import njit
from rtsep.io.interrupts import unwind_on_signals

usual = ExecutionEngine._find_module_ptr

def interrupt(*arguments):  # LLVM's callbacks call this
    ExecutionEngine._find_module_ptr = usual
    signal.raise_signal(signal.SIGTERM)
    return usual(*arguments)

unwind_on_signals()
ExecutionEngine._find_module_ptr = interrupt
try:
    njit(lambda: 1)()
    for _ in range(2000):
        time.sleep(0.01)
except KeyboardInterrupt:
    print("stopped")
"""


def test_an_interrupt_inside_the_compiler_is_not_lost():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("stopped\n", "")


KERNELS = """
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.shared_kernels import by_symbol

@kernel
def double(x):
    x[0] *= 2

_double = by_symbol(double)

@kernel
def quadruple(x):
    _double((x,))
    _double((x,))
"""
SHARING = """
import sys, time
from pathlib import Path
import numpy as np
from numba.core import event
import kernels
from rtsep.engine.jit import parallel
from rtsep.engine.jit.shared_kernels import publish

class Waiting(event.Listener):
    def on_start(self, started):
        print(started.data["dispatcher"].py_func.__name__)
        while sys.argv[1] == "works" and not [*Path("cache").rglob("*quadruple*.nbi")]:
            time.sleep(0.05)

    def on_end(self, ended):
        pass

parallel.cores = lambda: 2
if sys.argv[1] == "fails":
    parallel._HELPER = "import os, sys; os.mkdir(sys.argv[1] + '/kernels_quadruple'); os._exit(1)"
x = np.ones(1)
with event.install_listener("numba:compile", Waiting()):
    publish({kernels.double: (x,), kernels.quadruple: (x,)})
kernels.quadruple(x)
print(x[0])
"""


@pytest.mark.parametrize(("helper", "compiled_here"), [("works", ["double"]), ("fails", ["double", "quadruple"])])
def test_a_second_core_shares_the_work_and_is_not_relied_on(tmp_path, helper, compiled_here):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "program.py").write_text(SHARING)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "program.py", helper]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
    assert [line for line in done.stdout.split() if line in ("double", "quadruple", "4.0")] == [*compiled_here, "4.0"]
