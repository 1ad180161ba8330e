"""Measure rtsep, its peers and this machine's limits on one thread, and print a Markdown table.

    pip install --group benchmark && pip install --no-deps libnmfd
    python -m tools.speed                 every section but the slow ones
    python -m tools.speed nmf2d engine    only these

Use a quiet machine. The engine's music needs Debian's fluidsynth and fluid-soundfont-gm.
docs/reference/speed.md says how each row is measured.
"""

import argparse
import os
import platform
import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

# Each section is the function of its name in one of these modules.
SECTIONS = {
    "nmf2d": "factorization",
    "nmfd": "factorization",
    "nmf": "factorization",
    "rtisi_la": "phase",
    "griffin_lim": "phase",
    "engine": "streaming",
    "calls": "streaming",
    "teaching": "streaming",
    "release": "release",
    "release_compile": "release",
    "solver": "products",
    "networks": "products",
    "plugin": "plugin",
    "startup": "commands",
    "jobs": "commands",
    "first_compile": "commands",
    "long": "commands",
}
SLOW = ("release", "release_compile", "first_compile", "long")


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    details = cpuinfo.read_text() if cpuinfo.exists() else ""
    name = re.search(r"model name\s*: (.*)", details)
    megahertz = re.search(r"cpu MHz\s*: (\d+)", details)
    facts = [
        name[1] if name else platform.processor() or platform.machine(),
        megahertz and f"{int(megahertz[1]) / 1000:.1f} GHz",
        "AVX-512" if "avx512f" in details else "AVX2" if "avx2" in details else None,
        f"one of {os.cpu_count()} cores",
        platform.system(),
    ]
    return ", ".join(fact for fact in facts if fact)


def print_row(cells: Iterable[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections or [name for name in SECTIONS if name not in SLOW]
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}; choose from {', '.join(SECTIONS)}")

    # The numerical libraries read these as they load, so nothing above imports one.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    from tools.speed.timing import named

    print(f"{hardware()}; Python {platform.python_version()}, {named('numpy')}, {named('numba')}.\n")
    print_row(["Work", "rtsep", "Beside", "Result"])
    print_row(["---"] * 4)
    for name in chosen:
        for row in getattr(import_module(f"tools.speed.{SECTIONS[name]}"), name)():
            print_row(row.cells())


if __name__ == "__main__":
    main()
