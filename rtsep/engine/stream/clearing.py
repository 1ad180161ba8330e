"""Emptying a stream's delay lines, for when its input jumps. All that the stream has learned stays."""

from rtsep.engine.dsp.rtisi import Rtisi
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.networks.refiner.features import restart_means
from rtsep.engine.stream.hop import NOW, Stream


@kernel
def clear_stream(stream: Stream) -> None:
    """No sample from before this call is heard after it. It may come between any two calls of `push`."""
    zero(stream.framer.samples)
    zero(stream.framer.history)
    zero(stream.played_spectra)
    _clear_frames(stream.rtisi)
    zero(stream.finished[: len(stream.framer.samples)])
    clear_sides(stream)
    zero(stream.levels)
    zero(stream.space.smoothed)
    stream.loudness[NOW] = 0  # so that what is left of this step neither masks nor adapts
    restart_means(stream.refiner.features)


@inner
def clear_sides(stream: Stream) -> None:
    _clear_frames(stream.sides.synthesis)
    zero(stream.finished[len(stream.framer.samples) : -1])  # the last, the scene's number, is not audio


@inner
def _clear_frames(rtisi: Rtisi) -> None:
    zero(rtisi.signals)
    zero(rtisi.parts)
    zero(rtisi.mixtures)
    zero(rtisi.magnitudes)
