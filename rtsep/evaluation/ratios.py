"""Energy ratios that need no filter: SI-SDR, and Botka's ratios of masked sources."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtsep.arrays import Doubles
from rtsep.errors import RtsepError
from rtsep.evaluation.signals import as_pair, energy, ratio_db


def si_sdr(reference: ArrayLike, estimate: ArrayLike) -> float:
    """Scale-invariant signal-to-distortion ratio in dB (Le Roux et al. 2019), within ±100.

    Both signals have shape (frames,) or (frames, channels); all channels share one gain.

    >>> round(si_sdr([1.0, 0.0], [5.0, 0.5]))
    20
    """
    true, estimated = as_pair(reference, estimate)
    target = true * (np.vdot(true, estimated) / energy(true))
    return ratio_db(energy(target), energy(estimated - target))


def mask_ratios(
    spectrograms: ArrayLike, masks: ArrayLike, inverse: Callable[[NDArray[Any]], ArrayLike]
) -> tuple[Doubles, Doubles]:
    """Botka's SIR and SDR (2011, eq. 5.3 and 5.4) in dB, within ±100: two arrays with one value a source.

    A mask lets through some of its own source (the signal) and some of the others (the interference);
    what it takes from its own source is the distortion.

    spectrograms: the true sources' complex STFTs, with sources on the first axis.
    masks: one for each source, of the same shape.
    inverse: turns one source's STFT back into samples.
    """
    sources, gains = np.asarray(spectrograms), np.asarray(masks)
    if sources.ndim != 3 or sources.shape != gains.shape:
        raise RtsepError(
            f"The spectrograms have shape {sources.shape} and the masks {gains.shape}. "
            "Pass three axes of equal sizes, sources first."
        )
    if not (np.isfinite(sources).all() and np.isfinite(gains).all()):
        raise RtsepError("The spectrograms or masks have NaN or infinite values. Repair them first.")
    if not sources.any(axis=(1, 2)).all():
        raise RtsepError("A true source is silent, so its ratios mean nothing. Leave it out, with its mask.")

    def heard(spectrogram: NDArray[Any]) -> float:
        return energy(np.asarray(inverse(spectrogram), dtype=np.float64))

    mixture = sources.sum(axis=0)
    sir, sdr = np.empty((2, len(sources)))
    for index, (source, mask) in enumerate(zip(sources, gains, strict=True)):
        signal = heard(mask * source)
        sir[index] = ratio_db(signal, heard(mask * (mixture - source)))
        sdr[index] = ratio_db(signal, heard(source - mask * source))
    return sir, sdr
