"""The transport, with the test in the sound card's place, and the bounce."""

from contextlib import ExitStack

import numpy as np
import pytest
import soundfile

from rtsep import RtsepError, RtsepWarning
from rtsep.engine.config.preset import Preset
from rtsep.engine.processor.chain import Chain
from rtsep.hosts.live.bounce import Bounce
from rtsep.hosts.live.notices import Notices
from rtsep.hosts.live.tape import WAVEFORM_PEAKS, Tape
from rtsep.hosts.live.transport import Transport
from rtsep.io.audio.reading import open_audio
from rtsep.io.audio.tagging import read_tags
from rtsep.io.audio.tags import Tags
from rtsep.io.audio.writing import open_output
from rtsep.io.devices.callback import exchange
from rtsep.io.devices.link import LINK, choose_inputs, read_input
from tests.hosts.live.bench import PERIOD, RATE
from tests.hosts.live.rig import wait_until

SECONDS = 10
RAMP = np.linspace(0.5, 0.9, SECONDS * RATE, dtype=np.float32)  # each sample tells its time, and any jump shows
STEEPEST_FADE = 1 / (0.004 * RATE)  # a 5 ms fade, and room for a resampler's ringing


class Deck:
    def __init__(self, reader):
        self.link = np.zeros(1, LINK).view(np.recarray)[0]
        self.link.sample_rate, self.link.running[0] = RATE, 1
        choose_inputs(self.link, [1])
        self.transport = Transport(reader, self.link, pytest.fail)

    def play(self, seconds):
        """What the engine would get. The player is given the time that it would have had."""
        link, nothing, start = self.link, np.zeros((PERIOD, 0), np.float32), int(self.link.captured[0])
        for _ in range(round(seconds * RATE / PERIOD)):
            wait_until(lambda: link.fed[0] - max(link.consumed[0], link.cue[0]) > PERIOD or self.is_at_the_end)
            exchange(link, nothing, nothing, 0)
        return read_input(link, start, int(link.captured[0]))[:, 0]

    @property
    def is_at_the_end(self):
        return self.transport.seconds > self.transport.duration - 0.02 and not self.transport.loop

    @property
    def steepest_step(self):
        return np.abs(np.diff(read_input(self.link, 0, int(self.link.captured[0]))[:, 0])).max()


@pytest.fixture
def deck(tmp_path, request):
    rate = getattr(request, "param", RATE)
    soundfile.write(tmp_path / "ramp.flac", np.linspace(RAMP[0], RAMP[-1], SECONDS * rate), rate, "PCM_24")
    with open_audio(tmp_path / "ramp.flac") as reader, ExitStack() as stack:
        deck = Deck(reader)
        deck.transport.start()
        stack.callback(deck.transport.stop)
        yield deck


def time_of(sample):
    return (sample - RAMP[0]) / (RAMP[-1] - RAMP[0]) * SECONDS


def test_a_pause_is_silent_within_6_ms_and_goes_on_from_its_place(deck):
    before = deck.play(0.5)
    np.testing.assert_allclose(before, RAMP[: len(before)], atol=1e-6)
    deck.transport.pause(True)
    assert not deck.play(0.5)[round(0.006 * RATE) :].any()
    assert (deck.transport.paused, deck.transport.seconds) == (True, pytest.approx(0.5, abs=0.01))
    deck.transport.pause(False)
    assert time_of(deck.play(0.5)[-1]) == pytest.approx(1, abs=0.015)
    assert deck.steepest_step <= STEEPEST_FADE


@pytest.mark.parametrize("deck", [RATE, 44100], indirect=True)
def test_a_seek_is_heard_within_11_ms_and_the_clock_follows(deck):
    deck.play(0.2)
    for seconds in (8, 1, 1, 5.5):
        deck.transport.seek(seconds)
        assert deck.transport.seconds == seconds
        heard = deck.play(0.1)
        assert time_of(heard[round(0.011 * RATE)]) == pytest.approx(seconds + 0.006, abs=0.002)
        assert time_of(heard[-1]) == pytest.approx(deck.transport.seconds, abs=0.001)
    assert np.abs(np.diff(read_input(deck.link, 1000, int(deck.link.captured[0]))[:, 0])).max() <= STEEPEST_FADE


