"""Which sources a stream gets: factory instruments, roles, a model's, or a number."""

from dataclasses import replace

import numpy as np
import pytest

import rtsep
from rtsep.engine.pitch.texture import BEAT
from rtsep.engine.sources.counting import estimate_sources
from rtsep.engine.sources.factory import INSTRUMENTS, instrument, instrument_names
from rtsep.engine.sources.selection import select_sources

ONE_NOTE = (
    "bass vocals violin viola cello double_bass flute oboe clarinet bassoon saxophone trumpet trombone horn melody"
)
CHORDS = "other piano keys guitar organ"


def names(wanted, model=None):
    return [source.name for source in select_sources(wanted, model)]


def test_the_factory_is_whole_and_small():
    assert list(instrument_names()) == sorted([*ONE_NOTE.split(), *CHORDS.split(), "drums"])
    assert sum(path.stat().st_size for path in INSTRUMENTS.parents[1].rglob("*.npz")) < 10e6


@pytest.mark.parametrize("name", [*ONE_NOTE.split(), *CHORDS.split()])
def test_an_instrument_has_templates_over_its_range_and_knows_if_it_plays_chords(name):
    source = instrument(name)
    assert source.monophonic == (name in ONE_NOTE.split())
    range_ = np.arange(source.low_note, source.high_note + 1)
    assert len(range_) > 20
    assert abs(range_[:, None] - source.notes).min(axis=1).max() <= 1.5
    np.testing.assert_allclose(source.templates.sum(axis=(1, 2)), 1, atol=0.01)


def test_names():
    assert names(None) == ["bass", "drums", "low", "high"]
    assert names(("violin", "Violin", "violin", "double bass")) == ["violin", "Violin_2", "violin_3", "double bass"]
    assert names(("vocals",)) == ["vocals", "rest"]


@pytest.mark.parametrize("count", range(2, 9))
def test_blind_sources_rise_in_register_and_the_second_becomes_the_drums(count):
    sources = select_sources(count, None)
    assert [source.name for source in sources] == [f"source_{number + 1}" for number in range(count)]
    assert np.all(np.diff([source.high_note for source in sources]) > 0)
    assert [source.stand_ins[BEAT].percussive for source in sources] == [place == 1 for place in range(count)]


def test_a_models_source_hides_the_factorys_and_mixes_with_the_others():
    model = rtsep.Model(tuple(replace(instrument("oboe"), name=name) for name in ("violin", "cello")))
    assert names(None, model) == ["violin", "cello"]
    assert names(("cello", "drums", "rest"), model) == ["cello", "drums", "rest"]
    assert select_sources(("cello", "drums"), model)[0].templates is instrument("oboe").templates
    with pytest.raises(rtsep.RtsepError, match="would ignore the model"):
        select_sources(3, model)


def test_a_wrong_name_gets_a_suggestion():
    with pytest.raises(rtsep.RtsepError, match=r"no source 'clarinette'\. Did you mean .?clarinet"):
        select_sources(("bass", "clarinette"), None)


@pytest.mark.parametrize("parts", ["low high", "drums high", "bass low high", "bass drums low high"])
def test_the_number_of_sources_is_estimated(piece, parts):
    mixture = sum(piece.parts[name] for name in parts.split()).astype(np.float32)
    assert estimate_sources(mixture, piece.sample_rate) == len(parts.split())


@pytest.mark.parametrize("samples", [np.zeros(0), np.zeros(8000), np.full(8000, np.nan)], ids=["none", "silent", "nan"])
def test_with_nothing_to_hear_the_estimate_is_the_fewest(samples):
    assert estimate_sources(samples.astype(np.float32), 8000) == 2
