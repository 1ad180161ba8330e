import os
import shutil
import subprocess
import sys
from pathlib import Path

import rtsep
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import Controls
from rtsep.hosts.plugin.parameters import list_parameters

NEW_ROWS = """
    ControlSpec("send", SOURCE, FADER, _GAINS, -math.inf, "dB", "Sends."),
    ControlSpec("tilt", SOURCE, LINEAR, (-50, 50), None, "%", "Tilts."),
    ControlSpec("dim", MAIN, SWITCH, _OFF_ON, False, "", "Dims."),
"""


def test_a_row_in_the_table_is_all_that_presets_midi_the_terminal_and_plugins_need(tmp_path):
    shutil.copytree(Path(rtsep.__file__).parent, tmp_path / "rtsep", ignore=shutil.ignore_patterns("__pycache__"))
    table = tmp_path / "rtsep" / "engine" / "config" / "control_table.py"
    end = ")\n# fmt: on"
    table.write_text(table.read_text(encoding="utf-8").replace(end, NEW_ROWS + end), encoding="utf-8")
    command = [sys.executable, Path(__file__).with_name("new_controls.py")]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_plugin_s_parameters_keep_their_released_names_and_order():
    names = [each.name for each in list_parameters(Controls(MixerSetup(), ["Bass"]), 0)]
    main = ["Master", "Width", "Focus", "Freeze", "Bypass", "Upmix stereo input"]
    strip = [f"Bass {name}" for name in ("gain", "pan", "spread", "mute", "solo", "auto pan", "auto spread")]
    assert [name for name in names if name in main + strip] == main + strip
