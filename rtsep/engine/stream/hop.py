"""The engine's audio path: samples in, stems out."""

import numpy as np
from numba import intp

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.dsp.fourier import forward
from rtsep.engine.dsp.framing import advance, make_column, transform
from rtsep.engine.dsp.rtisi import Rtisi, add_filtered_frame, add_frame
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import copy, fill, zero
from rtsep.engine.jit.roster import members
from rtsep.engine.jit.shared_kernels import by_symbol, publish
from rtsep.engine.mixer.side_signals import GAP, REAR_LEFT, SCENE
from rtsep.engine.networks.refiner.cues import describe_mixture, describe_model
from rtsep.engine.networks.refiner.features import restart_means
from rtsep.engine.networks.refiner.network import begin_run, finish_run, follow_shares
from rtsep.engine.pitch.detector import ANY, detect
from rtsep.engine.pitch.prior import update_prior
from rtsep.engine.pitch.texture import restart_texture, update_texture
from rtsep.engine.sources.profile import NONE
from rtsep.engine.sources.template_fit import advance_fit
from rtsep.engine.stream.factorizer import adapt, factorize
from rtsep.engine.stream.masking import make_masks, share_again
from rtsep.engine.stream.self_teaching import advance_self_teaching, listen_to_stems
from rtsep.engine.stream.sides import make_side_masks
from rtsep.engine.stream.similar_sources import place_notes
from rtsep.engine.stream.singers import hear_voice, share_voice
from rtsep.engine.stream.space import filter_channel, listen, make_filters, share_by_place
from rtsep.engine.stream.spatial_covariances import learn_covariances
from rtsep.engine.stream.state import Loudness, Stream
from rtsep.engine.stream.swapping import ALL_AT_ONCE, ATOMS_A_SECOND, swap_sources

f32 = np.float32

_QUIETEST, _LOUDEST = f32(1e-12), f32(1e9)  # samples: past these, squares would leave float32's range
_SILENCE = f32(1e-9)
_PAUSE = f32(0.05)  # of the usual loudness: anything under this is a gap in the music, and teaches nothing
_BREAK = f32(0.003)  # likewise: a stop between pieces
_SURFACE_NOISE, _GAP_SECONDS = f32(0.4), 1.2  # likewise, if it has no notes; and how long a gap between tracks lasts
_BURST = f32(10)  # a louder step counts as this much, so that the music after it is not taken for a pause
_USUAL_SECONDS = 10.0
_CLEAR_LOGIT, _INTERRUPTION_SECONDS = f32(2.5), 0.6  # of a note; of sound without one
_RECOVERY_SECONDS = 0.15  # longer than the analysis window


@kernel
def push(stream: Stream, block: Floats, stems: Floats) -> None:
    """Separate block (frames, channels) into stems (frames, sources, channels). Samples that are not finite are 0.

    A stream that was made with sides gives those of `mixer.signals` after the channels. They are made from the first
    channel. Rows of `stems` after the last source are left alone. Until the first sample has come, even a call with
    none fills the strips at once.
    """
    samples, finished, timing = stream.framer.samples, stream.finished, stream.timing
    hop, clock, done = timing.hop, stream.clock[0], 0
    if clock == 0 and stream.framer.columns_made[0] == 0:
        _swap((stream, intp(ALL_AT_ONCE)))
    while done < len(block):
        # A stage runs once the sample that it is due at has come in, and before the output for that sample is read.
        filled, played = clock % hop, (clock - timing.synthesis_due) % hop
        frames = min(len(block) - done, hop - filled, hop - played)
        for due in (timing.refiner_due, timing.decoder_due, timing.masks_due, timing.adaptation_due):
            frames = min(frames, due - clock) if due > clock else frames
        for due in stream.moments if stream.self_teaching.now.fitting_strip != NONE else stream.moments[:0]:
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
    timing, framer, effort = stream.timing, stream.framer, min(stream.controls.effort, f32(1))
    if clock % timing.hop == 0:
        if clock == 0:
            transform(framer)
            _analyse(stream)
            _follow_gaps(stream)
        if clock == 0 and timing.past_gain == 1:
            copy(framer.spectra, stream.played_spectra)
        else:
            for channel in range(len(framer.samples)):
                forward(framer.fourier, framer.samples[channel], stream.played_window, stream.played_spectra[channel])
        advance(framer)
    separates = stream.masking.roster[0] > 1
    if stream.loudness.now > _SILENCE:
        if clock == 0 and stream.masking.roster[0] and stream.strips.alone[0] == NONE:  # a soloist has notes to find
            _factorize((stream,))
        if clock in (timing.refiner_due, timing.decoder_due) and separates and stream.refines:
            _refine((stream, clock))
        if clock == timing.masks_due:
            _mask((stream,))
        if clock == timing.adaptation_due and separates and is_playing(stream.loudness) and not stream.controls.frozen:
            adapt(stream.factorizer, stream.masking.spectra, stream.step_seconds, timing.learning_steps)
    if separates and stream.self_teaching.now.enabled and not stream.controls.frozen:
        _self_teach(stream, clock)
    if clock == timing.adaptation_due:
        _swap((stream, int(ATOMS_A_SECOND * stream.step_seconds)))
    if clock % timing.hop == timing.synthesis_due:
        _synthesise(stream, max(int(np.ceil(stream.phase_iterations * effort)), 0 if stream.rtisi.with_mixture else 1))


