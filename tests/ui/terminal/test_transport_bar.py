"""The transport in the terminal mixer, on a file that really plays."""

import numpy as np
import pytest
import soundfile

from tests.hosts.live.bench import RATE
from tests.ui.terminal.screens import screen, shows, until


def test_keys_and_mouse_pause_seek_loop_and_write_the_mix(drive, parts, tmp_path):
    song = sum(parts.values())[: 12 * RATE] / 2
    soundfile.write(tmp_path / "[b]song.wav", song, RATE, "FLOAT")

    async def script(pilot, processor):
        transport = drive.session.transport
        await pilot.press("k", "home", ".")
        await shows(pilot, "Paused 0:05 / 0:12", "█")
        assert all(knob.region in pilot.app.screen.region for strip in pilot.app.strips for knob in strip.knobs)
        await pilot.press("o", "o")
        await shows(pilot, "A loop must end")
        await pilot.press(".", "o")
        await shows(pilot, "loop 0:05-0:10")
        await pilot.press("o")
        await pilot.click("#transport", offset=(1 + 39, 0))
        await until(lambda: transport.seconds == pytest.approx(6, abs=0.02))
        assert "loop 0" not in screen(pilot)

        await pilot.mouse_down("#transport", offset=(1 + 25, 1))
        await pilot.hover("#transport", offset=(1 + 13, 1))
        await pilot.mouse_up("#transport", offset=(1 + 13, 1))
        await until(lambda: transport.loop == pytest.approx((2, 4)))
        await pilot.press("space")
        await shows(pilot, "Playing 0:03")

        processor.set(master=-6)
        await pilot.press("e")
        await shows(pilot, "Wrote [b]song-mix.wav")

    drive(script, file="[b]song.wav", sources=2)
    mix = soundfile.read(tmp_path / "[b]song-mix.wav")[0]
    np.testing.assert_allclose(mix.mean(axis=1), song * 10 ** (-6 / 20), atol=1e-4)
