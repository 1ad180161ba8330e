import re
from collections import Counter

import pytest

from rtsep.engine.config.declarations import changed, parameters
from rtsep.engine.config.midi_map import Binding, MidiMap
from rtsep.engine.config.mixer_setup import MixerSetup, Strip
from rtsep.engine.config.settings import Settings

TABLES = (Settings, MixerSetup, Strip, MidiMap, Binding)


def listed(text):
    """Each setting's key and default."""
    return re.findall(r"^  (\w+)(?: = (.+))?$", text, re.MULTILINE)


def test_every_declared_setting_is_listed_once_with_its_help(cli):
    out = cli("settings").succeeded().out
    declared = [item for table in TABLES for item in parameters(table).items()]
    assert Counter(key for key, _ in listed(out)) == Counter(key for key, _ in declared)
    for _, parameter in declared:
        assert f"{parameter.help}\n      Takes {parameter.allowed}." in out


def test_the_defaults_shown_can_be_typed_back(cli):
    engine, methods, *others = cli("settings").succeeded().out.split("\n\n")
    for table, text in zip(TABLES, [f"{engine}\n{methods}", *others], strict=True):
        defaults = {key: default for key, default in listed(text) if default}
        assert defaults
        assert changed(table(), defaults) == table()


@pytest.mark.parametrize("word", ["mask_", "MASK-"])
def test_a_word_narrows_the_list(cli, word):
    out = cli("settings", word).succeeded().out
    assert listed(out) == [("mask_exponent", "auto"), ("mask_threshold", "0.5")]
    assert "[settings]" in out
    assert "[mixer]" not in out


@pytest.mark.parametrize(("word", "remedy"), [("latancy", "Did you mean 'latency'?"), ("[/zzz]", "lists them all")])
def test_an_unknown_word_is_refused(cli, word, remedy):
    cli("settings", word).refused(repr(word), remedy)
