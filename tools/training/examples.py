"""One training example for the refiner: a piece, what the real engine made of it, and the truth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.fft import rfft
from scipy.optimize import linear_sum_assignment

from rtsep.arrays import Floats
from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.bands import CENTRES, between_centres
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.networks.refiner.axes import REFINED_BANDS
from rtsep.engine.networks.refiner.cues import LIMIT, Cues
from rtsep.engine.networks.refiner.traits import AGES, Traits, set_age
from rtsep.engine.pitch.texture import LINES
from rtsep.engine.sources.library import make_library
from rtsep.engine.sources.source import Source
from rtsep.engine.stream.hop import push
from rtsep.engine.stream.setup import make_stream
from rtsep.engine.stream.timing import Timing
from rtsep.errors import RtsepError
from tools.training.casting import MODES, WITH_SOUNDCHECK, Cast, cast
from tools.training.music import RATE
from tools.training.music.effects import decibels, normalised
from tools.training.music.pieces import Stem, Studio, resting

SECONDS, SOUNDCHECK_SECONDS = 9, 6
HOP = 360  # at every latency: a faster stream takes turns among memories that each step at this pace
DECIMATION = 4  # the loss is exact below HIGH_BAND, on audio at this fraction of the rate, and by bands above
HIGH_BAND = int(np.searchsorted(CENTRES, 3650))
SCALES = (127 / LIMIT, 127 / LIMIT, np.float32(127), 127 / LIMIT)  # of each of the Cues, to fit a byte

_LATENCIES = {"lowest": 0.08, "low": 0.15, "normal": 0.65, "high": 0.12}
_RESTING = 0.12  # of the players
_HIGH_WINDOW = 768
_GUESSED_TRUST, _TRUE_TRUST = 0.45, 2.0


class Segment(NamedTuple):
    """The audio that a mask serves, in samples."""

    fall: int  # of the analysis window
    span: int
    back: int  # from the end of the frame that it is applied to
    late: int  # from the end of the frame that it was made from to the end of that one


SEGMENTS = {
    "lowest": Segment(fall=80, span=160, back=0, late=160),
    "low": Segment(fall=172, span=344, back=0, late=0),
    "normal": Segment(fall=HOP, span=2 * HOP, back=HOP, late=0),
    "high": Segment(fall=HOP, span=4 * HOP, back=2 * HOP, late=0),
}


class Example(NamedTuple):
    mode: str
    latency: str
    traits: Traits
    cues: tuple[NDArray[np.int8], ...]  # each of the Cues, at each step
    audio: NDArray[np.float16]  # (sources + 1, samples), decimated: the targets, then the mixture
    high_masks: NDArray[np.float16]  # (sources, steps, high bands): the ideal ones
    high_power: Floats  # (steps, high bands): the mixture's
    trust: Floats  # (sources,): each target's weight in the loss


def make_example(studio: Studio, rng: Generator) -> Example:
    while True:
        mode, latency = (str(rng.choice([*odds], p=[*odds.values()])) for odds in (MODES, _LATENCIES))
        piece = studio.piece(SECONDS, SOUNDCHECK_SECONDS * (mode in WITH_SOUNDCHECK))
        rests = 0 if piece.style == "ensemble" else _RESTING  # there a rest can swap the tracker's voices
        piece = piece._replace(stems=[resting(stem, rng) if rng.random() < rests else stem for stem in piece.stems])
        if mode == "noise":  # loud enough that someone would want it muted
            level = piece.mixture.std() * decibels(rng.uniform(-26, -4))
            piece = piece._replace(noise=normalised(piece.noise) * level)
        try:
            chosen = cast(piece, mode, rng)
        except RtsepError:  # a player rested through the soundcheck
            continue
        if any(stem.audio.any() for stem in piece.stems) and np.isfinite(scale := 1 / piece.mixture.std()):
            break
    mixture = piece.mixture * scale
    parts = np.array([sum((stem.audio for stem in part), 0 * mixture) * scale for part in chosen.parts])
    highest_hz = rng.choice([RATE / 2, 11025, 8000, 4000], p=[0.93, 0.03, 0.03, 0.01])
    sources = [_heard_up_to(source, highest_hz) for source in chosen.sources]
    timing = Timing(HOP, 2 * HOP, SEGMENTS[latency].fall, 0, HOP, 1, masks_due=0, synthesis_due=0, adaptation_due=0)
    settings = Settings(refine=False, phase="mixture", adapt=rng.random() < 0.93)
    stream = make_stream(settings, timing, make_library(sources), RATE, 1)
    cues = tuple(np.empty((len(mixture) // HOP, *cue.shape), np.int8) for cue in stream.cues)
    stems = np.empty((HOP, len(sources), 1), np.float32)
    for step, block in enumerate(mixture[: len(cues[0]) * HOP].reshape(-1, HOP, 1)):
        push(stream, block, stems)
        _store(stream.cues, cues, step)

    texture = stream.texture.kind[0]
    set_age(stream.factorizer.traits, AGES[latency])
    if not chosen.in_order and not (mode == "blind" and piece.style == "ensemble" and texture == LINES):
        parts = _as_the_engine_chose(chosen, parts, cues, one_each=mode == "blind")
    if len(parts) < len(sources):
        parts = np.pad(parts, ((0, len(sources) - len(parts)), (0, 0)))
    high_masks, high_power = _high_bands(parts, mixture, SEGMENTS[latency], len(cues[0]))
    return Example(
        mode,
        latency,
        stream.factorizer.traits,
        cues,
        soxr.resample(np.vstack([parts, mixture]).T, DECIMATION, 1, "HQ").T.astype(np.float16, order="C"),
        high_masks,
        high_power,
        _trust(piece.stems, parts),
    )


def _heard_up_to(source: Source, hertz: float) -> Source:
    return replace(
        source, highest_hz=hertz, stand_ins=tuple(replace(each, highest_hz=hertz) for each in source.stand_ins)
    )


def _trust(stems: Sequence[Stem], targets: Floats) -> Floats:
    """Over a finished track, a target that holds some of it is model-labelled and counts for less."""
    if not (guessed := [stem.audio for stem in stems if stem.finished]):
        return np.ones(len(targets), np.float32)
    held = (targets @ normalised(np.sum(guessed, axis=0)) / targets.shape[1]) / (targets.std(axis=1) + 1e-6)
    return np.where((held > 0.15) | ~targets.any(axis=1), _GUESSED_TRUST, _TRUE_TRUST).astype(np.float32)


@kernel
def _store(cues: Cues, stored: tuple[NDArray[np.int8], ...], step: int) -> None:
    _quantise(cues.mixture, SCALES[0], stored[0][step])
    _quantise(cues.notes, SCALES[1], stored[1][step])
    _quantise(cues.shares, SCALES[2], stored[2][step])
    _quantise(cues.pitches, SCALES[3], stored[3][step])


@kernel
def _quantise(values: Floats, scale: np.float32, out: NDArray[np.int8]) -> None:
    for k in range(values.size):
        out.flat[k] = np.int8(np.rint(values.flat[k] * scale))


def _spectra(signals: Floats, centres: NDArray[np.int64], length: int) -> NDArray[np.complex64]:
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(signals, ((0, 0), (2 * length, 2 * length))), length, 1)
    return rfft(frames[:, centres + 3 * length // 2] * np.hanning(length).astype(np.float32))


def _to_bands(length: int) -> Floats:
    """(bins, bands)."""
    below, rise = between_centres(np.fft.rfftfreq(length, 1 / RATE), REFINED_BANDS)
    return (
        np.eye(REFINED_BANDS)[below] * (1 - rise[:, None]) + np.eye(REFINED_BANDS)[below + 1] * rise[:, None]
    ).astype(np.float32)


def _high_bands(parts: Floats, mixture: Floats, segment: Segment, steps: int) -> tuple[NDArray[np.float16], Floats]:
    """The error of a mask m in a band is power × (m - ideal)², plus a constant."""
    centres = (np.arange(steps) + 1) * HOP + segment.late - segment.back - segment.span // 2
    spectra = _spectra(np.vstack([parts, mixture]), centres, _HIGH_WINDOW)
    products = (spectra * spectra[-1].conj()).real @ _to_bands(_HIGH_WINDOW)[:, HIGH_BAND:]
    to_mean_square = np.float32(2 / (_HIGH_WINDOW * np.sum(np.hanning(_HIGH_WINDOW) ** 2)))
    return np.clip(products[:-1] / (products[-1] + 1e-12), -2, 3).astype(np.float16), products[-1] * to_mean_square


def _as_the_engine_chose(chosen: Cast, parts: Floats, cues: tuple[NDArray[np.int8], ...], *, one_each: bool) -> Floats:
    """Give each part to the source whose shares hold most of it."""
    steps = np.arange(8, len(cues[0]), 8)
    power = abs(_spectra(parts, steps * HOP - HOP, 3072)) ** 2 @ _to_bands(3072)
    held = np.einsum("ptb,tsb->ps", power, (cues[2][steps] / SCALES[2]) ** 2)
    held /= power.sum(axis=(1, 2))[:, None] + 1e-20  # a player may rest throughout
    targets = np.zeros((len(chosen.sources), parts.shape[1]), np.float32)
    np.add.at(targets, linear_sum_assignment(held, maximize=True)[1] if one_each else held.argmax(axis=1), parts)
    return targets
