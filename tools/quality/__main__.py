"""Score rtsep's separation, in dB of SI-SDR improvement, and print Markdown.

    python -m tools.quality [PIECES_DIR] [--only SECTION...]

PIECES_DIR holds <piece>/<stem>.flac, with stems named after factory instruments, and other music by the same
players in <piece>/solo/. Without it, eight pieces are composed and rendered. The endurance section renders its own.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from rtsep.sources.counting import estimate_sources
from tools.quality.endurance import endurance
from tools.quality.methods import SECTIONS
from tools.quality.pieces import Piece
from tools.rendering import render_pieces


def report(folder: Path, sections: list[str]) -> None:
    pieces = [Piece(path) for path in sorted(folder.iterdir()) if path.is_dir()]
    print("| Method | Mean | Worst piece | " + " | ".join(piece.folder.name for piece in pieces) + " |")
    print("| --- " * (3 + len(pieces)) + "|")
    for section in sections:
        for name, method in SECTIONS.get(section, {}).items():
            means = [method(piece).mean() for piece in pieces]
            by_piece = " | ".join(f"{mean:.1f}" for mean in means)
            print(f"| {name} | {np.mean(means):.2f} | {min(means):.2f} | {by_piece} |", flush=True)
    if "auto" in sections:
        counts = [
            (estimate_sources(piece.mixture.astype(np.float32), piece.rate), len(piece.names)) for piece in pieces
        ]
        print("| sources found | | | " + " | ".join(f"{found} of {true}" for found, true in counts) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pieces", nargs="?", type=Path)
    parser.add_argument("--only", nargs="+", choices=[*SECTIONS, "auto", "endurance"], default=[*SECTIONS, "auto"])
    arguments = parser.parse_args()
    if sections := [section for section in arguments.only if section != "endurance"]:
        with tempfile.TemporaryDirectory() as folder:
            if not arguments.pieces:
                render_pieces(Path(folder))
            report(arguments.pieces or Path(folder), sections)
    if "endurance" in arguments.only:
        print("", *endurance(), sep="\n")


if __name__ == "__main__":
    main()
