"""`--input-channel L,R`, on a real JACK server."""

import io
import sys

import numpy as np
import pytest
import soundfile

from rtsep.engine.sources import learning
from tests.hosts.live.bench import RATE
from tests.hosts.live.rig import read_take, round_trip


def test_a_side_stays_on_its_side_and_the_dead_one_is_named(server, probe, live):
    show = live("--input-channel", "2,1", "--route", "sources", "--sources", "bass,other", "--buffer", 250)
    ports = [f"rtsep:{source}_{side}" for source in ("bass", "other") for side in ("left", "right")]
    assert "system:capture_2" in server.run("jack_lsp", "-c", "rtsep:input_left").stdout
    probe.patch("rtsep:input_right", ports)
    probe.listen(0.6)
    _, returned = round_trip(probe, 1.5)
    np.testing.assert_allclose(returned[:, [0, 2]], 0, atol=1e-6)
    assert not np.allclose(returned[:, 1], returned[:, 3], atol=1e-3)
    assert "bass on outputs 1 and 2, other on outputs 3 and 4" in show.says("Live on")
    show.says("Input channel 2 is silent, but channel 1 has signal")
    show.stop()


def test_two_channels_of_a_file_are_counted_played_unchanged_and_recorded(probe, live, parts, tmp_path):
    three = np.column_stack(list(parts.values()))[4 * RATE : 6 * RATE]
    soundfile.write(tmp_path / "song.wav", three, RATE, "FLOAT")
    options = "--input", "song.wav", "--input-channel", "3,1", "--sources", "auto", "--record", "take"
    show = live(*options, "--output-device", "probe", "--buffer", 250)
    start = probe.position
    show.ends()
    played, ending = probe.listen((probe.position - start) / RATE, start)[1][:, :2], three[-RATE:, [2, 0]]
    offset = np.fft.irfft(np.fft.rfft(played[:, 0], 2**20) * np.fft.rfft(ending[:, 0], 2**20).conj()).argmax()
    np.testing.assert_allclose(played[offset : offset + RATE], ending, atol=1e-6)
    assert np.array_equal(read_take(tmp_path / "take")["input"], three[:, [2, 0]])
    assert "folded" not in "".join(show.lines)


@pytest.mark.parametrize(
    ("gains", "options", "channels"),
    [([1, 0.5], "", 2), ([1, 0.5], "--input-channel 1", 1), ([1, 1], "", 1), ([1, 0.5, 1], "", 1)],
    ids=["stereo", "mono on request", "mono in two channels", "surround"],
)
def test_a_stereo_file_plays_in_stereo_and_any_other_is_upmixed(server, cli, parts, gains, options, channels):
    samples = parts["high"][4 * RATE :][:2000, None] * np.float32(gains)
    soundfile.write("song.wav", samples, RATE, "FLOAT")
    said = cli("live", "--input", "song.wav", "--record", "take", *options.split()).succeeded().err
    assert ("folded to mono" in said) == (channels == 1)
    played = samples if channels == 2 else samples.mean(axis=1)
    np.testing.assert_allclose(soundfile.read("take/input.wav")[0], played, atol=1e-6)


@pytest.mark.parametrize(
    ("outputs", "route"),
    [
        ("4,5,1,2", "bass on outputs 4 and 5, other on outputs 1 and 2"),
        ("3,4", "bass on output 3, other on output 4"),
    ],
)
def test_a_saved_show_reopens_on_the_same_outputs(server, cli, outputs, route):
    words = "live", "--device", "system", "--input-channel", "1,2", "--duration", 0.1, "--save-preset", "show.toml"
    assert route in cli(*words, "--sources", "bass,other", "--route", "sources", "--outputs", outputs).succeeded().err
    assert route in cli(*words).succeeded().err


def test_both_sides_are_tested_and_heard_by_a_soundcheck(server, probe, cli, monkeypatch):
    pair = "--device", "system", "--input-channel", "2,1"
    report = cli("devices", "--test", *pair, "--duration", 0.2).succeeded().out
    assert "Input level: channel 2 is silent" in report
    assert "Input level: channel 1 is silent" in report

    class Player(io.StringIO):
        def readline(self):
            probe.patch("rtsep-listening:input_right", [])
            return "\n"

    clips, lessons = [], learning.lessons
    monkeypatch.setattr(learning, "lessons", lambda given, *rest: clips.append(given["band"]) or lessons(given, *rest))
    monkeypatch.setattr(sys, "stdin", Player())
    cli("learn", "--live", "band", *pair, "--seconds", 2).succeeded()
    (clip,) = clips[-1]
    assert clip.shape == (2 * RATE, 2)
    assert clip.any(axis=0).tolist() == [False, True]


@pytest.mark.parametrize("command", ["live", "devices --test", "learn --live violin"])
@pytest.mark.parametrize("channels", ["0", "1,0", "1,1", "1,2,3", "1,", "", "1-2", "left", "1.5"])
def test_a_bad_form_is_refused_in_one_line(cli, command, channels):
    cli(*command.split(), "--input-channel", channels).refused("--input-channel cannot be", "such as 1,2")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("3,1", "no input channel 3"),
        ("1,2 --route sources --sources 5", "needs 10. Use --route stereo or mono-sources"),
        ("1,2 --input mono.wav", "mono.wav has no channel 2. It is mono"),
        ("1,3 --input stereo.wav", "Give two from 1 to 2"),
        ("2 --input stereo.wav", "or give two"),
    ],
)
def test_channels_that_are_not_there_are_refused_in_one_line(server, cli, options, words):
    for name, channels in (("mono.wav", 1), ("stereo.wav", 2)):
        soundfile.write(name, np.zeros((100, channels)), RATE)
    cli("live", "--device", "system", "--duration", 0.1, "--input-channel", *options.split()).refused(words)
