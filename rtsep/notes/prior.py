"""From the notes heard to the solver's prior: which pitches of which sources may wake, and which are favoured.

Templates from a soundcheck tell sources apart by themselves, and are only nudged. Others are too unlike the real
instrument for that: a voice made of them sounds only where it is tracked.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.dsp.bands import PITCHES
from rtsep.jit.compiler import inner, kernel
from rtsep.jit.simd import aligned, aligned_zeros
from rtsep.jit.vector_math import exp, power
from rtsep.nmf.online import Solver
from rtsep.notes.detector import ANY
from rtsep.notes.tracker import Voice, Voices, follow, make_voices

f32 = np.float32

_RELEASE = f32(0.5)  # a step: a note that has ended is still in the window
_UNHEARD = f32(0.03)  # how open a pitch is where the detector hears nothing
_CLOSED = f32(0.003)
_YIELDING = f32(0.9)  # how far a source that plays chords leaves a note to the voice that has it


class Manner(NamedTuple):
    """How a source takes advice."""

    openness: float  # its waking wherever there is a note
    urge: float  # its waking where it is tracked
    doubt: float  # the belief in a pitch that the tracker has not given it
    strictness: float  # each update is multiplied by the belief to this power


class Guide(NamedTuple):
    manners: Floats  # (sources, 4)
    voice_of: Ints  # (sources,): -1 for one that is not tracked
    spread: Floats  # (sources, pitches): 1 / the solver's `wake`, summed over the atoms there
    chance: Floats  # (pitches,): of a note
    unclaimed: Floats  # (pitches,): of a note that no voice has
    belief: Floats  # (sources, pitches): that the source is playing it
    strength: Floats  # (sources + 1, pitches + 1): the last H by pitch; the last row is for all sources
    claims: Floats  # (voices, pitches)
    voices: Voices


def make_guide(
    solver: Solver, manners: Sequence[Manner], voices: Sequence[Voice | None], *, accompanied: bool
) -> Guide:
    sources, tracked = len(manners), [voice for voice in voices if voice is not None]
    is_tracked = np.array([voice is not None for voice in voices])
    wake = np.bincount(solver.cell, solver.wake, solver.urge.size).reshape(solver.urge.shape)[:, :PITCHES]
    return Guide(
        aligned(manners),
        np.where(is_tracked, np.cumsum(is_tracked) - 1, -1).astype(np.int64),
        aligned(1 / (3 * sources * (wake + 1e-3 * np.array(manners)[:, :1] + 1e-12))),
        aligned_zeros(PITCHES),
        aligned_zeros(PITCHES),
        aligned_zeros(sources, PITCHES),
        aligned_zeros(sources + 1, PITCHES + 1),
        aligned_zeros(len(tracked), PITCHES),
        make_voices(tracked, accompanied=accompanied),
    )


@kernel
def advise(guide: Guide, heard: Floats, solver: Solver) -> None:
    """Take one step of the note detector, and set the solver's tables."""
    for pitch in range(PITCHES):
        guide.chance[pitch] = f32(1) / (f32(1) + exp(-heard[ANY, pitch]))
    if len(guide.claims):
        _weigh_claims(guide, solver)
        follow(guide.voices, heard, guide.claims)
    _find_unclaimed(guide)
    for source in range(len(guide.belief)):
        belief, voice = guide.belief[source], guide.voice_of[source]
        openness, urge, doubt, strictness = guide.manners[source]
        if voice < 0:
            for pitch in range(PITCHES):
                belief[pitch] = max(guide.unclaimed[pitch] + _UNHEARD, _RELEASE * belief[pitch])
                solver.openness[source, pitch] = openness * belief[pitch]
        else:
            now = guide.voices.now[voice]
            for pitch in range(1, PITCHES - 1):
                tracked = max(now[pitch - 1] + now[pitch] + now[pitch + 1], _RELEASE * belief[pitch])
                belief[pitch] = tracked if tracked > _CLOSED else 0
            for pitch in range(PITCHES):
                solver.openness[source, pitch] = openness * (guide.chance[pitch] + _UNHEARD)
                solver.urge[source, pitch] = urge * belief[pitch] * guide.spread[source, pitch]
        for pitch in range(PITCHES):
            trust = min(belief[pitch] + doubt, f32(1))
            solver.favour[source, pitch] = power(trust, strictness) if trust > 0 else f32(0)


@inner
def _find_unclaimed(guide: Guide) -> None:
    for pitch in range(1, PITCHES - 1):
        taken = f32(0)
        for now in guide.voices.now:
            taken += now[pitch - 1] + now[pitch] + now[pitch + 1]
        guide.unclaimed[pitch] = guide.chance[pitch] * (f32(1) - _YIELDING * min(taken, f32(1)))


@inner
def _weigh_claims(guide: Guide, solver: Solver) -> None:
    """How much of the last H at each pitch went to each voice, against an even share."""
    strength, sources = guide.strength, len(guide.belief)
    for row in range(sources + 1):
        for pitch in range(PITCHES + 1):
            strength[row, pitch] = 0
    for atom in solver.awake[: solver.awake_count[0]]:
        source, pitch = divmod(solver.cell[atom], PITCHES + 1)
        strength[source, pitch] += solver.H[atom]
        strength[sources, pitch] += solver.H[atom] / sources
    for source in range(sources):
        if guide.voice_of[source] >= 0:
            own, even, claims = strength[source], strength[sources], guide.claims[guide.voice_of[source]]
            for pitch in range(1, PITCHES - 1):
                share = own[pitch - 1] + own[pitch] + own[pitch + 1] + f32(0.01)
                claims[pitch] = share / (even[pitch - 1] + even[pitch] + even[pitch + 1] + f32(0.01))
