"""Whatever a release offered is still offered. Additions are free."""

import json
from pathlib import Path

import pytest

from tests.project import surface

RELEASES = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parents[1].glob("samples/surface-*")}
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)


def still_takes(then, now):
    """Whether every call that suited the parameters `then` suits those `now`, and means the same."""
    positional = [each for each in then if each["kind"].startswith("POSITIONAL")]
    added = [each for each in now if each not in then]
    optional = all(each["default"] or each["kind"].startswith("VAR") for each in added)
    return now[: len(positional)] == positional and all(each in now for each in then) and optional


@pytest.mark.parametrize(
    ("changed", "compatible"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, True),
        (lambda a, b=1, *, c=2, d: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_the_comparison_tells_additions_from_breaks(changed, compatible):
    assert still_takes(surface.signature(lambda a, b=1, *, c=2: 0), surface.signature(changed)) == compatible


def test_every_release_is_on_record():
    assert {"surface-0.1.0", "surface-0.2.0", "surface-0.3.0"} <= RELEASES.keys()


@each_release
def test_python_names_keep_their_members_and_parameters(released):
    now = surface.python_names()
    assert not released["python"].keys() - now.keys()
    assert not [name for name, then in released["python"].items() if then and not still_takes(then, now[name])]


@each_release
def test_commands_flags_presets_settings_and_instruments_stay(released):
    now = surface.words()
    assert not [(kind, word) for kind, then in released["words"].items() for word in then if word not in now[kind]]


@each_release
def test_stems_keep_their_names_and_order(released):
    assert released["stems"].items() <= surface.stem_names().items()


def stored_part(key, description):
    """A status is only ever read, so no session depends on how many values it has."""
    return description.rpartition(" ")[0] if "_status" in key + description else description


@pytest.mark.parametrize("release", [name for name, released in RELEASES.items() if "plugins" in released])
def test_plugins_keep_their_identifiers_ranges_and_ports(release):
    now = surface.plugins()
    for name, then in RELEASES[release]["plugins"].items():
        assert {key: stored_part(key, now[name][key]) for key in then} == {
            key: stored_part(key, value) for key, value in then.items()
        }
