"""Allocating everything a stream will ever need, from its settings and sources."""

from collections.abc import Sequence

import numpy as np

from rtsep.analysis.bands import BANDS, usable_bands
from rtsep.analysis.framing import make_framer, stream_window
from rtsep.analysis.windows import synthesis_window
from rtsep.engine.settings import Settings
from rtsep.engine.stream import Masking, Stream
from rtsep.engine.timing import choose_timing
from rtsep.factorization.dictionary import make_dictionary
from rtsep.factorization.divergences import update_exponent
from rtsep.factorization.online import Cost, make_solver
from rtsep.factorization.online_adaptation import make_adaptation
from rtsep.simd import aligned, aligned_zeros
from rtsep.sources.source import Source
from rtsep.synthesis.masks import MASKS
from rtsep.synthesis.rtisi import make_rtisi

ITERATIONS = 8
PHASE_ITERATIONS = {"mixture": 0, "rtisi-la": 1, "rtisi": 8, "rtisi-la-textbook": 4}
MASK_EXPONENT = 1.7
BLOCK_SECONDS = 1.5


def make_stream(settings: Settings, sources: Sequence[Source], sample_rate: int, channels: int) -> Stream:
    hop, span, lookahead = choose_timing(settings, sample_rate)
    window = stream_window(sample_rate, span // 2)
    bands = usable_bands(min(sample_rate / 2, *(source.highest_hz for source in sources)))
    framer = make_framer(sample_rate, window, hop, channels, bands)
    dictionary = make_dictionary(
        [source.templates for source in sources],
        [source.reach for source in sources],
        bands,
        spectral_adaptation=settings.spectral_adaptation,
    )
    alpha, beta = float(settings.alpha), float(settings.beta)
    cost = Cost(alpha, beta, update_exponent(alpha, beta), float(settings.continuity), float(settings.sparsity))
    solver = make_solver(dictionary, cost)
    hold = np.concatenate([np.full(len(source.templates), source.hold, np.float32) for source in sources])
    masking = Masking(
        MASKS.index(settings.mask),
        float(settings.mask_exponent or MASK_EXPONENT),
        float(settings.mask_threshold),
        aligned_zeros(len(sources), BANDS),
        aligned_zeros(len(sources), BANDS),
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
        dictionary,
        solver,
        make_adaptation(dictionary, solver, hold, round(BLOCK_SECONDS * sample_rate / hop)),
        masking,
        rtisi,
    )
