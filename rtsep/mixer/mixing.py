"""The mixer's kernel: a matrix of ramped gains from the sources to the output channels."""

import math
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.jit.compiler import inlined, kernel
from rtsep.mixer import controls
from rtsep.mixer.controls import BYPASS, GAIN, MASTER, MUTE, OUTPUT, PAN, SOLO, WIDTH
from rtsep.mixer.placement import SCENE, SEAT, SPREAD, STEM, SURE, Placement, clamp, enter_scene, observe

DELAYED = 3  # after STEM, SURE and FANNED: the sure signal again, a little later


class Ramps(NamedTuple):
    """Gains of shape (4 × sources, outputs): for every STEM, then every SURE, FANNED and DELAYED signal."""

    wanted: Floats
    target: Floats
    step: Floats
    remaining: Ints  # frames until the gain is `target`
    frames: int


class MixerState(NamedTuple):
    main: Doubles
    strips: Doubles
    automatic: Doubles  # (2, sources): the seats and spreads in use, for display
    left: int  # the stereo route's columns; both are -1 in the sources route
    right: int
    delayed_copy: float
    ramps: Ramps
    placement: Placement
    pans: Doubles  # (sources,) as the user has set them, read once for each stretch of audio
    history: Floats  # (3, sources, delay + update): the end of the last update's signals, then this one's
    mid: Floats  # (update,)
    delay: int
    clock: Ints  # (1,) frames mixed
    dry_gains: Floats  # (outputs,) gains for the unseparated input that come nearest to this mix


@kernel
def mix(state: MixerState, signals: Floats, output: Floats) -> None:
    """Mix (frames, sources, signals) into (frames, outputs). The seats are updated at fixed places in the stream.

    The signals are STEM, SURE, FANNED and SCENE. Given stems alone, a seat pans the whole stem and nothing spreads.
    """
    update, has_sides = len(state.mid), signals.shape[2] > SCENE
    done = 0
    while done < len(signals):
        offset = state.clock[0] % update
        frames = min(len(signals) - done, update - offset)
        for source in range(signals.shape[1]):
            state.pans[source] = state.strips[source, PAN]
            for signal in range(3 if has_sides else 2):
                row, column = state.history[signal, source, state.delay + offset :], signal if has_sides else STEM
                for frame in range(frames):
                    row[frame] = signals[done + frame, source, column]
        _read_controls(state)
        _aim(state.ramps, state.ramps.frames if state.clock[0] else 0)
        _render(state, offset, output[done : done + frames])
        done += frames
        state.clock[0] += frames
        if offset + frames == update and state.left >= 0:
            enter_scene(state.placement, int(signals[done - 1, 0, SCENE]) if has_sides else 0)
            _update_seats(state)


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
    for row in range(len(wanted)):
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
            continue
        pan, spread, automatic = state.pans[source], strips[source, controls.SPREAD], math.isnan(state.pans[source])
        seat = state.automatic[SEAT, source] = weights[SEAT, source] if automatic else 0.0
        fan = weights[SPREAD, source] if automatic else 0.0
        state.automatic[SPREAD, source] = min(fan, 1.0)
        sides = (
            0.0 if automatic else clamp(width * pan, -1.0, 1.0),
            clamp(width * seat, -1.0, 1.0),
            width * (fan if math.isnan(spread) else spread),
            width * state.delayed_copy if seat != 0 or fan > 0 else 0.0,
        )
        for signal, side in enumerate(sides):
            row, mid = signal * sources + source, level if signal == STEM else 0.0
            wanted[row, state.left], wanted[row, state.right] = mid - level * side, mid + level * side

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
    ramps, sources = state.ramps, len(state.pans)
    frames, outputs = output.shape
    for column in range(outputs):
        for frame in range(frames):
            output[frame, column] = 0
        for row in range(len(ramps.target)):
            target, step, remaining = ramps.target[row, column], ramps.step[row, column], ramps.remaining[row, column]
            if target == 0 and remaining == 0:
                continue
            kind, first = (SURE, offset) if row // sources == DELAYED else (row // sources, offset + state.delay)
            signal = state.history[kind, row % sources, first:]
            for frame in range(frames):
                output[frame, column] += (target - step * np.float32(max(remaining - frame - 1, 0))) * signal[frame]
            ramps.remaining[row, column] = max(remaining - frames, 0)


@kernel
def _update_seats(state: MixerState) -> None:
    history, mid, delay = state.history, state.mid, state.delay
    for frame in range(len(mid)):
        mid[frame] = 0
    for source in range(len(state.pans)):
        for frame in range(len(mid)):
            mid[frame] += history[STEM, source, delay + frame]
        for frame in range(delay):
            history[SURE, source, frame] = history[SURE, source, len(mid) + frame]
    observe(state.placement, history, delay, mid, state.pans)
