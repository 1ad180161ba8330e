"""Scoring the networks and the segmenter on tapes."""

from collections.abc import Iterable

import numpy as np

from rtsep.arrays import Doubles
from rtsep.engine.transcription.rules import FILE_RULES, set_rules
from rtsep.engine.transcription.transcriber import Transcriber, make_transcriber, transcribe
from rtsep.engine.transcription.view import DRUMS, KINDS
from tools.quality.notes.measure import DRUM_TOLERANCE, NOTE_TOLERANCE, Score, pooled, score
from tools.training.transcription.tapes import Tape

_RATE = 1000


def transcriber_for(tape: Tape, *, patient: bool) -> Transcriber:
    transcriber = make_transcriber(len(tape.scores), tape.step_seconds, _RATE)
    transcriber.listening[0] = 1
    if patient:
        set_rules(transcriber.rules, FILE_RULES)
    return transcriber


def replay(tape: Tape, transcriber: Transcriber) -> list[Doubles]:
    """Each strip's notes, as `score` takes them."""
    for now in tape.play(transcriber.seen):
        transcriber.clock[0] = round(now * _RATE)
        transcribe(transcriber, now)
    events = np.asarray(transcriber.ring.events)
    starts = events[events["velocity"] > 0]
    rows = np.column_stack([starts["time"] / _RATE, starts["pitch"], starts["sent"] / _RATE])
    return [rows[starts["strip"] == strip] for strip in range(len(tape.scores))]


def validate(tapes: Iterable[Tape], *, patient: bool) -> dict[str, Score]:
    scores: dict[str, list[Score]] = {kind: [] for kind in KINDS}
    for tape in tapes:
        found = replay(tape, transcriber_for(tape, patient=patient))
        for kind, true, notes in zip(tape.kinds[-1], tape.scores, found, strict=True):
            if true is not None:
                tolerance = DRUM_TOLERANCE if kind == DRUMS else NOTE_TOLERANCE
                scores[KINDS[kind]].append(score(true[true[:, 0] < tape.times[-1]][:, ::2], notes, tolerance))
    return {kind: pooled(each) for kind, each in scores.items()}
