"""The mixer: a matrix of ramped gains from the sources to the output channels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.compiled import inlined, kernel
from rtsep.engine.controls import BYPASS, GAIN, MASTER, MUTE, OUTPUT, PAN, SOLO, WIDTH, Controls
from rtsep.engine.placement import Placement, clamp, is_movable, make_placement, observe, place

RAMP_SECONDS = 0.02
UPDATE_SECONDS = 0.02  # of the automatic pans; also the length of the history, so no less than the delay below
SPREAD_SECONDS = 0.013

_CENTRED_NAMES = ("bass", "drums", "double_bass", "kick", "noise", "residual")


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


class Mixer:
    """Mixes mono stems from any run. The samples do not depend on how the stems are cut into blocks."""

    def __init__(self, controls: Controls, sample_rate: float, centred: Sequence[bool] | None = None) -> None:
        """`centred` says which sources the automatic pans leave alone; by default their names do."""
        self._controls, self._sample_rate = controls, sample_rate
        self._centred = [name.lower() in _CENTRED_NAMES for name in controls.sources] if centred is None else centred
        self.reset()

    def process(self, stems: Floats) -> Floats:
        """(frames, sources) -> (frames, outputs)."""
        return _mixed(self.state, stems)

    def reset(self) -> None:
        controls = self._controls
        sides = (controls.sides[0] - 1, controls.sides[1] - 1) if controls.stereo else (-1, -1)
        self.state = _make_state(controls, self._sample_rate, self._centred, controls.outputs, *sides)


class Faders:
    """The mixer's gains, mutes, solos, master and bypass, for stems that stay apart and keep their channels."""

    def __init__(self, controls: Controls, sample_rate: float, channels: int) -> None:
        sources = len(controls.sources)
        self._controls, self._strips = controls, controls.strips.copy()
        self._states = [
            _make_state(controls, sample_rate, [True] * sources, sources, -1, -1)._replace(strips=self._strips)
            for _ in range(channels)
        ]

    def process(self, stems: Floats) -> Floats:
        """(frames, sources, channels) -> the same shape."""
        self._strips[:] = self._controls.strips
        self._strips[:, OUTPUT] = np.arange(len(self._strips)) + 1
        return np.stack([_mixed(state, stems[:, :, channel]) for channel, state in enumerate(self._states)], axis=2)


def is_centred(name: str, percussive: bool, high_note: float) -> bool:
    """Whether a source belongs in the middle of the image: drums, noise, and whatever stays below middle C."""
    return percussive or high_note < 60 or name.lower() in _CENTRED_NAMES


def _make_state(
    controls: Controls, sample_rate: float, centred: Sequence[bool], outputs: int, left: int, right: int
) -> MixerState:
    sources = len(controls.sources)
    ramp, update, delay = (max(round(s * sample_rate), 1) for s in (RAMP_SECONDS, UPDATE_SECONDS, SPREAD_SECONDS))
    wanted, target, step = np.zeros((3, 2 * sources, outputs), np.float32)
    return MixerState(
        main=controls.main,
        strips=controls.strips,
        automatic_pans=controls.automatic_pans,
        left=left,
        right=right,
        ramps=Ramps(wanted, target, step, np.zeros(wanted.shape, np.int64), ramp),
        placement=make_placement(centred, update / sample_rate),
        pans=np.zeros(sources),
        history=np.zeros((sources, delay + update), np.float32),
        signals=np.zeros((sources + 1, update), np.float32),
        delay=delay,
        clock=np.zeros(1, np.int64),
        dry_gains=np.zeros(outputs, np.float32),
    )


def _mixed(state: MixerState, stems: Floats) -> Floats:
    if stems.ndim != 2 or stems.shape[1] != len(state.pans):
        raise ValueError(f"stems of shape {stems.shape} for a mixer of {len(state.pans)} sources")
    output = np.empty((len(stems), len(state.dry_gains)), np.float32)
    mix(state, np.require(stems, np.float32, ["C", "W"]), output)
    return output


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
