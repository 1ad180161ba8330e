"""The one place where transcription reads the engine."""

import numpy as np

from rtsep.dsp.bands import BANDS, PITCHES
from rtsep.jit.compiler import kernel
from rtsep.jit.vector_math import exp, sigmoid
from rtsep.notes.detector import ANY
from rtsep.refiner import cues
from rtsep.refiner.axes import REFINED_BANDS
from rtsep.refiner.traits import PERCUSSIVE
from rtsep.stream.hop import NOW, Stream
from rtsep.transcription import view as rows
from rtsep.transcription.view import CHORDS, DRUMS, LINE, View

f32 = np.float32

_SILENCE = f32(1e-9)  # below this the engine rests, and its tables are stale


@kernel
def look(stream: Stream, view: View) -> None:
    """Once the step's masks are made. The faders play no part."""
    factorizer, mixture, parts = stream.factorizer, view.mixture, stream.masking.refined
    prior, heard = factorizer.prior, f32(stream.loudness[NOW] > _SILENCE)
    level = stream.analyser.level[0]  # the cues are logarithms against it
    for band in range(REFINED_BANDS):
        mixture[rows.LONG, band] = heard * stream.framer.V[0, band]
        mixture[rows.SHORT, band] = heard * level * exp(f32(2.1) * stream.cues.mixture[cues.SHORT, band] - f32(6))
        mixture[rows.STEADINESS, band] = heard * stream.cues.mixture[cues.CHIRP_REAL, band]
    for pitch in range(PITCHES):
        mixture[rows.DETECTED, pitch] = heard * sigmoid(stream.detector.logits[ANY, pitch])
    for strip in range(len(view.kinds)):
        own, voice = view.strips[strip], strip if prior.tracked[strip] else -1
        view.kinds[strip] = DRUMS if factorizer.traits.flags[strip, PERCUSSIVE] else LINE if voice >= 0 else CHORDS
        for band in range(BANDS):
            whole = f32(1e-30)
            for other in range(len(parts)):
                whole += parts[other, band]
            own[rows.SHARE, band] = parts[strip, band] / whole
        for pitch in range(PITCHES):
            own[rows.ACTIVATION, pitch] = heard * prior.activations[strip, pitch]
            own[rows.POSTERIOR, pitch] = heard * prior.tracker.posterior[voice, pitch] if voice >= 0 else 0
