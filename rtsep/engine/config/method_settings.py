"""The settings of the papers' methods. All but `phase_threshold` need a block or whole-file run."""

from collections.abc import Iterable
from dataclasses import dataclass

from rtsep.engine.config.declarations import choice, number, switch

WHOLE_SIGNAL_PHASES = ("griffin-lim", "misi")


@dataclass(frozen=True)
class MethodSettings:
    block_seconds: float = number(6.5, 0.1, 600, "s", "Length of a block when run is blocks.")
    block_overlap: float = number(0.5, 0, 0.9, "", "The share of a block that the next one covers too.")

    analysis: str = choice(
        "auto", ("auto", "stft", "log", "cqt", "common-fate"), "The spectrogram; auto suits the factorization."
    )
    window: str = choice(
        "hann", ("hann", "hamming", "modified-hann", "modified-hamming"), "The shape of the STFT's window."
    )
    padding: int = number(1, 1, 8, "", "The FFT is at least this many times as long as the window.", whole=True)
    bins_per_octave: int = number(24, 3, 96, "", "Bands of log and cqt, and shifts, in an octave.", whole=True)
    lowest_hz: float = number(40.0, 10, 10000, "Hz", "The lowest band of log and cqt.")
    highest_hz: float = number(20000.0, 100, 100000, "Hz", "The highest band of log and cqt, if the rate has room.")
    patch_bins: int = number(4, 2, 64, "bins", "Height of a common-fate patch; even.", whole=True)
    patch_frames: int = number(64, 2, 512, "frames", "Length of a common-fate patch; even.", whole=True)
    magnitude_exponent: float = number(1.0, 0.1, 3, "", "Factorize magnitudes to this power: the CFM's α.")

    factorization: str = choice(
        "auto", ("auto", "nmf", "nmfd", "nmf2d", "lnmf2d", "cfm"), "The model; auto suits the other settings."
    )
    templates: int = number(1, 1, 256, "", "Templates for each source of a blind run.", whole=True)
    template_frames: int | None = number(None, 1, 256, "frames", "τ, the length of a template.", whole=True)
    shifts: int | None = number(None, 1, 512, "", "φ, the number of pitches a template takes.", whole=True)
    channel_gains: bool = switch(False, "Give each source a gain in each channel (NTF).")
    tolerance: float = number(0.0, 0, 1, "", "Stop once the cost changes by less than this share of itself.")
    restarts: int = number(1, 1, 1000, "", "Random starts to try; the lowest cost wins.", whole=True)
    seed: int = number(0, 0, 2**32 - 1, "", "Seed of the random starts.", whole=True)
    adaptation_iterations: int = number(20, 1, 10000, "", "Updates of the spectral adaptation.", whole=True)

    to_linear: str = choice(
        "transpose", ("transpose", "pseudo-inverse", "iterative"), "How log and cqt bands return to the STFT's bins."
    )
    residual: bool = switch(False, "Add a stem, residual, with what the masks leave of the mixture (Botka).")
    phase_threshold: float = number(
        0.0, 0, 1, "", "Stop the phase method once its distance falls by less than this share (Campos)."
    )

    def changed_among(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if getattr(self, name) != getattr(type(self), name)]
