"""Fitting in with a JACK server's period, other clients' scripts and a control surface."""

import re
from contextlib import closing

import numpy as np
import pytest

from tests.hosts.live.bench import RATE
from tests.hosts.live.rig import patch, round_trip, wait_until


@pytest.mark.parametrize(
    ("server", "options", "most_ms"),
    [(256, "", 46), (128, "--latency lowest", 13), (256, "--buffer 0", 40.3)],
    indirect=["server"],
)
def test_the_round_trip_is_short_and_as_reported(server, probe, live, options, most_ms):
    show = live("--route", "sources", *options.split())
    patch(probe, 4)
    wait_until(lambda: np.ptp(probe.listen(0.1)[1][:, :4], axis=1).all())  # separated
    delay, _ = round_trip(probe, 0.3)
    assert delay == show.stop()["latency_samples"]
    assert delay <= most_ms * RATE / 1000


@pytest.mark.parametrize(("server", "latency"), [(4096, "normal"), (2048, "low")], indirect=["server"])
def test_a_period_that_comes_as_a_burst_of_callbacks_is_separated(server, probe, live, latency):
    show = live("--route", "sources", "--latency", latency)
    patch(probe, 4)
    delay, returned = round_trip(probe)
    stats = show.stop()
    assert np.ptp(returned[:, :4], axis=1).astype(bool).mean() > 0.5
    assert (stats["period_samples"], stats["latency_samples"]) == (server.period, delay)


def test_the_buffer_and_the_printed_latency_follow_a_period_that_grows(server, probe, live):
    show = live("--route", "sources")
    patch(probe, 4)
    server.run("jack_bufsize", "4096")
    told = float(re.search(r"([\d.]+) ms", show.says("The period is 4096"))[1])
    delay, returned = round_trip(probe)
    assert np.ptp(returned[:, :4], axis=1).astype(bool).mean() > 0.5
    assert delay == show.stop()["latency_samples"] == pytest.approx(told * RATE / 1000, abs=3)


def test_ports_have_their_sources_names_and_their_old_ones_and_a_second_rtsep_has_its_own(server, live):
    first = live("--route", "sources", "--outputs", "1,2,4,4", "--midi", "virtual")
    second, named = live("--midi", "virtual"), live("--name", "Stage left", "--midi", "virtual")
    assert {
        *(f"rtsep:{port}" for port in ("input", "bass", "drums", "out_2", "low+high", "in")),
        *(f"{client}:{port}" for client in ("rtsep-01", "Stage left") for port in ("input", "left", "right", "in")),
    } <= set(server.run("jack_lsp").stdout.splitlines())
    told = [show.says("MIDI from") for show in (first, second, named)]
    assert told == [f"MIDI from {client}:in.\n" for client in ("rtsep", "rtsep-01", "Stage left")]

    for alias, number in (("PortAudio:out_0", 7), ("PortAudio-01:out_1", 8)):
        assert server.run("jack_connect", alias, f"system:playback_{number}").returncode == 0
    assert "rtsep:bass" in server.run("jack_lsp", "-c", "system:playback_7").stdout
    assert "rtsep-01:right" in server.run("jack_lsp", "-c", "system:playback_8").stdout


def test_a_surface_is_shown_the_mix_and_a_program_change_moves_its_faders(server, live, tmp_path, midi_binding):
    from tools.soak.controller import controller, listener

    (tmp_path / "show.toml").write_text(
        '[midi]\nmap = [{bend = true, control = "master"}, {note = 16, source = 1, control = "mute"}]\n'
        "[midi.mixes.2]\nmaster = -40\nsources.bass.mute = true\n"
    )
    with listener(server) as heard:
        show = live("--preset", "show.toml", "--midi", "virtual", "--midi-out", "lamps", "--save-preset", "after.toml")
        wait_until(lambda: heard() == [[0xE0, 0, 100], [0x90, 16, 0]])
        with controller(server, "rtsep:in") as desk:
            assert server.run("jack_connect", "rtsep:out", "rtsep:in").returncode == 0  # a loop, too
            desk.send_message([0xC0, 1])
            wait_until(lambda: len(heard()) >= 4)
        show.stop()
        assert sorted(heard()[2:]) == [[0x90, 16, 127], [0xE0, 0, 10]]
    assert "[mixer.sources.bass]\nmute = true" in (tmp_path / "after.toml").read_text()


def test_a_surface_with_two_ports_is_played_from_its_first(server, probe, live):
    import jack

    with closing(jack.Client("X-Touch", servername=server.name, no_start_server=True)) as surface:
        for port in ("X-Touch INT", "X-Touch EXT"):
            surface.midi_outports.register(port)
        surface.set_process_callback(lambda frames: None)  # the server waits for a connected client
        surface.activate()
        show = live("--midi", "x-touch")
        assert "Taking the first, X-Touch:X-Touch INT" in show.says("has 2 MIDI inputs")
        assert [len(port.connections) for port in surface.midi_outports] == [1, 0]
        show.stop()


def test_a_set_up_is_tested_and_reported(probe, cli):
    probe.listen(0, probe.play(np.resize(np.float32([0.25, -0.25]), 10 * RATE)))
    devices = "--input-device", "probe", "--output-device", "system"
    report = cli("devices", "--test", *devices, "--duration", 1).succeeded().out
    assert "channel 1 peaks at -12.0 dBFS" in report
    assert re.search(r"Dropouts: \d+ in 1 s", report)
    assert re.search(r"Use a JACK period of (1024|2048) .* and --buffer \d+", report)
    cli("devices", "--period", 64).refused("Add --test")
