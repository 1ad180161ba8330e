"""The mixer's kernel: a matrix of ramped gains from the sources to the output channels."""

import math
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.jit.compiler import inlined, kernel
from rtsep.mixer.controls import BYPASS, GAIN, MASTER, MUTE, OUTPUT, PAN, SOLO, WIDTH
from rtsep.mixer.placement import Placement, clamp, is_movable, observe, place


class Ramps(NamedTuple):
    """Gains of shape (2 × sources, outputs): the sources, then their delayed copies."""

    wanted: Floats
    target: Floats
    step: Floats
    remaining: Ints  # frames until the gain is `target`
    frames: int


class MixerState(NamedTuple):
    main: Doubles
    strips: Doubles
    automatic_pans: Doubles
    left: int  # the stereo route's columns; both are -1 in the sources route
    right: int
    ramps: Ramps
    placement: Placement
    pans: Doubles  # (sources,) as the user has set them, read once for each stretch of audio
    history: Floats  # (sources, delay + update): the end of the last update's stems, then this one's
    signals: Floats  # (sources + 1, update), for the placement
    delay: int
    clock: Ints  # (1,) frames mixed
    dry_gains: Floats  # (outputs,) gains for the unseparated input that come nearest to this mix


@kernel
def mix(state: MixerState, stems: Floats, output: Floats) -> None:
    """Mix (frames, sources) into (frames, outputs). The pans are updated at fixed places in the stream."""
    update = state.signals.shape[1]
    done = 0
    while done < len(stems):
        offset = state.clock[0] % update
        frames = min(len(stems) - done, update - offset)
        for source in range(stems.shape[1]):
            state.pans[source] = state.strips[source, PAN]
            for frame in range(frames):
                state.history[source, state.delay + offset + frame] = stems[done + frame, source]
        _read_controls(state)
        _aim(state.ramps, state.ramps.frames if state.clock[0] else 0)
        _render(state, offset, output[done : done + frames])
        done += frames
        state.clock[0] += frames
        if offset + frames == update and state.left >= 0:
            _update_pans(state)


@kernel
def _read_controls(state: MixerState) -> None:
    """Work out the matrix that the controls ask for."""
    wanted, strips, weights = state.ramps.wanted, state.strips, state.placement.weights
    sources, outputs = len(strips), wanted.shape[1]
    master, bypass = _amplitude(state.main[MASTER]), state.main[BYPASS] != 0
    width = 0.0 if bypass else state.main[WIDTH]
    soloing = False
    for source in range(sources):
        soloing |= strips[source, SOLO] != 0
    for row in range(2 * sources):
        for column in range(outputs):
            wanted[row, column] = 0

    total = 0.0
    for source in range(sources):
        heard = strips[source, MUTE] == 0 and (strips[source, SOLO] != 0 or not soloing)
        level = master * (1.0 if bypass else _amplitude(strips[source, GAIN]) if heard else 0.0)
        total += level
        if state.left < 0:
            column = min(int(strips[source, OUTPUT]), outputs) - 1
            for row in range(sources):  # bypassed, each channel has a share of the input, so their sum is unchanged
                wanted[row, column] += level / sources if bypass else level if row == source else 0.0
        else:
            movable = is_movable(state.placement, state.pans, source)
            state.automatic_pans[source] = weights[source] if movable else 0.0
            pan = state.automatic_pans[source] if math.isnan(state.pans[source]) else state.pans[source]
            side = level * clamp(width * pan, -1.0, 1.0)
            spread = level * width * weights[sources] if movable else 0.0
            wanted[source, state.left], wanted[source, state.right] = level - side, level + side
            wanted[sources + source, state.left], wanted[sources + source, state.right] = -spread, spread

    for column in range(outputs):
        share = 0.0
        for source in range(sources):
            share += wanted[source, column]
        state.dry_gains[column] = (total if column == state.left or column == state.right else share) / sources


@inlined
def _amplitude(decibels: float) -> float:
    return math.exp(decibels * (math.log(10) / 20)) if decibels > -200 else 0.0


@inlined
def _aim(ramps: Ramps, frames: int) -> None:
    """Start a straight ramp, from where it is now, for each gain whose target has changed."""
    for row in range(ramps.wanted.shape[0]):
        for column in range(ramps.wanted.shape[1]):
            wanted = ramps.wanted[row, column]
            if wanted != ramps.target[row, column]:
                now = ramps.target[row, column] - ramps.step[row, column] * ramps.remaining[row, column]
                ramps.target[row, column] = wanted
                ramps.step[row, column] = (wanted - now) / max(frames, 1)
                ramps.remaining[row, column] = frames


@kernel
def _render(state: MixerState, offset: int, output: Floats) -> None:
    ramps, sources = state.ramps, len(state.history)
    frames, outputs = output.shape
    for column in range(outputs):
        for frame in range(frames):
            output[frame, column] = 0
        for row in range(2 * sources):
            target, step, remaining = ramps.target[row, column], ramps.step[row, column], ramps.remaining[row, column]
            if target == 0 and remaining == 0:
                continue
            signal = state.history[row % sources, offset + (state.delay if row < sources else 0) :]
            for frame in range(frames):
                output[frame, column] += (target - step * np.float32(max(remaining - frame - 1, 0))) * signal[frame]
            ramps.remaining[row, column] = max(remaining - frames, 0)


@kernel
def _update_pans(state: MixerState) -> None:
    history, signals, delay = state.history, state.signals, state.delay
    sources, update = len(history), signals.shape[1]
    for frame in range(update):
        signals[sources, frame] = 0
    for source in range(sources):
        movable = is_movable(state.placement, state.pans, source)
        for frame in range(update):
            signals[source, frame] = history[source, delay + frame]
            if movable:
                signals[sources, frame] += history[source, frame]
        for frame in range(delay):
            history[source, frame] = history[source, update + frame]
    observe(state.placement, signals)
    place(state.placement, state.pans)
