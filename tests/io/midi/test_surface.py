import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep import RtsepError, RtsepWarning
from rtsep.engine.config.control_table import MAIN_CONTROLS, SOURCE_CONTROLS, column
from rtsep.engine.config.declarations import parameters
from rtsep.engine.config.midi_map import Binding, MidiMap
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import OUTPUT, Control, Controls
from rtsep.io.midi.midi_learn import Learner
from rtsep.io.midi.surface import Surface
from rtsep.io.preset_files import load_preset
from tests.io.midi.desk import BEND, CC, NAMES, NOTE_OFF, NOTE_ON, PROGRAM, after, surface


@pytest.mark.parametrize("channel", [0, 9, 15])
@pytest.mark.parametrize("source", range(4))
def test_controllers_20_and_up_set_the_gains_on_any_channel(source, channel):
    desk = surface()
    messages = ([CC + channel, 20 + source, value] for value in (0, 50, 127, 100))
    assert after(desk, Control("gain", source), *messages) == pytest.approx([-math.inf, -12.04, 4.15, 0], abs=0.01)
    assert desk.controls.to_setup() == surface().controls.to_setup()


@pytest.mark.parametrize(
    ("control", "expected"),
    [
        (Control("pan", 0), [-1, 0, 1]),
        (Control("output", 0), [1, 3, 4]),
        (Control("mute", 0), [0, 1, 1]),
        (Control("solo", 0), [0, 1, 1]),
        (Control("master"), [-math.inf, -7.75, 4.15]),
        (Control("width"), [0, 1, 2]),
        (Control("spread", 0), [0, 0.5, 1]),
        (Control("focus"), [-1, 0, 1]),
        (Control("bypass"), [0, 1, 1]),
        (Control("freeze"), [0, 1, 1]),
    ],
)
def test_every_control_can_be_mapped(control, expected):
    desk = surface(
        {"cc": 9, "control": control.name} | ({} if control.source is None else {"source": 1}), route="sources"
    )
    assert after(desk, control, [CC, 9, 0], [CC, 9, 64], [CC, 9, 127]) == pytest.approx(expected, abs=0.01)


def test_14_bits_are_chosen_by_mapping_and_a_new_high_half_clears_the_low():
    desk = surface({"cc": 1, "control": "width", "fine": True}, {"cc": 2, "control": "master"})
    messages = [CC, 33, 64], [CC, 1, 32], [CC, 33, 64], [CC, 33, 1], [CC, 1, 32], [CC, 1, 127], [CC, 33, 127]
    assert after(desk, Control("width"), *messages) == [1, 0.5, 32.5 / 64, (32 + 1 / 128) / 64, 0.5, 2, 2]
    assert after(desk, Control("master"), [CC, 2, 100], [CC, 34, 127]) == [0, 0]


def test_a_note_toggles_and_a_note_on_without_velocity_is_a_release():
    desk = surface({"note": 36, "control": "bypass"})
    messages = [NOTE_ON, 36, 1], [NOTE_ON, 36, 0], [NOTE_ON, 36, 90], [NOTE_OFF, 36, 64], [CC, 36, 127]
    assert after(desk, Control("bypass"), *messages) == [1, 1, 0, 0, 0]


def test_a_note_can_hold_and_a_controller_can_toggle():
    desk = surface(
        {"note": 1, "control": "bypass", "button": "follow"}, {"cc": 1, "control": "freeze", "button": "toggle"}
    )
    assert after(desk, Control("bypass"), [NOTE_ON, 1, 9], [NOTE_OFF, 1, 9]) == [1, 0]
    assert after(desk, Control("freeze"), [CC, 1, 127], [CC, 1, 0], [CC, 1, 127]) == [1, 1, 0]


def test_the_channel_filter_and_a_bindings_own_channel():
    desk = surface({"cc": 1, "control": "width"}, {"cc": 2, "control": "width", "channel": 16}, channel=3)
    assert after(desk, Control("width"), [CC, 1, 0], [CC + 2, 1, 0], [CC + 2, 2, 127], [CC + 15, 2, 127]) == [
        1,
        0,
        0,
        2,
    ]