@inner
def _analyse(stream: Stream) -> None:
    framer, loudness = stream.framer, stream.loudness
    make_column(framer)
    now, substep = f32(0), framer.columns_made[0] % stream.timing.substeps
    for magnitude in framer.V.flat:
        now += magnitude
    loudness.now = now
    if now <= _SILENCE:
        zero(stream.levels)
        return
    for band in range(BANDS):
        stream.masking.mixture[band] = framer.V[0, band] / now
    usual = loudness.usual if loudness.usual > 0 else now
    loudness.usual = usual + (min(now, _BURST * usual) - usual) * (stream.step_seconds / _USUAL_SECONDS)
    if now < _BREAK * usual:  # the refiner's running means would take seconds to forget this
        restart_means(stream.refiner.features)
    describe_mixture(stream.cues, stream.analyser, framer, substep)
    if stream.space.enabled:
        listen(stream.space, framer)
    if substep == 0:
        detect(stream.detector, framer.V)
        _forget_interruption(stream)
        if is_playing(loudness) and stream.strips.alone[0] == NONE:
            update_texture(stream.texture, stream.detector.logits)


@inner
def _follow_gaps(stream: Stream) -> None:
    """What comes after a gap may be another kind of music. A click only sets the count back a little."""
    loudness = stream.loudness
    is_noise = loudness.now < _SURFACE_NOISE * loudness.usual and loudness.unpitched_seconds > 0
    change = stream.step_seconds * (1 if is_noise or not is_playing(loudness) else -4)
    loudness.gap_seconds = min(max(loudness.gap_seconds + change, 0.0), _GAP_SECONDS + _RECOVERY_SECONDS)
    if loudness.gap_seconds > _GAP_SECONDS:
        restart_texture(stream.texture)
        zero(stream.detector.features.context)


@inner
def _forget_interruption(stream: Stream) -> None:
    """When notes return after noise or applause, the refiner's level and means restart until it has left the window.

    They would otherwise take seconds to recover.
    """
    loudness, has_note, seconds = stream.loudness, False, stream.step_seconds * stream.timing.substeps
    for logit in stream.detector.logits[ANY]:
        has_note |= logit > _CLEAR_LOGIT
    if not has_note:
        loudness.unpitched_seconds = min(
            loudness.unpitched_seconds + seconds, _INTERRUPTION_SECONDS + _RECOVERY_SECONDS
        )
    elif loudness.unpitched_seconds > _INTERRUPTION_SECONDS:
        loudness.unpitched_seconds -= seconds
        stream.analyser.level[0] = loudness.now / len(stream.framer.V)
        restart_means(stream.refiner.features)
    else:
        loudness.unpitched_seconds = 0


@kernel
def factorize_step(stream: Stream) -> None:
    iterations = max(1, round(stream.iterations * min(stream.controls.effort, f32(1))))
    V, loudness, masking, factorizer = stream.framer.V, stream.loudness.now, stream.masking, stream.factorizer
    if stream.framer.columns_made[0] % stream.timing.substeps == 0:
        if stream.space.enabled:
            place_notes(stream.similar_sources, stream.space, factorizer.prior)
        update_prior(factorizer.prior, stream.detector.logits, factorizer.solver)
    factorize(factorizer, V, loudness, iterations, masking.spectra)
    describe_model(stream.cues, masking.mixture, masking.spectra, stream.detector.logits, factorizer.prior)


@kernel
def refine_step(stream: Stream, clock: int) -> None:
    step, timing = stream.framer.columns_made[0], stream.timing
    run, waiting = divmod(step - 1, timing.refiner_steps)
    if clock == timing.refiner_due and not waiting:
        begin_run(stream.refiner, stream.cues, stream.factorizer.traits, run)
    if clock == timing.decoder_due and not waiting:
        finish_run(stream.refiner, stream.cues, run)
    elif clock == timing.decoder_due:
        follow_shares(stream.refiner, stream.cues)
    if clock == timing.refiner_due and stream.singers.roster[0] and step % timing.substeps == 0:
        hear_voice(stream.singers, stream.cues.mixture, step, stream.factorizer.prior)


