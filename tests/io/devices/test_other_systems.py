"""Windows, macOS and ALSA's cards, simulated: these show what rtsep asks of each, and not that a real one obeys."""

import ctypes
import json
import re
import sys
import threading
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

from rtsep import RtsepError
from rtsep.io.devices import busy_cards
from rtsep.io.devices.devices import ALSA, Device, choose
from rtsep.io.devices.host_apis import buffering
from rtsep.io.devices.priority import raise_priority
from rtsep.io.driver_process import DriverProcess
from rtsep.ui.terminal.hangup import on_signals

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture
def system(monkeypatch):
    def simulate(name, signal=""):
        monkeypatch.setattr("rtsep.io.devices.system_card.running_server", lambda name: None)
        monkeypatch.syspath_prepend(Path(__file__).parent / "simulated")
        monkeypatch.setenv("SIMULATED_SYSTEM", name)
        monkeypatch.setenv("SIMULATED_SIGNAL", str(signal))
        monkeypatch.setattr("rtsep.hosts.live.alerts.SILENT_SECONDS", 0.1)

    return simulate


@pytest.mark.parametrize("options", [[], ["--device", "scarlett"]], ids=["default", "by name"])
def test_windows_plays_through_wasapi_with_all_its_channels_and_unlike_rates(system, cli, options):
    system("windows", signal=1)
    said = cli("live", "--duration", 0.1, *options).succeeded().err
    assert "(Windows WASAPI) at 48000 Hz" in said
    opened = json.loads(Path("stream.json").read_text())["devices"]
    assert opened == ["Analogue 1 + 2 (Scarlett 4i4 USB)", "Speakers (Scarlett 4i4 USB)"]


@pytest.mark.parametrize(
    ("name", "opened", "to_choose"),
    [
        ("windows+cable", ["CABLE Output (VB-Audio Virtual Cable)", "Speakers (Scarlett 4i4 USB)"], "CABLE Input"),
        ("macos+blackhole", ["BlackHole 2ch", "External Headphones"], "BlackHole 2ch"),
    ],
)
def test_the_computers_sound_comes_from_a_loopback_device_and_never_goes_back_to_it(
    system, cli, name, opened, to_choose
):
    system(name)
    assert f"Choose {to_choose}" in cli("live", "--system", "--duration", 0.1).succeeded().err
    assert json.loads(Path("stream.json").read_text())["devices"] == opened
    cli("live", "--system", "--device", to_choose).refused("would hear itself")


@pytest.mark.parametrize(("name", "device"), [("windows", "VB-CABLE"), ("macos", "BlackHole")])
def test_without_a_loopback_device_one_line_says_which_to_install(system, cli, name, device):
    system(name)
    cli("live", "--system").refused(f"Install {device}")
    cli("live", "--system", "--input", "song.wav").refused("Leave out --input.")


def test_wasapis_xruns_are_never_shown_as_a_measured_zero(system, cli):
    system("windows", signal=1)
    assert re.search(r"Played .*dropouts \d+\+\?", cli("live", "--duration", 0.1, "--stats", "s.json").succeeded().err)
    stats, sample = (json.loads(path.read_text()) for path in (Path("s.json"), SAMPLES / "stats-3.json"))
    assert (stats.keys(), stats["version"], stats["xruns"]) == (sample.keys(), 3, None)
    report = cli("devices", "--test", "--duration", 0.1).succeeded().out
    assert "xruns not reported" in report
    assert "cleanly" not in report


def test_the_list_marks_the_devices_that_live_would_take(system, cli):
    system("windows")
    rows = [line.split() for line in cli("devices").succeeded().out.splitlines() if line[:1].isdigit()]
    assert [(row[0], row[-1]) for row in rows if row[-1].endswith("put")] == [("8", "output"), ("10", "input")]


def test_a_silent_input_is_told_once_with_the_channel_that_has_signal(system, cli):
    system("windows", signal=2)
    said = cli("live", "--duration", 1.2).succeeded().err
    assert said.count("Input channel 1 is silent, but channel 2 has signal. Try --input-channel 2.") == 1


