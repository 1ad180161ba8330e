import librosa
import numpy as np
import pytest

from rtsep.engine.dsp.griffin_lim import griffin_lim, misi
from rtsep.engine.dsp.stft import Stft, window_shape

SIZE, HOP, LENGTH = 512, 128, 40 * 128
STFT = Stft(window_shape("hamming", SIZE, HOP), HOP)


@pytest.fixture
def sources():
    time, rng = np.arange(LENGTH), np.random.default_rng(0)
    glides = np.sin([0.2 * time + 2e-5 * time**2, 0.4 * time - 2e-5 * time**2])
    return (glides + 0.1 * rng.standard_normal(glides.shape)).astype(np.float32)


def distance(signal, magnitudes):
    return np.sum((np.abs(STFT.forward(signal)) - magnitudes) ** 2)


def test_griffin_lim_is_librosas_from_the_same_start(sources):
    magnitudes = np.abs(STFT.forward(sources[0]))
    ours = griffin_lim(STFT, magnitudes.astype(np.complex64), LENGTH, 3)
    options = {"n_iter": 3, "hop_length": HOP, "window": STFT.analysis, "center": False, "momentum": 0, "init": None}
    theirs = librosa.griffinlim(magnitudes.T.astype(float), **options)[STFT.inside(LENGTH)]
    middle = slice(4 * SIZE, -4 * SIZE)  # librosa lets the signal spill past its ends; that spreads a window a round
    np.testing.assert_allclose(ours[middle], theirs[middle], atol=0.01 * np.abs(theirs[middle]).max())


def test_the_distance_never_rises_and_a_threshold_stops_early(sources):
    magnitudes = np.abs(STFT.forward(sources[0]))
    start = magnitudes.astype(np.complex64)
    distances = [distance(griffin_lim(STFT, start, LENGTH, count), magnitudes) for count in range(20)]
    assert (np.diff(distances) < 0).all()
    last = next(count for count in range(1, 20) if distances[count] >= 0.9 * distances[count - 1]) + 1
    np.testing.assert_array_equal(griffin_lim(STFT, start, LENGTH, 100, 0.1), griffin_lim(STFT, start, LENGTH, last))


def test_misi_improves_on_the_mixtures_phase_and_adds_up(sources):
    mixture = sources.sum(axis=0)
    phase = np.exp(1j * np.angle(STFT.forward(mixture)))
    starts = [np.abs(STFT.forward(source)) * phase for source in sources]
    before, after = (misi(STFT, starts, mixture, count) for count in (0, 20))
    assert np.sum((after - sources) ** 2) < 0.5 * np.sum((before - sources) ** 2)
    np.testing.assert_allclose(after.sum(axis=0), mixture, atol=1e-5)
