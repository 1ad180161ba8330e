"""From settings to a run that can work: each "auto" chosen, and each impossible combination refused."""

import warnings

import numpy as np

from rtsep.arrays import Doubles
from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.bands import WINDOW_SECONDS
from rtsep.engine.dsp.log_map import log_frequencies
from rtsep.engine.dsp.stft import Stft, window_shape
from rtsep.engine.sources.selection import select_sources
from rtsep.engine.sources.source import Source
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.io.model_file import Model
from rtsep.offline.plan import Plan

# The analyses each factorization works on, its usual one first, and why no other does.
_ANALYSES = {
    "nmf": (("stft", "log", "cqt", "common-fate"), ""),
    "nmfd": (("stft", "log", "cqt", "common-fate"), ""),
    "nmf2d": (("log", "cqt"), "it moves a template by whole bins, which transposes it only on a logarithmic axis"),
    "lnmf2d": (("stft",), "it stretches a template, which transposes it only on a linear axis"),
    "cfm": (("common-fate",), "it models the patches of the Common Fate Transform"),
}
_SHIFTING = ("nmf2d", "lnmf2d")
_USUAL_FRAMES = {"nmfd": 8, "nmf2d": 1, "lnmf2d": 1}
_USUAL_OCTAVES = 2
_USUAL_SOURCES = 4
_BLIND_ONLY = ("analysis", "factorization", "window_ms", "magnitude_exponent", "templates", "template_frames", "shifts")


def make_plan(settings: Settings, model: Model | None, sample_rate: float, channels: int) -> Plan:
    if settings.channel_gains and channels == 1:
        raise RtsepError("channel_gains (NTF) tells sources apart by their place, and this input is mono. Turn it off.")
    if not model and (settings.sources is None or isinstance(settings.sources, int)):
        plan = _blind_plan(settings, sample_rate, channels)
    else:
        plan = _known_plan(settings, select_sources(settings.sources, model), sample_rate, channels)
    shortest = 4 * max(plan.stft.window_length, plan.row_samples * plan.lags) / sample_rate
    if settings.run == "blocks" and settings.block_seconds < shortest:
        raise RtsepError(
            f"A block of {settings.block_seconds:g} s holds too few windows or templates to factorize. "
            f"Set block_seconds to {np.ceil(10 * shortest) / 10:g} or more."
        )
    return plan


def warn_of_slips(plan: Plan) -> None:
    """A setting that this run ignores, or a choice that undoes another, is more likely a slip than a wish."""
    settings, logarithmic = plan.settings, plan.analysis in ("log", "cqt")
    used = {
        "latency": False,
        "block_seconds block_overlap": settings.run == "blocks",
        "lowest_hz highest_hz to_linear": logarithmic,
        "restarts": not plan.known,
        "bins_per_octave": logarithmic or plan.factorization in _SHIFTING,
        "patch_bins patch_frames": plan.analysis == "common-fate",
        "template_frames": plan.factorization in _USUAL_FRAMES,
        "shifts": plan.factorization in _SHIFTING,
        "adaptation_iterations": settings.spectral_adaptation,
        "mask_exponent": settings.mask == "wiener",
        "mask_threshold": settings.mask == "threshold",
        "phase_iterations phase_threshold": settings.phase != "mixture",
        "lookahead": settings.phase.startswith("rtisi-la"),
    }
    names = [name for group, in_use in used.items() if not in_use for name in group.split()]
    if unused := settings.changed_among(names):
        run = f"{plan.factorization} on {plan.analysis}, mask={settings.mask}, phase={settings.phase}"
        warnings.warn(f"This run ({run}) makes no use of {', '.join(unused)}.", RtsepWarning, stacklevel=4)
    if plan.analysis == "common-fate" and settings.phase not in ("mixture", "misi"):
        advice = f"phase={settings.phase} discards the phase that the common-fate masks recover. Use phase=mixture."
        warnings.warn(advice, RtsepWarning, stacklevel=4)
    if factory := [source.name for source in plan.known if not source.learned]:
        advice = (
            f"Only a stream tracks the notes of {', '.join(factory)}. Streaming, or `rtsep learn`, separates better."
        )
        warnings.warn(advice, RtsepWarning, stacklevel=4)


