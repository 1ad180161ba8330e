"""All that one instance of a plugin holds, at one sample rate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.config.preset import Preset
from rtsep.jit.simd import aligned_zeros
from rtsep.jit.state import State
from rtsep.mixer.controls import Controls
from rtsep.mixer.mixer import RAMP_SECONDS, Mixer
from rtsep.mixer.mixing import MixerState
from rtsep.mixer.placement import SCENE
from rtsep.mixer.staging import stage_sources
from rtsep.plugin.parameters import FIRST_STRIP, STRIP_SIZE
from rtsep.sources.model import Model
from rtsep.stream.engine import Engine
from rtsep.stream.hop import Stream

CHUNK = 256  # the most frames in one call of the kernel
NOT_STARTED = -1
SETTLING_SECONDS = 0.25  # longer than the analysis window


class Route(NamedTuple):
    """The way from a mono or a stereo input to the mix and the stems."""

    stream: Stream
    mixer: MixerState
    faders: tuple[MixerState, MixerState]  # of the stems, in each channel
    block: Floats  # (chunk, channels)
    signals: Floats  # (chunk, sources, signals), from the stream
    for_mixer: Floats  # the same array if the input is mono, or else each stem's mid and side
    for_faders: Floats  # (chunk, sources, 1)
    mixed: Floats  # (chunk, 2)
    faded: Floats  # (chunk, sources)


class Fade(NamedTuple):
    """A straight crossfade, which starts `wait` frames after it is asked for."""

    position: Ints  # (1,): from 0 to `frames`, or NOT_STARTED
    waited: Ints  # (1,)
    frames: int
    wait: int


@dataclass(frozen=True)
class Rig(State):
    # The C reads these first fields, as `Table` in c/engine.c.
    latency: int
    settling: int  # frames, after which a route holds none of its older audio
    values: Doubles  # of the parameters
    input: Floats  # (2, chunk)
    output: Floats  # (1 + sources, 2, chunk): the mix, then each stem

    mono: Route
    stereo: Route
    to_mono: Fade
    to_dry: Fade
    other: Floats  # like `output`: what is being faded to
    dry: Floats  # (2, latency): a ring of the input
    dry_position: Ints  # (1,)


def make_rig(sample_rate: int, preset: Preset, model: Model | None) -> Rig:
    mono = Engine(sample_rate, preset.settings, model, sides=True)
    stereo = Engine(sample_rate, preset.settings, model, channels=2)
    sources, ramp = len(mono.sources), round(RAMP_SECONDS * sample_rate)
    settling = mono.latency + round(SETTLING_SECONDS * sample_rate)
    return Rig(
        latency=mono.latency,
        settling=settling,
        values=np.zeros(FIRST_STRIP + sources * STRIP_SIZE),
        input=aligned_zeros(2, CHUNK),
        output=aligned_zeros(1 + sources, 2, CHUNK),
        mono=_make_route(mono, preset),
        stereo=_make_route(stereo, preset),
        to_mono=_make_fade(ramp, wait=settling),
        to_dry=_make_fade(ramp, wait=0),
        other=aligned_zeros(1 + sources, 2, CHUNK),
        dry=aligned_zeros(2, mono.latency),
        dry_position=np.zeros(1, np.int64),
    )


def _make_route(engine: Engine, preset: Preset) -> Route:
    sources, staging = len(engine.sources), stage_sources(engine.sources)

    def mixer(route: str, outputs: int) -> MixerState:
        setup = preset.mixer.routed(route, range(1, outputs + 1), engine.names)
        return Mixer(Controls(setup, engine.names), engine.sample_rate, staging).state

    signals = aligned_zeros(CHUNK, sources, engine.signals)
    return Route(
        stream=engine.stream,
        mixer=mixer("stereo", 2),
        faders=(mixer("sources", sources), mixer("sources", sources)),
        block=aligned_zeros(CHUNK, engine.channels),
        signals=signals,
        for_mixer=signals if engine.channels == 1 else aligned_zeros(CHUNK, sources, SCENE + 1),
        for_faders=aligned_zeros(CHUNK, sources, 1),
        mixed=aligned_zeros(CHUNK, 2),
        faded=aligned_zeros(CHUNK, sources),
    )


def _make_fade(frames: int, wait: int) -> Fade:
    return Fade(position=np.full(1, NOT_STARTED, np.int64), waited=np.zeros(1, np.int64), frames=frames, wait=wait)
