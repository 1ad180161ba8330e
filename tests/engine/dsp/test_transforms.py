import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtsep.engine.dsp.common_fate import CommonFate
from rtsep.engine.dsp.constant_q import constant_q
from rtsep.engine.dsp.log_map import LogMap, log_frequencies
from rtsep.engine.dsp.stft import Stft, window_shape

WINDOWS = ["hann", "hamming", "modified-hann", "modified-hamming"]
EVEN = st.integers(1, 6).map(lambda half: 2 * half)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape, np.float32)


@settings(max_examples=40)
@given(st.sampled_from(WINDOWS), st.integers(8, 400), st.integers(2, 8), st.integers(1, 4), st.integers(1, 1500))
def test_the_stft_inverts(window, size, overlap, padding, length):
    stft = Stft(window_shape(window, size, size // overlap), size // overlap, padding)
    np.testing.assert_allclose(stft.inverse(stft.forward(noise(length)), length), noise(length), atol=1e-4)


def test_the_stft_is_the_dft_of_windowed_frames():
    stft, samples = Stft(window_shape("hamming", 512, 128), 128, 2), noise(2000)
    expected = np.fft.rfft(np.pad(samples[768:1280] * np.hamming(512), (512, 0)))
    np.testing.assert_allclose(stft.forward(samples)[9], expected, atol=1e-4)


@pytest.mark.parametrize("window", WINDOWS[2:])
def test_the_squares_of_a_modified_window_add_up_to_one(window):
    np.testing.assert_allclose((window_shape(window, 64, 16) ** 2).reshape(4, 16).sum(axis=0), 1)


@settings(max_examples=40)
@given(st.integers(1, 40), st.integers(1, 40), EVEN, EVEN)
def test_the_common_fate_transform_inverts(frames, bins, height, width):
    spectra = noise(frames, 2 * bins).view(np.complex64)
    transform = CommonFate(frames, bins, height, width)
    assert transform.forward(spectra).shape == transform.shape
    np.testing.assert_allclose(transform.inverse(transform.forward(spectra)), spectra, atol=1e-5)


def test_a_common_fate_patch_is_a_2d_dft():
    spectra = noise(30, 40).view(np.complex64)
    patch = CommonFate(30, 20, 8, 4).forward(spectra)[2, 3]
    np.testing.assert_allclose(patch, np.fft.fft2(spectra[8:16, 6:10], norm="ortho"), atol=1e-5)


@pytest.fixture
def log_map():
    return LogMap(np.linspace(0, 4000, 257), log_frequencies(60, 4000, 24))


def test_the_log_map_keeps_a_partial_and_its_pitch(log_map):
    bands = log_map.to_bands(np.eye(257, dtype=np.float32)[20:240])
    np.testing.assert_allclose(bands.sum(axis=1), 1, rtol=1e-5)
    np.testing.assert_allclose(bands @ log_frequencies(60, 4000, 24), np.arange(20, 240) * 4000 / 256, rtol=0.015)


@pytest.mark.parametrize(("method", "error"), [("transpose", 0.2), ("iterative", 0.02), ("pseudo-inverse", 0.02)])
def test_each_way_back_gives_bins_with_the_same_bands(log_map, method, error):
    bands = log_map.to_bands(1 + noise(3, 257) ** 2)
    bins = log_map.to_bins(bands, method)
    assert bins.min() >= 0
    assert np.linalg.norm(log_map.to_bands(bins) - bands) < error * np.linalg.norm(bands)


def test_the_cqt_sees_the_same_shape_at_every_pitch():
    frequencies = log_frequencies(0.01, 0.4, 12)
    low, high = (
        constant_q(np.sin(2 * np.pi * frequencies[band] * np.arange(6000), dtype="f4"), np.r_[3000.0], frequencies, 12)
        for band in (10, 41)
    )
    assert low[0, 10] == pytest.approx(0.5, abs=0.005)
    np.testing.assert_allclose(low[0, 5:16], high[0, 36:47], atol=0.005)
