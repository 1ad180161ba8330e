"""Score `rtsep detect` on stems that enter and rest at random.

    python -m tools.detection [PIECES_DIR] [--takes N] [--seed N] [--named]

PIECES_DIR holds <piece>/<stem>.flac and, to learn from, other music by the same players in <piece>/solo/.
Without it, eight pieces are composed and rendered.

Each stem is switched on and off by itself, for 2 to 5 s at a time, and the mixture is scored in frames of 50 ms.
A source plays in a frame if it is switched on and is not in a rest of its own. Then each stem in turn is left out
of its piece, while the model still listens for it.
"""

import argparse
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rtsep
from rtsep.arrays import Doubles
from rtsep.evaluation import activity
from rtsep.evaluation.timeline import Timeline
from rtsep.ui.terminal.strips import Lamps
from tools.quality.pieces import Piece, read_pieces
from tools.rendering import render_pieces

Flags = NDArray[np.bool_]

FRAME_SECONDS = 0.05
STRETCH_SECONDS = (2.0, 5.0)
FADE_SECONDS = 0.02
REST_DB = -30  # below the stem's mean power
SHORTEST_REST_SECONDS = 0.5  # the gap between two notes or two drum hits is no rest


def sounding(stem: Doubles, rate: int) -> Flags:
    size = round(FRAME_SECONDS * rate)
    power = np.mean(stem[: len(stem) // size * size].reshape(-1, size) ** 2, axis=1)
    loud = power > power.mean() * 10 ** (REST_DB / 10)
    for before, after in pairwise(np.flatnonzero(loud)):
        loud[before:after] |= (after - before - 1) * FRAME_SECONDS < SHORTEST_REST_SECONDS
    return loud


def switched(stem: Doubles, rate: int, rng: np.random.Generator) -> tuple[Doubles, Flags]:
    """The stem, on and off by turns, and the frames in which it plays."""
    playing = sounding(stem, rate)
    changes = np.cumsum(rng.uniform(*STRETCH_SECONDS, size=len(playing)))
    centres = (np.arange(len(playing)) + 0.5) * FRAME_SECONDS
    on = (np.searchsorted(changes, centres) + rng.integers(2)) % 2 == 0
    margin = (FRAME_SECONDS - FADE_SECONDS) / 2
    gain = np.interp(np.arange(len(stem)) / rate, np.ravel([centres - margin, centres + margin], "F"), np.repeat(on, 2))
    return stem * gain, on & playing


def takes(
    stems: dict[str, Doubles], rate: int, count: int, rng: np.random.Generator
) -> Iterator[tuple[Doubles, dict[str, Flags]]]:
    for _ in range(count):
        parts = {name: switched(stem, rate, rng) for name, stem in stems.items()}
        yield np.sum([audio for audio, _ in parts.values()], axis=0), {name: on for name, (_, on) in parts.items()}


def counts(truth: Flags, found: Flags) -> Doubles:
    """Hits, false alarms and misses."""
    return np.array([np.sum(truth & found), np.sum(~truth & found), np.sum(truth & ~found)], dtype=float)


def summary(timeline: Doubles, lights: Doubles, always: Doubles) -> list[str]:
    def f_measure(hits: float, false_alarms: float, misses: float) -> float:
        return 2 * hits / (2 * hits + false_alarms + misses)

    hits, false_alarms, misses = timeline
    precision, recall = hits / max(hits + false_alarms, 1), hits / (hits + misses)
    return [f"{x:.3f}" for x in (f_measure(*timeline), precision, recall, f_measure(*always), f_measure(*lights))]


def listen(mixture: Doubles, rate: int, told: dict[str, Any]) -> tuple[Timeline, Flags]:
    """What `rtsep detect` says, and what the terminal mixer's lights show in each frame."""
    separator = rtsep.Separator(rate, settings={"phase": "mixture"}, **told)
    stems = np.concatenate([separator.process(mixture), separator.flush()])
    powers, _ = activity.frame_powers([stems], round(FRAME_SECONDS * rate))
    detector = Lamps(len(separator.sources))
    lights = np.array([detector.update(levels, FRAME_SECONDS) for levels in np.sqrt(powers, dtype=np.float32)])
    learned = "model" in told
    return activity.find_timeline([stems[separator.latency :]], separator.sources, rate, learned=learned), lights


def score_piece(piece: Piece, count: int, rng: np.random.Generator, named: bool) -> tuple[Doubles, Doubles]:
    """The counts that `summary` takes, and the seconds for which each absent stem is reported."""
    stems, rate = dict(zip(piece.names, piece.stems, strict=True)), piece.rate
    told = piece.told("named" if named else "learned")
    totals = np.zeros((3, 3))
    for mixture, truths in takes(stems, rate, count, rng):
        timeline, lights = listen(mixture, rate, told)
        for (name, spans), lit in zip(timeline.spans.items(), lights.T, strict=True):
            truth = truths[name]
            found = np.searchsorted(np.ravel(spans), (np.arange(len(truth)) + 0.5) * FRAME_SECONDS) % 2 == 1
            totals += [counts(truth, answer) for answer in (found, lit[: len(truth)], np.ones_like(truth))]
    ghosts = []
    for absent in stems:
        mixture, _ = next(takes({name: stem for name, stem in stems.items() if name != absent}, rate, 1, rng))
        ghosts.append(sum(end - start for start, end in listen(mixture, rate, told)[0].spans[absent]))
    return totals, np.array(ghosts)


def print_table(pieces: list[Piece], count: int, seed: int, named: bool) -> None:
    def show(name: str, totals: Doubles, ghosts: Doubles) -> None:
        reported = f"{np.count_nonzero(ghosts)} of {len(ghosts)}, for {ghosts.sum():.1f} s"
        print("|", " | ".join([name, *summary(*totals), reported]), "|", flush=True)

    print(
        '| Piece | F-measure | Precision | Recall | F of always "playing" | F of the lights | Absent stems reported |'
    )
    print("| --- " * 7 + "|")
    rng, results = np.random.default_rng(seed), []
    for piece in pieces:
        results.append(score_piece(piece, count, rng, named))
        show(piece.name, *results[-1])
    totals, ghosts = zip(*results, strict=True)
    show("all frames", np.sum(totals, axis=0), np.concatenate(ghosts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pieces", type=Path, nargs="?")
    parser.add_argument("--takes", type=int, default=3, help="random switchings of each piece")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--named", action="store_true", help="use the stems' names, and learn nothing")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.pieces or Path(scratch)
        if not arguments.pieces:
            render_pieces(folder)
        print_table(read_pieces(folder), arguments.takes, arguments.seed, arguments.named)


if __name__ == "__main__":
    main()
