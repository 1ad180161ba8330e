"""Keeping the cores from sleeping. One that sleeps, above all in a virtual machine, can take milliseconds to wake."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_SPIN = "import os\nwhile os.getppid() == {parent}: pass"  # so it also ends if this process is killed


@contextmanager
def cores_awake() -> Iterator[None]:
    """Spin on each core at idle priority, which gives way to any other work. Linux only."""
    with ExitStack() as stack:
        for core in os.sched_getaffinity(0):
            spinner = stack.enter_context(subprocess.Popen([sys.executable, "-Sc", _SPIN.format(parent=os.getpid())]))
            stack.callback(spinner.kill)
            os.sched_setscheduler(spinner.pid, os.SCHED_IDLE, os.sched_param(0))
            os.sched_setaffinity(spinner.pid, {core})
        yield