@kernel
def mask_step(stream: Stream) -> None:
    masking, space, loudness, singers = stream.masking, stream.space, stream.loudness, stream.singers
    separates = masking.roster[0] > 1
    space.is_filtering[0] = separates and space.is_stereo[0]
    if not separates:  # one strip has it all
        copy(masking.mixture, masking.refined[masking.roster[1]])
    elif stream.refines:
        share_again(masking, stream.refiner)
        if singers.roster[0]:
            share_voice(singers, masking, stream.framer.columns_made[0])
    if space.is_filtering[0]:
        share_by_place(space, masking.refined)
        if is_playing(loudness):
            learn_covariances(
                space.covariances, space.heard, space.before, space.after, max(loudness.now, loudness.usual)
            )
    sounding, focus = members(stream.rtisi.roster), stream.controls.focus
    make_masks(masking, sounding, focus, stream.framer, stream.levels)
    if space.is_filtering[0]:
        make_filters(space, sounding, masking.by_band)
    if stream.controls.upmixing or len(stream.sides.rear_by_bin):
        make_side_masks(stream.sides, stream.staging, masking.by_band, stream.texture.scene[0], stream.framer)


# These are called by their symbols, so that several cores can compile the stream.
_swap, _factorize, _refine, _mask = map(by_symbol, (swap_sources, factorize_step, refine_step, mask_step))


def link_stream(stream: Stream) -> None:
    """Once in a process, before any kernel is given a stream."""
    teaching, block, stems = stream.self_teaching, np.empty((0, 0), np.float32), np.empty((0, 0, 0), np.float32)
    fit = teaching.template_fit, teaching.takes[0], 0.0
    stages = {swap_sources: (stream, 0), factorize_step: (stream,), mask_step: (stream,), refine_step: (stream, 0)}
    publish({**stages, advance_fit: fit, push: (stream, block, stems)})


@inner
def _self_teach(stream: Stream, clock: int) -> None:
    teaching, strips, library, seconds = stream.self_teaching, stream.strips, stream.library, stream.step_seconds
    if clock == stream.timing.adaptation_due:
        plays, is_gap = is_playing(stream.loudness), stream.loudness.gap_seconds > _GAP_SECONDS
        listen_to_stems(teaching, strips, library, stream.masking, stream.framer, seconds, plays, is_gap)
    for moment in stream.moments:
        if moment == clock and teaching.now.fitting_strip != NONE:
            advance_self_teaching(teaching, strips, library, seconds / len(stream.moments))


@inner
def _synthesise(stream: Stream, iterations: int) -> None:
    masks, gains, spectra, sides = stream.masking.by_bin, stream.masking.gains, stream.played_spectra, stream.sides
    for channel in range(len(spectra) if stream.rtisi.roster[0] else 0):
        mixture, out = spectra[channel], stream.finished[channel]
        if stream.space.is_filtering[0]:
            filter_channel(stream.space, stream.framer, channel, spectra, stream.rtisi)
            add_filtered_frame(stream.rtisi, channel, mixture, masks, gains, iterations, out)
        else:
            add_frame(stream.rtisi, channel, mixture, masks, gains, iterations, out)
    if stream.controls.upmixing:
        add_frame(sides.synthesis, intp(0), spectra[0], sides.by_bin, sides.by_bin, intp(0), sides.finished)
        copy(sides.finished, stream.finished[len(spectra) :])
    for side in range(len(sides.rear_by_bin)):
        mixture, rear = spectra[min(side, len(spectra) - 1)], sides.rear_by_bin[side]
        add_frame(
            sides.rear_synthesis, side, mixture, rear, rear, intp(0), stream.finished[len(spectra) + REAR_LEFT + side]
        )
    if len(sides.finished):
        fill(stream.finished[SCENE, 0], GAP if stream.loudness.gap_seconds > _GAP_SECONDS else stream.texture.scene[0])


@inner
def is_playing(loudness: Loudness) -> bool:
    return loudness.now > _PAUSE * loudness.usual


@kernel
def clear_stream(stream: Stream) -> None:
    """Empty a stream's delay lines, for when its input jumps. All that the stream has learned stays.

    No sample from before this call is heard after it. It may come between any two calls of `push`.
    """
    zero(stream.framer.samples)
    zero(stream.framer.history)
    zero(stream.played_spectra)
    _clear_frames(stream.rtisi)
    zero(stream.finished[: len(stream.framer.samples)])
    clear_sides(stream)
    zero(stream.levels)
    zero(stream.space.smoothed)
    stream.loudness.now = 0  # so that what is left of this step neither masks nor adapts
    restart_means(stream.refiner.features)


@inner
def clear_sides(stream: Stream) -> None:
    _clear_frames(stream.sides.synthesis)
    _clear_frames(stream.sides.rear_synthesis)
    zero(stream.finished[len(stream.framer.samples) : -1])  # the last, the scene's number, is not audio


@inner
def _clear_frames(rtisi: Rtisi) -> None:
    zero(rtisi.signals)
    zero(rtisi.parts)
    zero(rtisi.mixtures)
    zero(rtisi.magnitudes)