def test_soft_takeover_waits_for_the_knob_to_reach_the_control():
    desk, width = surface({"cc": 1, "control": "width"}, takeover=True), Control("width")
    assert after(desk, width, [CC, 1, 0], [CC, 1, 32], [CC, 1, 127], [CC, 1, 0]) == [1, 1, 2, 0]
    desk.controls[width] = 1.5  # by a key
    assert after(desk, width, [CC, 1, 16], [CC, 1, 127]) == [1.5, 2]
    desk.forget_positions()
    assert after(desk, width, [CC, 1, 0]) == [2]


def test_the_nanokontrol2_preset():
    desk = Surface(load_preset("nanokontrol2").midi, Controls(MixerSetup(), NAMES))
    for number, value in ((1, 0), (17, 127), (33, 127), (33, 0), (49, 127), (49, 0), (7, 0), (23, 0), (55, 127)):
        desk.receive([CC, number, value])
    assert desk.controls.values("drums").items() >= {"gain": -math.inf, "pan": 1, "mute": True, "solo": True}.items()
    assert desk.controls.values().items() >= {"master": -math.inf, "width": 0, "bypass": True, "freeze": False}.items()


def test_a_name_that_is_no_source_gets_a_warning():
    with pytest.warns(RtsepWarning, match="Did you mean 'drums'"):
        surface({"cc": 1, "source": "drum", "control": "gain"})


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"cc": 1}, "needs a control"),
        ({"cc": 1, "control": "widht"}, "Did you mean 'width'"),
        ({"cc": 123, "control": "width"}, "from 0 to 119"),
        ({"cc": 1, "note": 1, "control": "bypass"}, "one of cc, note, nrpn and bend"),
        ({"cc": 1, "control": "gain"}, "add source"),
        ({"note": 1, "control": "width"}, "not a switch"),
        ({"cc": 40, "control": "width", "fine": True}, "below 32"),
        ({"cc": 1, "control": "width", "channel": 0}, "from 1 to 16"),
        ({"bend": True, "control": "bypass"}, "is a switch"),
        ({"nrpn": 1, "control": "width", "encoder": "offset"}, "give it cc"),
        ({"cc": 1, "control": "width", "ring": 48}, "Only an encoder"),
    ],
)
def test_a_wrong_entry_is_explained(entry, words):
    with pytest.raises(RtsepError, match=f"Entry 1 .*{words}"):
        surface(entry)


NUMBERS = st.sampled_from([0, 1, 6, 32, 33, 38, 96, 98, 99, 101, 119, 120])
ANYTHING = (
    st.none() | st.booleans() | st.integers(-1, 130) | st.floats() | st.text(max_size=3) | st.lists(st.integers())
)
MESSAGES = (
    st.lists(st.integers(0, 255), max_size=5)
    | st.tuples(st.just(PROGRAM), NUMBERS)
    | st.tuples(st.sampled_from([CC, CC + 1, NOTE_ON, NOTE_OFF, BEND]), NUMBERS, st.integers(0, 127))
)
CONTROLS = st.builds(Control, st.sampled_from(SOURCE_CONTROLS), st.integers(0, 3)) | st.builds(
    Control, st.sampled_from(MAIN_CONTROLS), st.none()
)


@given(
    st.sampled_from([{"cc": 1, "control": "width"}, {"note": 1, "control": "mute", "source": "bass"}]),
    st.dictionaries(st.sampled_from([*parameters(Binding), "x"]), ANYTHING),
)
def test_any_entry_is_refused_in_a_line_or_survives_saving(entry, damage):
    try:
        midi_map = MidiMap.from_table({"map": [entry | damage]})
    except RtsepError as error:
        assert "\n" not in str(error)
    else:
        assert MidiMap.from_table(midi_map.to_table()) == midi_map


