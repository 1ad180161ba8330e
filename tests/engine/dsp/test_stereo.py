"""The two-channel kernels, against NumPy."""

import numpy as np
import pytest

from rtsep.engine.dsp.bands import BANDS, CENTRES, WIDTHS, sum_in_bands, usable_bands
from rtsep.engine.dsp.framing import make_framer, stream_window, transform
from rtsep.engine.dsp.stereo import filter_pair, find_stokes, make_pooling, pool_covariances
from rtsep.engine.jit.simd import aligned, aligned_zeros


def framer_of_noise(rate, offset=0.0):
    framer = make_framer(rate, stream_window(rate, rate // 100), rate // 100, 2, usable_bands(rate / 2))
    framer.samples[:] = np.random.default_rng(0).standard_normal(framer.samples.shape) + offset
    transform(framer)
    return framer


def test_the_stokes_parameters_are_those_of_the_spectra_without_their_offset():
    framer = framer_of_noise(44100, offset=np.array([[3], [-1]]))
    found, expected = aligned_zeros(4, BANDS), aligned_zeros(4, BANDS)
    find_stokes(framer, aligned_zeros(4, framer.fourier.bins), found)
    left, right = np.fft.rfft((framer.samples - (framer.samples @ framer.window)[:, None]) * framer.window)
    across = 2 * left * right.conj()
    rows = abs(left) ** 2 - abs(right) ** 2, across.real, across.imag, abs(left) ** 2 + abs(right) ** 2
    for row, sums in zip(rows, expected, strict=True):
        sum_in_bands(framer.bands, aligned(row), sums)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("rate", [8000, 44100, 96000])
def test_a_filter_is_interpolated_to_every_bin(rate):
    framer, filters = framer_of_noise(rate), aligned(np.random.default_rng(1).standard_normal((BANDS, 4)))
    out, hertz = aligned_zeros(2, framer.fourier.bins), np.arange(framer.fourier.bins) * rate / len(framer.window)
    filter_pair(framer.bands, filters, framer.spectra, out)
    used = usable_bands(rate / 2)
    a, b = (np.interp(hertz, CENTRES[:used], each[:used]) for each in filters.view(np.complex64).T)
    left, right = framer.spectra[:, 0] + 1j * framer.spectra[:, 1]
    np.testing.assert_allclose(out[0] + 1j * out[1], a * left + b * right, atol=1e-6)


def test_a_band_borrows_from_its_neighbours_by_their_distance():
    sums, places = np.zeros((2, BANDS, 4))
    sums[10], sums[30] = (2, 0, 0, 2), (0, 1, 0, 1)
    pool_covariances(make_pooling(reach_hz=100, own=3.0, everywhere=0.1), sums, places)
    own, other = 2 * (1 + 3 + 0.1), np.exp(-20 * WIDTHS[20] / 100) + 0.1
    np.testing.assert_allclose(places[10, :3], np.array([own, other, 0]) / (own + other))
    np.testing.assert_allclose(places[-1, :3], [2 / 3, 1 / 3, 0])
