"""Which voice plays which note: exact odds, summed over every way of giving each voice one note or none.

The notes are visited from low to high with the set of voices used so far as the state, forward and then backward.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles
from rtsep.engine.jit.compiler import kernel


class Assignment(NamedTuple):
    odds: Doubles  # (notes, voices): for this voice playing this note, against the note being no voice's
    order: Doubles  # (sets of voices, voices): the factor for this voice playing above all of the set
    forward: Doubles  # (notes + 1, sets of voices)
    backward: Doubles
    shares: Doubles  # (notes, voices): the result, as probabilities


def make_assignment(notes: int, voices: int) -> Assignment:
    """With room for so many of each."""
    forward, backward = np.zeros((2, notes + 1, 1 << voices))
    return Assignment(
        odds=np.zeros((notes, voices)),
        order=np.ones((1 << voices, voices)),
        forward=forward,
        backward=backward,
        shares=np.zeros((notes, voices)),
    )


@kernel
def set_order(assignment: Assignment, voice: int, under: int, factor: float) -> None:
    """Put a factor on any assignment in which a voice plays higher than another. For each one, `under` must rise."""
    for lower in range(1 << under):
        assignment.order[lower | 1 << under, voice] = assignment.order[lower, voice] * factor


@kernel
def assign(assignment: Assignment, notes: int, voices: int, resting: float) -> None:
    """Fill the shares of the first `notes` notes, which rise in pitch. A voice with no note has the odds `resting`."""
    odds, order, shares = assignment.odds, assignment.order, assignment.shares
    forward, backward = assignment.forward, assignment.backward
    sets = 1 << voices
    for used in range(sets):
        forward[0, used] = used == 0
        backward[notes, used] = 1
        for voice in range(voices):
            if not used >> voice & 1:
                backward[notes, used] *= resting
    for note in range(notes):
        for used in range(sets):
            total = forward[note, used]
            for voice in range(voices):
                if used >> voice & 1:
                    before = used ^ 1 << voice
                    total += forward[note, before] * odds[note, voice] * order[before, voice]
            forward[note + 1, used] = total
    for note in range(notes - 1, -1, -1):
        for voice in range(voices):
            shares[note, voice] = 0
        for used in range(sets):
            total = backward[note + 1, used]
            for voice in range(voices):
                if not used >> voice & 1:
                    onward = odds[note, voice] * order[used, voice] * backward[note + 1, used | 1 << voice]
                    total += onward
                    shares[note, voice] += forward[note, used] * onward
            backward[note, used] = total
    for note in range(notes):
        for voice in range(voices):
            shares[note, voice] /= backward[0, 0]
