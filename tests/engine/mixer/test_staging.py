import itertools

import numpy as np
import pytest

from rtsep.engine.mixer.staging import stage_names, stage_sources
from rtsep.engine.pitch.texture import BEAT, CHORDS, LINES, SCENES, SOLO, SUNG
from rtsep.engine.sources.factory import instrument_names
from rtsep.engine.sources.selection import select_sources


def places(sources, scene):
    """L, R or C for each source's seat, with ~ if it spreads."""
    staging = stage_sources(select_sources(tuple(sources.split(",")) if isinstance(sources, str) else sources, None))
    each = zip(np.sign(staging.seats[scene].round(6)).astype(int), staging.spreads[scene], strict=True)
    return " ".join("CRL"[side] + "~" * bool(spread) for side, spread in each)


@pytest.mark.parametrize(
    ("sources", "scene", "expected"),
    [
        ("bass,drums,vocals,other", BEAT, "C C~ C C~"),
        ("bass,drums,vocals,other", SOLO, "C C~ C C~"),
        ("vocals,guitar,piano", CHORDS, "C R~ L~"),
        ("violin,piano", CHORDS, "C C~"),
        ("cello,violin", LINES, "R L"),
        ("violin,violin,viola,cello", LINES, "L R R R"),
        ("double_bass,violin", LINES, "R L"),
        ("flute,bass", SOLO, "L R"),
        ("double_bass,violin,viola", LINES, "C L R"),
        ("vocals,double_bass", SUNG, "C C~"),
        ("vocals,vocals,bass", SUNG, "L R C"),
        ("vocals,rest", SUNG, "C C~"),
        ("drums,rest", BEAT, "C~ C"),  # the singer is somewhere in the rest
        (None, BEAT, "C C~ C~ C"),
        (None, CHORDS, "C C C~ C"),
        (None, LINES, "R C R L"),
        (None, SOLO, "C C C C"),
        (2, LINES, "R L"),
        (2, SUNG, "C~ C"),
        (4, BEAT, "C C~ C~ C"),
    ],
)
def test_sources_are_placed_by_what_they_are(sources, scene, expected):
    assert places(sources, scene) == expected


def test_no_two_named_instruments_are_both_left_in_the_centre():
    for pair in itertools.combinations_with_replacement(instrument_names(), 2):
        staging = stage_sources(select_sources(pair, None))
        assert all(staging.seats[scene].any() or staging.spreads[scene].any() for scene in SCENES), pair


def test_a_bass_and_a_line_that_have_only_names_get_two_seats():
    assert np.sign(stage_names(["double_bass", "violin"]).seats[0]).tolist() == [1, -1]


def test_stems_that_have_only_names_sit_in_a_row_around_the_voice_and_the_noise():
    seats = stage_names(["source_1", "Lead Vox", "residual", "source_2"]).seats[0]
    assert np.sign(seats).tolist() == [1, 0, 0, -1]
