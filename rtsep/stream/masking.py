"""From each source's part of the model to its mask at every FFT bin."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.config.settings import Settings
from rtsep.dsp.bands import BANDS, to_bins
from rtsep.dsp.framing import Framer
from rtsep.dsp.masks import MASKS, fill_masks
from rtsep.jit.compiler import inner
from rtsep.jit.simd import aligned, aligned_zeros
from rtsep.refiner.network import Refiner
from rtsep.sources.source import Source

f32 = np.float32

# Unrefined masks are softer where the model is less sure. Both were chosen on the benchmark.
_LEARNED_EXPONENT, _FACTORY_EXPONENT = 1.6, 1.1
_REFINED_EXPONENT = 1.0
# The network and the model err differently, most of all on music unlike the training's. Chosen on the validation
# pieces and the benchmark.
_LEARNED_OWN_SHARE, _FACTORY_OWN_SHARE = 0.35, 0.15


class Masking(NamedTuple):
    kind: int
    exponent: float
    threshold: float
    own_share: float  # of the model's own mask in the refined one
    spectra: Floats  # (sources, bands): each one's part of Λ
    mixture: Floats  # (bands,): V, on the same scale
    refined: Floats  # the spectra, as the refiner shares them out; with no refiner, the same array
    believed: Floats  # one of those two: what W learns from
    weights: Floats  # (sources,): how much of what is in doubt each one claims; the faders move them
    by_band: Floats  # (sources, bands)
    by_bin: Floats  # (sources, bins)
    gains: Floats  # (sources, bins): from the mixture's magnitude to each source's
    scratch: Floats  # (3, bands)


def make_masking(settings: Settings, sources: Sequence[Source], bins: int) -> Masking:
    unrefined = np.mean([_LEARNED_EXPONENT if source.learned else _FACTORY_EXPONENT for source in sources])
    spectra = aligned_zeros(len(sources), BANDS)
    refined = aligned_zeros(len(sources), BANDS) if settings.refine else spectra
    # Factory templates that learn from the refiner drift after its mistakes. A soundcheck's are close enough to gain,
    # except among single lines, where one wrong note would teach a player the neighbour's sound.
    has_feedback = all(source.learned for source in sources) and not all(source.monophonic for source in sources)
    return Masking(
        kind=MASKS.index(settings.mask),
        exponent=float(settings.mask_exponent or (_REFINED_EXPONENT if settings.refine else unrefined)),
        threshold=float(settings.mask_threshold),
        own_share=float(np.mean([_LEARNED_OWN_SHARE if source.learned else _FACTORY_OWN_SHARE for source in sources])),
        spectra=spectra,
        mixture=aligned_zeros(BANDS),
        refined=refined,
        believed=refined if has_feedback else spectra,
        weights=aligned(np.ones(len(sources))),
        by_band=aligned_zeros(len(sources), BANDS),
        by_bin=aligned(np.full((len(sources), bins), 1 / len(sources))),
        gains=aligned(np.full((len(sources), bins), 1 / len(sources))),
        scratch=aligned_zeros(3, BANDS),
    )


@inner
def share_again(masking: Masking, refiner: Refiner, odds: Floats) -> None:
    """Share Λ out by the refiner's masks, with a little of the model's own, times each source's `odds`."""
    spectra, known = masking.spectra, refiner.masks.shape[1]  # the higher bands follow its last
    total, sharpened, shared = masking.scratch[0], masking.scratch[1], masking.scratch[2]
    for band in range(BANDS):
        total[band], sharpened[band], shared[band] = 0, 0, 0
    for source in range(len(spectra)):
        for band in range(BANDS):
            part = spectra[source, band] + f32(1e-20)
            masking.refined[source, band] = own = part * np.sqrt(part)
            total[band] += spectra[source, band]
            sharpened[band] += own
    for source in range(len(spectra)):
        for band in range(BANDS):
            own, refined = masking.refined[source, band] / sharpened[band], refiner.masks[source, min(band, known - 1)]
            masking.refined[source, band] = share = odds[source] * (refined + f32(masking.own_share) * (own - refined))
            shared[band] += share
    for source in range(len(spectra)):
        for band in range(BANDS):
            masking.refined[source, band] *= total[band] / shared[band]


@inner
def make_masks(masking: Masking, excess: Floats, focus: float, framer: Framer, levels: Floats) -> None:
    """A focus of 1 doubles the exponent, and -1 halves it. `levels` gets each source's RMS."""
    exponent, scratch, known = masking.exponent * 2.0**focus, masking.scratch[0], excess.shape[1]
    fill_masks(
        masking.refined, masking.mixture, masking.kind, exponent, masking.threshold, 0.0, masking.by_band, scratch
    )
    _weigh(masking.by_band, masking.weights, scratch, masking.scratch[1])
    for source in range(len(levels)):
        mask, energy = masking.by_bin[source], f32(0)
        to_bins(framer.bands, masking.by_band[source], mask)
        for band in range(BANDS):
            scratch[band] = masking.by_band[source, band] + max(excess[source, min(band, known - 1)], f32(0))
        to_bins(framer.bands, scratch, masking.gains[source])
        for k in range(len(mask)):
            energy += mask[k] * mask[k] * framer.power[k]
        levels[source] = np.sqrt(energy * framer.to_mean_square)


@inner
def _weigh(masks: Floats, weights: Floats, before: Floats, after: Floats) -> None:
    """m ← m (1 + (weight - 1) m), scaled back to the masks' sum in each band.

    A source gains little where it is hardly present, since that would only take from the others.
    """
    heaviest = f32(1)
    for weight in weights:
        heaviest = max(heaviest, weight)
    if heaviest == 1:
        return
    for band in range(BANDS):
        before[band], after[band] = 0, f32(1e-20)
    for source in range(len(masks)):
        for band in range(BANDS):
            mask = masks[source, band]
            before[band] += mask
            masks[source, band] = mask * (f32(1) + (weights[source] - f32(1)) * min(mask, f32(1)))
            after[band] += masks[source, band]
    for source in range(len(masks)):
        for band in range(BANDS):
            masks[source, band] *= before[band] / after[band]
