"""The soundcheck in the terminal mixer, on a looped solo that really plays."""

import soundfile
from textual.events import Key

from rtsep import Processor
from rtsep.ui.terminal.soundcheck_view import SoundcheckView
from tests.hosts.live.bench import RATE
from tests.ui.terminal.screens import screen, shows, until


def test_keys_that_arrive_all_at_once_each_reach_the_screen_that_they_were_typed_for(drive):
    async def script(pilot, processor):
        typed = [
            "n",
            *"bassq",
            "backspace",
            "enter",
            "right",
            "i",
            *"cello",
            "down",
            "up",
            "enter",
            "n",
            "b",
            "escape",
            "m",
        ]
        for key in typed:
            pilot.app.post_message(Key(key, key if len(key) == 1 else None))
        await until(lambda: processor.get(2)["mute"])
        assert processor.sources == ("bass", "high")
        assert processor.get("high")["instrument"] == "cello"
        assert not (processor.get()["bypass"] or processor.get("bass")["solo"])

    drive(script, sources="low,high")


def test_a_guest_is_named_taught_from_a_loop_and_saved(drive, parts, tmp_path):
    soundfile.write(tmp_path / "solo.wav", parts["high"][4 * RATE : 7 * RATE], RATE)

    async def script(pilot, processor):
        session = drive.session
        session.transport.set_loop((0, 3))
        await pilot.press("left", "t")
        await shows(pilot, "That is for a source's strip")
        await pilot.press("left", "i", "s", "escape")
        assert processor.get(8)["instrument"] is None
        for typed, chosen in (("viola", "viola"), ("tro", "trombone"), ("bb", "bassoon")):
            await pilot.press("i", "home", *typed, "enter")
            assert processor.get(8)["instrument"] == chosen
        await pilot.press("i", "s", "enter", "n", *"bass", "enter")
        await shows(pilot, "Two sources are named")
        await pilot.press("ctrl+u", *"[b]quena", "enter")
        await until(lambda: processor.sources[-1] == "[b]quena")
        assert processor.get("[b]quena")["instrument"] == "saxophone"

        await pilot.press("z")
        await shows(pilot, "[b]quena has no take to undo")
        await pilot.press("k", "t", "t", "t")
        await shows(pilot, "LEARN", "listening", "silent", "C4")
        rows = pilot.app.query_one(SoundcheckView).rows
        assert all(knob.region in pilot.app.screen.region for row in rows for knob in row.knobs)
        await pilot.press("t")
        await shows(pilot, "nothing has changed")

        await pilot.press("k", "t", "up")
        await until(lambda: session.soundcheck.report(7).seconds > 4)
        await pilot.press("down")
        await shows(pilot, "dBFS", "Listening to [b]quena", "covering", "━━━━")
        await pilot.press("up", "t")  # it ends the take, whichever strip is chosen
        await until(lambda: screen(pilot).count("Learned [b]quena") == 2)  # the second is the notice, which comes later
        assert processor.get("[b]quena")["instrument"] == "own"
        await pilot.press("w")
        await shows(pilot, "--preset mix-1.toml")
        await pilot.press("z")
        await shows(pilot, "is undone")
        await pilot.press("c")
        await until(lambda: "Master" in screen(pilot))

    session = drive(script, file="solo.wav", sources="bass,drums", spare=6)
    again = Processor(RATE, preset=tmp_path / "mix-1.toml")
    assert again.sources == session.controls.sources
    assert [again.get(name)["instrument"] for name in again.sources] == ["own", "own", *[None] * 5, "own"]


def test_a_strip_that_has_taught_itself_has_a_star(drive, parts, tmp_path):
    soundfile.write(tmp_path / "band.wav", sum(parts.values())[: 8 * RATE], RATE)

    async def script(pilot, _):
        drive.session.transport.set_loop((0, 8))
        assert "*" not in screen(pilot)
        await shows(pilot, "●*")

    drive(script, "band.wav")
