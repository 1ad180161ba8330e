"""A control surface with the test at its knobs."""

from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import Controls
from rtsep.io.midi.surface import Surface

NAMES = ("bass", "drums", "low", "high")
CC, NOTE_ON, NOTE_OFF, PROGRAM, BEND = 0xB0, 0x90, 0x80, 0xC0, 0xE0


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def surface(*entries, route="stereo", **table):
    midi_map = MidiMap.from_table(table | ({"map": list(entries)} if entries else {}))
    return Surface(midi_map, Controls(MixerSetup(route=route), NAMES))


def after(surface, control, *messages):
    """The control's value after each message."""
    return [(surface.receive(message), surface.controls[control])[1] for message in messages]


def nrpn(number, *changes):
    """The messages that select a parameter, and then these pairs of controller and value."""
    return [[CC, *pair] for pair in ((99, number >> 7), (98, number & 127), *changes)]
