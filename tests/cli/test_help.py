import re

import pytest

import rtsep
from rtsep.cli.app import COMMANDS
from rtsep.io.preset_files import built_in_presets


@pytest.mark.parametrize("command", [command.__name__ for command in COMMANDS])
def test_no_help_page_shows_a_python_type(cli, command):
    page = cli(command, "--help").succeeded().out
    assert "Options:" in page
    assert not re.findall(r"<(?:list|tuple|path|str|int|float|bool)\b.*", page, re.IGNORECASE)


def test_the_papers_options_and_presets_have_a_group_of_their_own(cli):
    everyday, papers = cli("separate", "--help").out.split("Options:")[1].split("The papers' methods, for study:")
    assert all(flag in papers and flag not in everyday for flag in ("--offline", "--phase"))
    named = re.findall(r"[\w-]+", papers.partition("One paper's method:")[2])
    assert set(named) - set(built_in_presets()) == {"or"}


def test_live_offers_only_the_phase_methods_of_a_stream(cli):
    assert "misi" in cli("separate", "--help").out
    page = cli("live", "--help").out
    assert "rtisi-la" in page
    assert "misi" not in page and "griffin" not in page


@pytest.mark.parametrize("level", ["lowest", "low", "normal", "high"])
def test_the_stated_latencies_are_the_engines(cli, level):
    stated = int(re.search(rf"{level}\s+\((\d+)\s+ms", cli("separate", "--help").out)[1])
    delays = [1000 * rtsep.Separator(rate, latency=level).latency / rate for rate in (8000, 44100, 48000)]
    assert 0.95 * stated < max(delays) <= stated
    assert re.search(rf"\b{stated}\b", cli("settings", "latency").out)
