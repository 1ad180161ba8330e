"""One step of transcription: view -> features -> posteriors -> segmenter -> keyboard -> ring."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Ints
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.state_table import State
from rtsep.engine.transcription.feature_history import FeatureHistory, forget, make_feature_history, observe
from rtsep.engine.transcription.keyboard import Keyboard, hand_over, make_keyboard
from rtsep.engine.transcription.posteriors import Posteriors, make_posteriors, update_posteriors
from rtsep.engine.transcription.ring import Ring, make_ring
from rtsep.engine.transcription.rules import STREAM_RULES, Rule, set_rules
from rtsep.engine.transcription.segmenter import segment
from rtsep.engine.transcription.view import IDLE, View, make_view


@dataclass(frozen=True)
class Transcriber(State):
    listening: Ints  # (1,): a host sets it. When it is cleared, the next step ends every note.
    code: Ints  # (1,): the address of the kernel that takes a step, which must be there before anyone listens
    running: Ints  # (1,): whether the last step was listened to
    interrupted: Ints  # (1,): set it when the input jumps, and the next step ends every note and starts afresh
    clock: Ints  # (1,): frames of input so far, heard or not
    ring: Ring
    seen: View
    players: Ints  # (strips,): the view's, as last seen
    features: FeatureHistory
    posteriors: Posteriors
    rules: Sequence[Rule]  # the segmenter's, for each kind of strip
    keyboard: Keyboard


def make_transcriber(strips: int, step_seconds: float, sample_rate: int) -> Transcriber:
    clock, ring, rules = np.zeros(1, np.int64), make_ring(), Rule.rows(len(STREAM_RULES))
    set_rules(rules, STREAM_RULES)
    return Transcriber(
        listening=np.zeros(1, np.int64),
        code=np.zeros(1, np.int64),
        running=np.zeros(1, np.int64),
        interrupted=np.zeros(1, np.int64),
        clock=clock,
        ring=ring,
        seen=make_view(strips),
        players=np.full(strips, 0, np.int64),
        features=make_feature_history(strips, step_seconds),
        posteriors=make_posteriors(strips, step_seconds),
        rules=rules,
        keyboard=make_keyboard(strips, sample_rate, clock, ring),
    )


@kernel
def transcribe(transcriber: Transcriber, now: float) -> None:
    """Take in the view, whose frame ended at `now` seconds."""
    view, keyboard, is_listening = transcriber.seen, transcriber.keyboard, transcriber.listening[0] != 0
    features, posteriors = transcriber.features, transcriber.posteriors
    is_afresh = transcriber.interrupted[0] != 0 or not (is_listening and transcriber.running[0] != 0)
    transcriber.running[0], transcriber.interrupted[0] = is_listening, 0
    if is_afresh:
        forget(features, len(view.kinds))
    for strip in range(len(view.kinds)):
        if is_afresh or view.kinds[strip] != keyboard.kinds[strip] or view.players[strip] != transcriber.players[strip]:
            hand_over(keyboard, strip, view.kinds[strip], now)
            forget(features, strip)
            for key in range(posteriors.attention.shape[1]):
                posteriors.attention[strip, key] = 0
            transcriber.players[strip] = view.players[strip]
    if is_listening:
        observe(features, view)
        for strip in range(len(view.kinds)):
            if view.kinds[strip] != IDLE:
                rule = transcriber.rules[view.kinds[strip]]
                update_posteriors(posteriors, features, strip, view.kinds[strip], rule.memory)
                segment(rule, posteriors, features, keyboard, strip, now)
