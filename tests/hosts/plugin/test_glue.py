"""The C: free of warnings, clean under the sanitizers, and safe with a broken bundle."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rtsep.engine.mixer.mixer import RAMP_SECONDS
from rtsep.hosts.plugin.parameters import symbol_id
from rtsep.hosts.plugin.toolchain import C_FOLDER
from tests.hosts.plugin.building import Library, assert_same, build, delayed, in_stereo, needs
from tests.hosts.plugin.saved_lessons import RECORD, lessons, with_word

pytestmark = needs("cc", "lv2_validate")  # which comes with LV2's own header

RATE, FRAMES, MOVE_AT, SLOPE_END, REFUSED = 48000, 24000, 10007, 15000, 3  # as in host.c
SOURCES = ["vocals", "drums"]
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
HOST = Path(__file__).with_name("host.c")

DAMAGES = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[:-1],
    "too long": lambda content: content + b"\0",
    "first bit": lambda content: bytes([content[0] ^ 1]) + content[1:],
    "last bit": lambda content: content[:-1] + bytes([content[-1] ^ 128]),
    "out of order": lambda content: content[4096:] + content[:4096],
}


@pytest.fixture(scope="module")
def sanitized(tmp_path_factory):
    compiler = " ".join(["cc", *WARNINGS, *SANITIZERS])
    return build(tmp_path_factory.mktemp("sanitized"), "--sources", ",".join(SOURCES), CC=compiler)


@pytest.fixture(scope="module")
def host(tmp_path_factory, music):
    folder = tmp_path_factory.mktemp("host")
    subprocess.run(["cc", *SANITIZERS, f"-I{C_FOLDER}", HOST, "-o", folder / "host", "-ldl"], check=True)
    (folder / "lessons").write_bytes(with_word(lessons(), RECORD - 4, "<I", symbol_id("drums")))

    def run(built, kind, *scenario, samples=None):
        (music(RATE) if samples is None else samples)[:FRAMES].T.tofile(folder / "input")
        command = [folder / "host", kind, built.binary(kind), getattr(built, kind), "input", "output", *scenario]
        turtle, environment = (built.lv2 / "plugin.ttl").read_text(), os.environ | {"LESSONS": "lessons"}
        ports = {"EVENTS_PORT": "notes", "NOTES_SWITCH": "send_notes", "FREEWHEEL_PORT": "freewheel"}
        for name, symbol in ports.items():
            environment[name] = re.findall(rf'"{symbol}".*?lv2:index (\d+)', turtle, re.DOTALL)["stereo" in scenario]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120)
        done.stderr = re.sub("rtsep: the saved lessons are damaged.*\n", "", done.stderr)
        return done, np.fromfile(folder / "output", np.float32).reshape(-1, FRAMES).T

    return run


@pytest.mark.parametrize(("kind", "inputs"), [("lv2", 1), ("lv2", 2), ("vst3", 1)])
def test_a_careless_host_meets_no_fault_and_the_audio_thread_never_allocates(sanitized, host, music, kind, inputs):
    samples, scenario = (music(RATE), []) if inputs == 1 else (in_stereo(music(RATE)), ["stereo"])
    done, output = host(sanitized, kind, *scenario, samples=samples)
    assert (done.returncode, done.stderr) == (0, "")
    library = Library(RATE, 2, inputs, settings={"sources": SOURCES})
    before = library.process(samples[:MOVE_AT])
    library.set(master=-6)
    assert_same(output, np.vstack([before, library.process(samples[MOVE_AT:FRAMES])]))


def test_automation_follows_a_straight_line_between_points_that_are_far_apart(sanitized, host):
    done, output = host(sanitized, "vst3", "slope", samples=np.full(FRAMES, 0.25, np.float32))
    assert (done.returncode, done.stderr) == (0, "")
    frames = np.arange(4000, FRAMES)
    decibels = 20 * np.log10(output[frames, :2].mean(axis=1) / 0.25)
    line = np.interp(frames - RAMP_SECONDS * RATE, [0, SLOPE_END], [0, -12])
    np.testing.assert_allclose(decibels[frames < SLOPE_END], line[frames < SLOPE_END], atol=0.06)
    np.testing.assert_allclose(decibels[frames > SLOPE_END + RAMP_SECONDS * RATE], -12, atol=0.001)


def test_no_old_audio_plays_after_processing_stops_and_starts(sanitized, host, music):
    after = music(RATE)[:FRAMES] * (np.arange(FRAMES) >= MOVE_AT + 6000)
    samples = after + music(RATE)[:FRAMES] * (np.arange(FRAMES) < MOVE_AT)
    done, output = host(sanitized, "vst3", "stop", samples=samples)
    assert (done.returncode, done.stderr) == (0, "")
    assert np.abs(output[MOVE_AT - 100 : MOVE_AT]).max() > 0.01
    assert np.abs(output[MOVE_AT : MOVE_AT + 6000]).max() < 1e-9
    latency = Library(RATE, 2, settings={"sources": SOURCES}).latency
    assert_same(output[MOVE_AT:, :2].mean(axis=1), delayed(after, latency)[MOVE_AT:], 1e-5)


@pytest.mark.parametrize("kind", ["lv2", "vst3"])
@pytest.mark.parametrize("damage", [*DAMAGES, "missing", "another build's"])
def test_a_bad_state_file_is_refused(sanitized, default, host, tmp_path, kind, damage):
    copy = sanitized.copied(tmp_path)
    state = copy.state(kind)
    if damage == "missing":
        state.unlink()
    else:
        state.write_bytes(
            DAMAGES[damage](state.read_bytes()) if damage in DAMAGES else default.state(kind).read_bytes()
        )
    done, _ = host(copy, kind)
    assert done.returncode == REFUSED
    assert re.fullmatch(r"rtsep: its state file is missing, damaged .*\n", done.stderr)


def test_the_binary_exports_only_its_entry_points_and_cannot_lock(default):
    def symbols(which):
        listing = subprocess.run(["nm", "-D", which, default.binary("lv2")], capture_output=True, text=True, check=True)
        return {line.split()[-1].partition("@")[0] for line in listing.stdout.splitlines()}

    assert symbols("--defined-only") == {"GetPluginFactory", "ModuleEntry", "ModuleExit", "lv2_descriptor"}
    assert "fopen" in symbols("--undefined-only")
    assert not [name for name in symbols("--undefined-only") if re.search("Py|NRT|numba|pthread|atomic|sem_", name)]


@needs("ziglang")
@pytest.mark.parametrize("target", ["x86_64-windows-gnu", "aarch64-macos", "x86_64-macos"])
def test_the_c_for_other_systems_compiles_without_warnings(target, tmp_path):
    sources = [path for path in C_FOLDER.glob("*.c") if re.search("_WIN32|__APPLE__", path.read_text())]
    assert sources
    for source in sources:
        command = [sys.executable, "-m", "ziglang", "cc", "-target", target, "-std=c11", *WARNINGS, "-c", source]
        subprocess.run([*command, "-o", "glue.o"], cwd=tmp_path, check=True)


@needs("clang-format")
def test_the_c_is_formatted():
    style = f"--style=file:{C_FOLDER / '.clang-format'}"
    subprocess.run(["clang-format", style, "--dry-run", "--Werror", *C_FOLDER.glob("*.[ch]"), HOST], check=True)
