"""The terminal mixer, on a session that really plays."""

import math

from textual import events

from rtsep.io.preset_files import load_preset
from tests.ui.terminal.screens import screen, shows, until


def test_keys_mouse_and_midi_move_the_same_controls_and_all_is_saved(server, drive, tmp_path):
    from tools.soak.controller import CONTROL_CHANGE, controller

    async def script(pilot, processor):
        bass, drums, low, _, main = pilot.app.strips
        await shows(pilot, "bass", "●", "latency", "load", "dropouts", "clip", "MIDI learn", "q quit")
        await pilot.press("down", "down", "s", "right", "m", "]", "f")
        await shows(pilot, "-2.0 dB", "R10")
        await until(lambda: processor.get()["freeze"])
        assert processor.get("bass")["gain"] == -2
        assert processor.get("bass")["solo"]
        assert processor.get("drums")["mute"]

        await pilot.click(drums.switches["mute"])
        await pilot.click(main.fader, offset=(5, 0))
        await until(lambda: not processor.get("drums")["mute"])
        assert processor.get()["master"] == 0  # a click alone makes no level jump
        await pilot.mouse_down(low.fader, offset=(5, 3))
        await pilot.hover(low.fader, offset=(5, low.fader.size.height - 1))
        await pilot.mouse_up(low.fader, offset=(5, low.fader.size.height - 1))
        await until(lambda: processor.get("low")["gain"] == -math.inf)
        bass.fader.post_message(events.MouseScrollUp(bass.fader, 0, 0, 0, 0, 0, False, False, False))
        await shows(pilot, "-1.0 dB")

        with controller(server, "rtsep:in") as desk:
            desk.send_message([CONTROL_CHANGE, 23, 50])
            await shows(pilot, "-12.0 dB")
            await pilot.press("tab", "l")
            await shows(pilot, "Learning low pan")
            for value in (64, 0):
                desk.send_message([CONTROL_CHANGE, 74, value])
            await shows(pilot, "low pan: controller 74", "L100")
            await pilot.press("left", "shift+tab", "l")
            await shows(pilot, "Learning")
            for value in (1, 1):
                desk.send_message([CONTROL_CHANGE, 16, value])
            await shows(pilot, "That is an encoder")
            desk.send_message([CONTROL_CHANGE, 16, 65])
            await shows(pilot, "drums gain: controller 16, sign-bit encoder")
        await pilot.press("p", "3", "m", "3")
        await shows(pilot, "mix 3")
        assert not processor.get("drums")["mute"]
        await pilot.press("w")
        await shows(pilot, "--preset mix-2.toml")
        await pilot.press("q")

    (tmp_path / "mix-1.toml").write_text("the user's own")
    assert drive(script).finished
    saved = load_preset(tmp_path / "mix-2.toml")
    assert (saved.mixer.sources["low"].pan, saved.midi.bindings[-2].cc, saved.settings.adapt) == (-1, 74, False)
    assert list(saved.midi.mixes) == [3]
    assert (tmp_path / "mix-1.toml").read_text() == "the user's own"


def test_eight_sources_fit_80_by_24_and_can_be_told_apart(drive):
    async def script(pilot, processor):
        await shows(pilot, *(f"{word}{n}" for word in ("…", "out ") for n in range(1, 9)), "Master", "Bypass", "Freeze")
        assert all(knob.region in pilot.app.screen.region for strip in pilot.app.strips for knob in strip.knobs)
        await pilot.press("]", "]")
        await until(lambda: processor.get(1)["output"] == 3)

    drive(script, sources=8, route="sources")


def test_a_stereo_source_is_shown_in_its_own_place_until_it_is_moved(drive):
    async def script(pilot, processor):
        await shows(pilot, "(as is)", "spread (1.0)")
        await pilot.press("]", "]")
        await shows(pilot, "R20", "spread (0.8)")
        assert "C" not in screen(pilot).split()
        processor.set("drums", pan=0, spread=0)
        await until(lambda: "C" in screen(pilot).split())

    drive(script, inputs=2)


def test_a_pair_of_outputs_moves_as_one_and_stays_in_range(drive):
    async def script(pilot, processor):
        await shows(pilot, "out 1+2", "out 3+4", "out 5+6")
        await pilot.press("]")
        await until(lambda: processor.get(1)["output"] == 3)
        await pilot.press("]", "]", "]")
        await until(lambda: screen(pilot).count("out 5+6") == 2)

    drive(script, inputs=2, sources=3, route="sources")
