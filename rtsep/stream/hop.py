"""The engine's audio path: samples in, stems out."""

from dataclasses import dataclass

import numpy as np
from numba import intp

from rtsep.arrays import Floats, Ints
from rtsep.dsp.bands import BANDS
from rtsep.dsp.fourier import forward
from rtsep.dsp.framing import Framer, advance, make_column, transform
from rtsep.dsp.rtisi import Rtisi, add_filtered_frame, add_frame
from rtsep.jit.compiler import inner, kernel
from rtsep.jit.state import State
from rtsep.mixer.signals import SCENE
from rtsep.notes.detector import ANY, Detector, detect
from rtsep.notes.prior import update_prior
from rtsep.notes.texture import Texture, update_texture
from rtsep.refiner.cues import Analyser, Cues, describe_mixture, describe_model
from rtsep.refiner.features import restart_means
from rtsep.refiner.network import Refiner, refine
from rtsep.stream.factorizer import Factorizer, adapt, factorize
from rtsep.stream.masking import Masking, make_masks, share_again
from rtsep.stream.places import learn_places
from rtsep.stream.rivals import Rivals, place_notes
from rtsep.stream.sides import Sides, make_side_masks
from rtsep.stream.space import FILTERING, HEARD, Space, filter_channel, listen, make_filters, share_by_place
from rtsep.stream.timing import Timing

f32 = np.float32

# Stream.controls: 1 holds W still; the share of the usual iterations to spend; how hard the masks are, from -1 to 1;
# 0 rests the side signals of a stream that has them.
FROZEN, EFFORT, HARDNESS, UPMIXING = range(4)
NOW, USUAL, UNPITCHED = range(3)  # Stream.loudness

_QUIETEST, _LOUDEST = f32(1e-12), f32(1e9)  # samples: past these, squares would leave float32's range
_SILENCE = f32(1e-9)
_PAUSE = f32(0.05)  # of the usual loudness: anything under this is a gap in the music, and teaches nothing
_BREAK = f32(0.003)  # likewise: a stop between pieces
_BURST = f32(10)  # a louder step counts as this much, so that the music after it is not taken for a pause
_USUAL_SECONDS = 10.0
_CLEAR_LOGIT, _INTERRUPTION_SECONDS = f32(2.5), 0.6  # of a note; of sound without one
_RECOVERY_SECONDS = 0.15  # longer than the analysis window


@dataclass(frozen=True)
class Stream(State):
    timing: Timing
    step_seconds: float
    iterations: int
    phase_iterations: int
    refines: bool
    controls: Floats
    levels: Floats  # (sources,): each one's RMS in the last step
    clock: Ints  # (1,): samples since the last step's frame ended
    finished: Floats  # (signals, sources, hop): the output being handed out
    framer: Framer
    played_window: Floats  # of the frames that are masked; at a short delay it differs from the one that is analysed
    played_spectra: Floats
    loudness: Floats  # the sum of V, now and on average, and the seconds of sound since the last clear note
    detector: Detector
    texture: Texture
    factorizers: tuple[Factorizer, Factorizer, Factorizer]  # for each texture; all one unless a source has stand-ins
    analyser: Analyser
    cues: Cues
    refiner: Refiner
    masking: Masking
    space: Space
    rivals: Rivals
    rtisi: Rtisi
    sides: Sides

    @property
    def factorizer(self) -> Factorizer:
        return self.factorizers[self.texture.kind[0]]


@kernel
def push(stream: Stream, block: Floats, stems: Floats) -> None:
    """Separate block (frames, channels) into stems (frames, sources, channels). Samples that are not finite are 0.

    A stream that was made with sides gives those of `mixer.signals` after the channels. They are made from the first
    channel. Rows of `stems` after the last source are left alone.
    """
    samples, finished, timing = stream.framer.samples, stream.finished, stream.timing
    hop, clock, done = timing.hop, stream.clock[0], 0
    while done < len(block):
        # A stage runs once the sample that it is due at has come in, and before the output for that sample is read.
        filled, played = clock % hop, (clock - timing.synthesis_due) % hop
        frames = min(len(block) - done, hop - filled, hop - played)
        for due in (timing.masks_due, timing.adaptation_due):
            frames = min(frames, due - clock) if due > clock else frames
        for channel in range(len(samples)):
            fresh = samples[channel, samples.shape[1] - hop + filled :]
            for n in range(frames):
                x = block[done + n, channel]
                fresh[n] = x if _QUIETEST < abs(x) < _LOUDEST else 0
        _hand_out(finished, played + 1, stems[done : done + frames - 1])
        clock, done = (clock + frames) % timing.step, done + frames
        _run_due_stages(stream, clock)
        _hand_out(finished, (played + frames) % hop, stems[done - 1 : done])
    stream.clock[0] = clock


@inner
def _hand_out(finished: Floats, first: int, stems: Floats) -> None:
    for channel in range(stems.shape[2]):
        for source in range(finished.shape[1]):
            row = finished[channel, source, first:]
            for n in range(len(stems)):
                stems[n, source, channel] = row[n]


