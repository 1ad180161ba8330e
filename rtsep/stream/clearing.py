"""Emptying a stream's delay lines, for when its input jumps. All that the stream has learned stays."""

from rtsep.arrays import Doubles, Floats
from rtsep.dsp.rtisi import Rtisi
from rtsep.jit.compiler import inner, kernel
from rtsep.refiner.features import restart_means
from rtsep.stream.hop import NOW, Stream


@kernel
def clear_stream(stream: Stream) -> None:
    """No sample from before this call is heard after it. It may come between any two calls of `push`."""
    _zero(stream.framer.samples)
    _zero(stream.framer.history)
    _zero(stream.played_spectra)
    _clear_frames(stream.rtisi)
    _zero(stream.finished[: len(stream.framer.samples)])
    clear_sides(stream)
    _zero(stream.levels)
    _zero(stream.space.smoothed)
    stream.loudness[NOW] = 0  # so that what is left of this step neither masks nor adapts
    restart_means(stream.refiner.features)


@inner
def clear_sides(stream: Stream) -> None:
    _clear_frames(stream.sides.synthesis)
    _zero(stream.finished[len(stream.framer.samples) : -1])  # the last, the scene's number, is not audio


@inner
def _clear_frames(rtisi: Rtisi) -> None:
    _zero(rtisi.signals)
    _zero(rtisi.parts)
    _zero(rtisi.mixtures)
    _zero(rtisi.magnitudes)


@inner
def _zero(array: Floats | Doubles) -> None:
    elements = array.flat
    for n in range(array.size):
        elements[n] = 0
