"""The mixer's kernel: ramped gains from the sources to the mix and to the stem outputs, and the meters."""

import math
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.low_pass import LowPass, low_pass
from rtsep.engine.jit.compiler import inlined, inner, kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import members
from rtsep.engine.mixer.placement import Placement, enter_scene, observe, start_afresh
from rtsep.engine.mixer.ramps import Ramps, add_ramped, advance, aim
from rtsep.engine.mixer.sends import LEFT_SURROUND, LFE, OWN, SHARE, STEREO, Sends, find_sends
from rtsep.engine.mixer.side_signals import DIRECT, GAP, SCENE
from rtsep.engine.sources.profile import NONE


class MixerState(NamedTuple):
    sends: Sends
    to_mix: Ramps  # of the sends' arrays
    to_stems: Ramps
    ramp: int  # frames
    placement: Placement
    lfe_filter: LowPass
    history: Floats  # (signals, sources + 1, delay + update): the end of the last update's signals, then this one's
    mid: Floats  # (update,)
    delay: int
    clock: Ints  # (1,): frames mixed
    peaks: Floats  # (sources + 1,): the meters of each source before its fader, and then of the mix
    meter_fall: float  # the logarithm of their decay in one frame


@kernel
def mix(state: MixerState, signals: Floats, output: Floats, stems: Floats) -> None:
    """Mix `mixer.signals` into output (frames, outputs) and stems (frames, sources, channels), after their faders.

    Either may have no columns, and is then left out. The seats are updated at fixed places in the stream. Given no
    side signals, a seat pans the whole stem and nothing spreads.
    """
    update, channels, done = len(state.mid), len(state.sends.dry_gains), 0
    while done < len(signals):
        offset = state.clock[0] % update
        frames = min(len(signals) - done, update - offset)
        _take(state, signals[done : done + frames], state.delay + offset)
        find_sends(state.sends, state.placement)
        aim(state.to_mix, state.ramp if state.clock[0] else 0)
        aim(state.to_stems, state.ramp if state.clock[0] else 0)
        _render(state, state.delay + offset, output[done : done + frames], stems[done : done + frames])
        advance(state.to_mix, frames)
        advance(state.to_stems, frames)
        _meter(state, state.delay + offset, output[done : done + frames])
        done += frames
        state.clock[0] += frames
        is_upmix = state.sends.upmix[0] > 0 or state.sends.speakers[LEFT_SURROUND] != NONE
        if offset + frames == update and state.sends.route == STEREO and is_upmix:
            _update_seats(state, int(signals[done - 1, 0, SCENE]) if signals.shape[2] > channels else 0)


@inner
def clear_mixer(state: MixerState) -> None:
    """No sample from before this call is heard after it. The gains and the automatic seats stay."""
    zero(state.history)
    zero(state.lfe_filter.memory)


@inner
def _take(state: MixerState, signals: Floats, first: int) -> None:
    channels, sources = len(state.sends.dry_gains), members(state.sends.roster)
    has_sides = signals.shape[2] > channels
    # With no sides, the stem stands in for the direct signal.
    for signal in range(min(signals.shape[2] - 1, len(state.history)) if has_sides else channels + DIRECT + 1):
        column = signal if has_sides or signal < channels else 0
        for place in range(len(sources) + 1):
            source = sources[place] if place < len(sources) else signals.shape[1] - 1  # the input
            row = state.history[signal, source, first:]
            for frame in range(len(signals)):
                row[frame] = signals[frame, source, column]


@inner
def _render(state: MixerState, first: int, output: Floats, stems: Floats) -> None:
    history, channels, rows = state.history, len(state.sends.dry_gains), state.history.shape[1]
    total = state.mid[: len(output)]
    for column in range(output.shape[1]):
        for frame in range(len(total)):
            total[frame] = 0
        for signal in range(len(history) + 1):
            is_copy = signal == len(history)
            stored, start = (channels + DIRECT, first - state.delay) if is_copy else (signal, first)
            for source in members(state.sends.roster):
                add_ramped(state.to_mix, (signal, source, column), history[stored, source, start:], total)
            add_ramped(state.to_mix, (signal, rows - 1, column), history[stored, rows - 1, start:], total)
        if column == state.sends.speakers[LFE]:
            low_pass(state.lfe_filter, total)
        for frame in range(len(total)):
            output[frame, column] = total[frame]
    for source in range(stems.shape[1]):
        for channel in range(channels):
            for frame in range(len(total)):
                total[frame] = 0
            add_ramped(state.to_stems, (OWN, source), history[channel, source, first:], total)
            add_ramped(state.to_stems, (SHARE, source), history[channel, rows - 1, first:], total)
            for frame in range(len(total)):
                stems[frame, source, channel] = total[frame]


@inner
def _meter(state: MixerState, first: int, output: Floats) -> None:
    peaks, fall = state.peaks, math.exp(state.meter_fall * len(output))
    for meter in range(len(peaks)):
        peaks[meter] = peaks[meter] * fall if peaks[meter] > 1e-6 else 0.0
    peaks[-1] = _highest(output, peaks[-1])
    for source in members(state.sends.roster):
        for channel in range(len(state.sends.dry_gains)):
            peaks[source] = _highest(state.history[channel, source, first : first + len(output)], peaks[source])


@inlined
def _highest(samples: Floats, peak: np.float32) -> np.float32:
    for sample in samples.flat:
        peak = max(peak, abs(sample))
    return peak


@inner
def _update_seats(state: MixerState, scene: int) -> None:
    history, mid, delay, channels = state.history, state.mid, state.delay, len(state.sends.dry_gains)
    for frame in range(len(mid)):
        mid[frame] = 0
    for source in members(state.sends.roster):
        for channel in range(channels):
            for frame in range(len(mid)):
                mid[frame] += history[channel, source, delay + frame] / np.float32(channels)
        for frame in range(delay):
            history[channels + DIRECT, source, frame] = history[channels + DIRECT, source, len(mid) + frame]
    if state.placement.speed[0] < 0:
        return
    if scene == GAP:
        if state.placement.decay[0] < 1:  # a first pass forgets nothing
            start_afresh(state.placement)
    else:
        enter_scene(state.placement, scene)
        observe(state.placement, members(state.sends.roster), history, delay, mid, state.sends.pans)
