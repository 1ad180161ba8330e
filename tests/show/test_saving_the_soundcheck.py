"""What was taught outlives the run, however that ends."""

import re
import signal
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rtsep
from rtsep.config.preset import load_preset
from rtsep.drivers.silent_card import SilentCard
from rtsep.files.reading import open_audio
from rtsep.live.preset_keeper import PresetKeeper
from rtsep.live.session import Session
from rtsep.processor.chain import Chain
from rtsep.show.autosave import Autosave
from rtsep.sources.model import sources_of
from tests.live.bench import RATE
from tests.live.rig import wait_until

SHOW = """
[settings]
sources = ["bass", "drums"]
spare = 3
[midi]
map = [{ control = "mute", source = "spare1", note = 1 }, { control = "learn", source = "spare3", note = 2 }]
mixes.1.sources.spare1.gain = -9
"""


@pytest.fixture
def show(tmp_path, monkeypatch, parts):
    """A preset, and a session of it that the test plays to."""
    monkeypatch.chdir(tmp_path)
    Path("start.toml").write_text(SHOW)
    soundfile.write("song.wav", (parts["bass"] + parts["high"])[4 * RATE : 6 * RATE], RATE, "FLOAT")
    preset, card = load_preset("start.toml"), SilentCard()
    card.prepare(RATE, [1], ["left", "right"])
    with open_audio("song.wav") as reader:
        yield preset, Session(Chain.from_preset(RATE, preset), card, preset.midi, reader=reader)


def teach(session, strip, solo):
    session.controls.set(strip, learn=True)
    session.chain.process(solo[4 * RATE : 9 * RATE, None])
    session.controls.set(strip, learn=False)
    session.chain.process(np.zeros((2 * RATE, 1), np.float32))


def taught(model):
    return [source.name for source in sources_of(model) if source.learned]


def test_the_show_reopens_with_its_names_lessons_knobs_and_spares(show, parts):
    preset, session = show
    keeper = PresetKeeper(preset, session, Path("show.toml"))
    Path("show-taught.npz").write_text("last night's")
    assert load_preset(keeper.save()).model is None

    session.rename(2, "guest")
    teach(session, "guest", parts["high"])
    session.controls.set("spare3", instrument="cello", gain=-2)
    session.learner.receive([0x90, 1, 127])
    saved = load_preset(keeper.save())
    again = rtsep.Processor(RATE, preset=saved)
    assert again.sources == ("bass", "drums", "guest", "spare1", "spare2")
    assert [again.get(place) for place in range(1, 6)] == [session.controls.values(place) for place in range(1, 6)]
    assert (taught(again.model()), again.get("guest")["mute"]) == (["guest"], True)
    assert [binding.source for binding in saved.midi.bindings] == ["guest", "spare2"]
    assert saved.midi.mixes[1].sources["guest"].gain == -9

    session.rename(0, "contrabass")
    assert load_preset(keeper.save()).model == saved.model == Path("show-taught-2.npz").absolute()
    assert Path("show-taught.npz").read_text() == "last night's"


def test_the_written_mix_has_the_present_sources(show, parts):
    _, session = show
    teach(session, "spare2", parts["high"])
    session.controls.set("spare2", solo=True)
    path = session.bounce.start()
    session.bounce.wait()
    high = parts["high"][4 * RATE : 6 * RATE]
    assert np.sum((soundfile.read(path)[0].mean(axis=1) - high) ** 2) < 0.1 * np.sum(high**2)


def test_a_save_that_fails_is_told_once_and_tried_again(show):
    preset, session = show
    Path("shows").write_text("in the way")
    with Autosave(preset, session, PresetKeeper(preset, session, Path("shows/a.toml")), Path("a.npz")).running():
        session.rename(0, "tuba")
        (notice,) = wait_until(lambda: session.notices.read("test"))
        assert notice.is_warning
        assert "not being saved" in notice.text
        assert rtsep.Model.load("a.npz").names == ("tuba", "drums")
        Path("shows").unlink()
    assert rtsep.Processor(RATE, preset="shows/a.toml").sources[0] == "tuba"


def test_a_kill_loses_no_take_and_the_next_run_says_where_it_is(server, live, parts, tmp_path):
    from tools.soak.controller import controller

    soundfile.write(tmp_path / "solo.wav", np.tile(parts["high"][4 * RATE :], 8), RATE)
    (tmp_path / "start.toml").write_text(SHOW)
    first = live("--preset", "start.toml", "--input", "solo.wav", "--midi", "virtual", "--save-model", "end.npz")
    with controller(server, "rtsep:in") as desk:
        desk.send_message([0x90, 2, 127])
        first.says("0:0")  # its first status line
        desk.send_message([0x90, 2, 127])
        first.says("Learned spare3")
    first.says("saved as you go")
    first.process.send_signal(signal.SIGKILL)
    first.process.wait()
    assert taught(rtsep.Model.load(tmp_path / "end.npz")) == ["spare3"]

    second = live("--input", "solo.wav", "--duration", 0.1)
    path = re.search(r"--preset (.*)", second.says("was cut off"))[1]
    assert taught(rtsep.Processor(RATE, preset=path).model()) == ["spare3"]
