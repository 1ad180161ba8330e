"""The LV2 plugin in lilv, and in its tools."""

import os
import re
import subprocess
from contextlib import ExitStack

import numpy as np
import psutil
import pytest
import soundfile

import rtsep
from tests.hosts.plugin.building import ODD_NAME, ODD_SOURCES, Library, assert_same, delayed, needs, random_blocks
from tests.hosts.plugin.lilv_host import Lv2

pytestmark = needs("cc", "lv2apply", "lv2_validate", "sord_validate")

RATE = 48000


def test_the_descriptions_are_valid(default, odd):
    for bundle in (default.lv2, odd[0].lv2):
        done = subprocess.run(
            ["lv2_validate", "manifest.ttl", "plugin.ttl"], cwd=bundle, capture_output=True, text=True
        )
        assert "Found 0 errors" in done.stdout, done.stderr
        assert done.returncode == 0


def test_the_version_is_a_stable_one_that_follows_the_package(default):
    turtle = (default.lv2 / "plugin.ttl").read_text(encoding="utf-8")
    major, minor, patch = map(int, rtsep.__version__.split(".")[:3])
    stated = [int(re.search(rf"lv2:{part}Version (\d+)", turtle)[1]) for part in ("minor", "micro")]
    assert stated == [2000 * major + 2 * minor, 2 * patch]


def test_lv2apply_upmixes_and_separates_a_file(default, music, tmp_path):
    soundfile.write(tmp_path / "in.wav", music(RATE), RATE, "FLOAT")
    command = ["lv2apply", "-i", "in.wav", "-o", "out.wav", "-c", "drums_gain", "-6", "urn:rtsep:rtsep"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"LV2_PATH": str(default.lv2.parent)}, check=True)
    library = Library(RATE)
    library.set("drums", gain=-6)
    assert_same(soundfile.read(tmp_path / "out.wav")[0], library.process(music(RATE)))


@pytest.mark.parametrize("rate", [44100, 48000, 88200, 96000, 176400, 192000])
def test_any_blocks_give_the_librarys_mix_and_its_very_stems(default, music, rate):
    samples, separator = music(rate)[:rate], rtsep.Separator(rate)
    with Lv2(default.lv2, rate) as plugin:
        output = np.vstack([plugin.process(block, in_place=True) for block in random_blocks(samples, rate)])
        assert plugin.latency == separator.latency
        assert plugin.names[:7] == ["Input", "Left", "Right", *separator.sources]
    assert_same(output[:, :2], rtsep.Processor(rate).process(samples))
    np.testing.assert_array_equal(output[:, 2:], separator.process(samples))


def test_each_control_acts_as_the_librarys_does(default, music):
    moves = [
        ({"bass_gain": -9}, "bass", {"gain": -9}),
        ({"high_pan": -0.75}, "high", {"pan": -0.75}),
        ({"low_spread": 0.25}, "low", {"spread": 0.25}),
        ({"high_pan": 0}, "high", {"pan": None}),
        ({"high_auto_pan": 0}, "high", {"pan": 0}),
        ({"low_spread": 0, "low_auto_spread": 0}, "low", {"spread": 0}),
        ({"width": 1.5, "master": 3}, None, {"width": 1.5, "master": 3}),
        ({"focus": 0.5}, None, {"focus": 0.5}),
        ({"freeze": 1}, None, {"freeze": True}),
        ({"drums_mute": 1}, "drums", {"mute": True}),
        ({"bass_gain": -60}, "bass", {"gain": -np.inf}),
        ({"low_solo": 1}, "low", {"solo": True}),
        ({"master": 1e9, "width": np.nan}, None, {"master": 12, "width": 1}),
    ]
    library = Library(RATE)
    with Lv2(default.lv2, RATE) as plugin:
        for block, (ports, source, values) in zip(np.array_split(music(RATE), len(moves)), moves, strict=True):
            plugin.set(**ports)
            library.set(source, **values)
            assert_same(plugin.process(block), library.process(block), 2e-6)


@pytest.mark.parametrize("switch", [{"bypass": 1}, {"enabled": 0}], ids=str)
def test_bypass_fades_to_the_input_at_the_same_delay(default, switch):
    tone = 0.5 * np.sin(np.arange(RATE) * 2 * np.pi * 110 / RATE, dtype=np.float32)
    with Lv2(default.lv2, RATE) as plugin:
        plugin.set(master=-20, bass_pan=1)
        before = plugin.process(tone[: RATE // 2 + 100])
        plugin.set(**switch)
        output = np.vstack([before, plugin.process(tone[len(before) :])])
        dry, late = delayed(tone, int(plugin.latency)), slice(len(before) + RATE // 50, None)
    np.testing.assert_array_equal(output[late, :2], np.stack([dry, dry], axis=1)[late])
    assert_same(output[late, 2:].sum(axis=1), dry[late])
    assert np.abs(np.diff(output[RATE // 4 :], axis=0)).max() < 1.2 * np.abs(np.diff(tone)).max()


@pytest.mark.parametrize("bypass", [0, 1])
def test_a_restart_drops_the_old_audio(default, music, bypass):
    with Lv2(default.lv2, RATE) as plugin:
        plugin.set(bypass=bypass)
        assert np.abs(plugin.process(music(RATE)[:20000])[-100:]).max() > 0.01
        plugin.restart()
        assert np.abs(plugin.process(np.zeros(8000, np.float32))).max() < 1e-9


@pytest.mark.parametrize("rate", [22050, 64000, 384000])
def test_another_rate_passes_the_input_through(default, music, rate):
    samples = music(RATE)[:3000]
    with Lv2(default.lv2, rate) as plugin:
        output = plugin.process(samples, in_place=True)
        assert plugin.latency == 0
    assert_same(output, samples[:, None] * [1, 1, 0.25, 0.25, 0.25, 0.25])


@pytest.mark.parametrize("bypass", [0, 1])
def test_bad_samples_never_come_out(default, music, bypass):
    samples = music(RATE)[:20000]
    samples[[100, 5000, 9000]] = np.nan, np.inf, -3e38
    with Lv2(default.lv2, RATE) as plugin:
        plugin.set(bypass=bypass)
        assert 0.01 < np.abs(plugin.process(samples)).max() < 2


def test_an_instance_shares_its_constants_and_outlives_the_one_that_loaded_them(default, music):
    samples, process = music(RATE)[: RATE // 2], psutil.Process()
    with ExitStack() as stack:
        with Lv2(default.lv2, RATE) as first:
            expected, before = first.process(samples), process.memory_info().rss
            second = stack.enter_context(Lv2(default.lv2, RATE))
            assert process.memory_info().rss - before < 25e6  # with constants of its own, it would take 29 MB
        np.testing.assert_array_equal(second.process(samples), expected)


def test_two_plugins_run_side_by_side_each_with_its_own_names_and_preset(default, odd, music):
    built, preset = odd
    with Lv2(default.lv2, RATE) as first, Lv2(built.lv2, RATE) as second, Lv2(default.lv2, RATE) as third:
        plugins, blocks = (first, second, third), random_blocks(music(RATE))
        outputs = np.vstack([np.hstack([plugin.process(block) for plugin in plugins]) for block in blocks])
        assert (second.name, *second.names[3:5]) == (ODD_NAME, *ODD_SOURCES)
        assert second.latency <= 0.005 * RATE
    usual, duo = Library(RATE).process(music(RATE)), Library(RATE, 2, preset=preset).process(music(RATE))
    assert_same(outputs, np.hstack([usual, duo, usual]))