def _blind_plan(settings: Settings, sample_rate: float, channels: int) -> Plan:
    if not settings.adapt and settings.run != "blocks":
        raise RtsepError("adapt=false would freeze a blind run's random templates. Give a model, or set run=blocks.")
    factorization = _factorization(settings)
    analysis = _analysis(settings, factorization)
    bands = _bands(settings, sample_rate) if analysis in ("log", "cqt") else None
    lags = shifts = 1
    if factorization in _USUAL_FRAMES:
        lags = settings.template_frames or _USUAL_FRAMES[factorization]
    if factorization in _SHIFTING:
        shifts = _shift_count(settings, bands)
    count = settings.sources if isinstance(settings.sources, int) else _USUAL_SOURCES
    sources = tuple(f"source_{number + 1}" for number in range(count))
    stft = _stft(settings, sample_rate, analysis)
    return Plan(settings, sample_rate, channels, sources, analysis, factorization, stft, bands, lags, shifts)


def _known_plan(settings: Settings, known: tuple[Source, ...], sample_rate: float, channels: int) -> Plan:
    """Each template at each of its pitches is one fixed spectrum, so what is left to solve is NMF."""
    if clashing := settings.changed_among(_BLIND_ONLY):
        raise RtsepError(
            f"Named and learned sources bring their own templates and spectrogram, so {', '.join(clashing)} cannot "
            "change. Give a number of sources for a blind run, or leave the default."
        )
    names = tuple(source.name for source in known)
    if settings.residual and "residual" in map(str.casefold, names):
        raise RtsepError("A source is named residual, like the stem that residual=true adds. Rename it.")
    stft = _stft(settings, sample_rate, "bands")
    return Plan(settings, sample_rate, channels, names, "bands", "nmf", stft, None, 1, 1, known)


def _factorization(settings: Settings) -> str:
    if settings.factorization != "auto":
        return settings.factorization
    if settings.shifts:
        return "lnmf2d" if settings.analysis == "stft" else "nmf2d"
    if settings.template_frames:
        return "nmfd"
    return "cfm" if settings.analysis == "common-fate" else "nmf"


def _analysis(settings: Settings, factorization: str) -> str:
    allowed, reason = _ANALYSES[factorization]
    analysis = allowed[0] if settings.analysis == "auto" else settings.analysis
    if analysis not in allowed:
        raise RtsepError(f"{factorization} cannot use analysis={analysis}: {reason}. Use {' or '.join(allowed)}.")
    if analysis == "common-fate" and (settings.patch_bins % 2 or settings.patch_frames % 2):
        raise RtsepError("Common-fate patches overlap by half, so give even numbers for patch_bins and patch_frames.")
    return analysis


def _stft(settings: Settings, sample_rate: float, analysis: str) -> Stft:
    usual_ms, usual_overlap = (23.22, 2) if analysis == "common-fate" else (1000 * WINDOW_SECONDS, 4)
    window_ms = settings.window_ms or usual_ms
    hop_ms = settings.hop_ms or window_ms / usual_overlap
    if hop_ms > window_ms / 2:
        raise RtsepError(
            f"A hop of {hop_ms:g} ms leaves gaps between windows of {window_ms:g} ms that synthesis cannot fill. "
            f"Set hop_ms to {window_ms / 2:g} or less."
        )
    length = 4 * max(1, round(window_ms * sample_rate / 4000))
    hop = max(1, round(length * hop_ms / window_ms))
    return Stft(window_shape(settings.window, length, hop), hop, settings.padding)


def _bands(settings: Settings, sample_rate: float) -> Doubles:
    highest = min(settings.highest_hz, sample_rate / 2)
    if highest < 2 * settings.lowest_hz:
        raise RtsepError(
            f"The bands would span less than an octave, from {settings.lowest_hz:g} to {highest:g} Hz. "
            "Lower lowest_hz or raise highest_hz."
        )
    return log_frequencies(settings.lowest_hz, highest, settings.bins_per_octave)


def _shift_count(settings: Settings, bands: Doubles | None) -> int:
    room = 10 * settings.bins_per_octave if bands is None else len(bands)
    if settings.shifts and settings.shifts > room:
        raise RtsepError(f"{settings.shifts} shifts would move a template out of the spectrum. Give {room} or fewer.")
    return settings.shifts or min(room, _USUAL_OCTAVES * settings.bins_per_octave)
