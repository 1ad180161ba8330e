"""The VST3 plugin in two hosts: DawDreamer gives every bus, and pedalboard takes any block."""

import importlib
import json
import re
from pathlib import Path

import numpy as np
import pytest

import rtsep
from tests.hosts.plugin.building import (
    ODD_NAME,
    ODD_SOURCES,
    Library,
    assert_same,
    delayed,
    doubled,
    in_stereo,
    needs,
    random_blocks,
)

pytestmark = needs("cc", "dawdreamer", "pedalboard")

RATE, BLOCK = 48000, 480


class Daw:
    def __init__(self, bundle, rate=RATE):
        self._engine, self._rate = importlib.import_module("dawdreamer").RenderEngine(rate, BLOCK), rate
        self.plugin = self._engine.make_plugin_processor("rtsep", str(bundle))
        self.index = {each["name"]: each["index"] for each in self.plugin.get_parameters_description()}

    def set(self, name, normalized):
        self.plugin.set_parameter(self.index[name], normalized)

    def switch_on_at(self, name, frame):
        self.plugin.set_automation(self.index[name], (np.arange(frame + 1) == frame).astype(np.float32))

    def render(self, samples):
        """(frames, 2) -> (frames, buses, 2)"""
        playback = self._engine.make_playback_processor("input", np.ascontiguousarray(samples.T))
        self._engine.load_graph([(playback, []), (self.plugin, ["input"])])
        self._engine.render(len(samples) / self._rate)
        return self._engine.get_audio().T.reshape(len(samples), -1, 2)


def pedal(bundle):
    return importlib.import_module("pedalboard").load_plugin(str(bundle))


@pytest.mark.parametrize("rate", [44100, 96000])
def test_a_stereo_input_keeps_its_image_in_the_mix_and_the_stems(default, music, rate):
    samples, separator, daw = in_stereo(music(rate)), rtsep.Separator(rate, channels=2), Daw(default.vst3, rate)
    output = daw.render(samples)
    assert daw.plugin.get_latency_samples() == separator.latency
    assert_same(output[:, 0], delayed(samples, separator.latency))
    assert_same(output[:, 1:], separator.process(samples))


def test_pan_and_spread_move_a_stereo_source(default, music):
    samples, daw = in_stereo(music(RATE)), Daw(default.vst3)
    daw.set("bass pan", 0)
    daw.set("low spread", 0.5)
    output = daw.render(samples)
    bass, drums, low, high = rtsep.Separator(RATE, channels=2).process(samples).transpose(1, 0, 2)
    narrowed = (low + low.mean(axis=1, keepdims=True)) / 2
    assert_same(output[:, 0], bass.sum(axis=1, keepdims=True) * [1, 0] + drums + narrowed + high)


def test_a_new_instance_upmixes_equal_channels_and_follows_automation_as_the_library_does(default, music):
    mono, daw, library, moment = music(RATE), Daw(default.vst3), Library(RATE), 100 * BLOCK
    daw.switch_on_at("drums mute", moment)
    output = daw.render(doubled(mono))
    before = library.process(mono[:moment])
    library.set("drums", mute=True)
    expected = np.vstack([before, library.process(mono[moment:])])
    assert_same(output[:, 0], expected[:, :2])
    for channel in range(2):
        assert_same(output[:, 1:, channel], expected[:, 2:])


