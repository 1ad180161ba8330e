"""The General MIDI program that sounds most like a source."""

from rtsep.engine.sources.factory import instrument_named
from rtsep.engine.sources.source import Source

# Counted from 0. What is not here is a piano, or on the drums' channel the standard kit.
_BY_INSTRUMENT = {
    **{"keys": 4, "organ": 16, "guitar": 25, "bass": 33, "vocals": 53},
    **{"violin": 40, "viola": 41, "cello": 42, "double_bass": 43},
    **{
        "trumpet": 56,
        "trombone": 57,
        "horn": 60,
        "saxophone": 65,
        "oboe": 68,
        "bassoon": 70,
        "clarinet": 71,
        "flute": 73,
    },
}
_BY_FAMILY: dict[tuple[str, ...], int] = {("bass",): _BY_INSTRUMENT["bass"], ("vocal",): _BY_INSTRUMENT["vocals"]}


def program_of(source: Source) -> int:
    """By its name, or else by its sound."""
    if source.percussive:
        return 0
    named = instrument_named(source.name)
    return _BY_INSTRUMENT.get(named.name, 0) if named else _BY_FAMILY.get(source.families, 0)
