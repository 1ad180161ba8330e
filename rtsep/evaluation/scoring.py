"""Scoring a set of estimated stems against the true ones, with every measure."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtsep.arrays import Doubles
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.evaluation.bss import TAPS, bss_eval
from rtsep.evaluation.perceptual import grade
from rtsep.evaluation.ratios import si_sdr
from rtsep.evaluation.signals import as_signal, check_rate, energy
from rtsep.evaluation.spectral import distances

MAX_REFERENCES = 16  # BSS Eval's normal equations then take 0.5 GB
_SILENT = 1e-7  # 70 dB below the loudest stem of its set, where only dither is left
_SAMPLES_A_TAP = 4  # with fewer, BSS Eval's filters can turn the references into anything
_DELAY_SEARCH_SECONDS = 20


@dataclass(frozen=True)
class Score:
    """One reference's measures; a measure that does not apply is None. docs/reference/evaluation.md defines them."""

    estimate: str | None  # the name of the estimate that was scored
    problem: str | None = None  # why there are no measures: "silent reference", "silent estimate" or "no estimate"
    sdr: float | None = None
    sir: float | None = None
    sar: float | None = None
    snr: float | None = None
    si_sdr: float | None = None
    si_sdr_improvement: float | None = None
    ser: float | None = None
    d1: float | None = None
    d2: float | None = None
    d3: float | None = None
    peaq: float | None = None


def evaluate(
    references: Mapping[str, ArrayLike],
    estimates: Mapping[str, ArrayLike],
    sample_rate: float,
    *,
    mixture: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    best_match: bool = False,
    peaq: bool = True,
) -> dict[str, Score]:
    """Score estimated stems against true ones, and return a `Score` for each reference's name.

    Signals have shape (frames,) or (frames, channels). Equal names are paired first, and the rest by best match.

    mixture: what the separator heard, for the SI-SDR improvement. Left out: the references and noise, summed.
    noise: the noise in the mixture, for BSS Eval's SNR.
    best_match: ignore the names.
    peaq: False skips PEAQ, the slowest measure.

    >>> a, b = np.random.default_rng(0).normal(size=(2, 48000))
    >>> scores = evaluate({"a": a, "b": b}, {"1": b + a / 10, "2": a + b / 10}, 48000, peaq=False)
    >>> scores["a"].estimate, round(scores["a"].sir)
    ('2', 20)
    """
    check_rate(sample_rate)
    if not all(isinstance(stems, Mapping) and stems for stems in (references, estimates)):
        raise RtsepError("There must be references and estimates. Pass each set as {name: samples}.")
    if len(references) > MAX_REFERENCES:
        raise RtsepError(f"{len(references)} references are too many. Mix them down to {MAX_REFERENCES} or fewer.")
    true, estimated, extras = _prepared(references, estimates, {"mixture": mixture, "noise": noise}, sample_rate)
    heard = extras["mixture"] if "mixture" in extras else _total([*true.values(), *extras.values()])
    check_delay(heard, _total(list(estimated.values())), sample_rate)

    sounding, audible = _sounding(true), _sounding(estimated)
    if not sounding:
        raise RtsepError("Every reference is silent, so there is nothing to compare with. Check the reference stems.")
    pairs = _pairs(true, estimated, sounding, best_match)
    scored = {name: audible[pairs[name]] for name in sounding if pairs.get(name) in audible}
    order = list(sounding)
    ratios = bss_eval(
        list(sounding.values()), {order.index(name): signal for name, signal in scored.items()}, extras.get("noise")
    )

    def score(name: str) -> Score:
        if name not in scored:
            problem = "silent estimate" if name in pairs else "no estimate"
            return Score(pairs.get(name), problem if name in sounding else "silent reference")
        reference, estimate = true[name], scored[name]
        quality = si_sdr(reference, estimate)
        return Score(
            pairs[name],
            **ratios[order.index(name)]._asdict(),
            si_sdr=quality,
            si_sdr_improvement=quality - si_sdr(reference, heard) if len(sounding) > 1 or extras else None,
            **distances(reference, estimate, sample_rate)._asdict(),
            peaq=_matched_peaq(name, reference, estimate, sample_rate) if peaq else None,
        )

    return {name: score(name) for name in true}


