"""The samples of saved lessons, each with a flute on spare1, and changing their bytes."""

import base64
import importlib
import re
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.hosts.plugin.lilv_host import Lv2

SAMPLES = Path(__file__).parents[2] / "samples"
LV2_SAMPLE, VST3_SAMPLE = SAMPLES / "session-lessons-1.ttl", SAMPLES / "session-state-2.vstpreset"
CHUNK = re.compile(rb'"+([A-Za-z0-9+/=\s]+)"+\^\^\S*base64Binary')
RECORD = 20  # bytes before the first one


def lessons():
    return base64.b64decode(CHUNK.search(LV2_SAMPLE.read_bytes())[1])


def saved_by(plugin):
    """The lessons in the session that it saves."""
    saved = plugin.save()
    if isinstance(plugin, Lv2):
        return base64.b64decode(CHUNK.search(saved)[1])
    with TemporaryDirectory() as folder:
        presets = importlib.import_module("minihost.vstpreset")
        presets.save_vstpreset(Path(folder, "saved.vstpreset"), plugin.plugin, class_id="0" * 32)
        state = presets.read_vstpreset(Path(folder, "saved.vstpreset")).component_state
    return state[16 + 16 * struct.unpack_from("<I", state, 8)[0] :]


def sealed(content):
    return struct.pack("<I", zlib.crc32(content[4:])) + content[4:]


def with_word(content, place, kind, value):
    return sealed(content[:place] + struct.pack(kind, value) + content[place + 4 :])


def open_sample(plugin, folder, content=None):
    """The format's sample, with other lessons in place of its own if they are given."""
    if isinstance(plugin, Lv2):
        turtle = LV2_SAMPLE.read_bytes()
        plugin.restore(turtle.replace(CHUNK.search(turtle)[1], base64.b64encode(content or lessons())))
        return
    presets = importlib.import_module("minihost.vstpreset")
    preset = presets.read_vstpreset(VST3_SAMPLE)
    state = preset.component_state
    if content:
        state = state[: 12 + 16 * struct.unpack_from("<I", state, 8)[0]] + struct.pack("<I", len(content)) + content
    presets.write_vstpreset(folder / "sample.vstpreset", preset.class_id, state)
    with suppress(RuntimeError):  # by which this host passes a refusal on
        presets.load_vstpreset(folder / "sample.vstpreset", plugin.plugin)
