from pathlib import Path

import pytest

from rtsep.engine.config.control_table import CONTROLS, FIRST_INSTRUMENT, OFF, OWN
from rtsep.engine.config.preset import Preset
from rtsep.engine.mixer.controls import INSTRUMENT, LEARN, UNDO, Controls
from rtsep.engine.sources.factory import instrument_names
from rtsep.engine.sources.source import INSTRUMENTS
from rtsep.errors import RtsepError
from rtsep.io.midi.surface import Surface
from rtsep.io.midi.tapers import position_of, stepped, value_at
from rtsep.io.preset_files import load_preset, save_preset

GUESTS = load_preset(Path(__file__).parents[2] / "samples" / "preset-3-guests.toml")
NAMES = ("violin", "cello", "spare1", "spare2")


@pytest.fixture
def controls():
    return Controls(GUESTS.mixer, NAMES, spares=GUESTS.settings.spare)


def instruments(controls):
    return [controls.values(name)["instrument"] for name in NAMES]


def test_every_factory_instrument_has_one_place_in_the_list():
    assert sorted(INSTRUMENTS) == list(instrument_names())


def test_an_instrument_is_set_by_name_and_none_is_off(controls):
    assert instruments(controls) == ["viola", "own", "saxophone", None]
    controls.set("violin", instrument="own")
    controls.set("cello", instrument=None)
    controls.set("spare1", instrument="off")
    controls.set("spare2", instrument="Oboe")
    assert list(controls.strips[:, INSTRUMENT]) == [OWN, OFF, OFF, FIRST_INSTRUMENT + INSTRUMENTS.index("oboe")]


@pytest.mark.parametrize(("wrong", "remedy"), [("voila", "Did you mean"), (3, "one of own, off"), (True, "one of")])
def test_an_unknown_instrument_moves_nothing(controls, wrong, remedy):
    with pytest.raises(RtsepError, match=remedy):
        controls.set("cello", gain=-6, instrument=wrong)
    assert (controls.values("cello")["gain"], controls.values("cello")["instrument"]) == (0, "own")


def test_one_strip_listens_at_a_time(controls):
    controls.set("violin", learn=True)
    controls.set("spare2", learn=True)
    controls.set("cello", learn=False)
    assert list(controls.strips[:, LEARN]) == [0, 0, 0, 1]


def test_a_preset_keeps_the_line_up_but_no_take_in_progress(controls, tmp_path):
    controls.set("cello", instrument=None, learn=True, undo=True)
    save_preset(Preset(mixer=controls.to_setup()), tmp_path / "show.toml")
    again = Controls(load_preset(tmp_path / "show.toml").mixer, NAMES, spares=2)
    assert instruments(again) == ["viola", None, "saxophone", None]
    assert again.values("violin")["add_takes"]
    assert not again.strips[:, [LEARN, UNDO]].any()


@pytest.mark.parametrize(
    "text",
    [
        "[mixer.sources.bass]\ngain = -3\ninstrument = 'own'",
        "[settings]\nspare = 1",
        "[settings]\nspatial = false",
        "[mixer.sources.bass]\ninstrument = 'off'",
        "[midi]\nmap = [{ control = 'learn', source = 1, note = 1 }]",
        "[midi.mixes.1]\nname = 'Intro'",
    ],
)
def test_a_preset_is_saved_whole_in_the_newest_version(tmp_path, text):
    (tmp_path / "a.toml").write_text(text)
    save_preset(load_preset(tmp_path / "a.toml"), tmp_path / "b.toml")
    assert "version = 4" in (tmp_path / "b.toml").read_text()
    assert load_preset(tmp_path / "b.toml") == load_preset(tmp_path / "a.toml")


def test_recalling_a_mix_does_not_send_a_guest_home(controls):
    mixes = Surface(GUESTS.midi, controls).mixes
    mixes.store(2)
    controls.set("spare2", instrument="flute", gain=-6)
    assert mixes.recall(2)
    assert mixes.recall(1)
    assert instruments(controls) == ["viola", "own", "saxophone", "flute"]
    assert controls.values("spare2")["gain"] == 0


def test_a_knob_and_an_encoder_reach_every_instrument():
    every = list(range(len(CONTROLS["instrument"].choices)))
    assert sorted({value_at("instrument", position, ()) for position in range(128)}) == every
    assert [value_at("instrument", round(position_of("instrument", value, ())), ()) for value in every] == every
    assert [stepped("instrument", value, 1, ()) for value in every] == [*every[1:], every[-1]]


def test_a_tap_on_undo_is_left_for_the_kernel_to_see(controls):
    surface = Surface(GUESTS.midi, controls)
    surface.receive([0xB0, 41, 127])
    surface.receive([0xB0, 41, 0])
    assert controls.values("violin")["undo"]
