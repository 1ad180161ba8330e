"""PortAudio's callback. It moves samples through the rings, covers for a late DSP thread, and guards full scale."""

from typing import Any

import numba
import numpy as np
from numba import types

from rtsep.arrays import Floats
from rtsep.engine.dsp.limiter import limit_frame
from rtsep.engine.jit.compiler import c_callback, inlined, kernel
from rtsep.engine.jit.counters import acquire, release
from rtsep.engine.jit.memory import frames_at
from rtsep.io.devices.link import (
    FEED_FADE_SECONDS,
    FEED_FRAMES,
    INPUT_FRAMES,
    LINK,
    LOGGED_CALLBACKS,
    METERED_INPUTS,
    SIGNAL_DB,
    WET_FRAMES,
    Link,
)
from rtsep.io.devices.native import give_way, seconds_now

f32 = np.float32

FADE_SECONDS = 0.01
HOLD_SECONDS = 0.05  # so that an engine on the edge does not flutter between the mix and the dry signal
GRACE = 0.5  # of a callback's own length: the longest it waits for the engine. The rest is the driver's.

XRUN_FLAGS = 0xF  # PortAudio's underflow and overflow, of the input and the output
_HOT, _LOUDEST = f32(0.999), f32(1000)
_SIGNAL = f32(10 ** (SIGNAL_DB / 20))
_ADC_TIME, _CURRENT_TIME, _DAC_TIME = range(3)  # PaStreamCallbackTimeInfo


def pa_stream_callback(user_data: np.dtype[Any]) -> Any:
    """The C type of a PaStreamCallback on interleaved float32, whose user data points to a record."""
    samples, c_ulong = types.CPointer(types.float32), numba.from_dtype(np.dtype("L"))
    return types.intc(samples, samples, c_ulong, types.CPointer(types.float64), c_ulong, numba.from_dtype(user_data))


def compile_callback() -> Any:
    """The callback, as an object with an `address`. Its user data is a Link."""
    return c_callback(_callback, pa_stream_callback(LINK))


def _callback(input: Any, output: Any, frames: int, time: Any, flags: int, link: Link) -> int:
    length, status = numba.int64(frames), numba.int64(flags)
    exchange(link, frames_at(input, length, link.inputs), frames_at(output, length, link.outputs), status)
    delay = time[_DAC_TIME if link.outputs else _CURRENT_TIME] - time[_ADC_TIME if link.inputs else _CURRENT_TIME]
    _log_arrival(link, length, delay)
    return 0  # paContinue


@inlined
def _log_arrival(link: Link, frames: int, delay: float) -> None:
    count = link.callbacks[0]
    entry = link.arrivals[count % LOGGED_CALLBACKS]
    entry[0], entry[1], entry[2] = seconds_now(link.clock), frames, delay
    release(link.callbacks, count + 1)


@kernel
def exchange(link: Link, input: Floats, output: Floats, flags: int) -> None:
    """Take (frames, inputs) and fill (frames, outputs), which arrives uninitialised."""
    frames, outputs = output.shape
    if not acquire(link.running):
        for frame in range(frames):
            for channel in range(outputs):
                output[frame, channel] = 0
        return
    buffer, position = acquire(link.buffer), link.captured[0]
    link.xruns += (flags & XRUN_FLAGS) != 0
    _meter(link, input, position)
    _capture(link, input, position)
    if outputs:
        link.most_behind = max(link.most_behind, position + frames - acquire(link.processed))
        processed = _processed_in_time(link, position - buffer, frames)
        for frame in range(frames):
            due = position + frame - buffer
            _play(link, due, due < 0 or link.separated_from <= due < processed, output[frame])
            link.reduction, is_over = limit_frame(output[frame], link.reduction, link.sample_rate)
            link.limited_frames += is_over


@inlined
def _processed_in_time(link: Link, start: int, frames: int) -> int:
    """How far the engine has come. If it lacks only the `frames` from `start`, it gets a moment more to finish them.

    So it has part of this period too, as it would inside the callback, but it cannot make the device late.
    """
    processed = acquire(link.processed)
    if start <= processed < start + frames:
        deadline = seconds_now(link.clock) + GRACE * frames / link.sample_rate
        while processed < start + frames and seconds_now(link.clock) < deadline:
            give_way()
            processed = acquire(link.processed)
    return processed


