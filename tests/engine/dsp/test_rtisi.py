import numpy as np
import pytest

from rtsep.engine.dsp.rtisi import add_frame, make_rtisi
from rtsep.engine.dsp.windows import analysis_window, synthesis_window
from rtsep.engine.jit.roster import full_roster
from rtsep.engine.jit.simd import aligned, aligned_zeros

FRAME, HOP, SPAN, FRAMES = 512, 50, 200, 40
ANALYSIS = analysis_window(450, SPAN // 2, FRAME)
SYNTHESIS = synthesis_window(ANALYSIS, SPAN, HOP)
TIME = np.arange(FRAMES * HOP)
SOURCES = np.array([np.sin(0.30 * TIME + 3 * np.sin(TIME / 90)), np.sin(0.32 * TIME) + np.sin(0.9 * TIME)])


def spectra(signal):
    padded = np.pad(signal, (FRAME - HOP, 0))
    return np.fft.rfft([padded[m * HOP :][:FRAME] * ANALYSIS for m in range(FRAMES)])


MIXTURE = spectra(SOURCES.sum(axis=0))
AIMS = np.abs([spectra(source) for source in SOURCES]).swapaxes(0, 1)


def rebuild(iterations, **options):
    state = make_rtisi(ANALYSIS, SYNTHESIS, HOP, roster=full_roster(2), **options)
    out, done = aligned_zeros(FRAMES, 2, HOP), []
    for mixture, aims, hop in zip(MIXTURE, AIMS, out, strict=True):
        spectrum, masks = (
            aligned(np.pad(rows, ((0, 0), (0, 15)))) for rows in ([mixture.real, mixture.imag], aims / abs(mixture))
        )
        done.append(add_frame(state, 0, spectrum, masks, masks, iterations, hop))
    return np.hstack(out)[:, state.delay :], np.mean(done)


def obvious_rtisi(iterations, lookahead):
    Y = AIMS * np.exp(1j * np.angle(MIXTURE))[:, None]

    def overlap_add(count):
        signal, weight = np.zeros((2, FRAME + FRAMES * HOP)), np.full(FRAME + FRAMES * HOP, 1e-12)
        for m in range(-FRAME // HOP, count):
            weight[max(0, m * HOP) : max(0, m * HOP + FRAME)] += (ANALYSIS * SYNTHESIS)[max(0, -m * HOP) :]
        for m in range(count):
            signal[:, m * HOP :][:, :FRAME] += np.fft.irfft(Y[m]) * SYNTHESIS
        return signal / weight

    for newest in range(FRAMES):
        for m in list(range(newest, max(-1, newest - lookahead - 1), -1)) * iterations:
            phase = np.angle(np.fft.rfft(overlap_add(newest + 1)[:, m * HOP :][:, :FRAME] * ANALYSIS))
            Y[m] = AIMS[m] * np.exp(1j * phase)
            Y[m] += AIMS[m] / AIMS[m].sum(axis=0) * (MIXTURE[m] - Y[m].sum(axis=0))
    return overlap_add(FRAMES)[:, FRAME - HOP :]


def error_db(estimate, truth):
    truth = truth[..., : estimate.shape[-1]]
    return 10 * np.log10(np.sum((estimate - truth) ** 2) / np.sum(truth**2))


@pytest.mark.parametrize("lookahead", [0, 2])
def test_agrees_with_numpy_and_adds_up_to_the_mixture(lookahead):
    stems, _ = rebuild(2, lookahead=lookahead)
    assert error_db(stems, obvious_rtisi(2, lookahead)) < -60
    assert error_db(stems.sum(axis=0), SOURCES.sum(axis=0)) < -100


def test_beats_the_mixtures_phase_given_true_magnitudes():
    assert error_db(rebuild(8, lookahead=3)[0], SOURCES) < error_db(rebuild(0)[0], SOURCES) - 3


def test_textbook_form_matches_the_magnitudes_and_stops_at_the_threshold():
    stems, done = rebuild(50, lookahead=3, with_mixture=False, threshold=0.02)
    found = np.abs([spectra(np.pad(stem, (0, len(TIME) - len(stem)))) for stem in stems]).swapaxes(0, 1)
    assert error_db(found[:30], AIMS[:30]) < -12
    assert 2 < done < 40