def test_a_microphone_that_macos_denies_is_explained(system, cli, monkeypatch):
    system("macos")
    monkeypatch.setattr("rtsep.hosts.live.alerts.sys", SimpleNamespace(platform="darwin"))
    assert "Privacy & Security, Microphone" in cli("live", "--duration", 0.7).succeeded().err


@pytest.mark.parametrize(("timebase", "ticks"), [((1, 1), 2_500_000), ((125, 3), 60_000)], ids=["Intel", "ARM"])
def test_macos_is_asked_for_a_time_constraint_in_its_own_ticks(monkeypatch, timebase, ticks):
    mach = mock.Mock(**{"thread_policy_set.return_value": 0})
    mach.mach_timebase_info = lambda info: info.__setitem__(slice(None), timebase)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(ctypes, "CDLL", lambda name: mach)
        assert raise_priority()
    thread, flavour, policy, count = mach.thread_policy_set.call_args.args
    assert (thread, flavour, list(policy), count) == (mach.mach_thread_self(), 2, [0, ticks, 2 * ticks, 1], 4)


def test_closing_the_console_on_windows_waits_until_all_is_saved(monkeypatch):
    windows, interrupted = mock.Mock(), threading.Event()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(ctypes, "windll", windows, raising=False)
        patch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
        with on_signals(interrupted.set):
            handler = windows.kernel32.SetConsoleCtrlHandler.call_args.args[0]
            ctrl_c, close = 0, 2
            assert not handler(ctrl_c)
            closing_console = threading.Thread(target=handler, args=[close], daemon=True)
            closing_console.start()
            assert interrupted.wait(10)
            closing_console.join(0.1)
            assert closing_console.is_alive()  # Windows would end the process when it returned
    closing_console.join(10)
    assert not closing_console.is_alive()


ECHO = """
import os
from rtsep.io.driver_process import Parent
parent = Parent()
for request in parent.requests():
    parent.send(is_free=os.path.samestat(os.fstat(0), os.stat(os.devnull)), **request)
"""


def test_a_driver_leaves_standard_input_free_since_numpy_would_hang_on_it_on_windows(tmp_path, monkeypatch):
    (tmp_path / "echo_driver.py").write_text(ECHO)
    monkeypatch.syspath_prepend(tmp_path)
    with closing(DriverProcess("echo_driver", "The echo")) as driver:
        driver.send(word="hello")
        assert driver.receive() == {"is_free": True, "word": "hello"}


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize("period", [64, 256, 1024])
def test_an_alsa_card_is_asked_for_a_ring_that_divides_into_the_period(rate, period):
    plan = buffering(ALSA, rate, period)
    assert divmod(int(plan.latency * rate), plan.periods) == (period, 0)


def test_an_alsa_card_that_is_in_use_is_named_with_its_user(tmp_path, monkeypatch):
    files = {
        "asound/cards": " 0 [PCH            ]: HDA-Intel - HDA Intel PCH\n   HDA Intel PCH at 0xf7f10000 irq 33\n"
        " 1 [USB            ]: USB-Audio - Scarlett 2i2 USB\n   Focusrite Scarlett 2i2 USB at usb-0000:00:14.0-2\n",
        "asound/card0/pcm0p/sub0/status": "closed\n",
        "asound/card1/pcm0c/sub0/status": "state: RUNNING\nowner_pid   : 812\n",
        "812/status": "Name:\tdata-loop.0\nTgid:\t800\n",
        "800/comm": "pipewire\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(busy_cards, "PROC", tmp_path)
    free = Device(0, "HDA Intel PCH: ALC257 Analog (hw:0,0)", ALSA, {"input": 2, "output": 2}, 44100)
    for listed in ([free], []):
        with pytest.raises(RtsepError, match="Scarlett 2i2 USB is in use by pipewire"):
            choose(listed, {"input": "scarlett"})
