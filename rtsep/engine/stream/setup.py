"""Allocating everything a stream will ever need, from its settings and its library."""

import functools

import numpy as np

from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.bands import usable_bands
from rtsep.engine.dsp.framing import make_framer, stream_window
from rtsep.engine.dsp.rtisi import make_rtisi
from rtsep.engine.dsp.windows import synthesis_window, with_raised_past
from rtsep.engine.jit.roster import empty_roster
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.mixer.staging import make_staging
from rtsep.engine.networks.refiner.cues import make_analyser, make_cues
from rtsep.engine.networks.refiner.features import PACE_SECONDS
from rtsep.engine.networks.refiner.network import make_refiner
from rtsep.engine.networks.refiner.weights import load_weights
from rtsep.engine.pitch.detector import note_detector
from rtsep.engine.pitch.texture import CHORDS, LINES, make_texture
from rtsep.engine.sources.library import FIRST_LESSON, Library
from rtsep.engine.stream.factorizer import make_factorizer
from rtsep.engine.stream.hop import link_stream
from rtsep.engine.stream.masking import make_masking
from rtsep.engine.stream.self_teaching import make_self_teaching
from rtsep.engine.stream.sides import make_sides
from rtsep.engine.stream.similar_sources import make_similar_sources
from rtsep.engine.stream.singers import make_singers
from rtsep.engine.stream.space import make_space
from rtsep.engine.stream.state import Loudness, Stream, StreamControls
from rtsep.engine.stream.strips import make_strips, plan_slots
from rtsep.engine.stream.timing import Timing, quiet_moments

ITERATIONS = 4
# Estimated magnitudes are too rough to follow all the way from the mixture's phase; chosen on the benchmark.
_RELAXATION = 0.3
PHASE_ITERATIONS = {"mixture": 0, "rtisi-la": 1, "rtisi": 8, "rtisi-la-textbook": 4}


def make_stream(
    settings: Settings,
    timing: Timing,
    library: Library,
    sample_rate: int,
    channels: int,
    *,
    sides: int = 0,
) -> Stream:
    """An upmix's `sides` are left out where the stems will not have the mixture's phase to match."""
    window, step_seconds = stream_window(sample_rate, timing.fall), timing.step / sample_rate
    starts, strips = library.profiles[library.start_rows[library.start_rows >= FIRST_LESSON]], len(library.start_rows)
    bands = usable_bands(highest_hz := min(sample_rate / 2, *starts["highest_hz"]))
    slots, templates, atoms = plan_slots(library)
    factorizer = make_factorizer(
        library, templates, atoms, settings, bands, step_seconds, timing.mask_age / sample_rate
    )
    roster = factorizer.dictionary.roster
    framer = make_framer(sample_rate, window, timing.hop, channels, bands, timing.step)
    played = with_raised_past(window, timing.span, timing.past_gain)
    with_mixture = settings.phase in ("mixture", "rtisi-la")
    sides, sounding = sides * with_mixture, empty_roster(strips)
    synthesis = functools.partial(
        make_rtisi,
        played,
        synthesis_window(played, timing.span, timing.hop),
        timing.hop,
        lookahead=timing.lookahead,
        with_mixture=with_mixture,
        threshold=settings.phase_threshold,
        relaxation=_RELAXATION if with_mixture else 1.0,
        from_newest=with_mixture,
    )
    runs_a_pace = max(1, round(PACE_SECONDS / step_seconds / timing.refiner_steps))
    stream = Stream(
        timing=timing,
        step_seconds=step_seconds,
        moments=np.array(quiet_moments(timing, sample_rate), np.int64),
        iterations=settings.iterations or ITERATIONS,
        phase_iterations=0
        if settings.phase == "mixture"
        else settings.phase_iterations or PHASE_ITERATIONS[settings.phase],
        refines=settings.refine,
        controls=StreamControls.one(frozen=not settings.adapt, effort=1, upmixing=sides > 0),
        levels=aligned_zeros(strips),
        clock=np.zeros(1, np.int64),
        finished=aligned_zeros(channels + 2 * sides + (sides > 0), strips, timing.hop),
        framer=framer,
        played_window=aligned(played),
        played_spectra=aligned_zeros(*framer.spectra.shape),
        loudness=Loudness.one(),
        detector=note_detector(deaf=not settings.detect_notes),
        texture=make_texture(CHORDS if sides > 1 else LINES),  # a centre channel needs the voice network
        library=library,
        strips=make_strips(slots, factorizer.dictionary),
        lingering=np.zeros(strips),
        factorizer=factorizer,
        analyser=make_analyser(framer, sample_rate, timing.fall, step_seconds, timing.substeps),
        cues=make_cues(strips),
        refiner=make_refiner(load_weights(), roster, runs_a_pace),
        singers=make_singers(strips, timing.mask_age / sample_rate, step_seconds, timing.substeps),
        masking=make_masking(settings, strips, framer.fourier.bins),
        space=make_space(roster, framer, step_seconds, enabled=settings.spatial and channels == 2),
        self_teaching=make_self_teaching(strips, framer, highest_hz, enabled=settings.self_teach),
        similar_sources=make_similar_sources(strips),
        rtisi=synthesis(roster=sounding, channels=channels),
        staging=make_staging(strips),
        sides=make_sides(
            strips,
            synthesis(roster=empty_roster(2 * strips * (sides > 0))),
            synthesis(roster=sounding, channels=2 * (sides > 1)),
            step_seconds,
        ),
    )
    link_stream(stream)
    return stream
