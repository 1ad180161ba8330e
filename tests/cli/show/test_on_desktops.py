"""`rtsep live` with no options, and with --system, on real PipeWire and PulseAudio servers.

A busy machine drops out by itself, so these look for a stretch of perfect sound, and count no xruns.
"""

import ctypes.util
import re
import sys
from contextlib import ExitStack, closing

import numpy as np
import psutil
import pytest
import soundfile
import soxr

from rtsep.io.devices.sound_servers import running_server
from tests.hosts.live.bench import RATE, Bench
from tests.hosts.live.rig import Live, missing, wait_until

BLOCK = 128
TONES = 220, 1000  # in hertz, on the left and on the right
BOTH_SERVERS = pytest.mark.parametrize("quantum", [(1024,), ()], ids=["pipewire", "pulseaudio"])


@pytest.fixture(scope="module")
def music(piece):
    """The whole band. Without its accompaniment the upmix would rightly be mono, as the dry signal is."""
    return np.tile(soxr.resample(piece.mixture, piece.sample_rate, RATE)[4 * RATE : 12 * RATE], 10) / 2


@pytest.fixture
def desktop(compiled, music, monkeypatch, tmp_path):
    """Start a server: PipeWire with this quantum, or else PulseAudio. `live` then starts rtsep on it."""
    from tools.soak.awake import cores_awake
    from tools.soak.desktop import PipeWire, PulseAudio

    def start(*quantum):
        if not ctypes.util.find_library("portaudio"):
            missing("PortAudio")
        try:
            server = stack.enter_context(PipeWire(music, *quantum) if quantum else PulseAudio(music))
        except FileNotFoundError as error:
            missing(error)
        stack.enter_context(cores_awake())
        for name, value in server.settings.items():
            monkeypatch.setenv(name, value)
        return server, lambda *options: stack.enter_context(closing(Live(options, tmp_path, device=None))).playing()

    with ExitStack() as stack:
        yield start


def is_separated(speakers):
    """In every block. The dry signal is the same on both sides."""
    side = speakers[: len(speakers) // BLOCK * BLOCK] @ [1, -1]
    return side.reshape(-1, BLOCK).any(axis=1).all()


def clean_delay(server, seconds):
    """The delay, if the speakers now carry the microphone's every sample, separated."""
    from tools.soak.probe import delay_between

    microphone, speakers = server.listen(seconds)  # only delays under half of this are found
    mid = speakers.mean(axis=1)
    delay = delay_between(microphone, mid)
    return delay and np.allclose(mid[delay:], microphone[:-delay], atol=1e-5) and is_separated(speakers) and delay


def test_this_music_tells_a_separated_stretch_from_a_dry_one(music):
    assert is_separated(Bench().play(music[: 32 * RATE])[RATE:])
    assert not is_separated(Bench().play(music[: 2 * RATE], stalled=range(250, 256))[RATE:])


@pytest.mark.parametrize("quantum", [(128,), (512,), (1024,), (2048,), ()], ids=lambda each: str(each or "pulse"))
def test_it_plays_every_sample_separated_at_about_the_latency_it_reports(desktop, quantum):
    server, live = desktop(*quantum)
    show = live()
    delay = wait_until(lambda: clean_delay(server, 1.6 if quantum == (2048,) else 0.8))
    stats = show.stop()
    assert (stats["sample_rate"], stats["device_losses"]) == (RATE, 0)
    assert stats["unseparated_samples"] < 0.1 * stats["seconds"] * RATE
    assert abs(delay - stats["latency_samples"]) <= stats["device_samples"]  # a dropout empties the server's buffer


@pytest.mark.parametrize(("least", "options", "period"), [(1024, [], 1024), (32, ["--period", 256], 256)])
def test_a_file_plays_without_gaps_at_the_servers_period_or_ours(desktop, music, tmp_path, least, options, period):
    server, live = desktop(1024, least)
    soundfile.write(tmp_path / "song.wav", music[: 30 * RATE], RATE, "FLOAT")
    show = live("--input", "song.wav", *options)
    wait_until(lambda: is_separated(server.listen(0.8)[1]), 25)
    assert show.stop()["period_samples"] == period


def test_pulseaudio_does_not_keep_the_delay_of_a_stall(desktop):
    from tools.soak.probe import delay_between

    def follows_within_half_a_second():
        microphone, speakers = server.listen(1)
        delay = delay_between(microphone, mid := speakers.mean(axis=1))
        return delay and np.sum((mid[delay:] - microphone[:-delay]) ** 2) < 0.1 * np.sum(mid[delay:] ** 2)

    server, live = desktop()
    children = psutil.Process(live("--period", 1024).process.pid).children()
    driver = next(child for child in children if "rtsep.io.devices.portaudio_driver" in child.cmdline())
    driver.suspend()
    server.listen(0.6)
    driver.resume()
    wait_until(follows_within_half_a_second)


def test_pipewires_jack_library_gives_a_named_port_for_each_source(desktop, monkeypatch):
    from tools.soak.desktop import packaged

    server, live = desktop(1024)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(packaged("usr/lib/*/pipewire-0.3/jack")))  # as pw-jack does
    monkeypatch.delenv("JACK_DEFAULT_SERVER")
    show = live(
        "--input-device", "microphone", "--output-device", "speakers", "--route", "sources", "--sources", "bass,drums"
    )
    wait_until(lambda: is_separated(server.listen(0.5)[1]))
    assert "rtsep:out_1" in server.run("pw-link", "-o").stdout
    assert "pretty-name' value:'drums'" in server.run("pw-metadata").stdout
    assert show.stop()["device_losses"] == 0


