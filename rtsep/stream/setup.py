"""Allocating everything a stream will ever need, from its settings and sources."""

from collections.abc import Sequence

import numpy as np

from rtsep.config.settings import Settings
from rtsep.dsp.bands import BANDS, STEP_SECONDS, usable_bands
from rtsep.dsp.framing import make_framer, stream_window
from rtsep.dsp.masks import MASKS
from rtsep.dsp.rtisi import make_rtisi
from rtsep.dsp.windows import synthesis_window
from rtsep.jit.simd import aligned, aligned_zeros
from rtsep.notes.detector import note_detector
from rtsep.notes.drums import make_drum_watch
from rtsep.sources.source import Source
from rtsep.stream.factorizer import make_lineup
from rtsep.stream.hop import Masking, Stream
from rtsep.stream.timing import choose_timing

ITERATIONS = 5
PHASE_ITERATIONS = {"mixture": 0, "rtisi-la": 1, "rtisi": 8, "rtisi-la-textbook": 4}
LEARNED_EXPONENT, FACTORY_EXPONENT = 1.6, 1.1  # masks are softer where the model is less sure


def make_stream(settings: Settings, sources: Sequence[Source], sample_rate: int, channels: int) -> Stream:
    hop, span, lookahead = choose_timing(settings, sample_rate)
    window = stream_window(sample_rate, span // 2)
    bands = usable_bands(min(sample_rate / 2, *(source.highest_hz for source in sources)))
    framer = make_framer(sample_rate, window, hop, channels, bands)
    lineups = [make_lineup(sources, settings, bands, hop / sample_rate)]
    if band := [source.with_drums for source in sources if source.with_drums]:
        lineups.append(make_lineup(band, settings, bands, hop / sample_rate))
    exponent = np.mean([LEARNED_EXPONENT if source.learned else FACTORY_EXPONENT for source in sources])
    masking = Masking(
        MASKS.index(settings.mask),
        float(settings.mask_exponent or exponent),
        float(settings.mask_threshold),
        aligned_zeros(len(sources), BANDS),
        aligned_zeros(len(sources), BANDS),
        aligned_zeros(BANDS),
        aligned_zeros(BANDS),
        aligned_zeros(len(sources), framer.fourier.bins),
    )
    rtisi = make_rtisi(
        window,
        synthesis_window(window, span, hop),
        hop,
        sources=len(sources),
        channels=channels,
        lookahead=lookahead,
        with_mixture=settings.phase in ("mixture", "rtisi-la"),
        threshold=settings.phase_threshold,
    )
    return Stream(
        hop,
        hop / sample_rate,
        settings.iterations or ITERATIONS,
        0 if settings.phase == "mixture" else settings.phase_iterations or PHASE_ITERATIONS[settings.phase],
        aligned([not settings.adapt, 1]),
        aligned_zeros(len(sources)),
        np.zeros(1, np.int64),
        aligned_zeros(channels, len(sources), hop),
        framer,
        aligned_zeros(1),
        max(1, round(STEP_SECONDS * sample_rate / hop)),
        note_detector(),
        make_drum_watch(),
        (lineups[0], lineups[-1]),
        masking,
        settings.phase == "rtisi-la" and lookahead > 0,
        rtisi,
    )
