import os
import subprocess
import sys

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
