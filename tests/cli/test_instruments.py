import re

import pytest

from rtsep.engine.pitch.names import note_name
from rtsep.engine.sources.selection import select_sources


@pytest.fixture
def tables(cli):
    """The instruments and the roles, each as {name: its other cells}."""
    printed = cli("instruments").succeeded().out.split("\n\n")
    rows = ([re.split(r"\s{2,}", line.strip()) for line in table.splitlines()[1:]] for table in printed)
    return [{name: cells for name, *cells in table} for table in rows]


def test_it_lists_exactly_the_names_that_sources_takes(tables):
    listed = [name for table in tables for name in table]
    with pytest.raises(ValueError, match="The sources are") as refusal:
        select_sources(("kazoo",), None)
    assert listed == str(refusal.value).rpartition("The sources are ")[2].rstrip(".").split(", ")


def test_an_instrument_has_its_kind_and_range(tables):
    instruments, _ = tables
    assert instruments["violin"] == ["melodic", "C4 to D6"]
    assert instruments["guitar"] == ["chordal", "E2 to E5"]
    assert instruments["drums"] == ["percussive", "no pitch"]


def test_every_role_is_explained(tables):
    _, roles = tables
    assert {"low", "high", "rest"} <= roles.keys()
    assert all(len(cells) == 1 for cells in roles.values())


@pytest.mark.parametrize(("note", "name"), [(60, "C4"), (59, "B3"), (68.7, "A4"), (22, "B♭0"), (0, "none")])
def test_notes_have_their_scientific_names(note, name):
    assert note_name(note) == name
