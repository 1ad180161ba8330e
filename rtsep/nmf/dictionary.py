"""The stream's NMF2D model: templates W, and the atoms made of each template at each of its pitch shifts.

An atom is one row of τ × bands values that adds up to 1, so its activation is its share of V.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Floats, Ints
from rtsep.dsp.bands import BANDS, CENTRES, PER_OCTAVE, WIDTHS, between_centres
from rtsep.jit.compiler import kernel
from rtsep.jit.packing import Packed, packed_zeros, store_packed, unpacked
from rtsep.jit.simd import LANES, aligned, aligned_zeros, load

MAX_SHIFT = 12  # bands, either way
_FLOOR = np.float32(1e-9)  # keeps every product of an atom clear of denormals


class Dictionary(NamedTuple):
    W: Floats  # (templates, τ, bands)
    packed_atoms: Packed  # (atoms, τ, bands): at half the size, the active ones stay in the second-level cache
    M: Floats  # like atoms: Tygel's spectral adaptation, 4.6; empty when that is off
    eq: Floats  # (sources, bands): a gain that is applied after the shift, as a microphone's is
    first_atom: Ints  # (templates + 1,): a template's atoms are consecutive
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


def make_dictionary(
    templates: Sequence[Floats], reaches: Sequence[int | Ints], bands: int, *, spectral_adaptation: bool = False
) -> Dictionary:
    """Shift templates by up to their reach, given by source or one by one, and keep the lowest `bands` bands."""
    W = aligned(np.concatenate(templates))
    owners = np.repeat(np.arange(len(templates)), [len(each) for each in templates])
    limits = np.concatenate([np.broadcast_to(reach, len(each)) for each, reach in zip(templates, reaches, strict=True)])
    shifts = [np.arange(-limit, limit + 1) + MAX_SHIFT for limit in limits]
    counts = [len(each) for each in shifts]
    shape = (sum(counts), *W.shape[1:])
    shift_from, shift_weights = _shift_tables(bands)
    dictionary = Dictionary(
        W=W,
        packed_atoms=packed_zeros(*shape),
        M=aligned(np.ones(shape if spectral_adaptation else (0, *shape[1:]), np.float32)),
        eq=aligned(np.ones((len(templates), BANDS))),
        first_atom=np.cumsum([0, *counts], dtype=np.int64),
        source=np.repeat(owners, counts).astype(np.int64),
        shift=np.concatenate(shifts).astype(np.int64),
        shift_from=shift_from,
        shift_weights=shift_weights,
        scratch=aligned_zeros(*W.shape[1:]),
    )
    for template in range(len(W)):
        build_atoms(dictionary, template)
    return dictionary


def equalised_templates(dictionary: Dictionary) -> Floats:
    """W as it now sounds, each template adding up to 1."""
    W = dictionary.W * dictionary.eq[dictionary.source[dictionary.first_atom[:-1]], None]
    return W / W.sum(axis=(1, 2), keepdims=True)


def _shift_tables(bands: int) -> tuple[NDArray[np.uint32], Floats]:
    steps = np.arange(-MAX_SHIFT, MAX_SHIFT + 1)[:, None]
    below, rise = between_centres(CENTRES * 2 ** (-steps / PER_OCTAVE))
    # A partial's magnitude grows with the root of its band's width.
    weights = [(1 - rise) * np.sqrt(WIDTHS / WIDTHS[below]), rise * np.sqrt(WIDTHS / WIDTHS[below + 1])]
    return below, aligned(np.stack(weights, axis=1).round(6) * (np.arange(BANDS) < bands))


@kernel
def build_atoms(dictionary: Dictionary, template: int) -> None:
    """Shift one template to each of its pitches (Schmidt and Mørup's NMF2D; Tygel 3.29)."""
    W, eq = dictionary.W[template], dictionary.eq[dictionary.source[dictionary.first_atom[template]]]
    for index in range(dictionary.first_atom[template], dictionary.first_atom[template + 1]):
        atom, shift = dictionary.scratch, dictionary.shift[index]
        origin, weights = dictionary.shift_from[shift], dictionary.shift_weights[shift]
        for frame in range(len(W)):
            row, shifted = W[frame], atom[frame]
            for band in range(BANDS):
                below = origin[band]
                between = weights[0, band] * row[below] + weights[1, band] * row[below + np.uint32(1)]
                shifted[band] = eq[band] * between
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
