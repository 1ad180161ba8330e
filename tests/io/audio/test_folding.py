"""Channels that are one signal are lined up before they are folded, and no others."""

import numpy as np
import pytest

from rtsep.io.audio.folding import Fold

RATE = 44100
pytestmark = pytest.mark.parametrize("is_file", [True, False], ids=["file", "pipe"])


@pytest.fixture(scope="module")
def mono(piece):
    return np.pad(piece.mixture[RATE : 4 * RATE], RATE // 4)


def late(samples, delay):
    spectrum = np.fft.rfft(samples)
    return np.fft.irfft(spectrum * np.exp(-1j * delay * np.linspace(0, np.pi, len(spectrum))), len(samples))


def folded(channels, is_file):
    fold, blocks = Fold(len(channels), RATE), np.array_split(np.transpose(channels).astype(np.float32), 23)
    if is_file:
        fold.survey(blocks)
    return np.concatenate([*fold.folded(blocks)])[:, 0]


def treble_error_db(heard, wanted, is_file):
    """From 3 to 16 kHz. A pipe is given the first moments of its sound to find out."""
    start = 0 if is_file else RATE // 2
    error, whole = (abs(np.fft.rfft(each[start:] * np.hanning(len(each) - start))) for each in (heard - wanted, wanted))
    treble = slice(len(whole) * 6000 // RATE, len(whole) * 32000 // RATE)
    return 20 * np.log10(np.linalg.norm(error[treble]) / np.linalg.norm(whole[treble]) + 1e-9)


@pytest.mark.parametrize(("delay", "gain"), [(4, 1), (-4, 1), (1.4, 0.7), (-0.6, 1), (0, -1), (7, -1), (500, 1)])
def test_a_late_or_inverted_channel_is_lined_up_with_the_earlier(mono, is_file, delay, gain):
    hiss = 3e-4 * mono.std() * np.random.default_rng(0).standard_normal((2, len(mono)))
    channels = hiss + np.array([late(mono, max(-delay, 0)), gain * late(mono, max(delay, 0))])
    assert treble_error_db(folded(channels, is_file), (1 + abs(gain)) / 2 * mono, is_file) < -25


def test_an_azimuth_that_wanders_is_followed(mono, is_file):
    shifts = np.array([late(mono, delay) for delay in np.linspace(3, 6, 25)])
    right = shifts[np.arange(len(mono)) * len(shifts) // len(mono), np.arange(len(mono))]
    assert treble_error_db(folded([mono, right], is_file), mono, is_file) < -12


def test_a_dead_channel_is_left_out_with_its_hum_and_offset(mono, is_file):
    hum = 0.05 + 0.05 * mono.std() * np.sin(np.arange(len(mono)) / 140)
    np.testing.assert_allclose(folded([hum, mono], is_file)[RATE:], mono[RATE:], atol=1e-7)


@pytest.mark.parametrize("width", [0.2, 1])
def test_true_stereo_is_folded_to_its_mean(piece, is_file, width):
    bass, drums, low, high = (part[2 * RATE : 5 * RATE] for part in piece.parts.values())
    channels = np.array([bass + drums + width * (low + late(high, 9)), bass + drums + width * (late(low, 20) + high)])
    np.testing.assert_allclose(folded(channels, is_file), channels.mean(axis=0), atol=1e-6)


@pytest.mark.parametrize(("frames", "channels"), [(1, 2), (8193, 2), (300, 9)])
def test_any_length_and_any_number_of_channels_come_through(is_file, frames, channels):
    samples = np.random.default_rng(0).uniform(-1, 1, (channels, frames))
    np.testing.assert_allclose(folded(samples, is_file), samples.mean(axis=0), atol=1e-6)
    assert not folded(0 * samples, is_file).any()
