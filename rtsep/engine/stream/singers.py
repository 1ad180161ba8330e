"""Giving the strips that are voices what the voice network finds.

In each band, with e the share that the refiner gave all the voices, n the network's logit, and p its chance that a
voice is there at all, they get

    v = p^k sigmoid(a n + b logit(e) + c)

The voices divide v as they divided e, and the others likewise divide the rest. A strip that may be no voice after all
keeps its own share for as long as none is heard.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import fill, zero
from rtsep.engine.jit.roster import Roster, empty_roster, enrol, members
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.jit.vector_math import log, power, sigmoid
from rtsep.engine.networks.voice.network import VoiceNetwork, add_cues, find_voice, logits_at, make_voice_network
from rtsep.engine.networks.voice.weights import FRAME_SECONDS, load_weights
from rtsep.engine.pitch.prior import Prior
from rtsep.engine.sources.profile import LEAD, VOCAL_FAMILY, Profiles
from rtsep.engine.sources.source import INSTRUMENTS
from rtsep.engine.stream.masking import Masking
from rtsep.engine.stream.strips import Strips

f32 = np.float32

# a, b, c and k, chosen on the benchmark. A soundcheck makes the refiner the better judge.
_FACTORY_BLEND, _LEARNED_BLEND = (0.65, 0.55, 0.63, 2.1), (0.3, 0.8, 0.9, 0.4)
_SUREST = f32(6)  # of the refiner's logits
_VOCALS = INSTRUMENTS.index("vocals")
_TINY = f32(1e-20)


class Singers(NamedTuple):
    roster: Roster  # the strips that are, or may be, voices; while there are none the network rests
    is_sure: Ints  # (1,): whether one of them is known to be
    blend: Floats  # a, b, c and k
    network: VoiceNetwork
    ages: Floats  # (steps from one run to the next,): of the audio that each step's masks serve, in frames
    scratch: Floats  # (3, bands)


def make_singers(strips: int, mask_age: float, step_seconds: float, substeps: int) -> Singers:
    return Singers(
        roster=empty_roster(strips),
        is_sure=np.zeros(1, np.int64),
        blend=aligned_zeros(len(_FACTORY_BLEND)),
        network=make_voice_network(load_weights()),
        ages=aligned((mask_age - step_seconds * np.arange(2 * substeps)) / FRAME_SECONDS),
        scratch=aligned_zeros(3, BANDS),
    )


@inner
def find_singers(singers: Singers, profiles: Profiles, strips: Strips, prior: Prior) -> None:
    """A lead, which takes the tune whoever has it, counts only where no strip is a singer."""
    singers.roster[0] = singers.is_sure[0] = learned = 0
    for kind in range(LEAD + 1):
        for strip in members(strips.roster) if singers.roster[0] == 0 else strips.roster[:0]:
            profile = profiles[strips.chosen[strip]]
            if profile.kind == kind and profile.family == VOCAL_FAMILY:
                enrol(singers.roster, strip, True)
                learned += profile.learned
                # A soundcheck under another name may only have sounded like a voice.
                singers.is_sure[0] |= kind != LEAD and (profile.label == _VOCALS or not profile.learned)
    for place in range(len(singers.blend)):
        change = _LEARNED_BLEND[place] - _FACTORY_BLEND[place]
        singers.blend[place] = _FACTORY_BLEND[place] + change * learned / max(singers.roster[0], 1)
    singers.roster[0] *= singers.roster[0] < strips.roster[0]  # with nobody else, there is nothing to decide
    fill(prior.presence, 1)


@inner
def hear_voice(singers: Singers, mixture: Floats, step: int, prior: Prior) -> None:
    """Take a frame of cues. A singer who is not heard leaves the tracker's notes to the others."""
    add_cues(singers.network, mixture)
    if step % len(singers.ages) == 0:  # where the refiner skips steps, this is one of them
        find_voice(singers.network)
        for singer in members(singers.roster):
            prior.presence[singer] = min(2 * singers.network.presence[0], 1) if singers.is_sure[0] else 1


@inner
def share_voice(singers: Singers, masking: Masking, step: int) -> None:
    """Correct `masking.refined`, and the excess with it."""
    sung, played, logits = singers.scratch[0], singers.scratch[1], singers.scratch[2]
    voices, (a, b, c, k) = members(singers.roster), singers.blend
    present = power(singers.network.presence[0] + _TINY, k)
    kept = f32(0) if singers.is_sure[0] else f32(1) - present
    zero(singers.scratch)
    for source in members(masking.roster):
        sums = sung if source in voices else played
        for band in range(BANDS):
            sums[band] += masking.refined[source, band] + _TINY
    logits_at(singers.network, singers.ages[step % len(singers.ages)], logits)
    for band in range(BANDS):
        total, refined = sung[band] + played[band], min(max(log(sung[band] / played[band]), -_SUREST), _SUREST)
        v = present * sigmoid(a * logits[band] + b * refined + c) * total + kept * sung[band]
        sung[band], played[band] = v / sung[band], max(total - v, f32(0)) / played[band]
    for source in members(masking.roster):
        scale = sung if source in voices else played
        for band in range(BANDS):
            masking.refined[source, band] = (masking.refined[source, band] + _TINY) * scale[band]
            masking.excess[source, band] *= min(scale[band], f32(1))
