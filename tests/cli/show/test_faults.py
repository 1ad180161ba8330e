"""What can go wrong on stage, made to happen on a real JACK server."""

import os
import pty
import resource
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rtsep
from rtsep.io.devices.devices import Choice
from rtsep.io.preset_files import load_preset
from tests.hosts.live.bench import RATE
from tests.hosts.live.rig import patch, read_take, round_trip, wait_until


def seconds_in(path):
    return soundfile.info(path).duration if path.exists() and path.stat().st_size else 0


def test_a_stopped_engine_leaves_the_dry_signal_playing_and_the_delay_never_moves(probe, live):
    show = live("--route", "sources", "--buffer", 100)
    patch(probe, 4)
    nominal, _ = round_trip(probe)

    show.process.send_signal(signal.SIGSTOP)
    probe.listen(0.3)
    delay, dry = round_trip(probe)
    assert delay == nominal
    np.testing.assert_allclose(dry[:, 0], dry[:, 3], atol=1e-6)

    show.process.send_signal(signal.SIGCONT)
    delay, recovering = round_trip(probe)
    assert delay == nominal
    assert not np.allclose(recovering[:, 0], recovering[:, 3], atol=1e-3)
    stats = show.stop()
    assert stats["dropouts"] >= stats["late"] >= 1
    assert stats["unseparated_samples"] > RATE
    assert stats["device_losses"] == 0


def test_an_engine_that_keeps_stalling_is_reported_as_unseparated(probe, live):
    show = live()

    def stall():
        for how in (signal.SIGSTOP, signal.SIGCONT):
            show.process.send_signal(how)
            probe.listen(0.1)
        return any("The output is unseparated" in line for line in show.lines)

    wait_until(stall)
    show.stop()
    assert "% unseparated" in show.says("Played")


def test_lasting_overload_costs_iterations_and_the_sources_come_back(probe, live):
    show = live("--route", "sources", "--set", "iterations=10000", "--set", "hop_ms=3")
    patch(probe, 4)
    show.says("taking fewer iterations")
    wait_until(lambda: np.ptp(probe.listen(0.3)[1][:, :4], axis=1).mean() > 1e-3)
    stats = show.stop()
    assert stats["iterations"] < 10000
    assert stats["late"] >= 1


def test_a_killed_server_closes_the_recordings_and_a_new_one_brings_sound_and_midi_back(server, live, parts, tmp_path):
    from tools.soak.controller import CONTROL_CHANGE, controller
    from tools.soak.probe import Probe

    show = live("--route", "sources", "--midi", "virtual", "--record", "take", "--buffer", 250)
    wait_until(lambda: seconds_in(tmp_path / "take/input.wav") > 0.3)
    server.process.kill()
    server.process.wait()
    assert "recordings are closed" in show.says("Lost the audio device", seconds=2)

    server.start()
    show.says("resumed")
    show.says("MIDI from rtsep:in is back")
    first = read_take(tmp_path / "take")
    with closing(Probe(server, sum(parts.values()))) as probe, controller(server, "rtsep:in") as desk:
        patch(probe, 4)
        delay, _ = round_trip(probe, 1.5)
        desk.send_message([CONTROL_CHANGE, 20, 0])
        wait_until(lambda: not probe.listen(0.3)[1][:, 0].any())
    stats = show.stop(signal.SIGTERM)
    assert abs(delay - stats["latency_samples"]) <= server.period
    assert stats["device_losses"] == 1
    assert len(read_take(tmp_path / "take")["input"]) == len(first["input"])
    assert read_take(tmp_path / "take/take-2")["input"].any()


