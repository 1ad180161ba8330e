"""The transcribers that are compared. Each gives, for each track, rows of a start, a MIDI note and when it was sent."""

import csv
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

import rtsep
from rtsep.arrays import Doubles
from tools.quality.notes.pieces import ScoredPiece

Tracks = dict[str, Doubles]

_BLOCK = 128


def from_a_file(piece: ScoredPiece, *options: str) -> Tracks:
    with _as_file(piece) as audio:
        table, sources = audio.with_suffix(".csv"), ",".join(piece.notes)
        _run(sys.executable, "-m", "rtsep", "notes", audio, "-o", table, "--sources", sources, *options)
        rows = _rows(table)
    return {
        name: _track([(row["start"], row["note"], "nan") for row in rows if row["source"] == name])
        for name in piece.notes
    }


def live(piece: ScoredPiece, latency: str = "normal") -> Tracks:
    """A note is sent at the end of the block after which `notes` returns it."""
    processor = rtsep.Processor(piece.rate, sources=list(piece.notes), latency=latency)
    found: dict[str, list] = {name: [] for name in piece.notes}
    processor.notes()
    for end in range(_BLOCK, len(piece.mixture), _BLOCK):
        processor.process(piece.mixture[end - _BLOCK : end])
        for event in processor.notes():
            if event.velocity:
                found[event.source].append((event.time, event.note, end / piece.rate))
    return {name: _track(rows) for name, rows in found.items()}


def basic_pitch(piece: ScoredPiece, command: Path) -> Doubles:
    """With its own defaults. It does not say who plays, so there is one track."""
    with _as_file(piece) as audio:
        _run(command, audio.parent, audio, "--save-note-events")
        rows = _rows(next(audio.parent.glob("*.csv")))
    return _track([(row["start_time_s"], row["pitch_midi"], "nan") for row in rows])


@contextmanager
def _as_file(piece: ScoredPiece) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(path := Path(folder, "mix.wav"), piece.mixture, piece.rate, "FLOAT")
        yield path


def _run(*words: str | Path) -> None:
    subprocess.run(words, check=True, capture_output=True)


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def _track(rows: list) -> Doubles:
    return np.array(rows, float).reshape(-1, 3)