def test_a_loop_repeats_to_the_sample_until_it_is_cleared_or_left(deck):
    transport = deck.transport
    transport.set_loop((2, 2.25))
    heard = deck.play(1.1)
    assert np.array_equal(heard[RATE // 4 : RATE // 2], heard[3 * RATE // 4 : RATE])
    assert time_of(heard[-1]) == pytest.approx(transport.seconds, abs=0.001) == pytest.approx(2.093, abs=0.005)
    transport.set_loop(None)
    assert time_of(deck.play(0.5)[-1]) == pytest.approx(2.59, abs=0.01)
    assert deck.steepest_step <= STEEPEST_FADE
    transport.set_loop((9, 99))
    transport.seek(9.5)
    assert transport.loop == (9, SECONDS)
    transport.seek(1)
    assert transport.loop is None
    for span in ((3, 2), (3, 3.01), (np.nan, 2), (20, 30)):
        with pytest.raises(RtsepError):
            transport.set_loop(span)


def test_once_it_has_been_used_it_waits_at_the_end_and_plays_again_from_the_start(deck):
    transport = deck.transport
    transport.seek(9.9)
    deck.play(0.3)
    wait_until(lambda: deck.play(0.01).size and transport.paused)
    assert (transport.end, transport.seconds) == (None, SECONDS)
    transport.pause(False)
    assert time_of(deck.play(0.2)[-1]) == pytest.approx(0.2, abs=0.01)
    np.testing.assert_allclose(transport.waveform, np.linspace(RAMP[0], RAMP[-1], WAVEFORM_PEAKS), atol=0.002)


def test_a_bounce_is_the_present_mix_of_the_whole_file_and_replaces_nothing(tmp_path, piece):
    rate, music, notices = piece.sample_rate, piece.mixture[: 2 * piece.sample_rate] / 2, Notices()
    soundfile.write(tmp_path / "song.wav", music, rate, "FLOAT")
    (tmp_path / "song-mix.wav").write_text("the user's own")
    chain = Chain.from_preset(RATE, Preset(), None, route="sources")
    chain.controls.set("drums", mute=True)
    with open_audio(tmp_path / "song.wav") as reader:
        bounce = Bounce(chain, reader, tape := Tape(reader, pytest.fail), [0], notices)
        tape.start()
        assert bounce.start() == tmp_path / "song-mix-2.wav"
        chain.controls.set("bass", mute=True)  # too late
        bounce.wait()
        bounce.start()
        bounce.close()
        tape.stop()
    written, written_rate = soundfile.read(tmp_path / "song-mix-2.wav")
    assert (written_rate, written.shape) == (rate, (len(music), 4))
    assert not written[:, 1].any()
    assert np.corrcoef(written[:, 0], piece.parts["bass"][: len(music)])[0, 1] > 0.7
    assert (tmp_path / "song-mix.wav").read_text() == "the user's own"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["song-mix-2.wav", "song-mix.wav", "song.wav"]
    assert f"Wrote song-mix-2.wav in {tmp_path}" in [notice.text for notice in notices.read("test")]


@pytest.mark.parametrize("fate", ["overwritten", "deleted"])
def test_a_bounce_is_of_what_plays_whatever_became_of_the_input_and_does_not_clip(tmp_path, piece, fate):
    music, path = np.tanh(20 * piece.mixture[RATE : 2 * RATE]), tmp_path / "song.wav"
    with open_output(path, RATE, 1, tags=Tags({"title": ["Song"]})) as write:
        write(music)
    with open_audio(path) as reader, pytest.warns(RtsepWarning, match="Lowered"):
        chain = Chain.from_preset(RATE, Preset(), None)
        bounce = Bounce(chain, reader, tape := Tape(reader, pytest.fail), [0], Notices())
        tape.start()
        wait_until(lambda: tape.is_whole)
        path.unlink() if fate == "deleted" else soundfile.write(path, np.zeros((100, 2)), 8000)
        output = bounce.start()
        tape.stop()  # as at the end of the show
        bounce.wait()
    written = soundfile.read(output)[0]
    mid = written.mean(axis=1)
    np.testing.assert_allclose(mid / mid.std(), music / music.std(), atol=1e-4)
    assert 0.988 < abs(written).max() <= 1
    assert read_tags(output).first("title") == "Song"


def test_each_face_gets_each_notice_once():
    notices = Notices()
    notices.append("lost")
    assert notices.read("terminal") == [("lost", True)]
    notices.tell("learned")
    assert notices.read("page") == [("lost", True), ("learned", False)]
    assert (notices.read("terminal"), notices.read("page")) == ([("learned", False)], [])
