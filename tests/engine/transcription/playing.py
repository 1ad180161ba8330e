"""Small scores, synthesised, and the notes that a stream finds in them."""

import numpy as np

import rtsep
from rtsep.engine.dsp.bands import hertz

RATE = 32000
TUNE = [(0.3 + 0.5 * place, 0.5, note) for place, note in enumerate([72, 74, 76, 79, 77, 74, 71, 72])]
LOW_LINE = [(0.3 + place, 1.0, note) for place, note in enumerate([48, 45, 50, 43])]


def played(score, seconds=4.8, *, cents=0.0, vibrato_cents=0.0, decay=0.0):
    """Rows of a start, a length and a MIDI note. Each note has a 15 ms attack and a 40 ms release."""
    audio = np.zeros(round(seconds * RATE))
    for start, length, note in score:
        time = np.arange(round(length * RATE)) / RATE
        pitch = hertz(note + (cents + vibrato_cents * np.sin(2 * np.pi * 5.5 * time)) / 100)
        phase = 2 * np.pi * np.cumsum(pitch) / RATE
        tone = sum(np.sin(k * phase + k * k) / k**1.5 for k in range(1, min(int(5000 / pitch[0]), 16)))
        envelope = np.minimum(np.minimum(time / 0.015, (length - time) / 0.04), 1) * np.exp(-decay * time)
        audio[round(start * RATE) :][: len(time)] += 0.08 * tone * envelope
    return audio.astype(np.float32)


def heard(audio, sources, rate=RATE, **options):
    processor = rtsep.Processor(rate, sources=sources, **options)
    assert processor.notes() == []
    processor.process(audio)
    processor.flush()
    return processor.notes()


def starts(events, source):
    return [(event.time, event.note) for event in events if event.source == source and event.velocity]


def assert_is_the_score(found, score, within=0.05):
    found, wanted = (sorted((note, start) for start, *_, note in notes) for notes in (found, score))
    assert [note for note, _ in found] == [note for note, _ in wanted]
    np.testing.assert_allclose([start for _, start in found], [start for _, start in wanted], atol=within)


def assert_every_note_ends(events):
    sounding = {}
    for event in events:
        key = event.channel, event.note
        assert (key in sounding) == (event.velocity == 0), event
        if event.velocity:
            assert 1 <= event.velocity <= 127
            sounding[key] = event.time
        else:
            assert event.time >= sounding.pop(key)
    assert not sounding
