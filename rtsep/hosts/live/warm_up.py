"""Compiling all that a live session runs, with no device, so that the first one starts at once."""

import warnings

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.preset import Preset
from rtsep.engine.jit.counters import acquire, release
from rtsep.engine.processor.chain import Chain
from rtsep.engine.sources.counting import estimate_sources
from rtsep.engine.teaching.teacher import finish_fit
from rtsep.errors import RtsepWarning
from rtsep.hosts.live.dsp import Dsp
from rtsep.hosts.python.learn import learn
from rtsep.io.devices.callback import compile_callback
from rtsep.io.devices.link import LINK


def warm_up(music: Floats, sample_rate: int) -> None:
    """`music` is a few seconds, in which to count the sources and from which to learn one, as a soundcheck would."""
    link = np.zeros(1, LINK).view(np.recarray)[0]
    link.sample_rate = sample_rate
    release(link.buffer, acquire(link.buffer))
    Dsp(chain := Chain.from_preset(sample_rate, Preset(), None), link)
    chain.notes.listen().close()
    finish_fit(chain.state.teacher, chain.engine.stream, chain.controls.strips)
    compile_callback()
    with warnings.catch_warnings(action="ignore", category=RtsepWarning):  # advice about this clip is of no use
        estimate_sources(music, sample_rate)
        learn({"music": music}, sample_rate)
