"""`rtsep live` with no options, on real PipeWire and PulseAudio servers.

A busy machine drops out by itself, so these look for a stretch of perfect sound, and count no xruns.
"""

import ctypes.util
import re
from contextlib import ExitStack, closing

import numpy as np
import pytest
import soundfile
import soxr

from tests.hosts.live.bench import RATE, Bench
from tests.hosts.live.rig import Live, missing, wait_until

BLOCK = 128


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
