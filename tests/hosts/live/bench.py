"""The live audio path with the test in the sound card's place."""

import numpy as np

from rtsep import Processor
from rtsep.hosts.live.dsp import Dsp
from rtsep.io.devices.callback import exchange
from rtsep.io.devices.link import LINK, choose_inputs

RATE, PERIOD, BUFFER = 48000, 256, 512


class Bench:
    def __init__(self, keep_stems=False, buffer=BUFFER, channels=(1,), **options):
        self.processor = Processor(RATE, inputs=len(channels), **options)
        self.link = np.zeros(1, LINK).view(np.recarray)[0]
        self.link.sample_rate, self.link.buffer[0], self.link.running[0] = RATE, buffer, 1
        choose_inputs(self.link, channels)
        self.dsp = Dsp(self.processor._chain, self.link, keep_stems=keep_stems)
        self.delay = self.processor.latency + buffer

    def play(self, sound, period=PERIOD, stalled=(), flags=0):
        """One callback for each period. The DSP thread gets its turn after each, but for those in `stalled`."""
        output = np.full((len(sound), self.processor.channels), np.nan, np.float32)
        inputs = np.ascontiguousarray(sound[:, None] if sound.ndim == 1 else sound)
        for number, start in enumerate(range(0, len(sound), period)):
            exchange(self.link, inputs[start : start + period], output[start : start + period], flags)
            if number not in stalled:
                self.dsp.catch_up()
        return output


def delayed(sound, frames):
    return np.concatenate([np.zeros_like(sound[:frames]), sound[:-frames]])
