"""Score rtsep's separation, in dB of SI-SDR improvement, and print Markdown.

    python -m tools.quality [PIECES_DIR] [--only SECTION...]

PIECES_DIR holds <piece>/<stem>.flac, with stems named after factory instruments, and other music by the same
players in <piece>/solo/. Without it, eight pieces are composed and rendered. The endurance section renders its own.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from rtsep.engine.sources.counting import estimate_sources
from tools.quality.absence import absence_table
from tools.quality.endurance import endurance
from tools.quality.image import image_table
from tools.quality.karaoke import karaoke_table
from tools.quality.methods import SECTIONS
from tools.quality.pieces import Piece, read_pieces
from tools.quality.surround import surround_table
from tools.quality.teaching import teaching_table
from tools.rendering import render_pieces

_IMAGES = {"upmix": "default", "upmix_named": "named"}
_TABLES = {"karaoke": karaoke_table, "absence": absence_table, "teaching": teaching_table}


def report(pieces: list[Piece], sections: list[str]) -> None:
    print("| Method | Mean | Worst piece | Mute depth | " + " | ".join(piece.name for piece in pieces) + " |")
    print("| --- " * (4 + len(pieces)) + "|")
    for section in sections:
        for name, method in SECTIONS.get(section, {}).items():
            rng, suited = np.random.default_rng(0), [piece for piece in pieces if piece.suits(method.mode)]
            if scores := {piece.name: method.score(method.condition(piece, rng)) for piece in suited}:
                means = {piece: each.improvements.mean() for piece, each in scores.items()}
                depth = np.median(np.concatenate([each.mute_depths for each in scores.values()]))
                overall = f"{np.mean([*means.values()]):.2f} | {min(means.values()):.2f} | {depth:.1f}"
                by_piece = " | ".join(f"{means[piece.name]:.1f}" if piece.name in means else "" for piece in pieces)
                print(f"| {name} | {overall} | {by_piece} |", flush=True)
    if "auto" in sections:
        counts = [
            (estimate_sources(piece.mixture.astype(np.float32), piece.rate), len(piece.names)) for piece in pieces
        ]
        print("| sources found | | | | " + " | ".join(f"{found} of {true}" for found, true in counts) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pieces", nargs="?", type=Path)
    usual = [*SECTIONS, "auto"]
    parser.add_argument(
        "--only", nargs="+", choices=[*usual, *_IMAGES, *_TABLES, "surround", "endurance"], default=usual
    )
    arguments = parser.parse_args()
    if sections := [section for section in arguments.only if section != "endurance"]:
        with tempfile.TemporaryDirectory() as folder:
            if not arguments.pieces:
                render_pieces(Path(folder))
            pieces = read_pieces(arguments.pieces or Path(folder))
            if "surround" in sections:
                print(*surround_table(read_pieces(arguments.pieces or Path(folder), mono=False)), sep="\n")
        if set(sections) - {*_IMAGES, *_TABLES, "surround"}:
            report(pieces, sections)
        if modes := [mode for section, mode in _IMAGES.items() if section in sections]:
            print("", *image_table(pieces, modes), sep="\n")
        for table in (_TABLES[section] for section in sections if section in _TABLES):
            print("", *table(pieces), sep="\n")
    if "endurance" in arguments.only:
        print("", *endurance(), sep="\n")


if __name__ == "__main__":
    main()
