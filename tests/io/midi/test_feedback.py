"""What `--midi-out` sends."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.io.midi.echoes import Echoes
from rtsep.io.midi.feedback import Feedback
from rtsep.io.midi.surface import Surface
from rtsep.io.preset_files import load_preset
from tests.io.midi.desk import BEND, CC, NAMES, NOTE_ON, Clock, nrpn, surface


class Rig:
    def __init__(self, desk):
        self.desk, self.controls, self.clock = desk, desk.controls, Clock()
        desk.echoes = Echoes(self.clock)
        self._feedback = Feedback(desk, self.clock)

    def sent(self, seconds_later=0.03):
        self.clock.now += seconds_later
        return self._feedback.changes()


def preset_rig(name, names=NAMES):
    return Rig(Surface(load_preset(name).midi, Controls(MixerSetup(), names)))


@pytest.mark.parametrize(
    ("entry", "value", "messages"),
    [
        ({"cc": 7, "control": "master", "channel": 3}, -40, [[CC + 2, 7, 10]]),
        ({"cc": 7, "control": "width", "fine": True}, 32.5 / 64, [[CC, 7, 32], [CC, 39, 64]]),
        ({"nrpn": 300, "control": "width"}, 0.5, nrpn(300, (6, 32))),
        ({"bend": True, "control": "width", "channel": 9}, 0.5, [[BEND + 8, 0, 32]]),
        ({"note": 5, "control": "bypass"}, 1, [[NOTE_ON, 5, 127]]),
        ({"cc": 16, "control": "width", "encoder": "sign-bit", "ring": 48}, 2, [[CC, 48, 0x2B]]),
        ({"cc": 16, "control": "width", "encoder": "sign-bit"}, 2, []),
    ],
)
def test_a_change_is_sent_once_in_its_knobs_own_language(entry, value, messages):
    rig = Rig(surface(entry))
    rig.sent()
    rig.controls[Control(entry["control"])] = value
    assert [rig.sent(), rig.sent()] == [messages, []]


def test_all_is_sent_at_the_start_and_after_replugging():
    rig = Rig(surface())
    assert rig.sent() == [[CC, 20 + source, 100] for source in range(4)]
    rig.desk.forget_positions()
    assert len(rig.sent()) == 4


def test_a_knob_is_not_told_its_own_move():
    rig = Rig(surface())
    rig.sent()
    rig.desk.receive([CC, 20, 37])
    assert rig.sent() + rig.sent(1) == []


def test_a_motor_fader_is_left_alone_while_it_is_touched_and_then_told_to_stay():
    rig = preset_rig("mackie")
    rig.sent()
    rig.desk.receive([NOTE_ON, 104, 127])
    rig.desk.receive([BEND, 5, 50])
    assert not [message for message in rig.sent() + rig.sent(2) if message[0] == BEND]
    rig.desk.receive([NOTE_ON, 104, 0])
    assert rig.sent() == [[BEND, 5, 50]]


def test_a_press_lights_its_lamp_and_the_next_press_still_counts():
    rig = preset_rig("mackie")
    rig.sent()
    for lamp in (127, 0, 127):
        rig.desk.receive([NOTE_ON, 16, 127])
        assert rig.sent() == [[NOTE_ON, 16, lamp]]
        rig.sent(0.1)
        rig.desk.receive([NOTE_ON, 16, 0])
        rig.sent()
        rig.sent(0.06)
        assert rig.controls.values(1)["mute"] == bool(lamp)


def test_the_mackie_display_shows_names_in_ascii_over_gains():
    rig, display = preset_rig("mackie", ("flûte", "violin", "violin_2", "曲")), bytearray(b"#" * 112)
    rig.controls.set(2, gain=-3)
    for message in rig.sent():
        if message[0] == 0xF0:
            assert message[:6] + message[-1:] == [0xF0, 0, 0, 0x66, 0x14, 0x12, 0xF7]
            display[message[6] : message[6] + 7] = message[7:-1]
    assert display.decode().split() == ["flute", "violin", "violi2", "?", "+0.0", "-3.0", "+0.0", "+0.0"]


MOVES = st.one_of(
    st.tuples(st.just("gain"), st.floats(-60, 12)),
    st.tuples(st.just("pan"), st.floats(-1, 1)),
    st.tuples(st.sampled_from(["mute", "solo"]), st.booleans()),
)


@pytest.mark.parametrize("preset", ["mackie", "nanokontrol2", "upmix"])
@given(moves=st.lists(MOVES, max_size=8), lag=st.integers(0, 10))
def test_an_output_cabled_to_the_input_moves_nothing_and_falls_quiet(preset, moves, lag):
    """`lag` is the cable's, in turns of 30 ms."""
    rig, uncabled, cable = preset_rig(preset), preset_rig(preset), [[]] * lag
    for move in [None] * (lag + 1) + moves + [None] * 40:
        if move:
            for each in (rig, uncabled):
                each.controls.set(1, **dict([move]))
        cable.append(rig.sent())
        for message in cable.pop(0):
            rig.desk.receive(message)
        assert cable[-1:] in ([], [uncabled.sent()])
    assert rig.sent() == []
    assert rig.controls.to_setup() == uncabled.controls.to_setup()