def _prepared(
    references: Mapping[str, ArrayLike],
    estimates: Mapping[str, ArrayLike],
    extras: Mapping[str, ArrayLike | None],
    sample_rate: float,
) -> list[dict[str, Doubles]]:
    """The three sets of signals, checked and brought to one shape."""
    true = {name: as_signal(samples, f"reference {name!r}") for name, samples in references.items()}
    estimated = {name: as_signal(samples, f"estimate {name!r}") for name, samples in estimates.items()}
    others = {name: as_signal(samples, name) for name, samples in extras.items() if samples is not None}
    frames = min(max(map(len, true.values())), max(map(len, estimated.values())))
    needed = _SAMPLES_A_TAP * TAPS * len(true)
    if frames < needed:
        raise RtsepError(f"{frames} samples are too few to score. Use at least {needed / sample_rate:.2f} s of audio.")
    sets = to_one_shape([true, estimated, others], frames, sample_rate)
    for name, signal in sets[2].items():
        if not signal.any():
            raise RtsepError(f"The {name} is silent. Leave it out, or pass one that sounds.")
    return sets


def _pairs(
    true: dict[str, Doubles], estimated: dict[str, Doubles], sounding: dict[str, Doubles], best_match: bool
) -> dict[str, str]:
    pairs = {} if best_match else pair_by_name(true, estimated)
    pairs |= pair_by_sound(
        {name: signal for name, signal in sounding.items() if name not in pairs},
        {name: signal for name, signal in estimated.items() if name not in pairs.values()},
    )
    if unused := [name for name in estimated if name not in pairs.values()]:
        warnings.warn(f"Not scored, for want of a reference: {', '.join(map(repr, unused))}.", RtsepWarning, 3)
    return pairs


def _total(signals: list[Doubles]) -> Doubles:
    return sum(signals[1:], start=signals[0])


def _sounding(stems: dict[str, Doubles]) -> dict[str, Doubles]:
    energies = {name: energy(signal) for name, signal in stems.items()}
    return {name: stems[name] for name in stems if energies[name] > _SILENT * max(energies.values())}


def _matched_peaq(name: str, reference: Doubles, estimate: Doubles, sample_rate: float) -> float | None:
    """PEAQ at equal power. A least-squares gain would fail on rebuilt phases (Tygel 2009, chapter 8)."""
    try:
        return grade.peaq(reference, estimate * np.sqrt(energy(reference) / energy(estimate)), sample_rate)
    except RtsepError as error:
        warnings.warn(f"No PEAQ grade for {name!r}: {error}", RtsepWarning, stacklevel=4)
        return None


def to_one_shape(sets: list[dict[str, Doubles]], frames: int, sample_rate: float) -> list[dict[str, Doubles]]:
    """Cut or pad (frames, channels) signals to `frames`, and mix them down if their channel counts differ.

    It says so whenever that changes what is scored.
    """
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


def pair_by_name(references: Mapping[str, Doubles], estimates: Mapping[str, Doubles]) -> dict[str, str]:
    """Map references to the estimates of the same name. Case counts only where it tells two names apart."""
    pairs = {name: name for name in references if name in estimates}
    spare = {name.casefold(): name for name in estimates if name not in pairs}
    for name in references:
        if name not in pairs and name.casefold() in spare:
            pairs[name] = spare.pop(name.casefold())
    return pairs


def pair_by_sound(references: Mapping[str, Doubles], estimates: Mapping[str, Doubles]) -> dict[str, str]:
    """Map references to estimates so that the sum of their SI-SDRs is highest."""
    if not references or not estimates:
        return {}
    scores = np.array([[si_sdr(true, estimated) for estimated in estimates.values()] for true in references.values()])
    rows, columns = list(references), list(estimates)
    return {rows[row]: columns[column] for row, column in best_assignment(scores)}


def best_assignment(scores: Doubles) -> list[tuple[int, int]]:
    """As many (row, column) pairs as there can be without using either twice, with the highest total score."""
    if len(scores) > scores.shape[1]:
        return [(row, column) for column, row in best_assignment(scores.T)]
    # For each set of rows, as a bit mask: the best way to give them some of the columns seen so far.
    best: dict[int, tuple[float, list[tuple[int, int]]]] = {0: (0.0, [])}
    for column, gains in enumerate(scores.T.tolist()):
        for taken, (total, pairs) in list(best.items()):
            for row, gain in enumerate(gains):
                grown = taken | 1 << row
                if grown != taken and (grown not in best or total + gain > best[grown][0]):
                    best[grown] = (total + gain, [*pairs, (row, column)])
    return best[(1 << len(scores)) - 1][1]
