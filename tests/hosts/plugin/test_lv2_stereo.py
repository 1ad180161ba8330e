"""The LV2 plugin with a stereo input, in lilv, and when it upmixes."""

import numpy as np
import pytest

from tests.hosts.plugin.building import (
    ODD_NAME,
    Library,
    assert_same,
    delayed,
    doubled,
    in_stereo,
    needs,
    random_blocks,
)
from tests.hosts.plugin.lilv_host import Lv2

pytestmark = needs("cc", "lv2apply")

RATE = 48000


@pytest.fixture
def plugin(default):
    with Lv2(default.lv2, RATE, inputs=2) as instance:
        yield instance


def noise(seconds):
    return np.random.default_rng(0).uniform(-0.3, 0.3, (round(seconds * RATE), 2)).astype(np.float32)


def added(plugin, samples):
    """How far the mix is from the input, at most, in each tenth of a second."""
    mix, latency = plugin.process(samples)[:, :2], int(plugin.latency)
    difference = np.abs(mix - delayed(samples, latency)).max(axis=1)
    difference[:latency] = 0  # that is earlier audio
    return difference.reshape(-1, RATE // 10).max(axis=1)


def test_it_has_its_own_name_a_group_for_each_pair_and_two_more_switches(default, odd, plugin):
    assert (plugin.uri, plugin.name) == ("urn:rtsep:rtsep:stereo", "rtsep (stereo)")
    assert plugin.names[:6] == ["Input left", "Input right", "Left", "Right", "bass left", "bass right"]
    groups = ["input", "mix", "bass_out", "drums_out", "low_out", "high_out"]
    assert plugin.groups == [f"{plugin.uri}#{group}" for group in groups for _ in range(2)]
    with Lv2(default.lv2, RATE) as mono, Lv2(odd[0].lv2, RATE, inputs=2) as other:
        assert set(plugin.controls) == {*mono.controls, "upmix", "auto_upmix"}
        assert other.name == f"{ODD_NAME} (stereo)"
    assert (plugin.controls["upmix"], plugin.controls["auto_upmix"]) == (0, 1)


@pytest.mark.parametrize("rate", [44100, 96000])
def test_any_blocks_give_the_input_as_the_mix_and_the_librarys_stems(default, music, rate):
    samples, library = in_stereo(music(rate)[:rate]), Library(rate, inputs=2)
    with Lv2(default.lv2, rate, inputs=2) as plugin:
        output = np.vstack([plugin.process(block, in_place=True) for block in random_blocks(samples, rate)])
        assert plugin.latency == library.latency
    np.testing.assert_array_equal(output[:, :2], delayed(samples, library.latency))
    assert_same(output, library.process(samples))


def test_the_controls_act_as_the_librarys_do(plugin, music):
    moves = [
        ({"bass_gain": -9}, "bass", {"gain": -9}),
        ({"high_pan": -0.75}, "high", {"pan": -0.75}),
        ({"high_spread": 0.5}, "high", {"spread": 0.5}),
        ({"width": 1.5}, None, {"width": 1.5}),
        ({"drums_mute": 1}, "drums", {"mute": True}),
        ({"enabled": 0}, None, {"bypass": True}),
    ]
    library, blocks = Library(RATE, inputs=2), np.array_split(in_stereo(music(RATE)), len(moves))
    for block, (ports, source, values) in zip(blocks, moves, strict=True):
        plugin.set(**ports)
        library.set(source, **values)
        assert_same(plugin.process(block), library.process(block), 2e-6)


@pytest.mark.parametrize(
    ("switches", "pair"), [({}, doubled), ({"upmix": 1, "auto_upmix": 0}, in_stereo)], ids=["auto", "on"]
)
def test_equal_channels_or_the_switch_give_the_mono_upmix(plugin, music, switches, pair):
    samples = pair(music(RATE)[:RATE])
    plugin.set(**switches)
    assert_same(plugin.process(samples)[:, :2], Library(RATE).process(samples.mean(axis=1))[:, :2])


def test_with_both_switches_off_equal_channels_stay_equal(plugin, music):
    plugin.set(auto_upmix=0)
    assert not added(plugin, doubled(music(RATE)[:RATE])).any()


def test_real_stereo_ends_the_upmix_slowly_and_a_mono_passage_does_not_bring_it_back(plugin, music):
    plugin.process(doubled(music(RATE)))
    assert added(plugin, in_stereo(music(RATE)))[8:12].max() > 0.003
    plugin.process(in_stereo(music(RATE)[: RATE // 10]))
    assert not added(plugin, doubled(music(RATE))).any()


def test_turning_the_switch_off_is_quick_though_auto_upmix_is_on(plugin, music):
    samples = in_stereo(music(RATE))
    plugin.set(upmix=1)
    plugin.process(samples[:RATE])
    plugin.set(upmix=0)
    assert added(plugin, samples[RATE:])[4:].max() < 1e-6


def test_stereo_that_fades_in_from_nothing_is_not_upmixed(plugin, music):
    mono, fade = music(RATE), np.geomspace(1e-6, 1, 2 * RATE, dtype=np.float32)[:, None]
    narrow = doubled(mono) + 0.05 * delayed(mono, 200)[:, None] * np.float32([1, -1])
    assert added(plugin, fade * narrow)[15:].max() < 1e-6


@pytest.mark.parametrize("before", ["a probe", "a song"])
def test_after_a_restart_the_input_is_judged_afresh(plugin, music, before):
    plugin.process(noise(0.05) if before == "a probe" else in_stereo(music(RATE)))
    plugin.restart()
    assert added(plugin, doubled(music(RATE)[: RATE // 2]))[:3].max() > 0.01
    plugin.restart()
    assert added(plugin, in_stereo(music(RATE)[: RATE // 2])).max() < 1e-6


def test_a_short_probe_with_no_restart_is_soon_forgotten(plugin, music):
    plugin.process(noise(0.04))
    assert added(plugin, doubled(music(RATE)))[-5:].max() > 0.01


def test_after_a_pause_the_input_is_judged_afresh(plugin, music):
    plugin.process(np.vstack([in_stereo(music(RATE)), 0 * noise(2.1)]))
    assert added(plugin, doubled(music(RATE)[: RATE // 2]))[:3].max() > 0.01
