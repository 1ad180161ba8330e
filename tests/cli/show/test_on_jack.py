"""The main job, on a real JACK server, through PortAudio and RtMidi."""

import io
import json
import os
import re
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rtsep
from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.io.midi.midi_learn import Learner
from rtsep.io.midi.ports import MidiInput
from rtsep.io.midi.surface import Surface
from tests.hosts.live.bench import RATE
from tests.hosts.live.rig import missing, patch, read_take, round_trip, wait_until

SAMPLE_STATS = json.loads((Path(__file__).parents[2] / "samples" / "stats-1.json").read_text())


def test_each_source_leaves_on_its_channel_and_midi_silences_one(server, probe, live, parts, tmp_path):
    from tools.soak.controller import CONTROL_CHANGE, controller

    rtsep.learn(parts, RATE).save(tmp_path / "trio.npz")
    routing = "--route", "sources", "--outputs", "3,4,7"
    show = live("--model", "trio.npz", *routing, "--midi", "virtual", "--buffer", 250, "--record", "take")
    patch(probe, 7)
    delay, _ = round_trip(probe, 1.5)

    truth = np.column_stack(list(parts.values()))[4 * RATE : 6 * RATE]
    _, returned = probe.listen(2, probe.play(truth.sum(axis=1)) + delay)
    assert np.all(np.diag(np.corrcoef(truth.T, returned[:, [2, 3, 6]].T)[:3, 3:]) > 0.8)
    assert not returned[:, [0, 1, 4, 5]].any()

    with controller(server, "rtsep:in") as desk:
        desk.send_message([CONTROL_CHANGE + 9, 21, 0])
        wait_until(lambda: probe.listen(0.5)[1][:, [2, 3, 6]].any(axis=0).tolist() == [True, False, True])

    stats = show.stop()
    assert abs(delay - stats["latency_samples"]) <= server.period
    assert f"{stats['latency_samples']} samples" in show.says("Total latency")
    assert 0 < stats["load"] < 1
    assert {key: type(value) for key, value in SAMPLE_STATS.items()}.items() <= {
        key: type(value) for key, value in stats.items()
    }.items()
    take = read_take(tmp_path / "take")
    assert set(take) == {"input", *parts}
    assert len(take["input"]) / RATE == pytest.approx(stats["seconds"], abs=0.1)
    assert take["drums"][-RATE // 4 :].any()
    assert not [port for port in server.ports() if port.startswith(("PortAudio", "rtsep"))]


def test_a_file_plays_to_its_end_in_stereo_and_the_adapted_model_and_mix_are_kept(probe, live, parts, tmp_path):
    music = sum(parts.values())[4 * RATE : 7 * RATE]
    soundfile.write(tmp_path / "song.wav", music, RATE, "FLOAT")
    keep = "--record", "take", "--save-model", "after.npz", "--save-preset", "mix.toml"
    mix = "--width", 0.5, "--pan", "high=1"
    show = live("--input", "song.wav", "--output-device", "probe", "--buffer", 250, *mix, *keep)
    start = probe.position
    stats = show.ends()
    left, right, *_ = probe.listen((probe.position - start) / RATE, start)[1].T
    mid, ending = (left + right) / 2, music[-RATE:]
    offset = np.fft.irfft(np.fft.rfft(mid, 2**20) * np.fft.rfft(ending, 2**20).conj()).argmax()
    np.testing.assert_allclose(mid[offset : offset + RATE], ending, atol=1e-5)
    assert np.std(left - right) > 0.1 * np.std(mid)
    assert np.array_equal(read_take(tmp_path / "take")["input"], music)

    adapted, fresh = rtsep.Model.load(tmp_path / "after.npz"), rtsep.Separator(RATE).model()
    assert list(adapted.names) == stats["sources"]
    assert stats["device_samples"] == 0
    assert not np.allclose(next(iter(adapted)).templates, next(iter(fresh)).templates)
    saved = tomllib.loads((tmp_path / "mix.toml").read_text())["mixer"]
    assert saved == {"width": 0.5, "sources": {"high": {"pan": 1}}}


def test_a_stereo_pipe_at_another_rate_plays_at_its_own_pitch(live, tmp_path):
    tone = 0.3 * np.sin(2 * np.pi * 440 * np.arange(8000) / 8000)
    soundfile.write(tmp_path / "tone.wav", np.column_stack([tone, tone]), 8000)
    with subprocess.Popen(["cat", tmp_path / "tone.wav"], stdout=subprocess.PIPE) as cat:
        live("--input", "-", "--record", "take", stdin=cat.stdout).ends()
    heard = read_take(tmp_path / "take")["input"]
    assert heard.shape == (RATE, 2)
    assert np.abs(np.fft.rfft(heard.T)).argmax(axis=1).tolist() == [440, 440]


def test_sources_are_counted_from_the_input_and_a_duration_is_kept(probe, cli, monkeypatch):
    monkeypatch.setattr("rtsep.cli.show.show.LIVE_COUNTING_SECONDS", 2)
    devices = "--input-device", "probe", "--output-device", "system"
    outcome = cli("live", *devices, "--sources", "auto", "--duration", 0.5, "--record", "take").succeeded()
    take = read_take(Path("take"))
    assert "Listening" in outcome.err
    assert {"source_1", "source_2"} < set(take)
    assert len(take["input"]) == RATE // 2
    assert take["input"].any()


def test_a_soundcheck_is_learned_from_the_input(probe, cli, parts, monkeypatch):
    class Player(io.StringIO):
        """Starts a part, and then presses Enter."""

        def readline(self):
            probe.listen(0.1, probe.play(parts[turns.pop(0)][4 * RATE : 9 * RATE]))
            return "\n"

    turns = ["high", "drums"]
    monkeypatch.setattr(sys, "stdin", Player())
    cli("learn", "--live", "tune", "kit", "--device", "probe", "--seconds", 3, "-o", "duo.npz").succeeded()
    learned = list(rtsep.Model.load("duo.npz"))
    assert [(source.name, source.percussive) for source in learned] == [("tune", False), ("kit", True)]


def test_a_controller_that_is_unplugged_works_again_when_it_returns(server, midi_binding):
    from tools.soak.controller import CONTROL_CHANGE, controller

    controls, notices = Controls(MixerSetup(), ("a", "b")), []
    with controller(server) as desk:
        midi = MidiInput("desk")
        midi.start(Learner(Surface(MidiMap(), controls)), notices.append)
        desk.send_message([CONTROL_CHANGE, 20, 0])
        wait_until(lambda: controls[Control("gain", 0)] == -np.inf)
    with closing(midi):
        wait_until(lambda: notices)
        with controller(server) as desk:
            wait_until(lambda: midi.connected)
            desk.send_message([CONTROL_CHANGE, 20, 100])
            wait_until(lambda: controls[Control("gain", 0)] == 0)
            assert notices == ["MIDI from desk:out is lost; waiting for it.", "MIDI from desk:out is back."]


def test_devices_lists_audio_and_midi(server, cli):
    from tools.soak.controller import controller

    with controller(server):
        rows = [line.split() for line in cli("devices").succeeded().out.splitlines()]
    assert ["2", "8", "48000"] in [row[6:9] for row in rows if "system" in row]
    assert any("desk:out" in row for row in rows)


def test_the_soak_benchmark_runs_the_mixer_on_a_terminal(jack_is_installed):
    from tools.soak.__main__ import side_by_side

    results = side_by_side("spinning", 1, 1024, [])
    assert results["spinning"].screen_bytes > 80 * 24
    assert results["spinning"].stats["seconds"] > 0
    assert all(result.messages > 0 and min(result.megabytes) > 10 for result in results.values())


REOPENING = """
from types import SimpleNamespace
from rtsep.io.midi import rtmidi_library as rtmidi
from rtsep.io.midi.rtmidi_driver import _Client, _follow

desk, ours = _Client(rtmidi, rtmidi.JACK, "output", "desk"), _Client(rtmidi, rtmidi.JACK, "input", "ours")
desk.open(None)
for ours._port in ["too long for JACK " * 20] * 3 + ["in"]:
    try:
        _follow(SimpleNamespace(send=lambda connected: print("back")), ours, "desk:out")
    except rtmidi.RtMidiError:
        print("failed")
"""


def test_a_port_that_keeps_failing_to_open_is_back_only_once_it_opens(server, midi_binding):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", REOPENING], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["failed", "failed", "failed", "back"], done.stderr


def test_jack_itself_is_chosen_over_alsas_bridge_to_it(server, cli, monkeypatch, tmp_path):
    from tools.soak.desktop import packaged

    try:
        library = packaged("usr/lib/*/alsa-lib/libasound_module_pcm_jack.so")
    except FileNotFoundError as error:
        missing(error)
    (own := tmp_path / "alsa.conf").write_text(f'pcm_type.jack.lib "{library}"')
    files = packaged("usr/share/alsa/alsa.conf"), packaged("usr/share/alsa/alsa.conf.d/50-jack.conf"), own
    monkeypatch.setenv("ALSA_CONFIG_PATH", ":".join(map(str, files)))
    assert re.search(r"jack +ALSA", cli("devices").succeeded().out)
    assert "Live on system (JACK" in cli("live", "--route", "sources", "--duration", 0.1).succeeded().err
