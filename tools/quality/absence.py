"""What muting an instrument that does not play takes from those who do."""

from collections.abc import Iterator

import numpy as np

import rtsep
from rtsep.arrays import Doubles
from tools.quality.command import run_command
from tools.quality.pieces import BAND, Piece, separated

_NAMES = ("bass", "drums", "vocals", "piano", "flute", "trumpet")


def absence_table(pieces: list[Piece]) -> Iterator[str]:
    """The fall of the player who is hit hardest: its mean over the pieces, and its worst. `other` could be anyone."""
    yield "| Muted | Pieces | A stream | A file |"
    yield "| --- " * 4 + "|"
    for name in _NAMES:
        if falls := [_falls(piece, name) for piece in pieces if not {name, "other"} & {*piece.instruments}]:
            cells = (f"{each.mean():.1f} ({each.max():.1f})" for each in np.transpose(falls))
            yield f"| `{name}` | {len(falls)} | " + " | ".join(cells) + " |"


def _falls(piece: Piece, name: str) -> Doubles:
    sources = list(dict.fromkeys([*BAND, name]))  # as `rtsep live --mute` chooses them
    streamed = separated(rtsep.Separator(piece.rate, sources=sources), piece.mixture)[sources.index(name)]
    left = piece.mixture - [streamed, run_command(piece, "separate", "default", only=name)[0]]
    return -20 * np.log10(abs(np.linalg.lstsq(piece.stems.T, left.T)[0]).min(axis=0))
