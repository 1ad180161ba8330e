import numpy as np
import pytest

import rtsep


class Stage:
    """A bass and a clarinet on strips of their own, a spare strip, and a flute that may join them."""

    def __init__(self, piece, **options):
        self.rate, self.parts = piece.sample_rate, piece.parts
        options = {"sources": ["bass", "clarinet"], "spare": 1, "route": "sources"} | options
        self.processor = rtsep.Processor(self.rate, **options)
        self.chain = self.processor._chain

    def part(self, name, start=0, end=9):
        return self.parts[name][round(start * self.rate) : round(end * self.rate)]

    def trio(self, start=9, end=13):
        return np.array([self.part(name, start, end) for name in ("bass", "low", "high")])

    def teach(self, strip, audio, *, wait=2):
        self.processor.set(strip, learn=True)
        heard = self.processor.process(audio)
        self.processor.set(strip, learn=False)
        self.processor.process(np.zeros((wait * self.rate, *audio.shape[1:])))
        return heard

    def undo(self, strip):
        self.processor.set(strip, undo=True)
        self.processor.process(np.zeros(self.rate // 2))
        return self.report(strip).state

    def stems(self, mixture):
        return np.concatenate([self.processor.process(mixture), self.processor.flush()])[self.processor.latency :].T

    def source(self, strip):
        return self.chain.engine.sources_now()[strip - 1]

    def report(self, strip):
        return self.chain.soundcheck.report(strip - 1)


@pytest.fixture
def make_stage(piece):
    return lambda **options: Stage(piece, **options)


@pytest.fixture
def stage(make_stage):
    return make_stage()
