"""Encoders, pitch-bend faders and NRPN: in a map, and under MIDI learn."""

import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep.engine.config.control_table import CONTROLS
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.io.midi.midi_learn import Learner
from rtsep.io.midi.surface import Surface
from rtsep.io.midi.tapers import position_of, value_at
from rtsep.io.preset_files import load_preset
from tests.io.midi.desk import BEND, CC, NAMES, NOTE_ON, Clock, after, nrpn, surface

GAIN, WIDTH = Control("gain", 0), Control("width")
CODINGS = {
    "twos-complement": lambda steps: steps % 128,
    "offset": lambda steps: 64 + steps,
    "sign-bit": lambda steps: steps if steps > 0 else 64 - steps,
}


@pytest.mark.parametrize("coding", CODINGS)
def test_an_encoder_steps_half_a_decibel_between_silence_and_the_top(coding):
    desk = surface({"cc": 16, "encoder": coding, "control": "gain", "source": 1})
    turns = ([CC, 16, CODINGS[coding](steps)] for steps in (1, -1, -4, 60, -63, -63, -63, 1))
    assert after(desk, GAIN, *turns) == [0.5, 0, -2, 12, -19.5, -51, -math.inf, -60]


@pytest.mark.parametrize("rest", [0, 64])
@pytest.mark.parametrize("coding", CODINGS)
def test_a_resting_value_is_no_step(coding, rest):
    desk = surface({"cc": 16, "encoder": coding, "control": "gain", "source": 1})
    values = rest, CODINGS[coding](1), rest, CODINGS[coding](-2), rest
    assert after(desk, GAIN, *([CC, 16, value] for value in values)) == [0, 0.5, 0.5, -0.5, -0.5]


def test_an_encoder_finds_the_centre_of_a_pan():
    desk = surface({"cc": 16, "encoder": "offset", "control": "pan", "source": 1})
    desk.controls.set(1, pan=0.05)
    assert after(desk, Control("pan", 0), [CC, 16, 63], [CC, 16, 1]) == [0, -1]


def test_a_pitch_bend_fader_has_14_bits_and_a_channel_of_its_own():
    desk = surface({"bend": True, "channel": 2, "control": "width"})
    moves = [BEND + 1, 0, 0], [BEND + 1, 1, 32], [BEND, 0, 0], [BEND + 1, 127, 127]
    assert after(desk, WIDTH, *moves) == [0, 0.5 + 1 / 8192, 0.5 + 1 / 8192, 2]


def test_an_nrpn_takes_values_and_steps_only_while_it_is_selected():
    desk = surface({"nrpn": 300, "fine": True, "control": "width"})
    assert after(desk, WIDTH, *nrpn(300, (6, 32), (38, 64), (96, 0), (97, 0)))[2:] == [0.5, 32.5 / 64, 0.56, 0.52]
    registered = [CC, 101, 0], [CC, 100, 0], [CC, 6, 0]
    assert set(after(desk, WIDTH, *nrpn(301, (6, 0)), *nrpn(300), *registered)) == {0.52}


def test_controller_6_is_still_a_fader_in_a_map_that_says_so():
    assert after(surface({"cc": 6, "control": "width"}), WIDTH, *nrpn(1, (6, 0)))[-1] == 0


@pytest.mark.parametrize("name", [name for name, spec in CONTROLS.items() if not (spec.is_switch or spec.choices)])
def test_every_position_is_found_again_from_its_value(name):
    values = [value_at(name, position, range(1, 129)) for position in range(128)]
    assert [position_of(name, value, range(1, 129)) for value in values] == pytest.approx(list(range(128)), abs=0.51)


def learned(control, messages):
    """The learner, and the control's value after each message."""
    learner, values = Learner(surface(), Clock()), []
    learner.waiting_for = control
    for message in messages:
        learner.receive(message)
        values.append(learner.surface.controls[control])
    return learner, values


STEPS = st.lists(st.integers(1, 6), max_size=4)


@pytest.mark.parametrize("coding", CODINGS)
@given(up=STEPS, down=STEPS)
def test_an_encoder_turned_up_then_down_is_learned_with_no_jump(coding, up, down):
    turns = [1, 1, *up, -1, *(-steps for steps in down)]
    learner, gains = learned(GAIN, [[CC, 16, CODINGS[coding](steps)] for steps in turns])
    assert learner.binding_of(GAIN).encoder == coding
    assert not learner.is_in_doubt(GAIN)
    assert max(map(abs, gains)) <= sum(map(abs, turns)) / 2


