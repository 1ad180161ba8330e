import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rtsep

KERNEL = """
from rtsep.jit.compiler import kernel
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
    shutil.copytree(Path(rtsep.__file__).with_name("jit"), package / "jit")
    (package / "__init__.py").touch()
    (package / "doubled.py").write_text("from rtsep.sizes import SIZE\nTWICE = 2 * SIZE")
    (package / "user.py").write_text(KERNEL.format(importing=importing, value=value))
    command = [sys.executable, "-Bc", "from rtsep.user import size; print(size())"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for size in (3, 4):
        (package / "sizes.py").write_text(f"SIZE = {size}")
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == size
