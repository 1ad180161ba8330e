"""What a stream makes of lines, chords and drums, and of sounds that hold no notes."""

import numpy as np
import pytest

import rtsep
from tests.engine.transcription.playing import LOW_LINE, RATE, TUNE, assert_is_the_score, heard, played, starts


@pytest.mark.parametrize("latency", ["lowest", "low", "normal", "high"])
def test_each_player_gets_their_own_line(latency):
    events = heard(played(TUNE) + played(LOW_LINE), "violin,cello", latency=latency)
    assert_is_the_score(starts(events, "violin"), TUNE)
    assert_is_the_score(starts(events, "cello"), LOW_LINE)
    ends = [event.time for event in events if event.source == "cello" and not event.velocity]
    np.testing.assert_allclose(ends, [start + length for start, length, _ in LOW_LINE], atol=0.12)


def test_repeated_notes_are_split_and_a_held_one_beside_them_is_not():
    repeated, held = [(0.3 + 0.4 * place, 0.4, 74) for place in range(8)], [(0.3, 3.2, 48)]
    events = heard(played(repeated) + played(held), "violin,cello")
    assert_is_the_score(starts(events, "violin"), repeated)
    assert_is_the_score(starts(events, "cello"), held)


@pytest.mark.parametrize(("cents", "vibrato_cents"), [(0, 45), (40, 0), (-40, 0), (40, 30), (-40, 30)])
def test_vibrato_and_another_tuning_are_no_trills(cents, vibrato_cents):
    slow = [(0.3 + 1.4 * place, 1.4, note) for place, note in enumerate([72, 76, 74])]
    audio = played(slow, cents=cents, vibrato_cents=vibrato_cents) + played(LOW_LINE, cents=cents)
    found = starts(heard(audio, "violin,cello"), "violin")
    assert len(found) <= 4  # a stream cannot know the tuning at its first note, and may have to correct that one
    assert_is_the_score(found[-3:], slow, within=0.1)


def test_a_player_who_rests_has_no_notes():
    events = heard(played(TUNE), "violin,cello,drums")
    assert {event.source for event in events} == {"violin"}


@pytest.mark.parametrize("level", [0, 1e-4, 0.1])
@pytest.mark.parametrize("slope", [0, 0.5, 1])
def test_silence_and_noise_have_no_notes(level, slope):
    white = np.fft.rfft(np.random.default_rng(1).standard_normal(4 * RATE))
    noise = np.fft.irfft(white / np.maximum(np.fft.rfftfreq(4 * RATE, 1 / RATE), 30) ** slope)
    events = heard(level * noise / noise.std(), "bass,drums,vocals,other")
    # A rumble that starts at once is, for its first moment, a stroke.
    assert [event for event in events if event.source != "drums" or event.time > 0.3 or slope < 1] == []


def test_chords_beside_a_line():
    triads = [(48, 52, 55), (53, 57, 60), (55, 59, 62), (48, 52, 55)]
    chords = [(0.3 + place, 0.95, note) for place, triad in enumerate(triads) for note in triad]
    found = starts(heard(played(chords, decay=1.5) + played(TUNE, vibrato_cents=20), "piano,flute"), "piano")
    right = [any(abs(start - time) < 0.05 and note == key for time, key in found) for start, _, note in chords]
    assert sum(right) >= 11
    assert 2 * sum(right) / (len(chords) + len(found)) > 0.7  # the F-measure


def test_a_kit_is_kick_snare_and_cymbals_on_channel_ten(piece):
    beat = 60 / 108
    audio = (piece.parts["drums"] + piece.parts["bass"])[: round(7.9 * beat * piece.sample_rate)]
    events = [event for event in heard(audio, "bass,drums", piece.sample_rate) if event.source == "drums"]
    assert {(event.channel, event.note) for event in events} == {(10, 36), (10, 38), (10, 42)}
    for key, beats in {36: [0, 1.5, 2, 4, 5.5, 6], 38: [1, 3, 5, 7]}.items():
        times = np.array([time for time, note in starts(events, "drums") if note == key])
        assert all(abs(times - each * beat).min() < 0.03 for each in beats)
        assert len(times) <= len(beats) + 2


def test_the_level_moves_the_velocity_by_general_midis_curve_and_nothing_else():
    audio = played(TUNE) + played(LOW_LINE)
    loud, soft = ([event for event in heard(gain * audio, "violin,cello") if event.velocity] for gain in (1, 1 / 4))
    assert [event.note for event in loud] == [event.note for event in soft]
    np.testing.assert_allclose([event.velocity / 2 for event in loud], [event.velocity for event in soft], atol=1.5)


def test_a_guest_has_notes_even_with_every_other_strip_off():
    processor = rtsep.Processor(RATE, sources="piano,drums", spare=1)
    for source, instrument in {"piano": None, "drums": None, "spare1": "flute"}.items():
        processor.set(source, instrument=instrument)
    processor.notes()
    processor.process(played(TUNE))
    events = processor.notes()
    assert {event.channel for event in events} == {3}
    assert_is_the_score(starts(events, "spare1"), TUNE)