@given(st.lists(MESSAGES | CONTROLS, max_size=60), st.booleans())
def test_any_bytes_and_any_learning_leave_a_mixer_and_a_map_that_can_be_saved(events, takeover):
    learner = Learner(surface(route="sources", takeover=takeover), clock=lambda: 0.0)
    for event in events:
        if isinstance(event, Control):
            learner.waiting_for = event
        else:
            learner.receive(event)
    controls, midi_map = learner.surface.controls, learner.surface.map
    restored = Controls(MixerSetup.from_table(controls.to_setup().to_table()), NAMES)
    kept = [column(name) for name in SOURCE_CONTROLS if name not in ("learn", "undo")]
    assert np.array_equal(restored.strips[:, kept], controls.strips[:, kept], equal_nan=True)
    assert controls.strips[:, OUTPUT].max() <= controls.outputs
    assert MidiMap.from_table(midi_map.to_table()) == midi_map


@pytest.mark.parametrize(
    ("outputs", "pairs"), [([1, 2, 3, 4], [1, 3]), ([7, 8, 3, 4], [1, 3, 5, 7]), ([2, 3, 7, 8], [2, 4, 7])]
)
@pytest.mark.parametrize(
    ("binding", "values"),
    [({}, range(128)), ({"encoder": "twos-complement"}, [127] * 9 + [1] * 9)],
    ids=["knob", "encoder"],
)
def test_a_stereo_source_moves_among_pairs_that_exist_and_never_overlap(outputs, pairs, binding, values):
    controls = Controls(MixerSetup().routed("sources", outputs, "ab", 2), "ab", inputs=2)
    entry = {"cc": 9, "source": "a", "control": "output"} | binding
    desk, visited = Surface(MidiMap.from_table({"map": [entry], "takeover": False}), controls), set()
    for value in values:
        desk.receive([0xB0, 9, value])
        visited.add(controls.values("a")["output"])
        reopened = Controls(controls.to_setup(), "ab", inputs=2)
        assert np.array_equal(reopened.strips, controls.strips, equal_nan=True)
    assert sorted(visited) == pairs


def learned(control, *messages, seconds_apart=0.001):
    times = iter(np.arange(100) * seconds_apart)
    learner = Learner(surface(), clock=lambda: next(times))
    learner.waiting_for = control
    for message in messages:
        learner.receive(message)
    return learner


@pytest.mark.parametrize(
    ("control", "messages", "seconds_apart", "expected", "toggles"),
    [
        (Control("width"), [[NOTE_ON, 5, 99], [0xF8], [CC + 1, 5, 9]], 0.001, "controller 5, channel 2", False),
        (Control("width"), [[CC, 5, 9], [CC, 37, 9]], 0.001, "controller 5, 14 bits, channel 1", False),
        (Control("width"), [[CC, 5, 9], [CC, 37, 127]], 0.5, "controller 5, channel 1", False),
        (Control("mute", 1), [[NOTE_OFF, 4, 0], [NOTE_ON, 5, 1]], 0.1, "note 5, channel 1", True),
        (Control("mute", 1), [[CC, 48, 127], [CC, 48, 0]], 0.1, "controller 48, channel 1", True),
        (Control("mute", 1), [[CC, 48, 127], [CC, 48, 0]], 5, "controller 48, channel 1", False),
    ],
    ids=["knob", "14-bit fader", "knob, then a button", "pad", "momentary button", "latching button"],
)
def test_learning_tells_what_was_moved(control, messages, seconds_apart, expected, toggles):
    binding = learned(control, *messages, seconds_apart=seconds_apart).binding_of(control)
    assert (str(binding), binding.toggles) == (expected, toggles)


def test_learning_takes_the_knob_from_its_old_control_and_the_control_from_its_old_knob():
    learner = learned(Control("gain", 0), [CC, 21, 100], [CC, 21, 0], [CC, 20, 100])
    assert [learner.surface.controls[Control("gain", source)] for source in (0, 1)] == [-math.inf, 0]
    learner.forget(Control("gain", 0))
    assert learner.binding_of(Control("gain", 0)) is None
