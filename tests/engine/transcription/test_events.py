"""The events' contract: each note ends once, whatever happens to the stream or to a reader."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtsep
from rtsep.engine.config.preset import Preset
from rtsep.engine.processor.chain import Chain
from rtsep.engine.processor.kernel import clear
from rtsep.engine.transcription.parts import NOTE, agreed, tidied
from rtsep.engine.transcription.ring import CAPACITY
from tests.engine.transcription.playing import LOW_LINE, RATE, TUNE, assert_every_note_ends, heard, played

DUO = played(TUNE) + played(LOW_LINE)
MID_NOTE = DUO[: RATE * 7 // 10, None]


def duo_chain():
    return Chain.from_preset(RATE, Preset().overridden(None, with_model=False, sources="violin,cello"), None)


def test_listening_changes_no_sample_and_until_then_nothing_runs():
    plain, listened = (rtsep.Processor(RATE, sources="violin,cello") for _ in range(2))
    listened.notes()
    np.testing.assert_array_equal(plain.process(DUO), listened.process(DUO))
    assert listened.notes()
    assert listened.notes() == []

    chain = duo_chain()
    chain.process(MID_NOTE)
    assert not chain.state.transcriber.code[0]
    assert not chain.state.transcriber.features.history.any()


def test_a_late_first_call_says_why_it_has_nothing():
    processor = rtsep.Processor(RATE)
    processor.process(DUO[: 2 * RATE])
    with pytest.warns(rtsep.RtsepWarning, match="before process"):
        assert processor.notes() == []


@settings(max_examples=5)
@given(st.lists(st.integers(0, 2 * RATE), max_size=30))
def test_blocks_of_any_length_give_the_same_events(cuts):
    processor, events = rtsep.Processor(RATE, sources="violin,cello"), []
    for block in np.split(DUO[: 2 * RATE], sorted(cuts)):
        events += processor.notes()
        processor.process(block)
    processor.flush()
    assert events + processor.notes() == heard(DUO[: 2 * RATE], "violin,cello")


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from(["4", "drums,drums,piano", "bass,drums,vocals,other"]))
def test_every_note_ends_in_spliced_and_damaged_audio(piece, seed, sources):
    rng = np.random.default_rng(seed)
    scraps = [
        piece.mixture[rng.integers(500_000) :][: rng.integers(20_000)] * 10.0 ** rng.integers(-4, 3) for _ in range(9)
    ]
    audio = np.concatenate([*scraps[:4], [np.nan, np.inf, 1e30], np.zeros(9000), *scraps[4:]])
    events = heard(audio, int(sources) if sources.isdigit() else sources, piece.sample_rate)
    assert events
    assert_every_note_ends(events)


@pytest.mark.parametrize(
    "interrupt", [Chain.reset, lambda chain: chain.change_rate(48000), lambda chain: clear(chain.state)]
)
def test_an_interruption_ends_the_notes_and_the_reader_goes_on(interrupt):
    chain = duo_chain()
    with chain.notes.listen() as reader:
        chain.process(MID_NOTE)
        begun = reader.read()
        interrupt(chain)
        chain.process(np.zeros((1024, 1), np.float32))
        assert sorted((each.pitch, each.velocity) for each in reader.read()) == [(48, 0), (72, 0)]
        assert len(begun) == 2
        chain.process(MID_NOTE)
        assert [event for event in reader.read() if event.velocity]


def test_the_transcriber_rests_again_after_the_last_reader():
    chain = duo_chain()
    transcriber = chain.state.transcriber
    with chain.notes.listen() as first:
        chain.notes.listen().close()
        chain.process(MID_NOTE)
        assert len(first.read()) == 2
    chain.process(MID_NOTE)
    assert (transcriber.ring.written[0], transcriber.running[0]) == (4, 0)
    assert not transcriber.keyboard.is_down.any()


def test_a_reader_that_has_fallen_a_ring_behind_leaves_no_note_hanging():
    chain = duo_chain()
    with chain.notes.listen() as reader:
        chain.process(MID_NOTE)
        reader.read()
        ring = chain.state.transcriber.ring
        ring.events[:], ring.written[0] = (0, 0, 0, 0, 30, 0), 2 * CAPACITY  # ends of a note that it never saw begin
        assert sorted((each.pitch, each.velocity) for each in reader.read()) == [(48, 0), (72, 0)]


def test_a_copy_goes_on_with_the_same_notes():
    processor = rtsep.Processor(RATE, sources="violin,cello")
    processor.notes()
    processor.process(DUO[:RATE])
    copy = pickle.loads(pickle.dumps(processor))
    for each in (processor, copy):
        each.process(DUO[RATE : 2 * RATE])
    assert copy.notes() == processor.notes() != []


def part(*rows):
    return np.array([(*row, 0) for row in rows], NOTE)


def test_a_note_needs_most_of_the_hearings_and_takes_their_median():
    hearings = (
        part((1.0, 2.0, 60, 50), (3, 4, 62, 9)),
        part((1.02, 2.5, 60, 70), (3, 4, 63, 9)),
        part((1.05, 2.1, 60, 90)),
    )
    assert agreed(hearings).tolist() == [(1.02, 2.1, 60, 70, 0)]


@given(st.lists(st.tuples(st.floats(0, 3), st.floats(0, 2), st.integers(60, 62)), max_size=12))
def test_tidied_notes_are_in_order_inside_the_audio_and_never_overlap_on_a_key(rows):
    notes = tidied(part(*((start, start + length, key, 64) for start, length, key in rows)), 2.5)
    assert np.all(np.diff(notes["start"]) >= 0)
    assert np.all((notes["start"] < notes["end"]) & (notes["end"] <= 2.5))
    for key in range(60, 63):
        own = notes[notes["key"] == key]
        assert np.all(own["end"][:-1] <= own["start"][1:])


@pytest.mark.parametrize("change", [{"instrument": None}, {"instrument": "drums"}])
def test_a_strip_that_changes_in_mid_note_ends_it(change):
    processor, held = rtsep.Processor(RATE, sources="violin,cello", spare=1), played([(0, 3, 76), (0, 3, 48)], 3)
    processor.notes()
    processor.process(held[:RATE])
    assert {(event.source, event.note) for event in processor.notes()} >= {("violin", 76), ("cello", 48)}
    processor.set("violin", **change)
    processor.process(held[RATE : 2 * RATE])
    (end,) = [event for event in processor.notes() if event.channel == 1]
    assert (end.note, end.velocity, end.time) == (76, 0, pytest.approx(1, abs=0.1))


def test_during_a_take_its_strip_has_the_notes_and_the_others_end():
    processor, held = rtsep.Processor(RATE, sources="violin,drums", spare=1), played([(0, 3, 76)], 3)
    processor.notes()
    processor.process(held[:RATE])
    processor.set("spare1", learn=True)
    processor.process(held[RATE : 2 * RATE])
    events = [(event.source, event.note, event.velocity > 0) for event in processor.notes()]
    assert sorted(events) == [("spare1", 76, True), ("violin", 76, False), ("violin", 76, True)]