@pytest.mark.parametrize("rate", [44100, 96000])
def test_a_server_that_returns_at_another_rate_is_followed_with_the_same_mix(server, live, parts, tmp_path, rate):
    from tools.soak.probe import Probe

    options = "--route", "sources", "--mute", "bass", "--record", "take", "--save-model", "m.npz", "--buffer", 250
    show, began = live(*options), time.monotonic()
    wait_until(lambda: seconds_in(tmp_path / "take/input.wav") > 1)
    server.stop()
    server.sample_rate = rate
    server.start()
    assert f"now at {rate} Hz" in show.says("resumed")
    with closing(Probe(server, sum(parts.values()))) as probe:
        patch(probe, 4)
        wait_until(lambda: probe.listen(0.3)[1][:, :4].any(axis=0).tolist() == [False, True, True, True])
    stats = show.stop()
    assert (stats["sample_rate"], stats["engine_samples"]) == (rate, rtsep.Separator(rate).latency)
    assert stats["buffer_samples"] >= 0.25 * rate
    takes = [tmp_path / "take", tmp_path / "take/take-2"]
    assert [soundfile.info(take / "input.wav").samplerate for take in takes] == [RATE, rate]
    assert read_take(takes[1])["bass"].any()
    recorded = sum(seconds_in(take / "input.wav") for take in takes)
    assert recorded - 0.01 < stats["seconds"] < min(recorded + 0.2, time.monotonic() - began)


def test_a_file_keeps_its_pitch_and_its_length_when_the_rate_changes(server, live, tmp_path):
    soundfile.write(tmp_path / "tone.wav", 0.25 * np.sin(np.arange(4 * RATE) * 2 * np.pi * 1000 / RATE), RATE)
    show = live("--input", "tone.wav", "--record", "take", "--buffer", 250)
    server.stop()
    server.sample_rate = 96000
    server.start()
    show.ends()
    before, after = (read_take(tmp_path / take)["input"] for take in ("take", "take/take-2"))
    assert len(before) / RATE + len(after) / 96000 == pytest.approx(4, abs=0.03)
    assert np.abs(np.fft.rfft(after[9600:][:96000])).argmax() == 1000


def test_a_server_that_returns_unfit_is_explained_once(server, live, monkeypatch):
    show = live("--route", "sources")
    server.stop()
    monkeypatch.setattr("tools.soak.server.OUTPUTS", 2)
    server.start()
    show.says("is back, but cannot be used")
    server.stop()
    monkeypatch.setattr("tools.soak.server.OUTPUTS", 4)
    server.start()
    show.says("resumed")
    show.stop()
    assert sum("this routing needs 4" in line for line in show.lines) == 1


def test_callbacks_that_stop_are_reported_and_resume_with_the_patching_intact(server, probe, live):
    show = live("--route", "sources", "--midi", "virtual")
    patch(probe, 4)
    server.process.send_signal(signal.SIGSTOP)
    try:
        show.says("Lost the audio device", seconds=2)
        server.process.send_signal(signal.SIGCONT)
        show.says("resumed")
        probe.listen(0.3)
        round_trip(probe)

        server.process.send_signal(signal.SIGSTOP)
        show.says("Lost the audio device", times=2)
        assert show.stop()["device_losses"] == 2  # with the server still frozen
    finally:
        server.process.kill()


def test_a_duration_runs_out_even_with_no_device(server, live):
    show = live("--duration", 2)
    server.stop()
    show.ends(status=1)
    assert "did not come back" in show.lines[-1]


def test_a_kill_loses_under_a_second_and_leaves_no_process(server, probe, live, tmp_path):
    show = live("--record", "take", "--midi", "virtual")
    start = probe.position
    probe.listen(2, start)
    show.process.kill()
    played = (probe.position - start) / RATE
    show.process.wait()
    lengths = [seconds_in(path) for path in tmp_path.glob("take/*.wav")]
    assert len(lengths) == 5
    assert min(lengths) > played - 1
    wait_until(lambda: not [port for port in server.ports() if port.startswith(("PortAudio", "rtsep"))])


