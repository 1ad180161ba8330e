"""W and H, arranged by pitch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.bands import CENTRES, WIDTHS
from rtsep.engine.sources.pitch import estimate_notes
from rtsep.engine.sources.source import Source
from rtsep.plotting.spectrograms import regrouped

_PITCHED_SHARE = 0.3  # of a source's activations: with less, it is drawn as percussion


class Templates(NamedTuple):
    spectra: Floats  # (templates, frequencies): W, summed over its frames
    frequencies: Doubles
    notes: Floats | None = None  # MIDI notes, rising from 0 for those that have no pitch


class Activations(NamedTuple):
    strengths: Doubles  # (rows, columns): H, in the units of the spectrogram
    lowest_note: int | None = None  # the rows are semitones from here up; with None they are the templates
    unpitched: Doubles | None = None  # (columns,): what a source that has notes plays besides


def templates_of(source: Source) -> Templates:
    order = np.argsort(source.notes, kind="stable")
    return Templates(source.templates[order].sum(axis=1), CENTRES, source.notes[order] if source.notes.any() else None)


def known_activations(names: Sequence[str], H: Doubles, owners: Ints, notes: Doubles) -> dict[str, Activations]:
    """From each atom's row of H, its source and its note. A blind stream's source may have been a voice and drums."""
    has_pitch = notes > 12  # a shift moves the 0 of the others a little
    activations = {}
    for index, name in enumerate(names):
        pitched, unpitched = (owners == index) & has_pitch, H[(owners == index) & ~has_pitch]
        if pitched.any() and H[pitched].sum() >= _PITCHED_SHARE * H[owners == index].sum():
            rest = unpitched.sum(axis=0) if len(unpitched) else None
            activations[name] = _by_semitone(H[pitched], notes[pitched])._replace(unpitched=rest)
        else:
            activations[name] = Activations(unpitched)
    return activations


def blind_activations(H: Doubles, templates: Templates, semitones: Doubles) -> Activations:
    """From (templates, shifts, columns). Only templates that shift are taken to have a pitch."""
    strengths = H.reshape(-1, H.shape[2])
    if H.shape[1] == 1:
        return Activations(strengths)
    in_bands = regrouped(templates.spectra, templates.frequencies, np.r_[CENTRES - WIDTHS / 2, CENTRES[-1]])
    return _by_semitone(strengths, np.add.outer(estimate_notes(in_bands.astype(np.float32)), semitones).ravel())


def _by_semitone(H: Doubles, notes: Doubles) -> Activations:
    rows = np.rint(notes).astype(int)
    strengths = np.zeros((np.ptp(rows) + 1, H.shape[1]))
    np.add.at(strengths, rows - rows.min(), H)
    return Activations(strengths, int(rows.min()))
