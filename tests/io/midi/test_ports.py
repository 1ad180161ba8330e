import pytest

from rtsep import RtsepError, RtsepWarning
from rtsep.io.midi.port_names import WINDOWS_API
from rtsep.io.midi.ports import Port, find_port


@pytest.mark.parametrize("side", ["input", "output"])
@pytest.mark.parametrize(
    ("api", "wanted", "names", "first"),
    [
        ("ALSA", "x-touch", ["X-Touch:X-Touch INT 20:0", "X-Touch:X-Touch EXT 20:1"], 0),
        ("ALSA", "oxygen", ["Oxygen Pro:Oxygen Pro USB MIDI 24:0", "Oxygen Pro:Oxygen Pro Mackie/HUI 24:2"], 0),
        ("CoreMidi", "x-touch", ["X-Touch EXT", "X-Touch INT"], 1),
        ("CoreMidi", "x-touch", ["X-TOUCH MINI", "X-Touch INT", "X-Touch EXT"], 1),
        ("CoreMidi", "launchkey", ["Launchkey MK3 49 MIDI Port", "Launchkey MK3 49 DAW Port"], 0),
        (WINDOWS_API, "x-touch", ["X-Touch 9", "MIDIIN2 (X-Touch) 10"], 0),
        (WINDOWS_API, "x-touch", ["MIDIOUT2 (X-Touch) 1", "X-Touch 2"], 1),
        ("Jack", "x-touch", [f"a2j:X-Touch [20] (capture): X-Touch {port}" for port in ("INT", "EXT")], 0),
        ("Jack", "x-touch", ["X-Touch:INT", "X-Touch:EXT"], 0),
    ],
)
def test_a_devices_first_port_is_taken_and_the_user_is_told(api, wanted, names, first, side):
    ports = [Port(api, name) for name in names]
    with pytest.warns(RtsepWarning, match=f"has 2 MIDI {side}s. Taking the first") as told:
        assert find_port(ports, wanted, side) == ports[first]
    assert names[first] in str(told[0].message)


@pytest.mark.parametrize(
    ("api", "wanted", "names"),
    [
        ("ALSA", "x-touch", ["X-Touch:X-Touch INT 20:0", "X-Touch:X-Touch INT 24:0"]),
        ("CoreMidi", "x-touch", ["X-Touch INT", "X-Touch INT"]),
        ("CoreMidi", "launch", ["Launchkey MIDI Port", "Launchpad MIDI Port"]),
        ("CoreMidi", "keystation", ["Keystation 49", "Keystation 88"]),
        (WINDOWS_API, "touch", ["X-Touch 0", "2- X-Touch 1"]),
        ("Jack", "out", ["desk:out", "keys:out"]),
    ],
)
def test_two_devices_are_never_guessed_between(api, wanted, names):
    with pytest.raises(RtsepError, match=r"Several MIDI inputs.*0 is .*1 is .*Give the number"):
        find_port([Port(api, name) for name in names], wanted)


@pytest.mark.filterwarnings("error")
def test_a_later_port_can_be_named():
    ports = [Port("CoreMidi", name) for name in ("X-Touch INT", "X-Touch EXT")]
    assert find_port(ports, "x-touch ext") == find_port(ports, "1") == ports[1]