def test_a_closed_terminal_ends_the_show_with_all_saved(probe, tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm-256color")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "rtsep", "live", "--record", ".", "--save-model", "m.npz"]
    command += ["--input-device", "probe", "--output-device", "system"]
    with subprocess.Popen(command, cwd=tmp_path, stdin=terminal, stdout=terminal, stderr=terminal) as process:
        try:
            os.close(terminal)
            with open(screen, "rb", buffering=0) as stream:  # noqa: PTH123
                wait_until(lambda: b"dropouts" in stream.read(1 << 16), 120)
            probe.listen(2)  # the meters move, and are drawn on nothing
            process.send_signal(signal.SIGHUP)
            process.wait(30)
        finally:
            process.kill()
    assert (tmp_path / "m.npz").exists()
    assert len(read_take(tmp_path)) == 5


def test_a_full_disk_leaves_valid_files_and_the_sound_goes_on(probe, live, tmp_path):
    show = live("--route", "sources", "--record", "take")
    resource.prlimit(show.process.pid, resource.RLIMIT_FSIZE, (300_001, 300_001))
    patch(probe, 4)
    show.says("Free some space")
    round_trip(probe)
    show.process.send_signal(signal.SIGINT)
    show.ends(status=1)
    assert 300_001 / 4 - RATE < len(read_take(tmp_path / "take")["input"]) < 300_001 / 4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--device nowhere", "no input device 'nowhere'"),
        ("--output-device jack", "Several output devices"),
        ("--rate 44100", "cannot run at 44100 Hz. Give --rate 48000."),
        ("--route sources --outputs 1,2,3,9", "has 8 output channels, and this routing needs 9"),
        ("--outputs 1,x", "right cannot be 'x'"),
        ("--input-channel 3", "--input-channel from 1 to 2"),
        ("--midi nano", "no MIDI input 'nano'"),
        ("--input input.wav --stats missing/../input.wav --force", "is an input"),
        ("--record take --stats take/input.wav", "its own name"),
        ("--stats input.wav", "--force"),
        ("--save-model input.wav/model.npz", "Cannot write"),
        ("--midi-out nano", "no MIDI output 'nano'"),
        ("--name a:b", "--name cannot be"),
        ("--duration nan", "--duration cannot be"),
        ("--set run=offline", "offline"),
    ],
)
def test_what_cannot_start_is_refused_in_one_line(server, probe, cli, options, words):
    soundfile.write("input.wav", np.zeros(100), RATE)
    usual = [f"{flag}={value}" for flag, value in (("--device", "system"), ("--duration", 0.1)) if flag not in options]
    cli("live", *usual, *options.split()).refused(words)
    assert [path.name for path in Path().iterdir()] == ["input.wav"]


def test_a_show_can_be_repeated_and_keeps_its_mix_and_its_recordings(server, cli):
    words = "live", "--device", "system", "--duration", 0.2, "--save-preset", "show.toml", "--record", "show"
    cli(*words, "--gain", "bass=-6").succeeded()
    first = {path: path.stat().st_mtime_ns for path in Path("show").iterdir()}
    assert "take-2" in cli(*words, "--mute", "drums").succeeded().err
    cli(*words, "--preset", "show.toml").succeeded()
    strips = load_preset("show.toml").mixer.sources
    assert (strips["bass"].gain, strips["drums"].mute) == (-6, True)
    cli(*words, "--preset", "band").refused("--preset show.toml", "--force")
    cli(*words, "--sources", "flute,cello").refused("--preset show.toml", "--force")
    cli(*words, "--force").succeeded()
    assert {path: path.stat().st_mtime_ns for path in first} == first
    assert len(list(Path("show").glob("take-*/input.wav"))) == 3


def test_feedback_is_warned_of_before_the_sound_starts(server, cli, monkeypatch):
    monkeypatch.setattr(Choice, "will_howl", True)
    lines = cli("live", "--device", "system", "--duration", 0.1).succeeded().err.splitlines()
    assert "built-in speakers" in lines[0]
    assert lines[1].startswith("Live on")


@pytest.mark.skipif(Path("/dev/snd").exists(), reason="this machine has sound devices")
def test_no_device_and_no_midi_backend_are_explained(jack_is_installed, cli, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "rtsep-none")
    cli("live", "--duration", 0.1).refused("no audio device", "start JACK")
    assert "No MIDI backend works" in cli("devices").succeeded().out


@pytest.mark.parametrize(
    ("modules", "error", "remedy"),
    [(["sounddevice"], "OSError", "libportaudio2"), (["rtmidi", "supriya_midi"], "ImportError", "rtsep[midi]")],
)
def test_a_missing_library_is_named_with_its_remedy(server, cli, monkeypatch, tmp_path, modules, error, remedy):
    for module in modules:
        (tmp_path / f"{module}.py").write_text(f"raise {error}('not found')")
    monkeypatch.syspath_prepend(tmp_path)
    cli("live", "--device", "system", "--midi", "virtual", "--duration", 0.1).refused(remedy)
