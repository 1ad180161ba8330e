"""What a host's own editor shows: groups, their order and meters. And the places that saved sessions know."""

import json
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

import rtsep
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import Controls
from rtsep.hosts.plugin.identity import Identity
from rtsep.hosts.plugin.lv2_ports import lv2_plugins
from rtsep.hosts.plugin.parameters import list_parameters
from tests.hosts.plugin.building import Library, assert_same, needs
from tests.hosts.plugin.juce_host import Vst3
from tests.hosts.plugin.lilv_host import Lv2

pytestmark = needs("cc", "lv2apply", "minihost")

RATE = 48000
SAMPLES = Path(__file__).parents[2] / "samples"
SOURCES = ["bass", "drums", "low", "high"]


def test_the_ports_and_parameters_of_the_first_release_keep_their_indices(default):
    released = json.loads((SAMPLES / "indices-0.2.0.json").read_text())
    with Lv2(default.lv2, RATE) as plugin:
        assert plugin.symbols[: len(released["lv2"])] == released["lv2"]
    parameters = list_parameters(Controls(MixerSetup(), [*SOURCES, "spare1"], spares=1), spares=1)
    assert [each.name for each in parameters][: len(released["vst3"])] == released["vst3"]


def test_those_of_the_second_release_keep_theirs_with_a_spare_strip_too():
    sources = ["bass", "drums", "spare1"]
    parameters = list_parameters(Controls(MixerSetup(), sources, spares=1), spares=1)
    mono, stereo = lv2_plugins(Identity("rtsep"), sources, 1, parameters)
    now = {"vst3": parameters, "lv2": mono.ports, "stereo lv2": stereo.ports}
    for kind, symbols in json.loads((SAMPLES / "indices-0.3.0.json").read_text()).items():
        assert " ".join(each.symbol for each in now[kind]).startswith(f"{symbols} ")


def test_an_lv2_session_of_the_first_release_plays_its_mix(default, music):
    library = Library(RATE)
    library.set(master=-6, width=1.5, focus=0.25, freeze=True)
    library.set("bass", gain=-9)
    library.set("drums", mute=True)
    library.set("low", pan=0.5)
    library.set("high", spread=0.75)
    with Lv2(default.lv2, RATE) as plugin:
        plugin.restore((SAMPLES / "session-0.2.0.ttl").read_bytes())
        assert_same(plugin.process(music(RATE)), library.process(music(RATE)))


@pytest.mark.parametrize("inputs", [1, 2])
def test_the_lv2s_controls_are_grouped_and_ranked_strip_by_strip(default, inputs):
    with Lv2(default.lv2, RATE, inputs) as plugin:
        symbols = [symbol for symbol in plugin.controls if symbol not in ("enabled", "latency", "freewheel")]
        ranked = sorted(symbols, key=lambda symbol: -int(plugin.fact(symbol, "ext/port-props#displayPriority")))
        groups = [plugin.fact(symbol, "ext/port-groups#group").partition("#")[2] for symbol in ranked]
    assert [strip for strip, _ in groupby(group.rpartition("_")[0] for group in groups)] == ["", *SOURCES]
    assert all(symbol.startswith(group.rpartition("_")[0]) for symbol, group in zip(ranked, groups, strict=True))
    older = [symbol for symbol in ranked if symbol not in [f"{source}_notes" for source in SOURCES]]
    assert inputs == 1 or symbols[: len(older)] == older


def test_a_host_that_reads_the_vst3s_units_lists_its_parameters_strip_by_strip(default):
    with Vst3(default.vst3, RATE) as plugin:
        first_words = [each["name"].split()[0] for each in plugin.parameters]
    assert [word for word, _ in groupby(first_words) if word in SOURCES] == SOURCES


def test_the_vst3_tells_its_host_of_no_change_unless_its_meters_are_switched_on(default, music):
    """The host knows only the values that it is sent."""
    with Vst3(default.vst3, RATE) as plugin:

        def shown():
            return [plugin.plugin.get_param(index) for index in range(len(plugin.parameters))]

        at_rest = shown()
        for meters in (None, 1, 0):
            plugin.set(**{} if meters is None else {"meters": meters})
            plugin.process(music(RATE)[: RATE // 4])
            assert (plugin.get("bass_level") > -60) == bool(meters)
            assert (shown() == at_rest) != bool(meters)


def test_each_meter_shows_its_strips_peak_before_the_fader_and_falls(default, load, music):
    samples = music(RATE)[:RATE]
    stems = rtsep.Separator(RATE, settings={"fader_weight": 1}).process(samples)
    fall = 20 * np.arange(RATE)[::-1, None] / RATE  # dB
    peaks = np.max(20 * np.log10(np.abs(stems) + 1e-9) - fall, axis=0)
    with load(default) as plugin:
        plugin.show_meters()
        plugin.set(master=-30)
        plugin.process(samples)
        np.testing.assert_allclose([plugin.get(f"{source}_level") for source in SOURCES], peaks, atol=0.2)
        plugin.process(np.zeros(3 * RATE, np.float32))
        assert [plugin.get(f"{source}_level") for source in SOURCES] == [-60] * 4
