import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep.engine.dsp.bands import NOTES, PITCHES
from rtsep.engine.pitch.assignment import assign, make_assignment, set_order
from rtsep.engine.pitch.detector import ANY, FAMILIES, OUTPUTS
from rtsep.engine.pitch.tracker import make_tracker, order_voices, start_voice, track


@given(notes=st.integers(0, 5), voices=st.integers(1, 4), seed=st.integers(0, 99))
def test_shares_are_the_sum_over_every_assignment(notes, voices, seed):
    rng, resting = np.random.default_rng(seed), 0.1
    above = rng.uniform(0.1, 1, (voices, voices))
    assignment = make_assignment(6, 4)
    for voice, under in np.ndindex(voices, voices):
        set_order(assignment, voice, under, above[voice, under])
    assignment.odds[:] = rng.exponential(size=assignment.odds.shape)
    assign(assignment, notes, voices, resting)

    expected, total = np.zeros((notes, voices)), 0
    for choice in itertools.product([None, *range(notes)], repeat=voices):
        playing = [(note, voice) for voice, note in enumerate(choice) if note is not None]
        if len({note for note, _ in playing}) == len(playing):
            odds = resting ** (voices - len(playing)) * np.prod([assignment.odds[each] for each in playing])
            odds *= np.prod([above[high, low] for (_, low), (_, high) in itertools.combinations(sorted(playing), 2)])
            total += odds
            for each in playing:
                expected[each] += odds
    np.testing.assert_allclose(assignment.shares[:notes, :voices], expected / total, rtol=1e-9)


def tracker_of(*families, accompanied=False):
    tracker = make_tracker(len(families))
    tracker.accompanied[0] = accompanied
    for voice, family in enumerate(families):
        tracker.families[voice, FAMILIES.index(family)] = 1
        start_voice(tracker, voice)
    order_voices(tracker)
    return tracker


def followed(voices, *notes):
    """Where each voice is after some steps of these (MIDI note, family), or None if it rests."""
    heard = np.full((OUTPUTS, PITCHES), -10, np.float32)
    for note, family in notes:
        heard[[ANY, FAMILIES.index(family)], np.argmin(abs(NOTES - note))] = 4
    for _ in range(10):
        track(voices, heard, np.ones_like(voices.posterior))
    return [round(NOTES[now.argmax()]) if now.max() > 0.7 else None for now in voices.posterior]


def test_like_voices_keep_their_order_share_a_unison_and_rest():
    voices = tracker_of("bowed", "bowed")
    assert followed(voices, (60, "bowed"), (72, "bowed")) == [72, 60]
    assert followed(voices, (62, "bowed"), (69, "bowed")) == [69, 62]
    assert followed(voices, (62, "bowed")) == [62, 62]
    assert followed(voices) == [None, None]


def test_timbre_outweighs_order():
    voices = tracker_of("flute", "brass")
    assert followed(voices, (65, "flute"), (72, "brass")) == [65, 72]


@pytest.mark.parametrize(("accompanied", "note"), [(True, None), (False, 60)])
def test_a_voice_leaves_a_chords_note_to_the_accompanist_if_there_is_one(accompanied, note):
    assert followed(tracker_of("flute", accompanied=accompanied), (60, "chordal")) == [note]
