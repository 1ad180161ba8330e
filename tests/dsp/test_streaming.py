"""The stream's analysis: windows, bands, frames and the note detector."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep.dsp.bands import BANDS, CENTRES, WIDTHS, WINDOW_SECONDS, hertz, map_bands, to_bands, to_bins
from rtsep.dsp.framing import analyse, clip_columns, make_framer, stream_window
from rtsep.dsp.windows import analysis_window, synthesis_window
from rtsep.notes import detector as salience
from rtsep.notes.detector import note_detector
from rtsep.notes.drums import HAS_DRUMS, make_drum_watch, watch_for_drums


def notes_played(rate, *notes):
    time = np.arange(rate // 2) / rate
    harmonics = [(k, pitch) for pitch in hertz(notes) for k in range(1, int(3500 / pitch))]
    partials = [np.sin(2 * np.pi * k * pitch * time + k * k) / k**1.5 for k, pitch in harmonics]
    return (0.1 * sum(partials)).astype(np.float32)


@given(hop=st.integers(1, 64), hops=st.integers(2, 6))
def test_the_two_windows_overlap_add_to_one(hop, hops):
    analysis = analysis_window(1000, hops * hop // 2, 1024)
    product = analysis * synthesis_window(analysis, hops * hop, hop)
    np.testing.assert_allclose(product[-hops * hop :].reshape(hops, hop).sum(axis=0), 1)
    assert not product[: -hops * hop].any()


def test_bands_are_triangles_over_the_bins():
    bins, bin_hz, rng = 2049, 48000 / 4096, np.random.default_rng(0)
    bands, frequencies = map_bands(bin_hz, bins, BANDS), bin_hz * np.arange(bins)
    triangles = np.array([np.interp(frequencies, CENTRES, row) for row in np.eye(BANDS)])
    power, by_band = rng.random(bins, np.float32), np.zeros(BANDS, np.float32)
    to_bands(bands, power, by_band)
    heard = triangles * (frequencies < CENTRES[-1] + WIDTHS[-1] / 2)
    np.testing.assert_allclose(by_band, np.sqrt(heard @ power / heard.sum(axis=1)) * WIDTHS * WINDOW_SECONDS, rtol=1e-3)
    to_bins(bands, by_band, power)
    np.testing.assert_allclose(power, by_band @ triangles, rtol=1e-4)


def test_a_frame_is_the_windowed_spectrum_and_its_power_leaves_out_dc():
    window = stream_window(16000, 128)
    framer = make_framer(16000, window, 128, 2, 150)
    framer.samples[:] = np.random.default_rng(1).normal(3, 1, framer.samples.shape)
    samples = framer.samples.astype(float)
    analyse(framer)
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


def test_the_detector_is_a_perceptron_slid_along_the_pitches():
    detector = note_detector()
    before = detector.heard.copy()
    salience.detect(detector, clip_columns(notes_played(16000, 57), 16000)[-1])
    values = detector.features.planes.ravel()[salience.TAPS[:, None] + np.arange(salience.PITCHES)].astype(float)
    for layer, floor in ((detector.first, 0), (detector.second, 0), (detector.last, -20)):
        values = np.maximum(layer.weights[:-1].T @ values + layer.weights[-1][:, None], floor)
    np.testing.assert_allclose(detector.heard, 0.3 * before + 0.7 * np.minimum(values, 20), atol=1e-3)


@pytest.mark.parametrize("gain", [1, 1e-4])
@pytest.mark.parametrize("notes", [[40], [69], [50, 66], [55, 64, 72]], ids=str)
def test_the_clearest_notes_are_those_played(notes, gain):
    detector = note_detector()
    for V in clip_columns(gain * notes_played(44100, *notes), 44100):
        salience.detect(detector, V)
    odds = detector.heard[salience.ANY]
    heard = np.rint(salience.NOTES[np.argsort(-odds)])[: np.sum(odds > 0)]
    assert sorted(list(dict.fromkeys(heard))[: len(notes)]) == notes


def test_drums_are_noticed_at_once_and_outlast_a_break():
    watch = make_drum_watch()

    def after(seconds, odds):
        heard = np.full((salience.OUTPUTS, salience.PITCHES), odds, np.float32)
        for _ in range(round(seconds / salience.STEP_SECONDS)):
            watch_for_drums(watch, heard)
        return watch[HAS_DRUMS]

    assert [after(0.1, 5), after(30, 5), after(20, -5), after(60, -5), after(2, 5)] == [1, 1, 1, 0, 0]
