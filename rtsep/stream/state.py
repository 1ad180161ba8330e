"""All that a stream holds."""

from dataclasses import dataclass

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.dsp.framing import Framer
from rtsep.dsp.rtisi import Rtisi
from rtsep.jit.state import State
from rtsep.mixer.staging import Staging
from rtsep.notes.detector import Detector
from rtsep.notes.texture import Texture
from rtsep.refiner.cues import Analyser, Cues
from rtsep.refiner.network import Refiner
from rtsep.sources.library import Library
from rtsep.stream.cast import Cast
from rtsep.stream.factorizer import Factorizer
from rtsep.stream.masking import Masking
from rtsep.stream.rivals import Rivals
from rtsep.stream.sides import Sides
from rtsep.stream.singers import Singers
from rtsep.stream.space import Space
from rtsep.stream.timing import Timing


@dataclass(frozen=True)
class Stream(State):
    timing: Timing
    step_seconds: float
    iterations: int
    phase_iterations: int
    refines: bool
    controls: Floats
    levels: Floats  # (sources,): each one's RMS in the last step
    clock: Ints  # (1,): samples since the last step's frame ended
    finished: Floats  # (signals, sources, hop): the output being handed out
    framer: Framer
    played_window: Floats  # of the frames that are masked; at a short delay it differs from the one that is analysed
    played_spectra: Floats
    loudness: Floats  # the sum of V, now and on average, and the seconds of sound since the last clear note
    detector: Detector
    texture: Texture
    library: Library
    cast: Cast
    lingering: Doubles  # (strips,): seconds for which each may still be heard; 0 once it is idle
    factorizer: Factorizer
    analyser: Analyser
    cues: Cues
    refiner: Refiner
    singers: Singers
    masking: Masking
    space: Space
    rivals: Rivals
    rtisi: Rtisi
    staging: Staging
    sides: Sides
