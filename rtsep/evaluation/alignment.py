"""Bringing references and estimates to one shape, and saying so whenever that changes what is scored."""

import warnings

import numpy as np

from rtsep.arrays import Doubles
from rtsep.errors import RtsepWarning
from rtsep.evaluation.signals import energy

_DELAY_SEARCH_SECONDS = 20


def to_one_shape(sets: list[dict[str, Doubles]], frames: int, sample_rate: float) -> list[dict[str, Doubles]]:
    """Cut or pad (frames, channels) signals to `frames`, and mix them down if their channel counts differ."""
    signals = [signal for named in sets for signal in named.values()]
    lengths = {len(signal) for signal in signals}
    if len(lengths) > 1:
        _advise(
            f"The signals are {min(lengths)} to {max(lengths)} samples long. Scored the first {frames} "
            f"({frames / sample_rate:.2f} s), with silence after any that ends sooner."
        )
    counts = sorted({signal.shape[1] for signal in signals})
    if len(counts) > 1:
        _advise(f"The signals have {' or '.join(map(str, counts))} channels. Scored their mono mixdowns.")

    def fitted(signal: Doubles) -> Doubles:
        signal = signal[:frames].mean(axis=1, keepdims=True) if len(counts) > 1 else signal[:frames]
        return signal if len(signal) == frames else np.pad(signal, ((0, frames - len(signal)), (0, 0)))

    return [{name: fitted(signal) for name, signal in named.items()} for named in sets]


def check_delay(mixture: Doubles, sum_of_estimates: Doubles, sample_rate: float) -> None:
    """Warn if the estimates are a shifted copy of the mixture, as when a separator's latency was left in."""
    frames = round(_DELAY_SEARCH_SECONDS * sample_rate)
    true, estimated = mixture[:frames].sum(axis=1), sum_of_estimates[:frames].sum(axis=1)
    size = 1 << (2 * len(true)).bit_length()
    correlation = np.fft.irfft(np.fft.rfft(true, size).conj() * np.fft.rfft(estimated, size), size)
    peak = int(np.argmax(correlation))
    whole = np.sqrt(energy(true) * energy(estimated))
    # The shift must explain most of the signal, and leave far less unexplained than no shift does.
    if peak and correlation[peak] > 0.8 * whole and whole - correlation[peak] < 0.25 * (whole - abs(correlation[0])):
        lag, way = (peak, "late") if peak < size // 2 else (size - peak, "early")
        _advise(f"The estimates are {lag} samples {way}, which lowers every score. Line them up with the references.")


def _advise(message: str) -> None:
    warnings.warn(message, RtsepWarning, stacklevel=4)
