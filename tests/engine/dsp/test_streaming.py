"""The stream's analysis: windows, bands and frames."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep.engine.dsp.bands import BANDS, CENTRES, WIDTHS, WINDOW_SECONDS, map_bands, to_bands, to_bins
from rtsep.engine.dsp.fourier import plan_fourier
from rtsep.engine.dsp.framing import advance, clip_columns, make_column, make_framer, stream_window, transform
from rtsep.engine.dsp.windows import analysis_window, synthesis_window
from tests.tones import notes_played


@given(hop=st.integers(1, 64), hops=st.integers(2, 6))
def test_the_two_windows_overlap_add_to_one(hop, hops):
    analysis = analysis_window(1000, hops * hop // 2, 1024)
    product = analysis * synthesis_window(analysis, hops * hop, hop)
    np.testing.assert_allclose(product[-hops * hop :].reshape(hops, hop).sum(axis=0), 1)
    assert not product[: -hops * hop].any()


def test_bands_are_triangles_over_the_bins():
    bins, bin_hz, rng = plan_fourier(4096).bins, 48000 / 4096, np.random.default_rng(0)
    bands, frequencies = map_bands(bin_hz, bins, BANDS), bin_hz * np.arange(bins)
    triangles = np.array([np.interp(frequencies, CENTRES, row) for row in np.eye(BANDS)])
    power, by_band = rng.random(bins, np.float32), np.zeros(BANDS, np.float32)
    to_bands(bands, power, by_band)
    heard = triangles * (frequencies < CENTRES[-1] + WIDTHS[-1] / 2)
    np.testing.assert_allclose(by_band, np.sqrt(heard @ power / heard.sum(axis=1)) * WIDTHS * WINDOW_SECONDS, rtol=1e-3)
    to_bins(bands, by_band, power)
    np.testing.assert_allclose(power[:2049], (by_band @ triangles)[:2049], rtol=1e-4)  # the rest is padding


def test_a_frame_is_the_windowed_spectrum_and_its_power_leaves_out_dc():
    window = stream_window(16000, 128)
    framer = make_framer(16000, window, 128, 2, 150)
    framer.samples[:] = np.random.default_rng(1).normal(3, 1, framer.samples.shape)
    samples = framer.samples.astype(float)
    for stage in (transform, make_column, advance):
        stage(framer)
    spectra = np.fft.rfft(samples * window)
    centred = np.fft.rfft((samples - (samples @ window)[:, None]) * window)
    bins = spectra.shape[1]
    np.testing.assert_allclose(framer.spectra[:, 0, :bins] + 1j * framer.spectra[:, 1, :bins], spectra, atol=1e-5)
    np.testing.assert_allclose(framer.power[:bins], np.mean(abs(centred) ** 2, axis=0), atol=1e-6)
    np.testing.assert_array_equal(framer.samples[:, :-128], samples[:, 128:])


def test_a_column_holds_now_and_46_and_93_ms_ago():
    columns = clip_columns(np.random.default_rng(2).standard_normal(22050, np.float32), 44100)
    np.testing.assert_array_equal(columns[4:, 1], columns[:-4, 0])
    np.testing.assert_array_equal(columns[8:, 2], columns[:-8, 0])


@pytest.mark.parametrize("rate", [8000, 22050, 48000, 192000])
def test_a_note_has_the_same_bands_at_every_rate(rate):
    found, expected = (clip_columns(notes_played(each, 60), each)[20:, 0, :130].mean(axis=0) for each in (rate, 44100))
    assert np.linalg.norm(found - expected) < 0.15 * np.linalg.norm(expected)
