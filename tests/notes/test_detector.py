import numpy as np
import pytest

from rtsep.dsp.bands import NOTES, PITCHES
from rtsep.dsp.framing import clip_columns
from rtsep.notes.detector import ANY, TAPS, detect, note_detector
from tests.tones import notes_played


def test_the_detector_is_a_perceptron_slid_along_the_pitches():
    detector = note_detector()
    before = detector.logits.copy()
    detect(detector, clip_columns(notes_played(16000, 57), 16000)[-1])
    values = detector.features.planes.ravel()[TAPS[:, None] + np.arange(PITCHES)].astype(float)
    for layer, floor in ((detector.first, 0), (detector.second, 0), (detector.last, -20)):
        values = np.maximum(layer.weights[:-1].T @ values + layer.weights[-1][:, None], floor)
    np.testing.assert_allclose(detector.logits, 0.3 * before + 0.7 * np.minimum(values, 20), atol=1e-3)


@pytest.mark.parametrize("gain", [1, 1e-4])
@pytest.mark.parametrize("notes", [[40], [69], [50, 66], [55, 64, 72]], ids=str)
def test_the_clearest_notes_are_those_played(notes, gain):
    detector = note_detector()
    for V in clip_columns(gain * notes_played(44100, *notes), 44100):
        detect(detector, V)
    odds = detector.logits[ANY]
    heard = np.rint(NOTES[np.argsort(-odds)])[: np.sum(odds > 0)]
    assert sorted(list(dict.fromkeys(heard))[: len(notes)]) == notes
