"""Taking out of a stream what it has adapted."""

from dataclasses import replace

import numpy as np

from rtsep.engine.nmf.dictionary import END, FIRST, build_atoms, equalised_templates
from rtsep.engine.sources.library import stored_source
from rtsep.engine.sources.source import MAX_TEMPLATES, Source
from rtsep.engine.stream.cast import CURSOR, WHOLE
from rtsep.engine.stream.state import Stream

_OWN_AFTER_SECONDS = 0.3


def adapted_source(stream: Stream, strip: int, row: int, name: str) -> Source:
    """A row of the library, as the strip has played it. A borrowed template that was played enough is now its own."""
    source, factorizer, places = stored_source(stream.library, row, name), stream.factorizer, stream.space.places
    slot = _slots(stream).get((strip, row, stream.library.profiles[row]["edition"]))
    if slot is None:
        return source
    span = slice(*factorizer.dictionary.template_span[slot])
    is_kept = factorizer.adaptation.heard_seconds[span] > _OWN_AFTER_SECONDS
    is_kept[: len(source.notes)] = True
    kept = np.flatnonzero(is_kept)[:MAX_TEMPLATES]
    has_moved = stream.cast.playing[strip] == row and places.steps[strip] > 0
    return replace(
        source,
        templates=equalised_templates(factorizer.dictionary, slot)[kept],
        notes=stream.cast.notes[span][kept],
        place=places.now[strip].astype(np.float32) if has_moved else source.place,
    )


def carry_over(old: Stream, new: Stream) -> None:
    """Give a new stream the templates that another, with the same library, has adapted."""
    before, after, old_slots = old.factorizer.dictionary, new.factorizer.dictionary, _slots(old)
    for held, slot in _slots(new).items():
        if held not in old_slots:
            continue
        old_span, span = slice(*before.template_span[old_slots[held]]), slice(*after.template_span[slot])
        old_atoms, atoms = (
            slice(ends[0, FIRST], ends[-1, END]) for ends in (before.atom_span[old_span], after.atom_span[span])
        )
        after.W[span], after.M[atoms], after.eq[slot] = (
            before.W[old_span],
            before.M[old_atoms],
            before.eq[old_slots[held]],
        )
        new.factorizer.adaptation.heard_seconds[span] = old.factorizer.adaptation.heard_seconds[old_span]
        for template in range(span.start, span.stop):
            build_atoms(after, template)


def _slots(stream: Stream) -> dict[tuple[int, ...], int]:
    """The slots that are whole, by their strip, row and edition."""
    return {tuple(held[:CURSOR]): slot for slot, held in enumerate(stream.cast.slots.tolist()) if held[CURSOR] == WHOLE}
