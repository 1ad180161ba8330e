"""Pieces whose notes are known: recorded ones with a notes.csv, and rendered ones."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles
from tools.quality.pieces import read_pieces
from tools.rendering import DRUMS, RATE, SOUNDFONTS, Part, compose, progression, render

# No part of rtsep has been trained on these programs of this soundfont. Debian's csound-soundfont has it.
_HELD_OUT = SOUNDFONTS / "sf_GMbank.sf2"
_PIANO, _BASS = Part(0, "chords", 48, 72), Part(33, "line", 28, 48)
_LINEUPS = (
    {"piano": _PIANO, "flute": Part(73, "melody", 67, 88)},
    {"piano": _PIANO, "trumpet": Part(56, "melody", 58, 79)},
    {"bass": _BASS, "drums": DRUMS, "guitar": Part(26, "chords", 50, 72), "trumpet": Part(56, "melody", 58, 79)},
    {"bass": _BASS, "drums": DRUMS, "piano": _PIANO, "clarinet": Part(71, "melody", 58, 79)},
)
_SECONDS, _TAKES = 20, 2
_OPEN_HAT, _CYMBALS = 46, 42


class ScoredPiece(NamedTuple):
    name: str
    mixture: Doubles
    rate: int
    notes: dict[str, Doubles]  # for each source, rows of a start and a MIDI note


def recorded_pieces(folder: Path) -> Iterator[ScoredPiece]:
    for piece in read_pieces(folder):
        if (path := folder / piece.name / "notes.csv").exists():
            rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
            notes = {
                name: np.array([(row["start"], row["note"]) for row in rows if row["source"] == name], float)
                for name in piece.names
            }
            yield ScoredPiece(piece.name, piece.mixture, piece.rate, notes)


def rendered_pieces(seed: int = 1) -> Iterator[ScoredPiece]:
    rng = np.random.default_rng(seed)
    for take, parts in enumerate(_LINEUPS * _TAKES, start=1):
        key, tempo = int(rng.integers(12)), int(rng.integers(90, 130))
        chords, mixture, notes = progression(_SECONDS, tempo, rng), np.zeros(_SECONDS * RATE), {}
        for name, part in parts.items():
            played = [note for note in compose(part, key, chords, rng) if note[0] * 60 / tempo < _SECONDS - 0.2]
            mixture += render(played, part, tempo, _SECONDS, _HELD_OUT)
            notes[name] = np.array([(beat * 60 / tempo, note) for beat, _, note, _ in played])
            if part == DRUMS:
                notes[name][notes[name][:, 1] == _OPEN_HAT, 1] = _CYMBALS
        yield ScoredPiece(f"{'_'.join(parts)}_{take}", mixture, RATE, notes)
