"""The MIDI output of both formats, in other projects' hosts."""

import numpy as np
import pytest

import rtsep
from tests.hosts.plugin.building import needs, random_blocks
from tests.hosts.plugin.juce_host import Vst3
from tests.hosts.plugin.lilv_host import Lv2

pytestmark = needs("cc", "lv2apply", "minihost")

RATE = 48000
NOTE_ON = 0x90


def sounding(midi):
    """The channels and pitches that are left on. No key may be struck or let go twice running."""
    keys = set()
    for _, status, pitch, _ in midi:
        key = status & 15, pitch
        assert (key not in keys) == (status >= NOTE_ON)
        keys ^= {key}
    assert [frame for frame, *_ in midi] == sorted(frame for frame, *_ in midi)
    return keys


def test_it_sends_the_librarys_notes_and_silence_ends_them(default, load, music):
    samples, processor = np.concatenate([music(RATE), np.zeros(RATE // 2, np.float32)]), rtsep.Processor(RATE)
    processor.notes()
    processor.process(samples)
    expected = [(note.channel - 1, note.note, note.velocity) for note in processor.notes() if note.velocity]
    with load(default) as plugin:
        plugin.set(send_notes=1)
        for block in random_blocks(samples):
            if len(block):
                plugin.process(block)
    started = [(status & 15, pitch, velocity) for _, status, pitch, velocity in plugin.midi if status >= NOTE_ON]
    assert started == expected and len(started) > 8
    assert not sounding(plugin.midi)


def test_a_strip_whose_notes_are_switched_off_starts_no_more_and_ends_those_that_sound(default, load, music):
    with load(default) as plugin:
        plugin.set(send_notes=1)
        plugin.process(music(RATE)[: RATE // 2])
        assert {channel for channel, _ in sounding(plugin.midi)} - {3}
        before = len(plugin.midi)
        plugin.set(bass_notes=0, drums_notes=0, low_notes=0)
        plugin.process(np.concatenate([music(RATE)[RATE // 2 :], np.zeros(RATE // 2, np.float32)]))
    assert {status & 15 for _, status, _, _ in plugin.midi[before:] if status >= NOTE_ON} == {3}
    assert not sounding(plugin.midi)


def test_none_are_sent_until_they_are_asked_for(default, load, music):
    with load(default) as plugin:
        plugin.process(music(RATE)[: RATE // 2])
    assert not plugin.midi


@pytest.mark.parametrize("change", ["send_notes", "bypass", "restart"])
def test_no_note_hangs(default, load, music, change):
    with load(default) as plugin:
        plugin.set(send_notes=1)
        plugin.process(music(RATE)[: RATE // 2])
        assert sounding(plugin.midi)
        if change == "restart":
            plugin.restart()
            plugin.process(np.zeros(1, np.float32))
        else:
            plugin.set(**{change: int(change == "bypass")})
            plugin.process(music(RATE)[RATE // 2 :][:1024])
        assert not sounding(plugin.midi)


def test_no_note_hangs_after_a_change_of_rate(default, music):
    with Vst3(default.vst3, RATE) as host:
        host.set(send_notes=1)
        host.process(music(RATE)[: RATE // 2])
        assert sounding(host.midi)
        host.plugin.sample_rate = 32000  # at which the input passes through
        host.process(music(RATE)[:64])
        assert not sounding(host.midi)


def test_an_end_that_finds_no_room_is_sent_later(default, music):
    with Lv2(default.lv2, RATE) as plugin:
        plugin.set(send_notes=1)
        plugin.process(music(RATE)[: RATE // 2])
        held, plugin.room = sounding(plugin.midi), 0
        plugin.process(np.concatenate([music(RATE)[RATE // 2 : RATE], np.zeros(RATE // 2, np.float32)]))
        assert held and sounding(plugin.midi) == held
        plugin.room = 1
        for _ in held:
            plugin.process(np.zeros(64, np.float32))
        assert not sounding(plugin.midi)
