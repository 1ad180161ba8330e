"""Transcription's place in the audio path, and the one place where it reads the engine.

It is called by address, so it is compiled only once somebody listens.
"""

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import BANDS, PITCHES
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import fill
from rtsep.engine.jit.roster import members
from rtsep.engine.jit.shared_kernels import address_of
from rtsep.engine.jit.vector_math import exp, sigmoid
from rtsep.engine.networks.refiner import cues
from rtsep.engine.networks.refiner.axes import REFINED_BANDS
from rtsep.engine.pitch.detector import ANY
from rtsep.engine.sources.profile import NONE, PERCUSSIVE
from rtsep.engine.stream.state import Stream
from rtsep.engine.transcription import view as rows
from rtsep.engine.transcription.transcriber import Transcriber, transcribe
from rtsep.engine.transcription.view import CHORDS, DRUMS, IDLE, LINE, View

f32 = np.float32

_SILENCE = f32(1e-9)  # below this the engine rests, and its tables are stale


def link_notes(stream: Stream, transcriber: Transcriber) -> None:
    transcriber.code[0] = address_of(take_notes, stream, transcriber)


@kernel
def take_notes(stream: Stream, transcriber: Transcriber) -> None:
    look(stream, transcriber.seen)
    transcribe(transcriber, (transcriber.clock[0] - stream.clock[0]) / transcriber.keyboard.sample_rate)


@kernel
def look(stream: Stream, view: View) -> None:
    """Once the step's masks are made. The faders play no part. During a take, its strip has all the notes."""
    mixture = view.mixture
    parts = stream.masking.refined
    prior = stream.factorizer.prior
    profiles = stream.library.profiles
    heard, sharing = f32(stream.loudness.now > _SILENCE), members(stream.masking.roster)
    level = stream.analyser.level[0]  # the cues are logarithms against it
    for band in range(REFINED_BANDS):
        mixture[rows.LONG, band] = heard * stream.framer.V[0, band]
        mixture[rows.SHORT, band] = heard * level * exp(f32(2.1) * stream.cues.mixture[cues.SHORT, band] - f32(6))
        mixture[rows.STEADINESS, band] = heard * stream.cues.mixture[cues.CHIRP_REAL, band]
    for pitch in range(PITCHES):
        mixture[rows.DETECTED, pitch] = heard * sigmoid(stream.detector.logits[ANY, pitch])
    fill(view.kinds, IDLE)
    for strip in sharing:
        own, row, is_line = view.strips[strip], stream.strips.chosen[strip], prior.tracked[strip] != 0
        view.kinds[strip] = DRUMS if row != NONE and profiles[row].kind == PERCUSSIVE else LINE if is_line else CHORDS
        view.players[strip] = row + len(profiles) * profiles[row].revision
        for band in range(BANDS):
            whole = f32(1e-30)
            for other in sharing:
                whole += parts[other, band]
            own[rows.SHARE, band] = parts[strip, band] / whole
        for pitch in range(PITCHES):
            own[rows.ACTIVATION, pitch] = heard * prior.activations[strip, pitch]
            own[rows.POSTERIOR, pitch] = heard * is_line * prior.tracker.posterior[strip, pitch]
        if stream.strips.alone[0] != NONE:
            _take_the_detectors_word(mixture[rows.DETECTED], is_line, own)


@inner
def _take_the_detectors_word(chances: Floats, is_line: bool, own: Floats) -> None:
    """Nothing is tracked or factorized during a take. A line then has the clearest note."""
    clearest, total = 0, f32(1)
    for pitch in range(PITCHES):
        clearest, total = pitch if chances[pitch] > chances[clearest] else clearest, total + chances[pitch]
    for pitch in range(PITCHES):
        own[rows.POSTERIOR, pitch] = chances[pitch] if is_line and pitch == clearest else f32(0)
        own[rows.ACTIVATION, pitch] = own[rows.POSTERIOR, pitch] if is_line else chances[pitch] / total
