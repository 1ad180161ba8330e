import numpy as np
import pytest

from rtsep.engine.dsp.bands import NOTES, PITCHES
from rtsep.engine.dsp.framing import clip_columns
from rtsep.engine.pitch.detector import ANY, TAPS, WEIGHTS, detect, note_detector
from tests.tones import notes_played


def test_the_detector_is_a_perceptron_slid_along_the_pitches():
    detector = note_detector()
    before = detector.logits.copy()
    detect(detector, clip_columns(notes_played(16000, 57), 16000)[-1])
    values = detector.features.planes.ravel()[TAPS[:, None] + np.arange(PITCHES)].astype(float)
    values = np.vstack([values, np.tile(detector.features.context.reshape(-1, 1), PITCHES)])
    for weights, floor in zip(np.load(WEIGHTS).values(), (0, 0, -20), strict=True):
        values = np.maximum(weights[:-1].T @ values + weights[-1][:, None], floor)
    np.testing.assert_allclose(detector.logits, 0.3 * before + 0.7 * np.minimum(values, 20), atol=1e-3)


@pytest.mark.parametrize("gain", [1, 1e-4])
@pytest.mark.parametrize("notes", [[28], [40], [69], [92], [50, 66], [55, 64, 72]], ids=str)
def test_the_clearest_notes_are_those_played(notes, gain):
    detector = note_detector()
    for V in clip_columns(gain * notes_played(44100, *notes), 44100):
        detect(detector, V)
    odds = detector.logits[ANY]
    heard = np.rint(NOTES[np.argsort(-odds)])[: np.sum(odds > 0)]
    assert sorted(list(dict.fromkeys(heard))[: len(notes)]) == notes


def test_a_note_among_pitches_that_rest_is_heard_within_two_steps_more():
    columns = clip_columns(np.r_[notes_played(44100, 45), notes_played(44100, 80)], 44100)
    firsts = []
    for rests in (True, False):
        detector, heard = note_detector(), []
        for V in columns:
            detector.steps[0] *= rests  # at the first step, every pitch is asked about
            detect(detector, V)
            heard.append(detector.logits[ANY, abs(NOTES - 80) < 0.5].max() > 1)
        firsts.append(np.argmax(heard))
    assert len(columns) // 2 <= firsts[1] <= firsts[0] <= firsts[1] + 2
