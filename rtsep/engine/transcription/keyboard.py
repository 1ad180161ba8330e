"""Which keys of each strip are down. Every note that starts is stopped once, on its channel, and no earlier."""

from dataclasses import dataclass

import numpy as np
from numba import intp

from rtsep.arrays import Doubles, Ints
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.state_table import State
from rtsep.engine.transcription.features import END_KEY
from rtsep.engine.transcription.ring import DRUM_CHANNEL, Ring, write
from rtsep.engine.transcription.view import DRUMS, IDLE, LINE


@dataclass(frozen=True)
class Keyboard(State):
    """Times are in seconds."""

    sample_rate: int
    clock: Ints  # (1,): frames of input so far
    ring: Ring
    kinds: Ints  # (strips,)
    channels: Ints  # (strips,)
    is_down: Ints  # (strips, keys)
    began: Doubles  # (strips, keys): its last note
    heard: Doubles  # (strips, keys): when that last sounded


def make_keyboard(strips: int, sample_rate: int, clock: Ints, ring: Ring) -> Keyboard:
    return Keyboard(
        sample_rate=sample_rate,
        clock=clock,
        ring=ring,
        kinds=np.full(strips, IDLE, np.int64),
        channels=np.arange(strips, dtype=np.int64),
        is_down=np.full((strips, END_KEY), 0, np.int64),
        began=np.full((strips, END_KEY), -1.0),
        heard=np.full((strips, END_KEY), -1.0),
    )


@inner
def hand_over(keyboard: Keyboard, strip: int, kind: int, time: float) -> None:
    """End the strip's notes, for another player. One kit at a time has the drums' channel, so no two strips share."""
    for key in range(END_KEY):
        lift(keyboard, strip, key, time)
    keyboard.kinds[strip], keyboard.channels[strip], is_free = kind, strip, True
    for other in range(len(keyboard.channels)):
        is_free &= keyboard.channels[other] != DRUM_CHANNEL
    if kind == DRUMS and is_free:
        keyboard.channels[strip] = DRUM_CHANNEL


@inner
def press(keyboard: Keyboard, strip: int, key: int, time: float, velocity: int) -> None:
    """This ends the key's last note, and any other in a line."""
    for other in range(END_KEY):
        if other == key or keyboard.kinds[strip] == LINE:
            lift(keyboard, strip, other, time)
    keyboard.began[strip, key] = keyboard.heard[strip, key] = time = max(time, keyboard.heard[strip, key], 0.0)
    _send(keyboard, strip, key, time, velocity)


@inner
def lift(keyboard: Keyboard, strip: int, key: int, latest: float) -> None:
    if keyboard.is_down[strip, key]:
        time = keyboard.heard[strip, key] = max(min(keyboard.heard[strip, key], latest), keyboard.began[strip, key])
        _send(keyboard, strip, key, time, intp(0))


@inner
def _send(keyboard: Keyboard, strip: int, key: int, time: float, velocity: int) -> None:
    keyboard.is_down[strip, key], frame = velocity > 0, min(round(time * keyboard.sample_rate), keyboard.clock[0])
    write(keyboard.ring, keyboard.clock[0], frame, strip, keyboard.channels[strip], key, velocity)
