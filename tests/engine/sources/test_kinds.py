import numpy as np
import pytest

import rtsep
from rtsep.engine.sources.factory import instrument_named
from rtsep.evaluation import si_sdr


@pytest.mark.parametrize(
    ("name", "instrument"),
    [
        ("Lead Vox 2", "vocals"),
        ("bass_clarinet", "clarinet"),
        ("Bass guitar", "bass"),
        ("double-bass", "double_bass"),
        ("anna", None),
    ],
)
def test_a_name_says_the_instrument(name, instrument):
    assert getattr(instrument_named(name), "name", None) == instrument


def test_a_stated_kind_wins_over_the_name_and_the_name_over_the_clip(piece):
    clip = piece.parts["low"][: 5 * piece.sample_rate]
    clips, kinds = dict.fromkeys(("piano", "violin", "anna", "ben"), clip), {"violin": "percussive", "anna": "vocals"}
    found = tuple(rtsep.learn(clips, piece.sample_rate, kinds=kinds))
    assert [source.kind for source in found] == ["chordal", "percussive", "melodic", "melodic"]
    assert found[2].families == ("vocal",)


@pytest.mark.parametrize(
    ("kinds", "words"), [({"a": "cordal"}, "Did you mean 'chordal'"), ({"b": "bass"}, "no clip"), ("bass", "names")]
)
def test_a_wrong_kind_is_explained(piece, kinds, words):
    with pytest.raises(rtsep.RtsepError, match=words):
        rtsep.learn({"a": piece.mixture}, piece.sample_rate, kinds=kinds)


@pytest.mark.parametrize("kinds", [("melodic", "chordal"), ("chordal", "melodic")])
def test_a_line_taken_for_chords_does_not_rob_the_other(piece, kinds):
    rate, parts = piece.sample_rate, {name: piece.parts[name] for name in ("low", "high")}
    model = rtsep.learn(
        {name: part[: 9 * rate] for name, part in parts.items()}, rate, kinds=dict(zip(parts, kinds, strict=True))
    )
    played, separator = [part[9 * rate : 13 * rate] for part in parts.values()], rtsep.Separator(rate, model=model)
    stems = np.concatenate([separator.process(sum(played)), separator.flush()])[separator.latency :].T
    assert min(map(si_sdr, played, stems)) > 10


def test_notes_that_a_soundcheck_missed_are_borrowed_and_kept_once_played(piece):
    rate, flute = piece.sample_rate, piece.parts["high"]
    with pytest.warns(rtsep.RtsepWarning, match="short"):
        model = rtsep.learn({"flute": flute[rate : 3 * rate], "bass": piece.parts["bass"]}, rate)
    own = next(iter(model))
    separator = rtsep.Separator(rate, model=model)
    stream = separator._engine.stream
    borrowed = stream.strips.notes[slice(*stream.factorizer.dictionary.template_span[0])][len(own.notes) :]
    assert borrowed.min() < own.notes.min() - 6
    assert len(next(iter(separator.model())).notes) == len(own.notes)
    separator.process((flute + piece.parts["bass"])[7 * rate :])
    grown = next(iter(separator.model())).notes[len(own.notes) :]
    assert 72 in grown  # the last note, C5
    assert len(grown) < len(borrowed) / 2
