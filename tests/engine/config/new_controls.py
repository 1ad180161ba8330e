"""Run by test_control_table.py, on a copy of rtsep whose table has a `send`, a `tilt` and a `dim` too."""

import math
import re
from pathlib import Path

import pytest

from rtsep.engine.config.control_table import column
from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.config.preset import Preset
from rtsep.engine.config.reference import sections
from rtsep.engine.mixer.controls import Controls
from rtsep.errors import RtsepError
from rtsep.hosts.plugin.parameters import list_parameters
from rtsep.hosts.plugin.slots import STRIP_LINKS, STRIP_SLOTS
from rtsep.io.midi.knob import Knob
from rtsep.io.midi.messages import Event, Kind
from rtsep.io.midi.mixes import Mixes
from rtsep.io.preset_files import load_preset, save_preset
from rtsep.ui.terminal.strips import Strip

NAMES = ("bass", "drums")
controls = Controls(Preset().mixer, NAMES)

# `Processor.set` and `get`, and the arrays that a kernel reads
assert (controls.values("bass")["send"], controls.values("bass")["tilt"]) == (-math.inf, None)
controls.set("drums", send=-6, tilt="20")
controls.set(dim=True)
assert (controls.strips[1, column("send")], controls.strips[1, column("tilt")]) == (-6, 20)
assert controls.main[column("dim")] == 1
with pytest.raises(RtsepError, match=re.escape("from -50 to 50 %")):
    controls.set("bass", tilt=51)

# Presets and stored mixes
save_preset(Preset(mixer=controls.to_setup()), Path("saved.toml"))
loaded = Controls(load_preset("saved.toml").mixer, NAMES)
assert (loaded.values(), loaded.values("drums")) == (controls.values(), controls.values("drums"))
midi_map = MidiMap.from_table({"map": [{"cc": 7, "source": 1, "control": "tilt"}], "mixes": {"1": {"dim": False}}})
Mixes(midi_map, loaded).recall(1)
assert (loaded.values()["dim"], loaded.values("drums")["tilt"]) == (False, None)

# MIDI
Knob(midi_map.bindings[0], controls.find("tilt", 1), controls, midi_map).receive(Event(Kind.CONTROLLER, 1, 7, 127))
assert controls.values("bass")["tilt"] == 50

# The terminal
sliders = {slider.control.name: slider for slider in Strip(controls, 0).sliders}
sliders["tilt"].step(-1)
sliders["send"].step(1)
assert (controls.values("bass")["tilt"], controls.values("bass")["send"]) == (40, -60)
assert "dim" in Strip(controls, None).switches

# The plugins
parameters = {
    each.symbol: (each.default, each.low, each.high, each.unit, each.is_switch) for each in list_parameters(controls, 0)
}
assert parameters["drums_send"] == (-6, -60, 12, "dB", False)
assert parameters["drums_tilt"] == (20, -50, 50, "%", False)
assert parameters["drums_auto_tilt"] == (0, 0, 1, "", True)
assert parameters["dim"] == (1, 0, 1, "", True)
assert (STRIP_SLOTS.index("tilt"), column("tilt"), False, STRIP_SLOTS.index("auto_tilt")) in STRIP_LINKS

# `rtsep settings` and the manual
assert ("tilt", "auto", "a number from -50 to 50 %, or auto", "Tilts.") in sections()["strip"].entries
assert ("dim", "false", "true or false", "Dims.") in sections()["mixer"].entries
