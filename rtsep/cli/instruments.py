"""`rtsep instruments`: list the names that `--sources` takes without a model."""

from typing import TYPE_CHECKING

from rtsep.io import console

if TYPE_CHECKING:
    from rtsep.engine.sources.source import Source


def instruments() -> None:
    """List the factory instruments and the roles, which --sources takes by name.

    A melodic instrument plays one note at a time. Notes outside its usual range are less likely, but possible.
    C4 is middle C. A role stands for whichever instruments fill it.

    \b
    Examples:
      rtsep instruments
      rtsep separate trio.wav -o stems --sources flute,cello,rest
    """
    from rtsep.engine.sources.factory import instrument, instrument_names
    from rtsep.engine.sources.roles import ROLES
    from rtsep.engine.sources.selection import ACCOMPANIMENT_NAMES

    factory = [(name, instrument(name)) for name in instrument_names()]
    console.table(("Instrument", "Kind", "Usual range"), [(name, each.kind, _range(each)) for name, each in factory])
    console.say()
    roles = [(name, _first_sentence(make.__doc__)) for name, make in ROLES.items()]
    roles += [("speech", "The same as vocals")]
    roles += [(name, "Everything but the vocals") for name in ACCOMPANIMENT_NAMES]
    console.table(("Role", "Stands for"), roles)


def _range(source: "Source") -> str:
    from rtsep.engine.pitch.names import note_name

    return "no pitch" if source.percussive else f"{note_name(source.low_note)} to {note_name(source.high_note)}"


def _first_sentence(docstring: str | None) -> str:
    return (docstring or "").partition(".")[0]
