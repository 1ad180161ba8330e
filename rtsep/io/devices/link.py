"""All that the audio callback shares with the rest of rtsep: three rings, their counters and a few words.

A frame's place in a ring is its position in the stream, modulo the ring's length. The callback plays position
t - buffer while it captures position t, whether or not the DSP thread has kept up, so the delay cannot creep.
Each field has one writer, and a ring's counter is released only after its samples are stored.
"""

import mmap
from collections.abc import Sequence
from typing import Any

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.control_table import MAX_OUTPUTS
from rtsep.io.devices import shared_memory

Link = Any  # a record of the type LINK

INPUT_FRAMES = 1 << 20  # long enough for the recorder to wait for a slow disk
FEED_FRAMES = 1 << 18
FEED_FADE_SECONDS = 0.005  # at a pause, a cue or a loop's seam
WET_FRAMES = 1 << 16
MAX_BUFFER = WET_FRAMES // 2
MAX_WIDTH = 2  # of the input that is separated: mono or stereo
METERED_INPUTS = 64
LOGGED_CALLBACKS = 1024
SIGNAL_DB = -60  # an input that peaks below this is silent: the noise of an idle preamplifier stays under it

_COUNTER = (np.int64, (8,))  # a cache line each; the count is the first word

LINK = np.dtype(
    [
        # The session's.
        ("sample_rate", np.int64),
        ("inputs", np.int64),  # channels opened; with none, the input comes from `feed`
        ("width", np.int64),  # how many of them are separated; `input` and `feed` use as many columns
        ("input_indices", np.int64, (MAX_WIDTH,)),  # which, of the device's or the file's: the left, then the right
        ("outputs", np.int64),  # channels opened; those that the mixer does not fill are silent
        ("engine_delay", np.int64),
        ("running", *_COUNTER),  # until it is set, the callback is silent
        ("buffer", *_COUNTER),  # frames the DSP thread has for its work
        ("period", np.int64),  # frames that the driver delivers at once, in one callback or a burst of them
        # The callback's.
        ("captured", *_COUNTER),
        ("consumed", *_COUNTER),  # of `feed`
        ("fed_until", np.int64),  # the position after the last frame from `feed`
        ("last_cue", np.int64),  # the last one that it has jumped to
        ("feed_fade", np.float32),  # 1 - the feed's gain
        ("callbacks", *_COUNTER),
        ("arrivals", np.float64, (LOGGED_CALLBACKS, 3)),  # a ring: each callback's time, frames and device delay
        ("clock", np.int64, (2,)),  # scratch
        ("most_behind", np.int64),  # the shortest buffer with which the callback would never have had to wait
        ("xruns", np.int64),  # as the device reports them
        ("late", np.int64),  # times that the output fell back to the dry signal
        ("late_frames", np.int64),
        ("dry_frames", np.int64),  # those, and the ones that followed until the mix had faded back in
        ("input_peaks", np.float32, (METERED_INPUTS,)),  # since the start
        ("heard_until", np.int64, (METERED_INPUTS,)),  # the position after each input's last callback with signal
        ("hot_frames", np.int64),  # input at full scale
        ("limited_frames", np.int64),  # output held down to full scale
        ("hold", np.int64),  # frames on time still needed before the mix fades back in
        ("dryness", np.float32),
        ("tail_level", np.float32),
        ("reduction", np.float32),  # the limiter's: 1 - gain
        ("last_dry", np.float32, (MAX_WIDTH,)),
        ("last", np.float32, (MAX_OUTPUTS,)),
        ("tail", np.float32, (MAX_OUTPUTS,)),
        ("dry_gains", np.float32, (MAX_WIDTH, MAX_OUTPUTS)),
        ("input", np.float32, (INPUT_FRAMES, MAX_WIDTH)),
        # The DSP thread's.
        ("processed", *_COUNTER),
        ("separated_from", np.int64),  # after the engine has skipped some input, `wet` is no good before this
        ("wanted_dry_gains", np.float32, (MAX_WIDTH, MAX_OUTPUTS)),
        # The file player's.
        ("fed", *_COUNTER),
        ("cue", *_COUNTER),  # a frame of `feed` to jump to. It is released before that frame is fed.
        ("feed_paused", *_COUNTER),
        ("feed", np.float32, (FEED_FRAMES, MAX_WIDTH)),
        # The DSP thread's too. It comes last, by channel, so that the channels which are not in use take no memory.
        ("wet", np.float32, (MAX_OUTPUTS, WET_FRAMES)),
    ],
    align=True,
)


def attach_link(key: shared_memory.Key) -> Link:
    return np.frombuffer(shared_memory.attach(key, LINK.itemsize), LINK).view(np.recarray)[0]


def touch_pages(link: Link) -> None:
    """Read each page that the open channels use, so that this process's audio thread never waits for one."""
    used = LINK.itemsize - link.wet[link.outputs :].nbytes
    np.frombuffer(link.base, np.uint8)[: used : mmap.PAGESIZE].max()


def choose_inputs(link: Link, channels: Sequence[int]) -> None:
    """One channel to separate, or a left and a right. They count from 1."""
    link.width = len(channels)
    link.input_indices[: len(channels)] = np.subtract(channels, 1)


def chosen_inputs(link: Link) -> list[int]:
    """The channels that are separated, counted from 1."""
    return [int(index) + 1 for index in link.input_indices[: link.width]]


def read_input(link: Link, start: int, stop: int) -> Floats:
    """What was captured between two positions, as (frames, width)."""
    return read_ring(link.input[:, : link.width], start, stop)


def read_ring(ring: Floats, start: int, stop: int) -> Floats:
    return ring[np.arange(start, stop) % len(ring)]
