"""The DSP thread. From start to stop it stays in one compiled call, so nothing Python does can hold it up."""

import threading
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.jit.compiler import inlined, kernel
from rtsep.engine.jit.counters import acquire, release
from rtsep.engine.jit.shared_kernels import address_of, call_at
from rtsep.engine.processor.chain import Chain
from rtsep.engine.processor.kernel import ProcessorState, process
from rtsep.engine.stream.state import Stream
from rtsep.io.devices.link import INPUT_FRAMES, WET_FRAMES, Link, read_input
from rtsep.io.devices.native import nap, seconds_now
from rtsep.io.devices.priority import raise_priority

CATCH_UP_SECONDS = 0.25  # further behind than this, the engine skips to the present

_CHUNK = 256
_LOOKS_A_BUFFER = 16  # for new input
_SHORTEST_NAP, _LONGEST_NAP = 100, 500  # microseconds


class Work(NamedTuple):
    process: int  # the address of the kernel that files run too
    stop: Ints  # a counter: once it is set, `serve` returns when it has caught up
    block: Floats  # its arguments, for a chunk
    signals: Floats
    mix: Floats
    stems: Floats  # empty: a show has no stem outputs beside its mix
    recent_stems: Floats  # (INPUT_FRAMES, sources, channels): a ring for the recorder, or empty
    spent: Doubles  # (2,): seconds spent in the engine, and seconds of audio it separated
    skip_until: Ints  # (1,)
    clock: Ints  # (2,) scratch


class Dsp:
    """Runs a chain between the link's rings. Making one compiles all that the thread will call."""

    def __init__(self, chain: Chain, link: Link, *, keep_stems: bool = False) -> None:
        sources, channels = len(chain.engine.names), chain.engine.channels
        block = np.zeros((_CHUNK, channels), np.float32)
        signals, (mix, stems) = chain.make_signals(_CHUNK), chain.mixer.make_output(_CHUNK, stems=False)
        link.engine_delay = chain.engine.latency
        self.has_priority = False
        self.work = Work(
            process=address_of(process, chain.state, block, signals, mix, stems),  # `serve` must pass the same types
            stop=np.ones(1, np.int64),
            block=block,
            signals=signals,
            mix=mix,
            stems=stems,
            recent_stems=np.full((INPUT_FRAMES * keep_stems, sources, channels), 0, np.float32),
            spent=np.zeros(2),
            skip_until=np.zeros(1, np.int64),
            clock=np.zeros(2, np.int64),
        )
        self._chain, self._link = chain, link
        self.catch_up()

    @property
    def stream(self) -> Stream:
        return self._chain.engine.stream

    @property
    def peaks(self) -> Floats:
        """The meters of each source before its fader, and then of the output."""
        return self._chain.mixer.state.peaks

    def catch_up(self) -> None:
        """Process what has been captured, on the calling thread. The DSP thread stays in this call until `stop`."""
        serve(self.work, self._link, self._chain.state)

    def start(self) -> None:
        release(self.work.stop, 0)
        self._thread = threading.Thread(target=self._run, name="rtsep DSP", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        release(self.work.stop, 1)
        self._thread.join()

    def change_rate(self, sample_rate: int) -> None:
        """Only while no callback is running. What the old engine still held is shared out equally, as after a skip."""
        link, stems = self._link, self.work.recent_stems
        self.stop()
        try:
            self._chain.change_rate(sample_rate)
            now, delay = int(link.processed[0]), self._chain.engine.latency
            if len(stems):  # with a shorter delay, the recorder looks for some of those before `now`
                first = now - int(link.engine_delay)
                shares = read_input(link, first, now) / stems.shape[1]
                stems[np.arange(first + delay, now + delay) % len(stems)] = shares[:, None]
            link.sample_rate = sample_rate  # first: a new delay may start the recorder's next take
            link.engine_delay, link.separated_from = delay, now + delay
        finally:
            self.start()

    def _run(self) -> None:
        self.has_priority = raise_priority()
        self.catch_up()


@kernel
def serve(work: Work, link: Link, state: ProcessorState) -> None:
    """Poll the input ring: waking this thread from the callback would be a system call that may lock."""
    while True:
        stopping, position, captured = acquire(work.stop), link.processed[0], acquire(link.captured)
        if captured == position:
            if stopping:
                return
            microseconds = 1_000_000 * link.buffer[0] // (_LOOKS_A_BUFFER * link.sample_rate)
            nap(min(max(microseconds, _SHORTEST_NAP), _LONGEST_NAP))
            continue
        began, skipping = seconds_now(work.clock), _should_skip(work, link, position, captured)
        frames = min((work.skip_until[0] if skipping else captured) - position, _CHUNK)
        if not skipping:
            for frame in range(frames):
                for side in range(work.block.shape[1]):
                    work.block[frame, side] = link.input[(position + frame) % INPUT_FRAMES, side]
            call_at(work.process, (state, work.block[:frames], work.signals[:frames], work.mix[:frames], work.stems))
        _keep_stems(work, link, position, frames)
        _publish(work.mix[:frames], link, position, state.mixer.sends.dry_gains)
        if not skipping:
            work.spent[0] += seconds_now(work.clock) - began
            work.spent[1] += frames / link.sample_rate


@inlined
def _should_skip(work: Work, link: Link, position: int, captured: int) -> bool:
    if captured - position > link.buffer[0] + CATCH_UP_SECONDS * link.sample_rate:
        work.skip_until[0] = captured
        link.separated_from = captured + 2 * link.engine_delay  # by then the engine's frames hold no older audio
    return position < work.skip_until[0]


@inlined
def _keep_stems(work: Work, link: Link, position: int, frames: int) -> None:
    """Where the engine has skipped, the sources get equal shares, so a recording's stems still add up."""
    kept, sources = work.recent_stems, work.recent_stems.shape[1]
    for frame in range(frames if len(kept) else 0):
        now = position + frame
        for side in range(kept.shape[2]):
            share = link.input[(now - link.engine_delay) % INPUT_FRAMES, side] / sources
            for source in range(sources):
                stem = work.signals[frame, source, side]
                kept[now % INPUT_FRAMES, source, side] = share if now < link.separated_from else stem


@inlined
def _publish(mix: Floats, link: Link, position: int, dry_gains: Floats) -> None:
    frames, outputs = mix.shape
    for side in range(len(dry_gains)):
        for channel in range(outputs):
            link.wanted_dry_gains[side, channel] = dry_gains[side, channel]
    for channel in range(outputs):
        for frame in range(frames):
            link.wet[channel, (position + frame) % WET_FRAMES] = mix[frame, channel]
    release(link.processed, position + frames)
