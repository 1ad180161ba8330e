"""Scoring the networks and the segmenter on tapes."""

from collections.abc import Iterable

from rtsep.arrays import Doubles
from rtsep.engine.transcription.ring import PITCH, SENT, STRIP, TIME, VELOCITY
from rtsep.engine.transcription.rules import FILE_RULES
from rtsep.engine.transcription.transcriber import Transcriber, make_transcriber, transcribe
from rtsep.engine.transcription.view import DRUMS, KINDS
from tools.quality.notes.measure import DRUM_TOLERANCE, NOTE_TOLERANCE, Score, pooled, score
from tools.training.transcription.tapes import Tape

_RATE = 1000


def transcriber_for(tape: Tape, *, patient: bool) -> Transcriber:
    transcriber = make_transcriber(len(tape.scores), tape.step_seconds, _RATE)
    transcriber.listening[0] = 1
    if patient:
        transcriber.rules[:] = FILE_RULES
    return transcriber


def replay(tape: Tape, transcriber: Transcriber) -> list[Doubles]:
    """Each strip's notes, as `score` takes them."""
    for now in tape.play(transcriber.seen):
        transcriber.clock[0] = round(now * _RATE)
        transcribe(transcriber, now)
    starts = transcriber.ring.events[transcriber.ring.events[:, VELOCITY] > 0]
    rows = starts[:, [TIME, PITCH, SENT]] / (_RATE, 1, _RATE)
    return [rows[starts[:, STRIP] == strip] for strip in range(len(tape.scores))]


def validate(tapes: Iterable[Tape], *, patient: bool) -> dict[str, Score]:
    scores: dict[str, list[Score]] = {kind: [] for kind in KINDS}
    for tape in tapes:
        found = replay(tape, transcriber_for(tape, patient=patient))
        for kind, true, notes in zip(tape.kinds[-1], tape.scores, found, strict=True):
            if true is not None:
                tolerance = DRUM_TOLERANCE if kind == DRUMS else NOTE_TOLERANCE
                scores[KINDS[kind]].append(score(true[true[:, 0] < tape.times[-1]][:, ::2], notes, tolerance))
    return {kind: pooled(each) for kind, each in scores.items()}
