"""Stored mixes, and the program changes that recall them."""

import math

import pytest

from rtsep import RtsepError
from rtsep.engine.config.midi_map import MidiMap
from rtsep.io.midi.midi_learn import Learner
from tests.io.midi.desk import PROGRAM, surface

MIXES = {"1": {}, "2": {"master": -3, "sources": {"drums": {"gain": -math.inf}, "1": {"pan": 1}}}}


def test_a_program_change_recalls_its_whole_mix_and_leaves_the_routing():
    desk = surface(mixes=MIXES, route="sources")
    desk.controls.set("low", mute=True, output=1)
    desk.receive([PROGRAM + 5, 1])
    bass, drums, low = map(desk.controls.values, (1, 2, 3))
    assert (desk.controls.values()["master"], bass["pan"], drums["gain"]) == (-3, 1, -math.inf)
    assert (low["mute"], low["output"], desk.mixes.current) == (False, 1, 2)
    desk.receive([PROGRAM, 0])
    assert (desk.controls.values()["master"], desk.controls.values(1)["pan"]) == (0, None)


def test_a_deleted_mix_follows_a_renaming_and_changes_places_with_its_successor():
    learner = Learner(surface(mixes=MIXES))
    mixes, controls = learner.surface.mixes, learner.surface.controls
    mixes.remove(2)
    controls.sources = ("bass", "kit", "low", "high")
    learner.follow_renaming("drums", "kit")
    mixes.store(2)
    for gain in (-math.inf, 0):
        mixes.bring_back(mixes.discarded[0])
        mixes.recall(2)
        assert controls.values("kit")["gain"] == gain


def test_a_program_with_no_mix_or_on_another_channel_does_nothing():
    desk = surface(mixes=MIXES, channel=2)
    desk.controls.set(master=-9)
    desk.receive([PROGRAM + 1, 7])
    desk.receive([PROGRAM, 1])
    assert (desk.controls.values()["master"], desk.mixes.current) == (-9, None)


def test_a_mix_stored_by_a_program_change_is_saved_with_the_map():
    learner = Learner(surface())
    learner.surface.controls.set("high", gain=-6, solo=True)
    learner.storing = True
    learner.receive([PROGRAM, 127])
    reopened = surface(**learner.surface.map.to_table())
    reopened.receive([PROGRAM, 127])
    assert reopened.controls.to_setup() == learner.surface.controls.to_setup() != surface().controls.to_setup()
    assert not learner.storing


def test_a_name_is_saved_with_its_mix_and_goes_with_it():
    desk = surface(mixes=MIXES)
    desk.mixes.rename(2, ' Verse "2" ')
    desk.mixes.store(2)
    reopened = surface(**desk.map.to_table())
    assert reopened.mixes.names == {2: 'Verse "2"'}
    reopened.mixes.remove(2)
    assert (reopened.map.to_table(), reopened.mixes.names) == ({"mixes": {"1": {}}}, {})


@pytest.mark.parametrize(
    ("mixes", "words"),
    [
        ([1], "are tables"),
        ({"0": {}}, "from 1 to 128"),
        ({"verse": {}}, "from 1 to 128"),
        ({"1": {"name": "two\nlines"}}, "Mix 1: A mix's name"),
        ({"1": {"master": 99}}, "Mix 1: master"),
        ({"1": {"gain": 0}}, r"\[midi.mixes.1.sources.NAME\]"),
        ({"1": {"sources": {"bass": {"output": 2}}}}, "cannot change output"),
        ({"1": {"delayed_copy": 1}}, "cannot change delayed_copy"),
    ],
)
def test_a_wrong_mix_is_explained(mixes, words):
    with pytest.raises(RtsepError, match=words):
        MidiMap.from_table({"mixes": mixes})
