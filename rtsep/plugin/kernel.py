"""The plugin's audio path. It is compiled only into plugins, so Python cannot call it."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rtsep.arrays import Doubles, Floats
from rtsep.jit.compiler import inlined, inner
from rtsep.mixer import controls
from rtsep.mixer.clearing import clear_mixer
from rtsep.mixer.mixing import MixerState, mix
from rtsep.mixer.placement import FANNED, STEM
from rtsep.plugin import parameters
from rtsep.plugin.rig import NOT_STARTED, Fade, Rig, Route
from rtsep.stream.clearing import clear_stream
from rtsep.stream.hop import follow_controls

f32 = np.float32

PUSH_SYMBOL = "rtsep_push"

_AT_REST = 0.005  # a slider this near 0 is at 0
_LOUDEST = f32(1e9)


@inner
def process(rig: Rig, frames: int, channels: int, must_clear: int) -> None:
    """Turn the first frames of `rig.input` into `rig.output`. A mono input is in both rows."""
    if must_clear:
        _clear(rig)
    upmix = channels == 1 or rig.values[parameters.UPMIX] != 0
    if _rests_at(rig.to_mono, upmix):
        _run(rig.mono if upmix else rig.stereo, rig.values, rig.input, rig.output, frames)
    else:
        _run(rig.stereo, rig.values, rig.input, rig.output, frames)
        _run(rig.mono, rig.values, rig.input, rig.other, frames)
        _crossfade(rig.to_mono, upmix, rig.output, rig.other, frames)
    _delay_input(rig, rig.other[0], frames)
    bypass = rig.values[parameters.BYPASS] != 0
    if not _rests_at(rig.to_dry, bypass) or bypass:
        _crossfade(rig.to_dry, bypass, rig.output[:1], rig.other[:1], frames)


@inner
def _clear(rig: Rig) -> None:
    for route in (rig.mono, rig.stereo):
        clear_stream(route.stream)
        clear_mixer(route.mixer)
    for channel in range(2):
        for n in range(rig.latency):
            rig.dry[channel, n] = 0
    rig.to_mono.position[0] = rig.to_dry.position[0] = NOT_STARTED  # there is nothing to fade from


@inner
def _run(route: Route, values: Doubles, samples: Floats, output: Floats, frames: int) -> None:
    block, signals, for_mixer = route.block[:frames], route.signals[:frames], route.for_mixer[:frames]
    sources, is_stereo = signals.shape[1], block.shape[1] == 2
    for n in range(frames):
        if is_stereo:
            block[n, 0], block[n, 1] = samples[0, n], samples[1, n]
        else:
            block[n, 0] = (samples[0, n] + samples[1, n]) * f32(0.5)
    _set_controls(route.mixer, values, is_stereo)
    follow_controls(route.stream.controls, route.mixer.main)
    _push(route.stream, block, signals)

    if is_stereo:  # each stem's own side stands where an upmix has its fanned signal
        for n in range(frames):
            for source in range(sources):
                left, right = signals[n, source, 0] * f32(0.5), signals[n, source, 1] * f32(0.5)
                for_mixer[n, source, STEM], for_mixer[n, source, FANNED] = right + left, right - left
    mix(route.mixer, for_mixer, route.mixed[:frames])

    for channel in range(2):
        if channel == 0 or is_stereo:
            for n in range(frames):
                for source in range(sources):
                    route.for_faders[n, source, 0] = signals[n, source, channel if is_stereo else STEM]
            _set_controls(route.faders[channel], values, is_stereo)
            mix(route.faders[channel], route.for_faders[:frames], route.faded[:frames])
        for n in range(frames):
            output[0, channel, n] = route.mixed[n, channel]
        for source in range(sources):
            for n in range(frames):
                output[1 + source, channel, n] = route.faded[n, source]


@inner
def _set_controls(mixer: MixerState, values: Doubles, is_stereo: bool) -> None:
    main, bypass = mixer.main, values[parameters.BYPASS]
    main[controls.MASTER] = 0.0 if bypass else _decibels(values[parameters.MASTER])  # as hosts expect of a bypass
    main[controls.WIDTH], main[controls.BYPASS] = values[parameters.WIDTH], bypass
    main[controls.FOCUS], main[controls.FREEZE] = values[parameters.FOCUS], values[parameters.FREEZE]
    for source in range(len(mixer.strips)):
        strip, given = mixer.strips[source], values[parameters.FIRST_STRIP + source * parameters.STRIP_SIZE :]
        pan, spread = given[parameters.PAN], given[parameters.SPREAD]
        own_spread = 1 - abs(pan) if is_stereo else math.nan  # a stereo stem narrows as it nears one side
        strip[controls.GAIN] = _decibels(given[parameters.GAIN])
        strip[controls.MUTE], strip[controls.SOLO] = given[parameters.MUTE], given[parameters.SOLO]
        strip[controls.PAN] = math.nan if given[parameters.AUTO_PAN] and abs(pan) < _AT_REST else pan
        strip[controls.SPREAD] = own_spread if given[parameters.AUTO_SPREAD] and spread < _AT_REST else spread


@inlined
def _decibels(fader: float) -> float:
    return fader if fader > parameters.SILENT_DB else -math.inf


@inlined
def _rests_at(fade: Fade, end: bool) -> bool:
    if fade.position[0] == NOT_STARTED:
        fade.position[0] = end * fade.frames
    if fade.position[0] != end * fade.frames:
        return False
    fade.waited[0] = 0
    return True


@inner
def _crossfade(fade: Fade, end: bool, start: Floats, other: Floats, frames: int) -> None:
    """Fade the buses of `start`, in place, toward those of `other` if `end` is true, or else back."""
    position, waited = fade.position[0], fade.waited[0]
    for n in range(frames):
        if waited < fade.wait:
            waited += 1
        else:
            position = min(position + 1, fade.frames) if end else max(position - 1, 0)
        share = f32(position / fade.frames)
        for bus in range(len(start)):
            for channel in range(2):
                here, there = start[bus, channel, n], other[bus, channel, n]
                start[bus, channel, n] = there if position == fade.frames else here + share * (there - here)
    fade.position[0], fade.waited[0] = position, waited


@inner
def _delay_input(rig: Rig, delayed: Floats, frames: int) -> None:
    position = rig.dry_position[0]
    for n in range(frames):
        for channel in range(2):
            x = rig.input[channel, n]
            delayed[channel, n] = rig.dry[channel, position]
            rig.dry[channel, position] = x if abs(x) < _LOUDEST else f32(0)
        position = position + 1 if position + 1 < rig.latency else 0
    rig.dry_position[0] = position


@intrinsic
def _push(_: Any, stream: Any, block: Any, signals: Any) -> Any:
    """`stream.hop.push`, left as a symbol. The library's own code is linked there, and not compiled a second time."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(types.none, signature.args)
        function = cgutils.get_or_insert_function(builder.module, kind, PUSH_SYMBOL)
        status, _ = convention.call_function(builder, function, types.none, signature.args, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(stream, block, signals), generate
