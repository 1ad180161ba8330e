"""Choosing devices, ports and the iterations: the cases that one dummy JACK server cannot stage."""

import pytest

from rtsep import RtsepError
from rtsep.hosts.live.supervisor import Governor
from rtsep.io.devices.devices import ALSA, JACK, Choice, Device, choose
from rtsep.io.midi.port_names import same_port
from rtsep.io.midi.ports import Port, find_port


def device(name, number=0, api="MME", inputs=2, outputs=2, default_for=()):
    return Device(number, name, api, {"input": inputs, "output": outputs}, 48000, default_for, api == "MME")


DEVICES = [
    device("Microphone (Scarlett)", 0, outputs=0),
    device("Microphone Array (Realtek)", 1, outputs=0, default_for=["input"]),
    device("Speakers (Realtek)", 2, inputs=0, default_for=["output"]),
    device("Speakers (Realtek)", 3, "WASAPI", inputs=0, default_for=["output"]),
    device("Microphone (Scarlett)", 4, "WASAPI", outputs=0, default_for=["input"]),
    device("Desk", 5),
    device("Desk 2", 6),
]


@pytest.mark.parametrize(
    ("input", "output", "numbers"),
    [(None, None, [1, 2]), ("4", None, [4, 3]), (None, "speakers wasapi", [4, 3]), ("desk", "DESK 2", [5, 6])],
)
def test_devices_are_found_by_number_or_words_and_a_default_follows_the_other_side(input, output, numbers):
    assert [chosen.number for chosen in choose(DEVICES, {"input": input, "output": output})] == numbers


@pytest.mark.parametrize(
    ("client", "name", "number"),
    [("system", None, 2), ("system", "jack", 2), ("system", "jack alsa", 1), ("system", "1", 1), ("HDMI", None, 0)],
)
def test_a_jack_server_is_played_directly_but_pipewires_clients_are_no_default(client, name, number):
    both, channels = ["input", "output"], {"input": 2, "output": 2}
    devices = [
        Device(0, "default", ALSA, channels, 44100, both),
        Device(1, "jack", ALSA, channels, 48000),
        Device(2, client, JACK, channels, 48000, both, on_default_api=False),
    ]
    assert [chosen.number for chosen in choose(devices, dict.fromkeys(both, name))] == [number] * 2


@pytest.mark.parametrize(
    ("devices", "input", "output", "words"),
    [
        (DEVICES, "scarlett", None, "Several input devices.*0 is.*4 is.*Give the number"),
        (DEVICES, "0", "3", "different host APIs"),
        (DEVICES, "2", None, "no input device '2'"),
        (DEVICES, None, "Dusk", "Did you mean 'Desk'"),
        (DEVICES[2:4], None, None, "no input device.*--input FILE"),
    ],
)
def test_a_choice_that_cannot_work_is_explained(devices, input, output, words):
    with pytest.raises(RtsepError, match=words):
        choose(devices, {"input": input, "output": output})


@pytest.mark.parametrize(
    ("input", "output", "will", "may"),
    [
        ("MacBook Pro Microphone", "MacBook Pro Speakers", True, True),
        ("Built-in Microphone", "Built-in Output", True, True),
        ("Microphone Array (Realtek(R) Au", "Speakers (Realtek(R) Audio)", True, True),
        ("HDA Intel PCH: ALC257 Analog (hw:0,0)", "HDA Intel PCH: ALC257 Analog (hw:0,0)", True, True),
        ("default", "default", False, True),
        ("MacBook Pro Microphone", "External Headphones", False, False),
        ("Scarlett 2i2 USB", "MacBook Pro Speakers", False, False),
        (None, "MacBook Pro Speakers", False, False),
    ],
)
def test_feedback_is_foreseen_from_the_names(input, output, will, may):
    choice = Choice(input and device(input), device(output))
    assert (choice.will_howl, choice.may_howl) == (will, may)


def test_a_replugged_card_is_known_under_its_new_number():
    assert device("USB: Audio (hw:1,0)", 3).is_same(device("USB: Audio (hw:2,0)", 5))
    assert not device("USB: Audio (hw:1,0)").is_same(device("USB: Audio (hw:1,1)"))


def test_a_replugged_midi_port_is_known_under_its_new_number():
    assert same_port("nano:CTRL 20:0", ["nano:CTRL 24:1", "nano:CTRL 24:0"]) == "nano:CTRL 24:0"
    assert same_port("nanoKONTROL2 1", ["nanoKONTROL2 0"]) == "nanoKONTROL2 0"
    assert same_port("nano:CTRL 20:0", ["Midi Through 14:0"]) is None


def test_midi_ports_are_found_by_number_or_words():
    ports = [Port("ALSA", "nano:CTRL 20:0"), Port("JACK", "a2j:nano CTRL")]
    assert [find_port(ports, name) for name in ("0", "NANO jack")] == ports
    with pytest.raises(RtsepError, match=r"Several MIDI inputs.*Give the number"):
        find_port(ports, "nano")
    with pytest.raises(RtsepError, match="Did you mean 'virtual'"):
        find_port(ports, "virtaul")


def test_one_stall_or_lateness_under_a_light_load_costs_no_iterations():
    governor = Governor(8)
    windows = [(5.0, True), (0.1, False), (5.0, True), (0.1, True), (0.1, True), (0.1, True)]
    assert [governor.update(*window) for window in windows] == [None] * 6
    assert governor.iterations == 8


def test_lasting_overload_costs_iterations_until_it_is_over():
    governor = Governor(8)

    def notices(load_an_iteration):
        loads = (load_an_iteration * governor.iterations for _ in range(60))
        return [notice for load in loads if (notice := governor.update(load, was_late=load > 1))]

    assert notices(0.25) == ["Overloaded, at 200%: taking fewer iterations, 2 of 8."]
    assert ["even with one" in notice for notice in notices(2)] == [False, True]
    assert notices(0.01) == ["The overload is over: back to 8 iterations."]
