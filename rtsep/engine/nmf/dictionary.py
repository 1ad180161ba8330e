"""The stream's NMF2D model: templates W, and the atoms made of each template at each of its pitch shifts.

An atom is one row of τ × bands values that adds up to 1, so its activation is its share of V. Templates lie in slots
of a fixed size. A source plays from one slot while its successor is built in another.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import intp
from numpy.typing import NDArray

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import BANDS, CENTRES, FRAME_LAGS, LINEAR_BANDS, PER_OCTAVE, WIDTHS, between_centres
from rtsep.engine.jit.compiler import inlined, kernel
from rtsep.engine.jit.memory import copy, fill
from rtsep.engine.jit.packing import Packed, packed_zeros, store_packed, unpacked
from rtsep.engine.jit.roster import Roster, full_roster
from rtsep.engine.jit.simd import LANES, aligned, aligned_zeros, load, store

MAX_SHIFT = 12  # bands, either way
FIRST, END = range(2)  # the columns of a span
_EVEN_FROM = LINEAR_BANDS + MAX_SHIFT  # above this band, a shift is a whole number of bands
_FLOOR = np.float32(1e-9)  # keeps every product of an atom clear of denormals


class Dictionary(NamedTuple):
    roster: Roster  # of the sources
    slot_of: Ints  # (sources,)
    template_span: Ints  # (slots, 2)
    eq: Floats  # (slots, bands): a gain that is applied after the shift, as a microphone's is
    W: Floats  # (templates, τ, bands)
    slot: Ints  # (templates,)
    atom_span: Ints  # (templates, 2)
    packed_atoms: Packed  # (atoms, τ, bands): at half the size, the active ones stay in the second-level cache
    M: Floats  # like atoms: Tygel's spectral adaptation, 4.6; empty when that is off
    source: Ints  # (atoms,)
    shift: Ints  # (atoms,): a row of the two tables below
    # Shifting reads two neighbouring bands, since the lowest bands are not evenly spaced in pitch.
    shift_from: NDArray[np.uint32]  # (shifts, bands)
    shift_weights: Floats  # (shifts, 2, bands)
    scratch: Floats  # (τ, bands)

    @property
    def atoms(self) -> Floats:
        """A copy, for Python."""
        return unpacked(self.packed_atoms)


def empty_dictionary(
    roster: Roster, templates: Sequence[int], atoms: Sequence[int], bands: int, *, spectral_adaptation: bool = False
) -> Dictionary:
    """Slots with room for so many templates and atoms, which keep the lowest `bands` bands."""
    slots, shape = np.arange(len(templates), dtype=np.int64), (len(FRAME_LAGS), BANDS)
    first_templates, first_atoms = (np.cumsum([0, *sizes[:-1]], dtype=np.int64) for sizes in (templates, atoms))
    shift_from, shift_weights = _shift_tables(bands)
    return Dictionary(
        roster=roster,
        slot_of=np.arange(len(roster) - 1, dtype=np.int64),
        template_span=np.stack([first_templates] * 2, axis=1),
        eq=aligned(np.ones((len(slots), BANDS))),
        W=aligned_zeros(sum(templates), *shape),
        slot=np.repeat(slots, templates),
        atom_span=np.stack([np.repeat(first_atoms, templates)] * 2, axis=1),
        packed_atoms=packed_zeros(sum(atoms), *shape),
        M=aligned(np.ones((sum(atoms) * spectral_adaptation, *shape), np.float32)),
        source=np.repeat(slots, atoms),
        shift=np.full(sum(atoms), MAX_SHIFT, np.int64),
        shift_from=shift_from,
        shift_weights=shift_weights,
        scratch=aligned_zeros(*shape),
    )


def make_dictionary(
    templates: Sequence[Floats], max_shifts: Sequence[int | Ints], bands: int, *, spectral_adaptation: bool = False
) -> Dictionary:
    """One full slot for each source. Templates are shifted by up to a limit, given by source or one by one."""
    limits = [np.broadcast_to(max_shift, len(each)) for each, max_shift in zip(templates, max_shifts, strict=True)]
    sizes = [len(each) for each in limits], [int(np.sum(2 * each + 1)) for each in limits]
    dictionary = empty_dictionary(full_roster(len(limits)), *sizes, bands, spectral_adaptation=spectral_adaptation)
    for source, (spectra, own_limits) in enumerate(zip(templates, limits, strict=True)):
        for spectrum, limit in zip(aligned(spectra), own_limits, strict=True):
            add_template(dictionary, source, source, spectrum, int(limit))
    return dictionary


def equalised_templates(dictionary: Dictionary, slot: int) -> Floats:
    """A slot's W as it now sounds, each template adding up to 1."""
    W = dictionary.W[slice(*dictionary.template_span[slot])] * dictionary.eq[slot]
    return W / W.sum(axis=(1, 2), keepdims=True)


