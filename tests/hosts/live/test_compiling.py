"""Nothing large is compiled twice, and nothing at all on stage."""

import subprocess
import sys

import numba
import numpy as np

from rtsep.engine.jit.shared_kernels import address_of, call_at
from rtsep.engine.processor.kernel import process
from rtsep.engine.stream.hop import push
from tests.hosts.live.bench import PERIOD, Bench

KERNELS_USED = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from rtsep.cli.app import run

assert run(sys.argv[1:]) == 0
for each in gc.get_objects():
    if issubclass(type(each), Dispatcher) and each.stats.cache_path:
        for signature in each.signatures:
            print("kernel", each.py_func.__module__, each.__name__, signature)
"""


def test_live_runs_the_machine_code_that_files_do():
    bench = Bench()
    bench.processor.process(np.zeros(PERIOD, np.float32))
    loaded = [len(push.signatures), len(process.signatures)]
    other = Bench(sources=2, latency="low", route="sources")
    assert [len(push.signatures), len(process.signatures)] == loaded
    assert other.dsp.work.process == bench.dsp.work.process


def test_a_kernel_called_by_address_is_not_compiled_into_its_caller():
    @numba.njit
    def fill(state, samples):
        samples[:] = state[0] + 123456.0

    @numba.njit
    def caller(address, state, samples):
        call_at(address, (state, samples[1:]))

    state, samples = (1.0, np.zeros(1)), np.zeros(3)
    caller(address_of(fill, state, samples), state, samples)
    assert samples.tolist() == [0, 123457, 123457]
    codes = [each.inspect_llvm(each.signatures[0]) for each in (fill, caller)]
    assert ["1.234560e+05" in code for code in codes] == [True, False]


def test_the_demo_compiles_every_kernel_that_a_show_uses(server, tmp_path):
    def kernels_used(*words):
        done = subprocess.run(
            [sys.executable, "-c", KERNELS_USED, *words], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert "Warning" not in done.stderr or words[0] == "live"
        return {line for line in done.stdout.splitlines() if line.startswith("kernel")}

    by_demo = kernels_used("demo", "-o", "demo")
    show = "--device system --input demo/mono.wav --duration 0.2 --sources auto --record take --save-model after.npz"
    by_show = kernels_used("live", *show.split())
    assert any(" serve " in kernel for kernel in by_show)
    assert not {kernel[:80] for kernel in by_show - by_demo}
