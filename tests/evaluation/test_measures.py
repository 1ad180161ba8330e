import doctest
import itertools
import warnings

import mir_eval
import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import rtsep.evaluation
from rtsep import RtsepError
from rtsep.evaluation import mask_ratios, ser, si_sdr
from rtsep.evaluation.bss import TAPS, bss_eval
from rtsep.evaluation.scoring import best_assignment
from rtsep.evaluation.spectral import distances


def noises(count, frames, seed=0):
    return np.random.default_rng(seed).normal(0, 0.1, (count, frames))


def tones(frames):
    """Sines in 16 bits leave most of the spectrum almost empty, so BSS Eval's equations are nearly singular."""
    return np.round(np.sin(np.outer([0.11, 0.23, 0.37], np.arange(frames))) * 32767) / 32768


@pytest.mark.parametrize("make", [lambda frames: noises(3, frames), tones])
def test_bss_eval_agrees_with_mir_eval(make):
    true = make(20000)  # more than one block
    filtered = scipy.signal.lfilter([0.2, 1, 0.4], [1, -0.3], true)
    estimated = np.tanh(filtered + [[0.03], [0.3], [1]] * np.roll(true, (1, 7), (0, 1))) + noises(3, 20000, 1) / 20
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        expected = mir_eval.separation.bss_eval_sources(true, estimated, compute_permutation=False)[:3]
    ratios = bss_eval(list(true[..., None]), dict(enumerate(estimated[..., None])))
    np.testing.assert_allclose([ratios[index][:3] for index in range(3)], np.transpose(expected), atol=0.05)


def test_bss_eval_survives_references_that_are_copies_of_each_other():
    true, error = noises(2, 20000)[..., None]
    assert bss_eval([true, true], {1: true + error / 10})[1].sdr == pytest.approx(20, abs=0.3)


def test_bss_eval_with_noise_is_the_least_squares_decomposition():
    source, other, noise, artefact = noises(4, 3000)
    estimate = source + other / 3 + noise / 5 + artefact / 10
    padded = np.pad(estimate, (0, TAPS - 1))

    def projection(*signals):
        copies = np.hstack([scipy.linalg.convolution_matrix(signal, TAPS) for signal in signals])
        return copies @ np.linalg.solve(copies.T @ copies, copies.T @ padded)

    target, sources, known = projection(source), projection(source, other), projection(source, other, noise)
    parts = [(target, padded - target), (target, sources - target), (known, padded - known), (sources, known - sources)]
    ratios = bss_eval([source[:, None], other[:, None]], {0: estimate[:, None]}, noise[:, None])
    np.testing.assert_allclose(ratios[0], [10 * np.log10(a @ a / (b @ b)) for a, b in parts], atol=1e-6)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(gain=st.floats(1e-6, 1e6), decibels=st.floats(-60, 60))
def test_si_sdr_is_the_level_of_what_is_orthogonal_at_any_gain(gain, decibels):
    true, error = np.linalg.qr(noises(2, 64).T)[0].T
    assert si_sdr(true, gain * (true + error * 10 ** (-decibels / 20))) == pytest.approx(decibels, abs=1e-6)


def test_perfect_and_silent_estimates_score_the_limits():
    (true,) = noises(1, 4000)
    assert (si_sdr(true, true), si_sdr(true, 0 * true)) == (100, -100)
    assert (ser(true, -true, 8000), ser(true, 0 * true, 8000)) == (100, 0)


def test_spectrogram_measures_follow_their_equations():
    true, other = noises(2, 50000)
    estimate = 0.7 * true + 0.4 * other
    stft = scipy.signal.ShortTimeFFT(scipy.signal.get_window("hamming", 1024), 256, 1, fft_mode="twosided", mfft=2048)
    Y, Z = np.abs(stft.stft(true)), np.abs(stft.stft(estimate))
    y, z = Y / np.linalg.norm(Y), Z / np.linalg.norm(Z)
    d2 = np.sum(Y**2) / np.sum((Z - Y) ** 2)
    expected = (10 * np.log10(d2), np.sum((z - y) ** 2), d2, np.sum((y * np.log(y / z) - y + z) ** 2))
    np.testing.assert_allclose(distances(true[:, None], estimate[:, None], 44100), expected, rtol=1e-6)
    assert ser(true, estimate, 44100) == pytest.approx(expected[0])


def test_mask_ratios_of_flat_masks_follow_from_their_gains():
    stft = scipy.signal.ShortTimeFFT(scipy.signal.get_window("hann", 256), 64, 1)
    true = np.linalg.qr(noises(2, 4000).T)[0].T * [[1], [0.1]]
    spectrograms = stft.stft(true)
    sir, sdr = mask_ratios(spectrograms, np.ones(spectrograms.shape) * [[[0.75]], [[0.25]]], stft.istft)
    np.testing.assert_allclose(sir, [20, -20], atol=1e-6)
    np.testing.assert_allclose(sdr, 20 * np.log10([3, 1 / 3]), atol=1e-6)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(arrays(float, st.tuples(st.integers(1, 5), st.integers(1, 5)), elements=st.integers(-100, 100)))
def test_no_assignment_beats_the_best(scores):
    rows, columns = zip(*best_assignment(scores), strict=True)
    assert len(set(rows)) == len(set(columns)) == min(scores.shape)
    wide = scores if len(scores) <= scores.shape[1] else scores.T
    totals = [wide[range(len(wide)), order].sum() for order in itertools.permutations(range(wide.shape[1]), len(wide))]
    assert scores[rows, columns].sum() == max(totals)


@pytest.mark.parametrize(
    ("reference", "estimate", "message"),
    [
        (np.zeros(9), np.ones(9), "reference is silent"),
        (np.ones(9), np.ones(8), "equal lengths"),
        (np.ones(9), np.full(9, np.nan), "NaN"),
        (np.ones(9, np.int16), np.ones(9), "floating-point"),
        (np.ones((2, 900)), np.ones((2, 900)), "frames, channels"),
        (np.ones(0), np.ones(0), "empty"),
    ],
)
def test_bad_signals_are_refused(reference, estimate, message):
    with pytest.raises(RtsepError, match=message):
        si_sdr(reference, estimate)


@pytest.mark.parametrize("name", rtsep.evaluation.__all__)
def test_the_docstrings_examples_run(name):
    public = getattr(rtsep.evaluation, name)
    for example in doctest.DocTestFinder().find(public, name, globs={"np": np, name: public}):
        assert doctest.DocTestRunner().run(example).failed == 0
