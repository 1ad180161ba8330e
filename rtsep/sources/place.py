"""Where a player stands, from a stereo soundcheck."""

from collections.abc import Sequence

import numpy as np

from rtsep.arrays import Floats
from rtsep.dsp.bands import BANDS, WINDOW_SECONDS, usable_bands
from rtsep.dsp.framing import advance, make_framer, stream_window, transform
from rtsep.dsp.stereo import find_stokes, make_pooling, pool_places
from rtsep.jit.simd import aligned_zeros

# Narrower than a stream's, since a room colours each note in its own way and a soundcheck is clean enough to show it.
_POOLING = make_pooling(reach_hz=100, own=20.0, everywhere=0.002)


def find_place(clips: Sequence[Floats], sample_rate: int) -> Floats | None:
    """(bands, 3), as in `dsp.stereo`: the mean place of the clips that have two channels, weighted by magnitude."""
    hop = round(WINDOW_SECONDS / 4 * sample_rate)
    framer = make_framer(sample_rate, stream_window(sample_rate, hop), hop, 2, usable_bands(sample_rate / 2))
    by_bin, stokes = aligned_zeros(4, framer.fourier.bins), aligned_zeros(4, BANDS)
    sums, places = np.zeros((2, BANDS, 4))
    for clip in clips:
        if clip.shape[1:] != (2,) or not clip.any():
            continue
        for block in (clip[: len(clip) // hop * hop] / abs(clip).max()).reshape(-1, hop, 2):
            framer.samples[:, -hop:] = block.T
            transform(framer)
            find_stokes(framer, by_bin, stokes)
            advance(framer)
            sums += (stokes / np.sqrt(abs(stokes[3]) + 1e-30)).T
    if not sums.any():
        return None
    pool_places(_POOLING, sums, places)
    lengths = np.linalg.norm(places[:, :3], axis=1, keepdims=True)  # rounding may take one past the unit ball
    return (places[:, :3] / np.maximum(lengths, 1)).astype(np.float32)