def routing(server):
    """The outputs, the default one, and on PipeWire the stored choice."""
    sinks = [line.split()[1] for line in server.run("pactl", "list", "short", "sinks").stdout.splitlines()]
    stored = re.findall(r'"name": ?"(.*?)"', server.run("pw-metadata", "0", "default.configured.audio.sink").stdout)
    return sorted(sinks), server.run("pactl", "get-default-sink").stdout.strip(), stored


def levels(server):
    """Of the player's two tones, in dB: each on its own side, and then each on the other."""
    speakers = server.listen(0.25)[1]
    spectrum = np.abs(np.fft.rfft(speakers, axis=0))[[tone // 4 for tone in TONES]] * 2 / len(speakers)
    return 20 * np.log10(spectrum[[0, 1, 0, 1], [0, 1, 1, 0]] / 0.1 + 1e-9)


def hears(server, decibels):
    """Wait for the player in stereo at this level. Sound that went round rtsep, or past it too, would have another."""
    wait_until(lambda: np.allclose((now := levels(server))[:2], decibels, atol=0.3) and max(now[2:]) < -40)


def with_a_player(desktop, quantum):
    server, live = desktop(*quantum)
    server.play(0.1 * np.sin(2 * np.pi * np.outer(np.arange(RATE), TONES) / RATE)[np.arange(120 * RATE) % RATE])
    hears(server, 0)
    return server, lambda: live("--system", "--sources", "low,high", "--gain", "master=-6", "--period", 2048)


@BOTH_SERVERS
def test_the_desktops_sound_goes_through_rtsep_until_it_is_killed(desktop, quantum, cli):
    server, live = with_a_player(desktop, quantum)
    before = routing(server)
    show = live()
    hears(server, -6)
    assert routing(server)[1] == "rtsep"
    cli("live", "--system").refused("already an output named rtsep")
    cli("live", "--system", "--name", "other", "--device", "hdmi").refused("not 'hdmi'", "peakers")

    # The user picks the speakers in the desktop's menu, then rtsep. Servers move the streams along, ours too.
    for choice in ("speakers", "rtsep"):
        server.run("pactl", "set-default-sink", choice)
        wait_until(lambda: routing(server)[1] == choice)  # noqa: B023
    hears(server, -6)

    processes = [main := psutil.Process(show.process.pid), *main.children(recursive=True)]
    for process in [each for each in processes if "rtsep" in " ".join(each.cmdline())]:  # as pkill -9 -f would
        process.kill()
    wait_until(lambda: routing(server) == before)
    hears(server, 0)
    wait_until(lambda: all(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in processes))


@BOTH_SERVERS
def test_when_the_headphones_go_the_desktops_sound_moves_to_the_speakers_and_not_round_in_a_loop(desktop, quantum):
    server, live = with_a_player(desktop, quantum)
    server.run("pactl", "set-default-sink", "speakers")
    wait_until(lambda: routing(server)[2] or not quantum)
    before = routing(server)
    headphones = server.run("pactl", "load-module", "module-null-sink", "sink_name=phones norewinds=1").stdout.strip()
    server.run("pactl", "set-default-sink", "phones")
    wait_until(lambda: routing(server)[1] == "phones")
    show = live()
    server.run("pactl", "unload-module", headphones)
    show.says("The audio device is back")
    hears(server, -6)
    show.stop()
    assert routing(server)[:2] == before[:2]
    hears(server, 0)


def test_an_output_that_was_left_on_pulseaudio_is_removed_by_the_next_run(desktop):
    server, _ = desktop()
    before = routing(server)
    killed = "import os; from rtsep.io.devices.sound_servers import PulseAudio; server = PulseAudio('rtsep'); "
    killed += "server.make_output('speakers', print); server.make_default(); os.killpg(server._shell.pid, 9)"
    server.run(sys.executable, "-c", killed)
    assert routing(server)[1] == "rtsep"
    running_server("rtsep").clear_leftovers()
    assert routing(server) == before
