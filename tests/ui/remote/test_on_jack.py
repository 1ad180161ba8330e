"""The page in Chromium and `rtsep live` on a real JACK server, by what comes out of the audio ports."""

import re
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
import soundfile
from selenium.webdriver import Keys

from tests.hosts.live.bench import RATE
from tests.hosts.live.rig import patch, wait_until
from tools.soak.clients import OscClient, Page


def address_of(show):
    return re.search(r"http://\S+", show.says("page is at"))[0]


def test_fingers_keys_midi_and_osc_move_the_sound_and_each_other(server, probe, live, browser):
    from tools.soak.controller import CONTROL_CHANGE, controller
    from tools.soak.probe import delay_between

    show = live("--route", "sources", "--web", 0, "--osc", 0, "--midi", "virtual", "--buffer", 250)
    browser.open(address_of(show))
    patch(probe, 4)

    def heard():
        """The gain from the input to the sum of the outputs, in dB, and which of them sound."""
        sent, returned = probe.listen(0.8, probe.position - round(0.7 * RATE))
        delay = max(delay_between(sent, returned.sum(axis=1)), 1)
        gain = np.std(returned[delay:].sum(axis=1)) / np.std(sent[:-delay])
        return pytest.approx(20 * np.log10(gain + 1e-9), abs=0.05), returned[delay:, :4].any(axis=0).tolist()

    def hear(*expected):
        wait_until(lambda: heard() == expected)

    faders = [browser.labelled(f"{name} gain") for name in ("bass", "drums", "low", "high")]
    spots = [browser.point(fader, down=down) for fader, down in zip(faders, (0.1, 0.3, 0.5, 0.7), strict=True)]
    for _ in range(2):
        browser.drag(*((spot, spot) for spot in spots))
    assert {fader.get_attribute("aria-valuenow") for fader in faders} == {"0"}
    hear(0, [True] * 4)
    browser.drag(*(((x, y), (x, y + 80)) for x, y in spots))
    (gain,) = {float(fader.get_attribute("aria-valuenow")) for fader in faders}
    assert -15 < gain < -5
    hear(gain, [True] * 4)

    browser.labelled("master").send_keys(Keys.PAGE_UP, Keys.DOWN)
    hear(gain + 5, [True] * 4)

    mute = browser.point(browser.labelled("drums mute"))
    for kind, fingers in (("Start", {0: spots[0]}), ("Start", {0: spots[0], 1: mute}), ("End", {1: mute}), ("End", {})):
        browser.touch(kind, fingers)
    wait_until(lambda: heard()[1] == [True, False, True, True])

    with closing(OscClient(int(re.search(r":(\d+),", show.says("OSC is"))[1]))) as osc:
        osc.send("/subscribe")
        assert osc.hear("/source/drums/mute") == 1
        osc.send("/source/high/mute", 1)
        with controller(server, "rtsep:in") as desk:
            desk.send_message([CONTROL_CHANGE, 20, 0])
            wait_until(lambda: faders[0].get_attribute("aria-valuetext") == "off")
        while osc.hear("/source/bass/gain") != -np.inf:
            pass
    browser.find('[aria-label="high mute"][aria-pressed="true"]')
    wait_until(lambda: heard()[1] == [False, False, True, False])

    assert re.search(r"latency [\d.]+ ms", show.says("Total latency"))[0] in browser.find("#indicators").text
    show.stop()
    wait_until(lambda: browser.find("#connection h2").text == "rtsep has stopped.")


def test_a_looped_solo_is_panned_taught_and_paused_from_the_page(probe, live, browser, tmp_path):
    seconds = np.arange(12 * RATE) / RATE
    phase = 2 * np.pi * np.where(seconds // 1 == 9, 880, 220) * seconds
    soundfile.write(tmp_path / "steps.wav", sum(0.1 * np.sin(n * phase) / n for n in (1, 2, 3, 5)), RATE)
    sources = "--sources", "cello,drums", "--spare", 1
    show = live("--input", "steps.wav", "--output-device", "probe", *sources, "--web", 0, "--buffer", 250)
    browser.open(address_of(show))
    waveform = browser.find("#waveform")
    browser.drag((browser.point(waveform, 9.2 / 12), browser.point(waveform, 9.8 / 12)))
    browser.find('#loop[aria-pressed="true"]')
    browser.show_panel("soundcheck")
    browser.find("#players > :last-child").click()
    browser.find("#player-name").send_keys(Keys.CONTROL, "a", Keys.NULL, "Ann & Bo", Keys.ENTER)
    browser.labelled("Ann & Bo spread").send_keys(Keys.HOME)
    x, y = browser.point(browser.labelled("Ann & Bo pan"))
    browser.drag(((x, y), (x + 250, y)))

    browser.find("#listen").click()
    wait_until(lambda: re.fullmatch(r"([3-9]|\d\d+) s", browser.find("#played").text.strip()))
    assert "A5" in browser.find("#covered").text
    assert -25 < int(browser.find("#input-level").text.split()[0].replace("−", "-")) < -10
    browser.find("#listen").click()
    wait_until(lambda: browser.find("#guidance").text in show.says("Learned Ann & Bo"))
    assert (browser.find("#listen").text, browser.find("#players .taught").text) == ("Again", "Ann & Bo")

    def only_the_high_note_on_the_right():
        left, right = probe.listen(1)[1].T[:2]
        spectrum = np.abs(np.fft.rfft(right[-RATE:]))
        return np.std(left) < 0.1 * np.std(right) and spectrum[215:225].max() < 0.01 * spectrum[875:885].max()

    wait_until(only_the_high_note_on_the_right)
    browser.find("#undo").click()
    wait_until(lambda: (browser.find("#listen").text, browser.find("#covered").text) == ("Listen", "none"))
    wait_until(lambda: np.std((sides := probe.listen(0.2)[1])[:, 0]) > 0.1 * np.std(sides[:, 1]))
    browser.labelled("Pause").click()
    wait_until(lambda: np.abs(probe.listen(0.2)[1]).max() < 1e-6)
    show.stop()


def test_the_soak_benchmark_brings_its_crowd(jack_is_installed):
    from tools.soak.__main__ import side_by_side

    result = side_by_side("crowded", 2, 1024, [])["crowded"]
    assert min(result.crowd["moves"], result.crowd["osc"]) > 0
    assert set(result.delays) == {"page", "OSC", "MIDI", "terminal"}


def test_the_demo_loops_on_the_page_and_says_when_it_is_silent(compiled, browser, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    command = [sys.executable, "-m", "rtsep", "demo", "--web", "0"]  # which imports from the folder where it runs
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as demo:
        try:
            browser.open(address := next(line for line in demo.stderr if "http" in line).split()[-1], "phone-small")
            welcome = browser.find("#welcome").text
            assert all(words in welcome for words in ("clarinet", "Mute the vocals", "no audio device"))
            browser.tap(browser.find("#hear"))
            browser.find('#sound[aria-pressed="true"]')
            with closing(Page(address)) as page:
                wait_until(lambda: min(page.catch_up()["meters"]) > -60)
                assert page.parts["transport"]["loop"] == [0, page.parts["transport"]["duration"]]
                assert "runs silently" in str(page.parts["notices"])
        finally:
            demo.send_signal(signal.SIGINT)
        assert "runs silently" in demo.stderr.read()
    assert demo.returncode == 0
    assert {path.name for path in tmp_path.iterdir()} <= {"sounddevice.py", "__pycache__"}
