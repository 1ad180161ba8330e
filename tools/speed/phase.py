"""Phase reconstruction: RTISI-LA and Griffin-Lim."""

from collections.abc import Iterator

import numpy as np

from rtsep.arrays import Complexes, Floats
from rtsep.engine.dsp.fourier import forward, inverse
from rtsep.engine.dsp.griffin_lim import griffin_lim as our_griffin_lim
from rtsep.engine.dsp.rtisi import Rtisi, add_frame, make_rtisi
from rtsep.engine.dsp.stft import Stft, window_shape
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.roster import full_roster
from rtsep.engine.jit.simd import aligned, aligned_zeros
from tools.speed.timing import Row, above_limit, against, best_times, named, peer

SIZE, HOP = 2048, 512
SOURCES, LOOKAHEAD, ITERATIONS, FRAMES = 4, 3, 4, 100


def rtisi_la() -> Iterator[Row]:
    stft, rng = Stft(window_shape("hamming", SIZE, HOP), HOP), np.random.default_rng(0)
    truth = np.stack([stft.forward(x) for x in rng.standard_normal((SOURCES, FRAMES * HOP), np.float32)], axis=1)
    mixtures, aims = truth[:FRAMES].sum(axis=1), np.abs(truth[:FRAMES])

    state = make_rtisi(stft.analysis, stft.synthesis, HOP, roster=full_roster(SOURCES), lookahead=LOOKAHEAD)
    stems = aligned_zeros(FRAMES, SOURCES, HOP)
    padding = ((0, 0), (0, 0), (0, state.fourier.bins - stft.bins))
    split = aligned(np.pad(np.stack([mixtures.real, mixtures.imag], axis=1), padding))
    masks = aligned(np.pad(aims / np.abs(mixtures)[:, None], padding))
    _our_rtisi(state, split, masks, stems)
    # Only the first hops can be compared: on noise, the iteration blows rounding errors up.
    np.testing.assert_allclose(stems[:8], _numpy_rtisi(state, mixtures, aims)[:8], atol=0.01)

    ours, ffts, theirs = best_times(
        lambda: _our_rtisi(state, split, masks, stems),
        lambda: _ffts_alone(state),
        lambda: _numpy_rtisi(state, mixtures, aims),
    )
    work = f"RTISI-LA hop, {SIZE:,} points, {SOURCES} sources, {LOOKAHEAD} ahead, {ITERATIONS} iterations"
    yield above_limit(work, ours / FRAMES, "its FFTs", ffts / FRAMES)
    yield against("The same", ours / FRAMES, "NumPy, float32, all sources at once", theirs / FRAMES)


def griffin_lim() -> Iterator[Row]:
    librosa, iterations = peer("librosa"), 32
    samples = np.random.default_rng(0).standard_normal(5 * 44100, np.float32)
    stft = Stft(window_shape("hann", SIZE, HOP), HOP)
    start = np.abs(stft.forward(samples)).astype(np.complex64)
    magnitudes = np.abs(librosa.stft(samples, n_fft=SIZE, hop_length=HOP))
    ours, theirs = best_times(
        lambda: our_griffin_lim(stft, start, len(samples), iterations),
        lambda: librosa.griffinlim(magnitudes, n_iter=iterations, hop_length=HOP, momentum=0, init=None),
    )
    work = f"Griffin-Lim iteration, {SIZE:,} points, {len(start)} frames"
    yield against(work, ours / iterations, named("librosa"), theirs / iterations)


@kernel
def _our_rtisi(state: Rtisi, mixtures: Floats, masks: Floats, stems: Floats) -> None:
    for frame in range(FRAMES):
        add_frame(state, 0, mixtures[frame], masks[frame], masks[frame], ITERATIONS, stems[frame])


@kernel
def _ffts_alone(state: Rtisi) -> None:
    """As many transforms as `_our_rtisi` makes, on data that never leaves the first-level cache."""
    signal, window, spectrum = state.signals[0, 0], state.reanalysis[0], state.spectra[0]
    for _ in range(FRAMES * SOURCES):
        inverse(state.fourier, spectrum, state.samples)
        for _ in range(ITERATIONS * (LOOKAHEAD + 1)):
            forward(state.fourier, signal, window, spectrum)
            inverse(state.fourier, spectrum, state.samples)


def _numpy_rtisi(state: Rtisi, mixtures: Complexes, aims: Floats) -> Floats:
    """The same algorithm with the same savings: running sums, and windows divided out beforehand."""
    signals = np.zeros((SOURCES, SIZE + (LOOKAHEAD + FRAMES) * HOP), np.float32)
    parts = np.zeros((FRAMES, SOURCES, SIZE), np.float32)
    shares = aims / aims.sum(axis=1, keepdims=True)

    def span(frame: int) -> Floats:
        return signals[:, (LOOKAHEAD + frame) * HOP :][:, :SIZE]

    def put(frame: int, spectra: Complexes) -> None:
        new = np.fft.irfft(spectra) * state.synthesis
        span(frame)[...] += new - parts[frame]
        parts[frame] = new

    for newest in range(FRAMES):
        put(newest, mixtures[newest] / np.abs(mixtures[newest]) * aims[newest])
        for frame in list(range(newest, max(newest - LOOKAHEAD, 0) - 1, -1)) * ITERATIONS:
            spectra = np.fft.rfft(span(frame) * state.reanalysis[newest - frame])
            spectra *= aims[frame] / (np.abs(spectra) + 1e-15)
            put(frame, spectra + shares[frame] * (mixtures[frame] - spectra.sum(axis=0)))
    return signals[:, : FRAMES * HOP].reshape(SOURCES, FRAMES, HOP).swapaxes(0, 1)