def test_a_host_that_first_tries_the_plugin_on_noise_gets_the_upmix_in_every_render(default, music):
    plugin, mono = pedal(default.vst3), music(RATE)[:RATE]
    latency = rtsep.Processor(RATE).latency
    first = plugin.process(doubled(mono).T, RATE).T
    assert_same(first[:-latency], rtsep.Processor(RATE).process(mono)[latency:])
    assert_same(plugin.process(in_stereo(mono).T, RATE).T, in_stereo(mono))
    assert np.abs(np.diff(plugin.process(doubled(mono).T, RATE)[:, : RATE // 4], axis=0)).max() > 0.01


@pytest.mark.parametrize("auto", [0, 1])
def test_switching_to_the_upmix_has_no_gap_and_no_click(default, auto):
    tone = 0.5 * np.sin(np.arange(RATE) * 2 * np.pi * 110 / RATE, dtype=np.float32)
    daw, moment = Daw(default.vst3), 22 * BLOCK  # near a peak of the tone
    daw.set("Width", 0.5)
    daw.set("Auto upmix", auto)
    daw.switch_on_at("Upmix stereo input", moment)
    mix = daw.render(np.stack([tone, 0 * tone], axis=1))[:, 0]
    latency = daw.plugin.get_latency_samples()
    assert_same(mix.sum(axis=1), delayed(tone, latency))
    assert np.abs(np.diff(mix, axis=0)).max() < 1.2 * np.abs(np.diff(tone)).max()
    assert np.abs(mix[:moment, 1]).max() < 1e-6
    assert np.abs(mix[-RATE // 4 :, 1]).max() > 0.2


@pytest.mark.parametrize(("rate", "channels"), [(44100, 1), (48000, 2), (192000, 2)])
def test_any_blocks_give_the_librarys_stem(default, music, rate, channels):
    samples, plugin = in_stereo(music(rate)[:rate])[:, :channels], pedal(default.vst3)
    separator = rtsep.Separator(rate, channels=channels)
    plugin.low_solo = True
    blocks = [block for block in random_blocks(samples) if len(block) > 2]  # or pedalboard mistakes the axes
    output = np.hstack([plugin.process(block.T, rate, buffer_size=4096, reset=False) for block in blocks]).T
    assert plugin.reported_latency_samples == separator.latency
    late = slice(-rate // 2, None)  # pedalboard may cut some of the delay from the first blocks
    assert_same(output[late], separator.process(np.vstack(blocks))[late, 2])


def test_two_bounces_are_the_same(default, music):
    samples, daw, plugin = doubled(music(RATE)[:RATE]), Daw(default.vst3), pedal(default.vst3)
    for bounce in (lambda: daw.render(samples), lambda: plugin.process(samples.T, RATE)):
        assert_same(bounce(), bounce(), 0)


def test_another_rate_passes_the_input_through(default, music):
    samples = in_stereo(music(RATE)[:4000]).T
    assert_same(pedal(default.vst3).process(samples, 32000), samples)


def test_a_state_saved_before_any_audio_restores_every_control(default, music):
    first, second = pedal(default.vst3), pedal(default.vst3)
    names = [name for name in first.parameters if not re.search("level|status|heard|learn", name)]
    for place, parameter in enumerate(map(first.parameters.get, names)):
        steps = parameter.num_steps - 1
        parameter.raw_value = 0.6 + place / 200 if steps > 100 else (place % 4 == 0) if steps == 1 else 5 / steps
    second.raw_state = first.raw_state
    values = [[plugin.parameters[name].raw_value for name in names] for plugin in (first, second)]
    assert_same(*values)
    samples = in_stereo(music(RATE)).T
    assert_same(second.process(samples, RATE), first.process(samples, RATE))


def test_a_session_of_the_first_version_opens(default):
    """The sample is from a build with the sources drums and vocals. It holds the class's identifier too."""
    plugin = pedal(default.vst3)
    plugin.bass_mute = True
    plugin.process(np.zeros((2, 64), np.float32), RATE)
    plugin.load_preset(str(Path(__file__).with_name("state-1.vstpreset")))
    shown = {name: parameter.string_value for name, parameter in plugin.parameters.items()}
    assert (shown["master_db"], shown["drums_pan"], shown["drums_solo"]) == ("-6.00", "0.50", "On")
    assert shown["bass_mute"] == "Off"


def test_a_session_of_the_first_release_with_a_plugin_restores_every_control(default):
    """Each was moved from its default, and the JSON has what the host then showed."""
    plugin, sample = pedal(default.vst3), Path(__file__).parents[2] / "samples/session-0.2.0.vstpreset"
    plugin.load_preset(str(sample))
    shown = {name: parameter.string_value for name, parameter in plugin.parameters.items()}
    assert json.loads(sample.with_suffix(".json").read_text()).items() <= shown.items()
    assert shown["auto_upmix"] == "Off"


def test_a_session_from_before_auto_upmix_leaves_equal_channels_alone_and_a_new_one_holds_the_switch(default, music):
    plugin, samples = pedal(default.vst3), doubled(music(RATE)[:RATE]).T
    new_session = plugin.raw_state
    plugin.load_preset(str(Path(__file__).with_name("state-1.vstpreset")))
    old_session_saved_again = plugin.raw_state
    for state, shown in ((None, "Off"), (new_session, "On"), (old_session_saved_again, "Off")):
        if state:
            plugin.raw_state = state
        assert plugin.parameters["auto_upmix"].string_value == shown
        plugin.upmix_stereo_input = plugin.drums_solo = False
        plugin.drums_pan = 0
        assert (np.abs(np.diff(plugin.process(samples, RATE), axis=0)).max() > 1e-3) == (shown == "On")


def test_names_and_the_presets_controls_reach_the_host(odd):
    daw = Daw(odd[0].vst3)
    assert pedal(odd[0].vst3).name == ODD_NAME
    assert f"{ODD_SOURCES[1]} solo" in daw.index
    names = ("Width", f"{ODD_SOURCES[0]} gain", f"{ODD_SOURCES[0]} auto pan")
    assert [daw.plugin.get_parameter_text(daw.index[name]) for name in names] == ["1.50", "-3.00", "Off"]
