"""From sources to the atoms that a whole-file run factorizes: each template at each of its pitch shifts."""

from collections.abc import Sequence

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp.bands import PER_SEMITONE
from rtsep.engine.nmf.dictionary import MAX_SHIFT, Dictionary, make_dictionary
from rtsep.engine.sources.source import Source


def source_dictionary(sources: Sequence[Source], bands: int, *, spectral_adaptation: bool = False) -> Dictionary:
    """Templates that have no pitch are not shifted."""
    max_shifts = [source.max_shift * (source.notes > 0) for source in sources]
    templates = [source.templates for source in sources]
    return make_dictionary(templates, max_shifts, bands, spectral_adaptation=spectral_adaptation)


def atom_notes(notes: Floats, dictionary: Dictionary) -> Doubles:
    """Each atom's MIDI note, from each template's. It is near 0 for one that has no pitch."""
    by_atom = np.zeros(len(dictionary.shift))
    for note, (first, end) in zip(notes, dictionary.atom_span, strict=True):
        by_atom[first:end] = note
    return by_atom + (dictionary.shift - MAX_SHIFT) / PER_SEMITONE
