"""What was taught outlives the run, however that ends."""

import re
import signal
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rtsep
from rtsep.engine.processor.chain import Chain
from rtsep.hosts.live.preset_keeper import PresetKeeper
from rtsep.hosts.live.session import Session
from rtsep.io.audio.reading import open_audio
from rtsep.io.devices.silent_card import SilentCard
from rtsep.io.model_file import as_model
from rtsep.io.preset_files import load_preset
from tests.hosts.live.bench import RATE
from tests.hosts.live.rig import wait_until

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
        yield preset, Session(Chain.from_preset(RATE, preset, as_model(preset.model)), card, preset.midi, reader=reader)


def teach(session, strip, solo):
    session.controls.set(strip, learn=True)
    session.chain.process(solo[4 * RATE : 9 * RATE, None])
    session.controls.set(strip, learn=False)
    session.chain.process(np.zeros((2 * RATE, 1), np.float32))


def taught(model):
    return [source.name for source in model if source.learned]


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


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state/rtsep/shows"


@pytest.mark.parametrize(
    ("make", "find"),
    [
        (lambda session: session.learner.store_mix(5), lambda saved: 5 in saved.midi.mixes),
        (
            lambda session: session.controls.set("spare1", instrument="oboe"),
            lambda saved: saved.mixer.sources["spare1"].instrument == "oboe",
        ),
        (lambda session: session.controls.set(master=-4), lambda saved: saved.mixer.master == -4),
    ],
)
def test_any_change_is_saved_as_the_show_goes_on(show, own_folder, make, find):
    preset, session = show
    with PresetKeeper(preset, session, None).watching():
        pass
    assert not own_folder.exists()
    with PresetKeeper(preset, session, None).watching():
        make(session)
        assert find(load_preset(*wait_until(lambda: list(own_folder.glob("2*.toml")))))


def test_shows_of_the_same_second_each_have_their_own_files(show, own_folder, monkeypatch):
    preset, session = show
    monkeypatch.setattr(time, "strftime", lambda _: "tonight")
    with PresetKeeper(preset, session, None).watching():
        with PresetKeeper(preset, session, None).watching():
            session.rename(0, "tuba")
        session.rename(0, "cello")
    assert sorted(rtsep.Processor(RATE, preset=path).sources[0] for path in own_folder.glob("*.toml")) == [
        "cello",
        "tuba",
    ]


def test_a_show_that_cannot_be_saved_goes_elsewhere_and_returns_when_it_can(show, own_folder):
    preset, session = show
    Path("shows").write_text("in the way")
    keeper = PresetKeeper(preset, session, Path("shows/a.toml"), Path("a.npz"))
    with keeper.watching():
        session.rename(0, "tuba")
        (notice,) = wait_until(lambda: session.notices.read("test"))
        assert notice.is_warning
        assert rtsep.Processor(RATE, preset=re.search(r"--preset (.*)", notice.text)[1]).sources[0] == "tuba"
        Path("shows").unlink()
    keeper.check_outcome()
    assert rtsep.Model.load("a.npz").names == ("tuba", "drums")
    assert rtsep.Processor(RATE, preset="shows/a.toml").sources[0] == "tuba"


@pytest.fixture
def play(server, cli, monkeypatch):
    """Run `rtsep live` with these options, and do something to its session just before it is quit."""

    def run(options, action=lambda session: None):
        monkeypatch.setattr("rtsep.cli.show.show.follow", action)
        return cli("live", "--device", "system", *options.split())

    return run


@pytest.mark.parametrize("has_temporary_folder", [True, False])
def test_if_its_own_folder_fails_the_show_is_kept_or_the_run_fails(play, own_folder, monkeypatch, has_temporary_folder):
    Path("state").write_text("in the way")
    monkeypatch.setattr(tempfile, "tempdir", str(Path("." if has_temporary_folder else "state").absolute()))
    done = play("", lambda session: session.rename(0, "tuba"))
    if has_temporary_folder:
        assert load_preset(re.search(r"add --preset (.*)", done.succeeded().err)[1]).settings.sources[0] == "tuba"
    else:
        assert (done.status, "The show is not saved" in done.err.splitlines()[-1]) == (1, True)


def test_a_take_is_kept_on_quitting_and_the_same_command_carries_on(play, parts, own_folder):
    def teach_and_rename(session):
        session.rename(0, "anna")
        session.controls.set("spare1", learn=True)
        wait_until(lambda: session.soundcheck.report(2).seconds > 3)

    def check(session):
        assert session.controls.sources[:3] == ("anna", "cello", "spare1")
        assert taught(session.chain.engine.own_sources()) == ["spare1"]
        assert (session.controls.values("anna")["gain"], session.controls.values(3)["instrument"]) == (-2, "own")
        strips.append(len(session.controls.sources))

    soundfile.write("solo.wav", np.tile(parts["high"][4 * RATE :], 3), RATE)
    first, strips = "--sources violin,cello --spare 1 --gain violin=-2", []
    assert "Learned spare1" in play(f"{first} --save-preset duo.toml --input solo.wav", teach_and_rename).err
    for more in ("--save-preset duo.toml", "--save-preset duo.toml --preset duo.toml --force", "--preset duo.toml"):
        play(f"{first} {more}", check).succeeded()
    play(f"{first.replace('1', '2')} --save-preset duo.toml", check).succeeded()
    assert strips == [3, 3, 3, 4]

    saved = Path("duo.toml").read_bytes()
    play("--sources flute,cello --spare 1 --save-preset duo.toml --preset duo.toml").refused("anna, cello, spare1")
    assert Path("duo.toml").read_bytes() == saved
    replaced = re.search(r"--preset (.*)", play("--save-preset duo.toml --force").succeeded().err)[1]
    assert taught(rtsep.Processor(RATE, preset=replaced).model()) == ["spare1"]


def test_the_same_model_and_preset_carry_on_until_the_model_changes(play, parts):
    command = "--preset nanokontrol2 --model duo.npz --save-preset show.toml"
    rtsep.learn({"a": parts["bass"][: 6 * RATE], "b": parts["high"][: 6 * RATE]}, RATE).save("duo.npz")
    play(command, lambda session: session.rename(0, "anna")).succeeded()
    assert "anna, b in stereo" in play(command).succeeded().err
    rtsep.Processor(RATE).model().save("duo.npz")
    play(command).refused("another --model")


def test_a_show_of_an_earlier_release_carries_on_too(play):
    rtsep.Processor(RATE, sources="violin,cello,flute").model().save("duo-taught.npz")
    Path("duo.toml").write_text('model = "duo-taught.npz"\nsettings.sources = ["violin", "cello", "flute"]')
    for _ in range(2):
        done = play("--sources violin,cello --spare 1 --preset duo.toml --save-preset duo.toml")
        assert "violin, cello, flute in stereo" in done.succeeded().err


@pytest.mark.parametrize(
    ("options", "sources", "muted"),
    [
        ("--mute vocals", "bass drums vocals other", "vocals"),
        ("--mute instrumental", "bass drums vocals other", "bass drums other"),
        ("--gain flute=-3 --spare 1 --mute spare1", "bass drums vocals other flute spare1", "spare1"),
        ("--mute bass,3", "bass drums low high", "bass low"),
    ],
)
def test_the_sources_suit_the_names_that_the_flags_move(play, options, sources, muted):
    def check(session):
        assert list(session.controls.sources) == sources.split()
        assert [name for name in sources.split() if session.controls.values(name)["mute"]] == muted.split()

    play(options, check).succeeded()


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
