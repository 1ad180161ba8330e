"""Rerun the papers' experiments on rendered material, and print the tables behind docs/reference/reproduction.md.

    python -m tools.reproduction                   every section
    python -m tools.reproduction masks bralios     only these
    python -m tools.reproduction --notes DIR       the Common Fate Model on your recordings of one held note

Needs Debian's fluidsynth and fluid-soundfont-gm. Everything is seeded.
"""

import argparse
import time
from pathlib import Path

from tools.reproduction import botka, bralios, campos, common_fate, tygel

SECTIONS = {
    "masks": tygel.masks,
    "models": tygel.models,
    "blocks": tygel.blocks,
    "phase": campos.phase,
    "misi": campos.misi,
    "botka": botka.costs,
    "unison": common_fate.unison,
    "sweep": common_fate.sweep,
    "bralios": bralios.constraints,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--notes", type=Path, metavar="DIR", help="a folder with one audio file for each instrument")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}; choose from {', '.join(SECTIONS)}")
    tables = {name: SECTIONS[name]() for name in arguments.sections or ([] if arguments.notes else SECTIONS)}
    if arguments.notes:
        tables["notes"] = common_fate.unison(arguments.notes)
    for name, rows in tables.items():
        print(f"## {name}\n")
        start = time.process_time()
        for number, row in enumerate(rows):
            print("|", " | ".join(row), "|", flush=True)
            if number == 0:
                print("| --- " * len(row) + "|")
        print(f"\n{time.process_time() - start:.0f} s of CPU time\n")


if __name__ == "__main__":
    main()
