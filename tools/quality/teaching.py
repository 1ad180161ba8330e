"""Sources that are taught or named while the processor runs, beside the same sources given at its start."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import rtsep
from rtsep.arrays import Doubles
from tools.quality.pieces import Piece, improvements

_WAIT_SECONDS = 2  # after a take or a name, within which it must be in use


def taught(piece: Piece) -> float:
    """The strips start as the factory's instruments, and the players follow each other without a pause."""
    processor = rtsep.Processor(piece.rate, sources=piece.instruments, route="sources")
    for strip, name in enumerate(piece.names, start=1):
        processor.set(strip, learn=True)
        processor.process(piece.solos[name])
        processor.set(strip, learn=False)
    processor.process(np.zeros(_WAIT_SECONDS * piece.rate))
    return float(improvements(piece.stems, _played(processor, piece.mixture), piece.mixture).mean())


def learned(piece: Piece) -> float:
    return float(piece.score("learned").improvements.mean())


def with_guest(piece: Piece, guest: int, *, announced: bool) -> float:
    """One player comes in after a third of the piece. The score is of all that follows the wait."""
    order = [*(player for player in range(len(piece.names)) if player != guest), guest]
    names, stems, entry = [piece.instruments[player] for player in order], piece.stems[order], len(piece.mixture) // 3
    stems[-1, :entry] = 0
    mixture = replace(piece, stems=stems).mixture
    sources, spare = (names, 0) if announced else (names[:-1], 1)
    processor = rtsep.Processor(piece.rate, sources=sources, spare=spare, route="sources")
    processor.process(mixture[:entry])
    if not announced:
        processor.set(len(names), instrument=names[-1])
    wait = _WAIT_SECONDS * piece.rate
    estimates = _played(processor, mixture[entry:])[:, wait:]
    return float(improvements(stems[:, entry + wait :], estimates, mixture[entry + wait :]).mean())


def teaching_table(pieces: list[Piece]) -> Iterator[str]:
    soundchecked = [piece for piece in pieces if piece.solos]
    guests = [(piece, guest) for piece in pieces if len(piece.names) == 4 for guest in range(4)]
    yield "| Sources | Runs | Given at the start | Given while it runs | Worst difference |"
    yield "| --- | --- | --- | --- | --- |"
    yield _row("Learned from the same clips", [(learned(piece), taught(piece)) for piece in soundchecked])
    scores = [[with_guest(*each, announced=announced) for announced in (True, False)] for each in guests]
    yield _row("A quartet, with each player in turn as a guest who is named", scores)


def _row(title: str, scores: list[tuple[float, float]] | list[list[float]]) -> str:
    if not scores:
        return f"| {title} | 0 | | | |"
    first, later = np.transpose(scores)
    return f"| {title} | {len(first)} | {first.mean():.2f} | {later.mean():.2f} | {min(later - first):.2f} |"


def _played(processor: rtsep.Processor, mixture: Doubles) -> Doubles:
    """(sources, frames), with the latency removed."""
    return np.concatenate([processor.process(mixture), processor.flush()])[processor.latency :].T.astype(
        float, order="C"
    )