@inner
def _run_due_stages(stream: Stream, clock: int) -> None:
    timing, framer, effort = stream.timing, stream.framer, min(stream.controls[EFFORT], f32(1))
    if clock % timing.hop == 0:
        for channel in range(len(framer.samples)):
            forward(framer.fourier, framer.samples[channel], stream.played_window, stream.played_spectra[channel])
        if clock == 0:
            transform(framer)
            _analyse(stream)
        advance(framer)
    factorizer, substep = stream.factorizers[stream.texture.kind[0]], framer.columns_made[0] % timing.substeps
    if stream.loudness[NOW] > _SILENCE:
        if clock == 0:
            _factorize(stream, factorizer, substep, max(1, round(stream.iterations * effort)))
        if clock == timing.masks_due:
            _mask(stream, factorizer)
        if clock == timing.adaptation_due and _is_playing(stream.loudness) and not stream.controls[FROZEN]:
            adapt(factorizer, stream.masking.spectra, stream.masking.believed, stream.step_seconds)
    if clock % timing.hop == timing.synthesis_due:
        _synthesise(stream, max(int(np.ceil(stream.phase_iterations * effort)), 0 if stream.rtisi.with_mixture else 1))


@inner
def _analyse(stream: Stream) -> None:
    framer, loudness = stream.framer, stream.loudness
    make_column(framer)
    now, substep = f32(0), framer.columns_made[0] % stream.timing.substeps
    for magnitude in framer.V.flat:
        now += magnitude
    loudness[NOW] = now
    if now <= _SILENCE:
        for source in range(len(stream.levels)):
            stream.levels[source] = 0
        return
    usual = loudness[USUAL] if loudness[USUAL] > 0 else now
    loudness[USUAL] = usual + (min(now, _BURST * usual) - usual) * (stream.step_seconds / _USUAL_SECONDS)
    if now < _BREAK * usual:  # the refiner's running means would take seconds to forget this
        restart_means(stream.refiner.features)
    describe_mixture(stream.cues, stream.analyser, framer, substep)
    if stream.space.enabled:
        listen(stream.space, framer)
    if substep == 0:
        detect(stream.detector, framer.V)
        _forget_interruption(stream)
        if _is_playing(loudness):
            update_texture(stream.texture, stream.detector.logits)


@inner
def _forget_interruption(stream: Stream) -> None:
    """When notes return after noise or applause, the refiner's level and means restart until it has left the window.

    They would otherwise take seconds to recover.
    """
    loudness, has_note, seconds = stream.loudness, False, stream.step_seconds * stream.timing.substeps
    for logit in stream.detector.logits[ANY]:
        has_note |= logit > _CLEAR_LOGIT
    if not has_note:
        loudness[UNPITCHED] = min(loudness[UNPITCHED] + seconds, _INTERRUPTION_SECONDS + _RECOVERY_SECONDS)
    elif loudness[UNPITCHED] > _INTERRUPTION_SECONDS:
        loudness[UNPITCHED] -= seconds
        stream.analyser.level[0] = loudness[NOW] / len(stream.framer.V)
        restart_means(stream.refiner.features)
    else:
        loudness[UNPITCHED] = 0


@inner
def _factorize(stream: Stream, factorizer: Factorizer, substep: int, iterations: int) -> None:
    V, loudness, masking = stream.framer.V, stream.loudness[NOW], stream.masking
    if substep == 0:
        if stream.space.enabled:
            place_notes(stream.rivals, stream.space, factorizer.prior)
        update_prior(factorizer.prior, stream.detector.logits, factorizer.solver)
    factorize(factorizer, V, loudness, iterations, masking.spectra)
    for band in range(BANDS):
        masking.mixture[band] = V[0, band] / loudness
    describe_model(stream.cues, masking.mixture, masking.spectra, stream.detector.logits, factorizer.prior)


@inner
def _mask(stream: Stream, factorizer: Factorizer) -> None:
    masking, space, loudness = stream.masking, stream.space, stream.loudness
    if stream.refines:
        turn, waiting = divmod(stream.framer.columns_made[0] - 1, stream.timing.refiner_steps)
        if not waiting:
            refine(stream.refiner, stream.cues, factorizer.traits, turn % len(stream.refiner.memory))
        share_again(masking, stream.refiner, factorizer.odds)
    if space.active[HEARD]:
        share_by_place(space, masking.refined)
        if _is_playing(loudness):
            learn_places(space.places, space.heard, space.before, space.after, max(loudness[NOW], loudness[USUAL]))
    make_masks(masking, stream.refiner.excess, stream.controls[HARDNESS], stream.framer, stream.levels)
    space.active[FILTERING] = space.active[HEARD]
    if space.active[FILTERING]:
        make_filters(space, masking.by_band)
    if stream.controls[UPMIXING]:
        make_side_masks(stream.sides, masking.by_band, stream.texture.scene[0], stream.framer)


@inner
def _synthesise(stream: Stream, iterations: int) -> None:
    masks, gains, spectra, sides = stream.masking.by_bin, stream.masking.gains, stream.played_spectra, stream.sides
    for channel in range(len(spectra)):
        mixture, out = spectra[channel], stream.finished[channel]
        if stream.space.active[FILTERING]:
            filter_channel(stream.space, stream.framer, channel, spectra, stream.rtisi.spectra)
            add_filtered_frame(stream.rtisi, channel, mixture, masks, gains, iterations, out)
        else:
            add_frame(stream.rtisi, channel, mixture, masks, gains, iterations, out)
    if stream.controls[UPMIXING]:
        add_frame(sides.synthesis, intp(0), spectra[0], sides.by_bin, sides.by_bin, intp(0), sides.finished)
        made, handed_out = sides.finished.flat, stream.finished[len(spectra) :].flat
        for n in range(sides.finished.size):
            handed_out[n] = made[n]
        for n in range(stream.timing.hop):
            stream.finished[len(spectra) + SCENE, 0, n] = stream.texture.scene[0]


@inner
def _is_playing(loudness: Floats) -> bool:
    return loudness[NOW] > _PAUSE * loudness[USUAL]
