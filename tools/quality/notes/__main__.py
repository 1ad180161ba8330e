"""Score rtsep's notes by their F-measure, and print Markdown.

    python -m tools.quality.notes [PIECES_DIR] [--basic-pitch COMMAND] [--latency NAME...]

PIECES_DIR holds <piece>/<stem>.flac and <piece>/notes.csv, with the columns source, start and note. Without it, eight
pieces are composed and rendered. A note counts only in its own player's track. The pooled column ignores who played,
and leaves drums out: it is the only one that Basic Pitch can be given.
"""

import argparse
import functools
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from rtsep.arrays import Doubles
from tools.quality.notes.measure import DRUM_TOLERANCE, NOTE_TOLERANCE, Score, pooled, score
from tools.quality.notes.pieces import ScoredPiece, recorded_pieces, rendered_pieces
from tools.quality.notes.transcribers import Tracks, basic_pitch, from_a_file, live

_DRUMS = {"kick": 36, "snare": 38, "cymbals": 42}


def parts(piece: ScoredPiece, tracks: Tracks, *, as_sent: bool = False) -> Iterator[tuple[str, Score]]:
    """`as_sent` takes a note to start when it was sent, as a synthesiser would."""
    for name, true in piece.notes.items():
        found = tracks[name][:, [2 * as_sent, 1, 2]]
        if name == "drums":
            for drum, key in _DRUMS.items():
                yield drum, score(true[true[:, 1] == key], found[found[:, 1] == key], DRUM_TOLERANCE)
        else:
            yield (
                "piano in a band" if name == "piano" and "drums" in tracks else name,
                score(true, found, NOTE_TOLERANCE),
            )


def without_players(piece: ScoredPiece, found: Doubles) -> float:
    return score(np.concatenate([true for name, true in piece.notes.items() if name != "drums"]), found).f


def measure(pieces: list[ScoredPiece], transcribe: Callable[[ScoredPiece], Tracks]) -> dict[str, str]:
    by_part, by_piece, as_sent, anonymous = defaultdict(list), [], [], []
    for piece in pieces:
        tracks = transcribe(piece)
        scores = dict(parts(piece, tracks))
        by_piece.append(np.mean([each.f for each in scores.values()]))
        as_sent.append(np.mean([each.f for _, each in parts(piece, tracks, as_sent=True)]))
        anonymous.append(without_players(piece, np.concatenate([tracks[name] for name in tracks if name != "drums"])))
        for name, each in scores.items():
            by_part[name].append(each)
    row = {
        "Mean": f"{np.mean(by_piece):.3f}",
        "Worst piece": f"{min(by_piece):.2f}",
        "Pooled": f"{np.mean(anonymous):.2f}",
    }
    row |= {name: f"{pooled(scores).f:.2f}" for name, scores in sorted(by_part.items())}
    delay = np.median([delay for scores in by_part.values() for delay in pooled(scores).delays])
    is_live = np.isfinite(delay)
    return row | {
        "Median delay": f"{1000 * delay:.0f} ms" * bool(is_live),
        "As sent": f"{np.mean(as_sent):.2f}" * bool(is_live),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pieces", nargs="?", type=Path)
    parser.add_argument("--basic-pitch", type=Path, metavar="COMMAND", help="the path of basic-pitch")
    parser.add_argument("--latency", nargs="*", default=["normal"], help="of the live rows")
    arguments = parser.parse_args()
    pieces = list(recorded_pieces(arguments.pieces) if arguments.pieces else rendered_pieces())
    if not pieces:
        raise SystemExit(f"No piece in {arguments.pieces} has a notes.csv.")
    rows = {"`rtsep notes`": measure(pieces, from_a_file)}
    for latency in arguments.latency:
        rows[f"Live, `{latency}`"] = measure(pieces, functools.partial(live, latency=latency))
    if arguments.basic_pitch:
        scores = [without_players(piece, basic_pitch(piece, arguments.basic_pitch)) for piece in pieces]
        rows["Basic Pitch"] = {"Pooled": f"{np.mean(scores):.2f}"}
    columns = list(next(iter(rows.values())))
    print("| | " + " | ".join(columns) + " |", "| --- " * (1 + len(columns)) + "|", sep="\n")
    for name, row in rows.items():
        print(f"| {name} | " + " | ".join(row.get(column, "") for column in columns) + " |")


if __name__ == "__main__":
    main()