def _shift_tables(bands: int) -> tuple[NDArray[np.uint32], Floats]:
    steps = np.arange(-MAX_SHIFT, MAX_SHIFT + 1)[:, None]
    below, rise = between_centres(CENTRES * 2 ** (-steps / PER_OCTAVE) * (1 + 1e-12))
    # A partial's magnitude grows with the root of its band's width.
    weights = [(1 - rise) * np.sqrt(WIDTHS / WIDTHS[below]), rise * np.sqrt(WIDTHS / WIDTHS[below + 1])]
    return below, aligned(np.stack(weights, axis=1).round(6) * (np.arange(BANDS) < bands))


@inlined
def templates_in(dictionary: Dictionary, slot: int) -> range:
    return range(dictionary.template_span[slot, FIRST], dictionary.template_span[slot, END])


@inlined
def atoms_of(dictionary: Dictionary, template: int) -> range:
    return range(dictionary.atom_span[template, FIRST], dictionary.atom_span[template, END])


@kernel
def add_template(dictionary: Dictionary, slot: int, source: int, spectrum: Floats, max_shift: int) -> int:
    """Put one more template in a slot that has room for it, make its atoms, and return its index."""
    template: int = dictionary.template_span[slot, END]
    dictionary.template_span[slot, END] += 1
    is_first = template == dictionary.template_span[slot, FIRST]
    first = dictionary.atom_span[template, FIRST] if is_first else dictionary.atom_span[template - 1, END]
    dictionary.atom_span[template, FIRST], dictionary.atom_span[template, END] = first, first + 2 * max_shift + 1
    for atom in range(first, first + 2 * max_shift + 1):
        dictionary.source[atom], dictionary.shift[atom] = source, MAX_SHIFT - max_shift + atom - first
        if len(dictionary.M):
            fill(dictionary.M[atom], np.float32(1))
    copy(spectrum, dictionary.W[template])
    build_atoms(dictionary, template)
    return template


@kernel
def build_atoms(dictionary: Dictionary, template: int) -> None:
    """Shift one template to each of its pitches (Schmidt and Mørup's NMF2D; Tygel 3.29)."""
    W, eq = dictionary.W[template], dictionary.eq[dictionary.slot[template]]
    for index in atoms_of(dictionary, template):
        atom, shift = dictionary.scratch, dictionary.shift[index]
        origin, weights = dictionary.shift_from[shift], dictionary.shift_weights[shift]
        for frame in range(len(W)):
            row, shifted = W[frame], atom[frame]
            for first in range(0, BANDS, LANES):
                if origin[first + LANES - 1] == origin[first] + LANES - 1 and first >= _EVEN_FROM:
                    below = intp(origin[first])
                    both = load(weights, first) * load(row, below) + load(weights, BANDS + first) * load(row, below + 1)
                    store(shifted, first, load(eq, first) * both)
                    continue
                for band in range(first, first + LANES):
                    lower, upper = row[origin[band]], row[origin[band] + np.uint32(1)]
                    shifted[band] = eq[band] * (weights[0, band] * lower + weights[1, band] * upper)
            if len(dictionary.M):
                for band in range(BANDS):
                    shifted[band] *= dictionary.M[index, frame, band]
        normalise(atom)
        for at in range(0, atom.size, LANES):
            store_packed(dictionary.packed_atoms, index * atom.size + at, load(atom, at))


@kernel
def normalise(spectra: Floats) -> None:
    """Scale (τ, bands) values to add up to 1, with none under the floor."""
    total = _FLOOR
    for frame in range(len(spectra)):
        for band in range(BANDS):
            total += spectra[frame, band]
    scale = np.float32(1) / total
    for frame in range(len(spectra)):
        for band in range(BANDS):
            spectra[frame, band] = spectra[frame, band] * scale + _FLOOR
