"""Synthesis: from the stems' STFTs to their samples, by the chosen phase method."""

import itertools
from collections.abc import Iterable

import numpy as np

from rtsep.arrays import Complexes, Floats
from rtsep.engine.config.method_settings import WHOLE_SIGNAL_PHASES
from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.griffin_lim import griffin_lim, misi
from rtsep.engine.dsp.rtisi import add_frame, make_rtisi
from rtsep.engine.dsp.stft import Stft
from rtsep.engine.jit.roster import full_roster

Pieces = Iterable[tuple[slice, Complexes]]  # runs of frames, in order, with (channels, stems, frames, bins)

_USUAL_ITERATIONS = {"rtisi-la": 4, "rtisi": 10, "rtisi-la-textbook": 10, "griffin-lim": 50, "misi": 10}
_USUAL_LOOKAHEAD = 3
_SILENT = np.float32(1e-12)


def synthesise(
    pieces: Pieces, stems: int, samples: Floats, mixture: Complexes, stft: Stft, settings: Settings
) -> Floats:
    """The stems, (channels, stems, length), of `samples` (length, channels), whose STFT is `mixture`."""
    length, channels = samples.shape
    if settings.phase == "mixture":
        signals = stft.silence(length, channels, stems)
        for frames, spectra in pieces:
            for stem in np.ndindex(channels, stems):
                stft.overlap_add(spectra[stem], frames.start, signals[stem])
        return signals[..., stft.inside(length)]
    iterations = settings.phase_iterations or _USUAL_ITERATIONS[settings.phase]
    if settings.phase in WHOLE_SIGNAL_PHASES:
        return _all_at_once(pieces, stems, samples, stft, settings, iterations)
    return _frame_by_frame(pieces, stems, mixture, stft, settings, iterations)[..., :length]


def _all_at_once(
    pieces: Pieces, stems: int, samples: Floats, stft: Stft, settings: Settings, iterations: int
) -> Floats:
    length, channels = samples.shape
    starts = np.empty((channels, stems, stft.frame_count(length), stft.bins), np.complex64)
    rng = np.random.default_rng(settings.seed)
    for frames, spectra in pieces:
        if settings.phase == "griffin-lim":  # it is told the magnitudes and nothing else
            spectra = np.abs(spectra) * np.exp(2j * np.pi * rng.random(spectra.shape[1:], np.float32))
        starts[:, :, frames] = spectra
    signals = np.empty((channels, stems, length), np.float32)
    for channel, spectra in enumerate(starts):
        if settings.phase == "misi":
            signals[channel] = misi(stft, list(spectra), samples[:, channel], iterations, settings.phase_threshold)
        else:
            for stem, start in enumerate(spectra):
                signals[channel, stem] = griffin_lim(stft, start, length, iterations, settings.phase_threshold)
    return signals


def _frame_by_frame(
    pieces: Pieces, stems: int, mixture: Complexes, stft: Stft, settings: Settings, iterations: int
) -> Floats:
    """Drive the streaming engine's RTISI-LA, and take its delay off the result."""
    lookahead = _USUAL_LOOKAHEAD if settings.lookahead is None else settings.lookahead
    lookahead = 0 if settings.phase == "rtisi" else lookahead
    channels, count, bins = mixture.shape
    state = make_rtisi(
        stft.analysis,
        stft.synthesis,
        stft.hop,
        roster=full_roster(stems),
        channels=channels,
        lookahead=lookahead,
        with_mixture=settings.phase == "rtisi-la",
        threshold=settings.phase_threshold,
    )
    signals = np.empty((channels, stems, count + lookahead, stft.hop), np.float32)
    spectrum, masks = stft.new_spectrum(), np.zeros((stems, stft.fourier.bins), np.float32)
    hop = np.empty((stems, stft.hop), np.float32)
    silence = np.zeros((channels, stems, lookahead, bins), np.complex64)
    for frames, spectra in itertools.chain(pieces, [(slice(count, count + lookahead), silence)]):
        heard = mixture[:, frames] if frames.start < count else silence[:, 0]
        gains = np.abs(spectra) / np.maximum(np.abs(heard[:, None]), _SILENT)
        for channel, frame in np.ndindex(*heard.shape[:2]):
            spectrum[0, :bins], spectrum[1, :bins] = heard[channel, frame].real, heard[channel, frame].imag
            masks[:, :bins] = gains[channel, :, frame]
            add_frame(state, channel, spectrum, masks, masks, iterations, hop)
            signals[channel, :, frames.start + frame] = hop
    return signals.reshape(channels, stems, -1)[..., state.delay :]
