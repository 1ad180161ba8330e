"""The rules by which a band is put around the instruments that are named."""

import itertools

import numpy as np
import pytest

from rtsep.engine.config.groups import stem_groups, with_suitable_sources
from rtsep.engine.dsp.bands import PITCHES
from rtsep.engine.pitch.detector import DRUMS, OUTPUTS
from rtsep.engine.sources import lineup
from rtsep.engine.sources.selection import BAND
from rtsep.io.preset_files import load_preset


@pytest.fixture
def beside_drums():
    """The line-up for some names, where the detector hears drums and no notes."""
    logits = np.full((4, OUTPUTS, PITCHES), -10, np.float32)
    logits[:, DRUMS] = 10
    return lambda *names: [source.name for source in lineup.infer_lineup(names, logits)]


def test_a_band_that_is_named_whole_gets_no_fifth_player(beside_drums):
    assert beside_drums(*BAND) == list(BAND)
    assert beside_drums(*BAND, "violin") == [*BAND, "violin"]


@pytest.mark.parametrize("name", ["double_bass", "Double Bass", "double-bass"])
def test_a_double_bass_takes_the_place_of_the_bass_in_any_spelling(beside_drums, name):
    assert beside_drums(name) == ["drums", "other", name]


def test_listening_leaves_as_many_stems_as_were_planned_before_it(beside_drums):
    for count in range(1, 8):
        for names in itertools.combinations((*BAND, "piano", "Double Bass", "melody"), count):
            planned = with_suitable_sources(load_preset(None), names).settings.sources
            assert len(stem_groups(names, beside_drums(*names))) == len(stem_groups(names, planned)), names