@inlined
def _meter(link: Link, input: Floats, position: int) -> None:
    frames, inputs = input.shape
    for channel in range(min(inputs, METERED_INPUTS)):
        peak = f32(0)
        for frame in range(frames):
            if peak < abs(input[frame, channel]) < _LOUDEST:
                peak = abs(input[frame, channel])
        link.input_peaks[channel] = max(link.input_peaks[channel], peak)
        if peak > _SIGNAL:
            link.heard_until[channel] = position + frames


@inlined
def _capture(link: Link, input: Floats, position: int) -> None:
    frames, inputs = input.shape
    consumed, fed = link.consumed[0], acquire(link.fed)
    cue, paused = acquire(link.cue), acquire(link.feed_paused) != 0
    for frame in range(frames):
        if cue != link.last_cue and (link.feed_fade == 1 or consumed >= cue):
            consumed, link.last_cue, link.feed_fade = cue, cue, 1
        is_fed, is_hot = not inputs and consumed < fed and _fade_feed(link, paused or cue != link.last_cue), False
        for side in range(link.width):
            sample = f32(0)
            if inputs:
                sample = input[frame, link.input_indices[side]]
            elif is_fed:
                sample = link.feed[consumed % FEED_FRAMES, side] * (f32(1) - link.feed_fade)
            is_hot |= bool(abs(sample) >= _HOT)
            link.input[(position + frame) % INPUT_FRAMES, side] = sample if abs(sample) < _LOUDEST else 0  # NaN too
        link.hot_frames += is_hot
        if is_fed:
            consumed += 1
            link.fed_until = position + frame + 1
    release(link.consumed, consumed)
    release(link.captured, position + frames)


@inlined
def _fade_feed(link: Link, out: bool) -> bool:
    """One frame's step, out or in. Returns whether the feed is still heard."""
    step = f32(1 / (FEED_FADE_SECONDS * link.sample_rate))
    link.feed_fade = min(link.feed_fade + step, f32(1)) if out else max(link.feed_fade - step, f32(0))
    return link.feed_fade < 1


@inlined
def _play(link: Link, position: int, on_time: bool, output: Floats) -> None:
    """One frame of the mix, or of the dry signal at the same delay.

    A mix that is late cannot be faded out, for it is not there. What fades is its last difference from the dry signal.
    """
    step = f32(1 / (FADE_SECONDS * link.sample_rate))
    if not on_time:
        if link.dryness < 1:
            link.late += 1
            link.dryness = link.tail_level = 1
            for channel in range(len(output)):
                link.tail[channel] = link.last[channel] - _dry(link, channel)
        link.hold = int(HOLD_SECONDS * link.sample_rate)
        link.late_frames += 1
    elif link.hold:
        link.hold -= 1
    else:
        link.dryness = max(link.dryness - step, f32(0))
    link.tail_level = max(link.tail_level - step, f32(0))
    link.dry_frames += link.dryness > 0

    for side in range(link.width):
        link.last_dry[side] = link.input[(position - link.engine_delay) % INPUT_FRAMES, side]
        for channel in range(len(output)):
            change = link.wanted_dry_gains[side, channel] - link.dry_gains[side, channel]
            link.dry_gains[side, channel] += min(max(change, -step), step)
    for channel in range(len(output)):
        dry = _dry(link, channel) + link.tail_level * link.tail[channel]
        wet = link.wet[channel, position % WET_FRAMES] if on_time else f32(0)
        output[channel] = link.last[channel] = link.dryness * dry + (f32(1) - link.dryness) * wet


@inlined
def _dry(link: Link, channel: int) -> np.float32:
    """One output's share of the last frame of the dry signal."""
    total = f32(0)
    for side in range(link.width):
        total += link.dry_gains[side, channel] * link.last_dry[side]
    return total
