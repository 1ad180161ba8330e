"""`--notes-out` on a real JACK server: whatever stops the music, no note is left hanging."""

import signal

import pytest

from rtsep.io.audio.writing import write_audio
from tests.engine.transcription.playing import RATE, played
from tests.hosts.live.rig import wait_until

DUO = "--sources", "violin,cello", "--input", "duo.wav", "--buffer", 250
LONG_NOTES = {(0, 76), (1, 48)}  # by channel and key


@pytest.fixture(autouse=True)
def duo(tmp_path):
    """Both players strike again every two seconds, so that a listener who comes late hears a start."""
    score = [(start, 1.9, note) for start in range(1, 41, 2) for note in (76, 48)]
    write_audio(tmp_path / "duo.wav", played(score, 42, vibrato_cents=10), RATE)


def sounding(messages):
    held = set()
    for status, key, _ in messages:
        if status & 0xF0 == 0x90:
            held.add((status & 0x0F, key))
        elif status & 0xF0 == 0x80:
            held.discard((status & 0x0F, key))
    return held


def test_each_source_has_its_channel_and_its_note_ends_even_if_the_show_is_killed(server, live, midi_binding):
    from tools.soak.controller import listener

    with listener(server) as heard:
        show = live(*DUO, "--notes-out", "lamps")
        assert "lamps:in" in show.says("Notes to")
        wait_until(lambda: sounding(heard()) == LONG_NOTES)
        show.process.kill()
        show.process.wait(30)
        wait_until(lambda: not sounding(heard()), 5)


def test_a_stall_ends_the_notes_of_a_virtual_port_and_they_come_again_after_it(server, live):
    from tools.soak.controller import listener

    with listener(server) as heard:
        show = live(*DUO, "--notes-out", "virtual", "--midi-out", "virtual")
        assert server.run("jack_connect", "rtsep:notes", "lamps:in").returncode == 0
        wait_until(lambda: sounding(heard()) == LONG_NOTES)
        show.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: not sounding(heard()), 5)
        show.process.send_signal(signal.SIGCONT)
        wait_until(lambda: sounding(heard()) == LONG_NOTES)
        show.stop()
        wait_until(lambda: not sounding(heard()), 5)


def test_a_synthesiser_that_was_unplugged_is_told_to_end_its_notes(server, live):
    from tools.soak.controller import listener

    with listener(server) as heard:
        show = live(*DUO, "--notes-out", "lamps")
        wait_until(lambda: sounding(heard()) == LONG_NOTES)
    show.says("lamps:in is lost")
    with listener(server) as heard:
        wait_until(lambda: [0xB0, 123, 0] in heard() and [0xB1, 123, 0] in heard())
        show.stop()


def test_an_unknown_port_is_refused(server, cli):
    cli("live", "--device", "system", "--notes-out", "nowhere").refused("no MIDI output 'nowhere'")
