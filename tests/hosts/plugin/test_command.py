"""`rtsep plugin`: where it writes, what it refuses, and builds for other processors."""

import platform
import sys
from pathlib import Path

import numpy as np
import pytest

import rtsep
from rtsep.hosts.plugin.targets import Cpu
from tests.hosts.plugin.building import build, needs
from tests.hosts.plugin.lilv_host import Lv2

pytestmark = needs("cc", "lv2apply")
on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="every ARM64 processor runs the one kernel")

RATE = 48000
NO_CPU = [1 << 16, 0, 0]  # a bit of CPUID that is reserved


def files_of(bundle):
    return {path.relative_to(bundle): path.read_bytes() for path in bundle.rglob("*") if path.is_file()}


def error_db(bundle, samples):
    with Lv2(bundle, RATE) as plugin:
        stems = plugin.process(samples)[:, 2:]
    expected = rtsep.Separator(RATE).process(samples)
    return 10 * np.log10(np.sum((stems - expected) ** 2) / np.sum(expected**2) + 1e-30)


def test_installing_again_needs_force_and_the_same_strips_and_keeps_the_identity(cli, default, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    lv2, vst3 = tmp_path / ".lv2/rtsep.lv2", tmp_path / ".vst3/rtsep.vst3"
    cli("plugin", "--install", "--latency", "low").succeeded()
    before = files_of(vst3)
    cli("plugin", "--install").refused("rtsep.lv2 exists", "--force")
    cli("plugin", "--install", "--force", "--sources", "drums,bass,low,high").refused("other strips", "--name")
    assert files_of(vst3) == before
    with Lv2(lv2, RATE) as running:
        cli("plugin", "--install", "--force", "-o", "copy").succeeded()
        assert np.isfinite(running.process(np.ones(5000, np.float32))).all()
        assert running.uri == "urn:rtsep:rtsep"
    assert files_of(lv2) == files_of(tmp_path / "copy/rtsep.lv2") == files_of(default.lv2)
    assert files_of(vst3) == files_of(default.vst3)
    assert [*lv2.parent.iterdir(), *vst3.parent.iterdir()] == [lv2, vst3]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--name", "../up"], "cannot be named"),
        (["--name", ""], "cannot be named"),
        (["--name", "é" * 32], "cannot be named"),
        (["--name", "two\nlines"], "cannot be named"),
        (["--sources", "auto"], "Give a number"),
        (["--sources", "kazoo"], "no source"),
        (["--model", "absent.npz"], "absent.npz"),
        (["--set", "phase=misi"], "misi"),
        (["-o", __file__], "not a folder"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(cli, words, cause):
    cli("plugin", *words).refused(cause)
    assert not list(Path().iterdir())


def test_with_no_compiler_it_says_how_to_get_one(cli, monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "ziglang", None)
    cli("plugin").refused("C compiler", "rtsep[ziglang]")


def test_a_compiler_that_fails_is_reported(cli, default, monkeypatch):
    monkeypatch.setenv("CC", "cc --no-such-flag")
    cli("plugin", "--sources", "drums,vocals").refused("compiler failed", "--no-such-flag")
    assert not list(Path().iterdir())


@on_x86
def test_a_processor_without_the_instructions_is_refused(cli, default, monkeypatch, tmp_path):
    monkeypatch.setattr(Cpu, "cpuid_words", NO_CPU)
    cli("plugin", "--sources", "drums,vocals").succeeded()
    with pytest.raises(AssertionError, match="refused to load"):
        Lv2(tmp_path / "rtsep.lv2", RATE)


@on_x86
@needs("ziglang")
def test_a_portable_build_runs_on_older_processors(cli, music, monkeypatch, tmp_path):
    built = build(tmp_path, "--portable")
    binary = built.binary("lv2").read_bytes()
    assert b"GLIBC_2.2.5" in binary and b"GLIBC_2.29" not in binary  # so Zig linked it
    assert b"/rtsep/engine/nmf/" not in binary
    assert error_db(built.lv2, music(RATE)) < -50

    needed = Cpu.cpuid_words.fget
    for lacking in ("+avx512f", "+avx2"):
        words = property(lambda self, lacking=lacking: NO_CPU if lacking in self.features else needed(self))
        monkeypatch.setattr(Cpu, "cpuid_words", words)
        cli("plugin", "--portable", "-o", lacking).succeeded()
        error = error_db(tmp_path / lacking / "rtsep.lv2", music(RATE))
        assert error < -50
    assert error > -200  # without fused multiplies it cannot be exact, so the last kernel did run
