"""From sources to the atoms that are factorized: each template at each of its pitch shifts."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Doubles
from rtsep.dsp.bands import PER_SEMITONE
from rtsep.nmf.dictionary import MAX_SHIFT, Dictionary, make_dictionary
from rtsep.sources.source import FACTORY_REACH, Source


def is_borrowed(source: Source) -> NDArray[np.bool_]:
    """For each template."""
    return np.arange(len(source.templates)) >= len(source.templates) - source.borrowed


def source_dictionary(sources: Sequence[Source], bands: int, *, spectral_adaptation: bool = False) -> Dictionary:
    """Templates that have no pitch are not shifted."""
    reaches = [np.where(is_borrowed(source), FACTORY_REACH, source.reach) * (source.notes > 0) for source in sources]
    templates = [source.templates for source in sources]
    return make_dictionary(templates, reaches, bands, spectral_adaptation=spectral_adaptation)


def atom_notes(sources: Sequence[Source], dictionary: Dictionary) -> Doubles:
    """Each atom's MIDI note, or 0."""
    notes = np.repeat(np.concatenate([source.notes for source in sources]), np.diff(dictionary.first_atom))
    return notes + (dictionary.shift - MAX_SHIFT) / PER_SEMITONE
