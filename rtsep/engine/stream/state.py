"""All that a stream holds."""

from dataclasses import dataclass

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.framing import Framer
from rtsep.engine.dsp.rtisi import Rtisi
from rtsep.engine.jit.record import Float32, Record
from rtsep.engine.jit.state_table import State
from rtsep.engine.mixer.staging import Staging
from rtsep.engine.networks.refiner.cues import Analyser, Cues
from rtsep.engine.networks.refiner.network import Refiner
from rtsep.engine.pitch.detector import Detector
from rtsep.engine.pitch.texture import Texture
from rtsep.engine.sources.library import Library
from rtsep.engine.stream.factorizer import Factorizer
from rtsep.engine.stream.masking import Masking
from rtsep.engine.stream.self_teaching import SelfTeaching
from rtsep.engine.stream.sides import Sides
from rtsep.engine.stream.similar_sources import SimilarSources
from rtsep.engine.stream.singers import Singers
from rtsep.engine.stream.space import Space
from rtsep.engine.stream.strips import Strips
from rtsep.engine.stream.timing import Timing


class StreamControls(Record):
    frozen: bool  # holds W still
    effort: Float32  # the share of the usual iterations to spend
    focus: Float32  # how hard the masks are, from -1 to 1
    upmixing: bool  # or the side signals of a stream that has them rest


class Loudness(Record):
    now: Float32  # the sum of V
    usual: Float32  # its running mean
    unpitched_seconds: Float32  # of sound since the last clear note
    gap_seconds: Float32  # of silence or faint noise


@dataclass(frozen=True)
class Stream(State):
    timing: Timing
    step_seconds: float
    moments: Ints  # of each step, at which a take is fitted
    iterations: int
    phase_iterations: int
    refines: bool
    controls: StreamControls
    levels: Floats  # (sources,): each one's RMS in the last step
    clock: Ints  # (1,): samples since the last step's frame ended
    finished: Floats  # (signals, sources, hop): the output being handed out
    framer: Framer
    played_window: Floats  # of the frames that are masked; at a short delay it differs from the one that is analysed
    played_spectra: Floats
    loudness: Loudness
    detector: Detector
    texture: Texture
    library: Library
    strips: Strips
    lingering: Doubles  # (strips,): seconds for which each may still be heard; 0 once it is idle
    factorizer: Factorizer
    analyser: Analyser
    cues: Cues
    refiner: Refiner
    singers: Singers
    masking: Masking
    space: Space
    self_teaching: SelfTeaching
    similar_sources: SimilarSources
    rtisi: Rtisi
    staging: Staging
    sides: Sides
