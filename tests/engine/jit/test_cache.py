import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import rtsep
from rtsep.engine.jit import compiler
from rtsep.errors import RtsepWarning

KERNEL = """
from rtsep.engine.jit.compiler import kernel
{importing}

@kernel
def size():
    return {value}
"""


@pytest.mark.parametrize(
    ("importing", "value"),
    [
        ("from rtsep.sizes import SIZE", "SIZE"),
        ("from rtsep.sizes import (\n    SIZE,\n)", "SIZE"),
        ("from rtsep import sizes", "sizes.SIZE"),
        ("from rtsep.doubled import TWICE", "TWICE // 2"),
    ],
)
def test_editing_a_constant_in_another_module_compiles_again(tmp_path, importing, value):
    package = tmp_path / "rtsep"
    shutil.copytree(Path(rtsep.__file__).with_name("engine") / "jit", package / "engine" / "jit")
    shutil.copy(Path(rtsep.__file__).with_name("errors.py"), package)
    (package / "__init__.py").touch()
    (package / "doubled.py").write_text("from rtsep.sizes import SIZE\nTWICE = 2 * SIZE")
    (package / "user.py").write_text(KERNEL.format(importing=importing, value=value))
    command = [sys.executable, "-Bc", "from rtsep.user import size; print(size())"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for size in (3, 4):
        (package / "sizes.py").write_text(f"SIZE = {size}")
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == size


def halved(x):
    return x / 2


def as_kernel():
    """What the function makes of 6, and whether its code came from the cache."""
    compiled = compiler.kernel(halved)
    return compiled(6.0), bool(compiled.stats.cache_hits)


def as_callback():
    compiled = compiler.c_callback(halved, numba.float64(numba.float64))
    return compiled.ctypes(6.0), bool(compiled.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "_cache_root", lambda: tmp_path)
    return tmp_path


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "holed": lambda data: data[:40] + bytes(200) + data[240:],
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("run", [as_kernel, as_callback])
def test_a_damaged_cache_is_compiled_again_and_mended(cache, run, files, damage):
    run()
    (path,) = cache.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(3, False), (3, True)]


def test_code_for_other_arguments_is_not_run(cache):
    compiler.kernel(halved)(6)
    (code,) = cache.rglob("*.nbc")
    for_integers = code.read_bytes()
    next(cache.rglob("*.nbi")).unlink()
    as_kernel()
    code.write_bytes(for_integers)  # as if only the new index had found room
    assert as_kernel() == (3, False)


@pytest.mark.parametrize("run", [as_kernel, as_callback])
def test_with_no_room_for_the_cache_the_code_runs_and_the_cache_is_named(cache, run):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.warns(RtsepWarning, match="compiled code") as warned:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, usual[1]))
        try:
            assert run() == (3, False)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert f"{cache}:" in str(warned[0].message)


def test_a_cache_whose_folder_cannot_be_made_does_not_move_beside_the_source(cache):
    (cache / compiler._digest(__name__)).touch()
    assert [as_kernel(), as_kernel()] == [(3, False), (3, False)]
