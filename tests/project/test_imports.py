import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "rtsep"

# A package may import from lower layers. The modules at the top of rtsep/ are below them all.
TOP_TO_BOTTOM = [
    ["cli"],
    ["cli.show"],
    ["ui.terminal", "ui.remote"],
    ["hosts.live", "hosts.files", "hosts.plugin", "plotting"],
    ["hosts.python"],
    ["hosts"],
    ["evaluation", "offline", "cli.synth"],
    ["io.audio", "io.midi", "io.devices"],
    ["io"],
    ["engine.processor"],
    ["engine.teaching"],
    ["engine.stream", "engine.transcription"],
    ["engine.mixer"],
    ["engine.config"],
    ["engine.sources"],
    ["engine.networks.voice"],
    ["engine.networks.refiner"],
    ["engine.pitch"],
    ["engine.nmf"],
    ["engine.dsp"],
    ["engine.jit"],
    ["engine", "engine.networks", "ui"],
]
LAYERS = {package: layer for layer, packages in enumerate(reversed(TOP_TO_BOTTOM)) for package in packages}
NAMED_TUPLE_MEMBERS = {"_asdict", "_fields", "_replace"}
HOST_LIBRARIES = {
    "av",
    "soundfile",
    "sounddevice",
    "rtmidi",
    "supriya_midi",
    "mutagen",
    "typer",
    "rich",
    "textual",
    "matplotlib",
}


def imports(path):
    """The dotted names that a module imports anywhere, split into words."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def package_of(words):
    """The innermost of the LAYERS that holds this part of rtsep, if any does."""
    return next((name for end in range(len(words), 0, -1) if (name := ".".join(words[:end])) in LAYERS), None)


def test_every_package_has_a_layer():
    packages = {".".join(path.parent.relative_to(PACKAGE).parts) for path in PACKAGE.glob("*/**/__init__.py")}
    assert packages - {"evaluation.perceptual"} == set(LAYERS)


def test_imports_point_one_way():
    wrong = []
    for path in PACKAGE.glob("*/**/*.py"):
        package = package_of(path.parent.relative_to(PACKAGE).parts)
        for top, *words in imports(path):
            other = package_of(words) if top == "rtsep" else None
            if other not in (None, package) and LAYERS[other] >= LAYERS[package]:
                wrong.append(f"{package}: {path.name} imports {other}")
            elif top in HOST_LIBRARIES and package.startswith("engine"):
                wrong.append(f"{package}: {path.name} imports {top}")
    assert not wrong


def test_only_its_own_module_uses_a_private_member():
    wrong = []
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("engine/jit/*")):  # that package extends Numba
        used = [
            node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, ast.Attribute)
        ]
        own = {node.attr for node in used if ast.unparse(node.value) in ("self", "cls", "super()")}
        for node in used:
            private = re.fullmatch(r"_[a-z_]*[a-z]", node.attr) and node.attr not in own | NAMED_TUPLE_MEMBERS
            if private and ast.unparse(node.value) not in ("os", "sounddevice"):
                wrong.append(f"{path.name}: {ast.unparse(node)}")
    assert not wrong


def test_the_shared_modules_import_no_package():
    shared = [path for path in PACKAGE.glob("*.py") if not path.name.startswith("__")]
    assert not [words for path in shared for words in imports(path) if words[0] == "rtsep" and package_of(words[1:])]


@pytest.mark.parametrize("words", ["--help", "--version", "live --help", "separate --help"])
def test_help_loads_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-m", "rtsep", *words.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "rtsep" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"av", "numba", "numpy", "sounddevice", "soundfile", "rtmidi", "textual", "matplotlib"}


def test_live_audio_and_wav_files_do_not_load_pyav(tmp_path):
    program = """
import sys, numpy, rtsep.cli.show.show
from rtsep.io.audio.reading import read_audio
from rtsep.io.audio.writing import write_audio
write_audio(sys.argv[1], numpy.zeros(9, "f"), 8000)
read_audio(sys.argv[1])
sys.exit("av" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", program, tmp_path / "a.wav"], check=True)