@pytest.mark.parametrize("coding", CODINGS)
@given(up=STEPS, down=STEPS, rest=st.sampled_from([0, 64]), order=st.sampled_from([1, -1]))
def test_an_encoder_that_rests_before_or_after_each_click_is_learned_with_no_jump(coding, up, down, rest, order):
    turns = [1, 1, *up[:3], -1, *(-steps for steps in down)]
    values = [value for steps in turns for value in (rest, CODINGS[coding](steps))[::order]]
    learner, gains = learned(GAIN, [[CC, 16, value] for value in values])
    assert learner.binding_of(GAIN).encoder == coding
    assert not learner.is_in_doubt(GAIN)
    assert gains[-1] == sum(turns[1 + (order < 0) :]) / 2  # the first clicks only show what it is
    assert max(abs(later - gain) for gain, later in itertools.pairwise([0, *gains])) <= 3


@pytest.mark.parametrize(
    "start", [[0, 1, 0, 1], [2, 1, 0, 1], [64, 65, 64, 65], [66, 65, 64, 65], [0, 0, 0, 1]], ids=str
)
def test_a_fader_that_trembles_or_turns_at_a_resting_value_is_still_a_fader(start):
    positions = [*start, *range(start[-1] + 1, start[-1] + 12)]
    learner, gains = learned(GAIN, [[CC, 7, position] for position in positions])
    assert not learner.binding_of(GAIN).is_relative
    assert gains[-1] == value_at("gain", positions[-1], (1, 2))
    assert max(gains) <= 0.5


@pytest.mark.parametrize("coding", CODINGS)
def test_an_encoder_turned_down_first_is_learned_too(coding):
    learner, gains = learned(GAIN, [[CC, 16, CODINGS[coding](steps)] for steps in (-1, -1, -2, 1, 1)])
    assert learner.binding_of(GAIN).encoder == coding
    assert max(map(abs, gains)) < 3


@given(start=st.integers(0, 127), speed=st.sampled_from([-5, -2, -1, 1, 2, 5]))
def test_a_fader_is_never_taken_for_an_encoder(start, speed):
    there = [at for at in range(start, start + 20 * speed, speed) if 0 <= at <= 127]
    positions = there + list(range(there[-1] - speed, 128 if speed < 0 else -1, -speed))
    learner, gains = learned(GAIN, [[CC, 7, position] for position in positions])
    assert not learner.binding_of(GAIN).is_relative
    assert gains[-1] == value_at("gain", positions[-1], (1, 2))


@pytest.mark.parametrize(
    ("control", "messages", "expected", "value"),
    [
        (WIDTH, [[BEND + 2, 0, 60], [BEND + 2, 0, 32]], "pitch bend, channel 3", 0.5),
        (WIDTH, nrpn(300, (6, 9)) + nrpn(300, (6, 32)), "NRPN 300, channel 1", 0.5),
        (WIDTH, nrpn(300, (6, 9), (38, 0), (6, 32), (38, 64)), "NRPN 300, 14 bits, channel 1", 32.5 / 64),
        (WIDTH, nrpn(300, (96, 0), (96, 0)), "NRPN 300, channel 1", 1.04),
        (Control("mute", 0), nrpn(5, (6, 127), (6, 0), (6, 127)), "NRPN 5, channel 1", 1),
    ],
)
def test_learning_tells_pitch_bend_and_nrpn(control, messages, expected, value):
    learner, values = learned(control, messages)
    assert (str(learner.binding_of(control)), values[-1]) == (expected, value)


def test_learning_a_mackie_fader_notes_its_touch():
    learner, _ = learned(GAIN, [[NOTE_ON, 106, 127], [BEND + 2, 0, 60]])
    assert learner.binding_of(GAIN).touch == 106


def test_the_mackie_preset():
    desk = Surface(load_preset("mackie").midi, Controls(MixerSetup(), NAMES))
    buttons = [[NOTE_ON, note, value] for note in (9, 17, 50) for value in (127, 0)]
    for message in [[BEND + 1, 0, 0], [CC, 17, 0x45], [BEND + 8, 0, 10], [CC, 60, 5], *buttons]:
        desk.receive(message)
    drums = {"gain": -math.inf, "pan": -0.2, "mute": True, "solo": True}
    assert drums.items() <= desk.controls.values("drums").items()
    assert {"master": -40, "width": 1.2, "bypass": True}.items() <= desk.controls.values().items()
