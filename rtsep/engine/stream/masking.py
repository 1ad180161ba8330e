"""From each source's part of the model to its mask at every FFT bin."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.bands import BANDS, to_bins
from rtsep.engine.dsp.framing import Framer
from rtsep.engine.dsp.masks import MASKS, fill_masks
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import Roster, empty_roster, members
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.networks.refiner.network import Refiner
from rtsep.engine.sources.profile import Profiles, is_line
from rtsep.engine.stream.strips import Strips

f32 = np.float32

# Unrefined masks are softer where the model is less sure. Both were chosen on the benchmark.
_LEARNED_EXPONENT, _FACTORY_EXPONENT = 1.6, 1.1
_REFINED_EXPONENT = 1.0
# The model's own mask in the refined one. The two err differently, most of all on music unlike the training's. Chosen
# on the validation pieces and the benchmark.
_LEARNED_OWN_SHARE, _FACTORY_OWN_SHARE = 0.35, 0.15
_LINES_OWN_SHARE = 0.8  # among lines with no soundcheck, the refiner is the worse of the two


class Masking(NamedTuple):
    roster: Roster  # the strips that share the input
    kind: int
    exponent: float  # 0 leaves it to `learned`
    threshold: float
    learned: Doubles  # (1,): the share of the sources that are
    own_share: Floats  # (1,)
    spectra: Floats  # (sources, bands): each one's part of Λ
    mixture: Floats  # (bands,): V, on the same scale
    refined: Floats  # the spectra, as the refiner shares them out; with no refiner, the same array
    excess: Floats  # (sources, bands): each one's magnitude, less the masked mixture's, against the mixture's
    weights: Floats  # (sources,): how much of what is in doubt each one claims; the faders move them
    by_band: Floats  # (sources, bands)
    by_bin: Floats  # (sources, bins)
    gains: Floats  # (sources, bins): from the mixture's magnitude to each source's
    scratch: Floats  # (2, bands)


def make_masking(settings: Settings, strips: int, bins: int) -> Masking:
    spectra = aligned_zeros(strips, BANDS)
    return Masking(
        roster=empty_roster(strips),
        kind=MASKS.index(settings.mask),
        exponent=float(settings.mask_exponent or _REFINED_EXPONENT * settings.refine),
        threshold=float(settings.mask_threshold),
        learned=np.zeros(1),
        own_share=aligned_zeros(1),
        spectra=spectra,
        mixture=aligned_zeros(BANDS),
        refined=aligned_zeros(strips, BANDS) if settings.refine else spectra,
        excess=aligned_zeros(strips, BANDS),
        weights=aligned(np.ones(strips)),
        by_band=aligned_zeros(strips, BANDS),
        by_bin=aligned_zeros(strips, bins),
        gains=aligned_zeros(strips, bins),
        scratch=aligned_zeros(2, BANDS),
    )


@inner
def suit_masking(masking: Masking, profiles: Profiles, strips: Strips) -> None:
    learned = lines = 0
    for strip in members(strips.roster):
        profile = profiles[strips.playing[strip]]
        learned += profile.learned
        lines += is_line(profile) and not profiles[strips.chosen[strip]].learned
    masking.learned[0] = learned / max(strips.roster[0], 1)
    usual = _FACTORY_OWN_SHARE + masking.learned[0] * (_LEARNED_OWN_SHARE - _FACTORY_OWN_SHARE)
    masking.own_share[0] = _LINES_OWN_SHARE if lines == strips.roster[0] else usual


@inner
def share_again(masking: Masking, refiner: Refiner) -> None:
    """Share Λ out by the refiner's masks, with a little of the model's own."""
    spectra, known = masking.spectra, refiner.masks.shape[1]  # the higher bands follow its last
    total, sharpened, own_share = masking.scratch[0], masking.scratch[1], masking.own_share[0]
    zero(masking.scratch)
    for source in members(masking.roster):
        for band in range(BANDS):
            part = spectra[source, band] + f32(1e-20)
            masking.refined[source, band] = own = part * np.sqrt(part)
            total[band] += spectra[source, band]
            sharpened[band] += own
    for source in members(masking.roster):
        for band in range(BANDS):
            own, refined = masking.refined[source, band] / sharpened[band], refiner.masks[source, min(band, known - 1)]
            masking.refined[source, band] = total[band] * (refined + own_share * (own - refined))
            masking.excess[source, band] = max(refiner.excess[source, min(band, known - 1)], f32(0))


@inner
def make_masks(masking: Masking, sounding: Ints, focus: float, framer: Framer, levels: Floats) -> None:
    """A focus of 1 doubles the exponent, and -1 halves it. `levels` gets each source's RMS."""
    usual = masking.exponent or _FACTORY_EXPONENT + masking.learned[0] * (_LEARNED_EXPONENT - _FACTORY_EXPONENT)
    sources, masks, scratch = members(masking.roster), masking.by_band, masking.scratch[0]
    zero(masks)
    zero(levels)
    for source in sounding if len(sounding) > len(sources) else sounding[:0]:  # one that has left is now silent
        zero(masking.by_bin[source])
        zero(masking.gains[source])
    exponent, shared = usual * 2.0**focus, f32(len(sources) > 1)
    fill_masks(
        sources, masking.refined, masking.mixture, masking.kind, exponent, masking.threshold, 0.0, masks, scratch
    )
    _weigh(sources, masks, masking.weights, scratch, masking.scratch[1])
    for source in sources:
        mask, energy = masking.by_bin[source], f32(0)
        to_bins(framer.bands, masking.by_band[source], mask)
        for band in range(BANDS):
            scratch[band] = masking.by_band[source, band] + shared * masking.excess[source, band]
        to_bins(framer.bands, scratch, masking.gains[source])
        for k in range(len(mask)):
            energy += mask[k] * mask[k] * framer.power[k]
        levels[source] = np.sqrt(energy * framer.to_mean_square)


@inner
def _weigh(sources: Ints, masks: Floats, weights: Floats, before: Floats, after: Floats) -> None:
    """m ← m (1 + (weight - 1) m), scaled back to the masks' sum in each band.

    A source gains little where it is hardly present, since that would only take from the others.
    """
    heaviest = f32(1)
    for source in sources:
        heaviest = max(heaviest, weights[source])
    if heaviest == 1:
        return
    for band in range(BANDS):
        before[band], after[band] = 0, f32(1e-20)
    for source in sources:
        for band in range(BANDS):
            mask = masks[source, band]
            before[band] += mask
            masks[source, band] = mask * (f32(1) + (weights[source] - f32(1)) * min(mask, f32(1)))
            after[band] += masks[source, band]
    for source in sources:
        for band in range(BANDS):
            masks[source, band] *= before[band] / after[band]
