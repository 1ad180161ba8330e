"""Train the networks that find notes, from a folder of recordings. docs/reference/training.md says how to make one.

    python -m tools.training.transcription AUDIO_DIR WORK_DIR [--only KIND...]

Stopped and run again with the same WORK_DIR, it keeps the pieces that it has recorded. WORK_DIR needs 5 GB.
"""

import argparse
import pickle
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import torch

from rtsep.atomic import whole_or_nothing
from rtsep.errors import RtsepError
from rtsep.transcription.network import AGES, WEIGHTS
from rtsep.transcription.view import KINDS
from tools.training.music import RATE
from tools.training.music.corpus import gather_recordings
from tools.training.music.musicians import pick
from tools.training.transcription.examples import examples
from tools.training.transcription.fitting import fit
from tools.training.transcription.pieces import RECIPES, scored_piece
from tools.training.transcription.stand_ins import with_stand_ins
from tools.training.transcription.tapes import Tape, record
from tools.training.transcription.validation import validate

_LATENCIES = {"normal": 0.6, "low": 0.15, "lowest": 0.1, "high": 0.15}
_FITS = {"line": (4000, 0.3), "chords": (3500, 0.3), "drums": (2000, 0.35)}  # steps, and the level of noise
_VALIDATION_EVERY = 10


def record_tapes(audio: Path, work: Path) -> None:
    recordings = gather_recordings(audio)
    corpora = [with_stand_ins(recordings.part(held_out=each), np.random.default_rng(each)) for each in (False, True)]
    for number, recipe in enumerate(each for each in RECIPES for _ in range(each.pieces)):
        held_out, rng = number % _VALIDATION_EVERY == 0, np.random.default_rng(number)
        if not (path := work / f"{number}.{'validation' if held_out else 'training'}").exists():
            with suppress(RtsepError), whole_or_nothing(path) as temporary:  # a player rested through the soundcheck
                piece = scored_piece(corpora[held_out], rng, recipe)
                tape = record(piece.mixture, RATE, piece.sources, piece.scores, pick(rng, _LATENCIES))
                temporary.write_bytes(pickle.dumps(tape))


def tapes(work: Path, use: str) -> Iterator[Tape]:
    return (pickle.loads(path.read_bytes()) for path in sorted(work.glob(f"[0-9]*.{use}")))


def train(kind: str, work: Path) -> None:
    rng = np.random.default_rng(0)
    found = [each for tape in tapes(work, "training") if (each := examples(tape, KINDS.index(kind), rng))]
    inputs, answers = map(np.concatenate, zip(*found, strict=True))
    layers = fit(inputs, answers, AGES, *_FITS[kind])
    weights: dict = dict(np.load(WEIGHTS)) | {
        f"{kind}{place}": each.astype(np.float16) for place, each in enumerate(layers)
    }
    np.savez_compressed(WEIGHTS, **weights)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("audio", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--only", nargs="*", choices=KINDS, default=KINDS)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    record_tapes(arguments.audio, arguments.work)
    for kind in arguments.only:
        train(kind, arguments.work)
    for name, patient in {"a file": True, "a stream": False}.items():
        scores = validate(tapes(arguments.work, "validation"), patient=patient)
        print(f"F-measure in {name}:", ", ".join(f"{kind} {score.f:.2f}" for kind, score in scores.items()))


if __name__ == "__main__":
    main()
