"""Each source's two signals for the side of an upmix. With m its mask, and g the masks of the lead and the bass:

    direct = m (1 - g) × clear × X             diffuse = m (1 - g)⁴ × clear × fan × X

Whatever may be the lead's thus stays in the centre. g is released slowly, to cover the ends of their notes.
`clear` falls to 0 at the noise floor and under the music's range, so hiss and rumble stay in the centre too. `fan` is a
pan that turns from left to right every third of an octave, so that one accompanist's notes fill both sides, as in
Botka's upmix; it leaves the lowest notes alone.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import BANDS, CENTRES, WIDTHS, to_bins
from rtsep.engine.dsp.framing import Framer
from rtsep.engine.dsp.rtisi import Rtisi
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.roster import members
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.mixer.staging import Staging, is_guarded
from rtsep.engine.mixer.upmix_roles import KIT, SEATED_BASS

f32 = np.float32

# These were chosen on the benchmark and the validation pieces.
_RUMBLE_HZ, _BASS_HZ, _CYMBALS_HZ = (40, 65), (145, 230), (2000, 4000)  # each from none to all
_SEATED_BASS_HZ = (65, 100)  # likewise: a bass's lowest octave ends at 82 Hz
_TURN_OCTAVES = 1 / 3
_FAN_GAIN, _CYMBALS_GAIN = 1.25, 0.8  # at a spread of 1; more than a hard pan, since the guard takes some back
_RELEASE_SECONDS = 0.12
_SMOOTHING_SECONDS = 0.15
_FLOOR_RISE_DB = 0.5  # a second
_FLOOR_REACH = 4  # bands either side: a held note is narrower than this, and hiss is wider
_OVER_FLOOR = f32(1.5)  # the mean of a noise, against its least values


class Sides(NamedTuple):
    movable: Floats  # (2, bands): how much may leave the centre, of most sources and of a seated bass
    fans: Floats  # (2, bands): for most sources, and for cymbals
    no_rumble: Floats  # (bands,)
    widths: Floats
    smoothing: float  # the newest step's share in `level`
    rise: float  # of `floor`, in one step
    release: float  # of `held`, in one step
    held: Floats  # (sources, bands): the masks, each falling no faster than that
    level: Floats  # (bands,): V for each hertz, smoothed
    floor: Floats  # its least values of late
    steps: Floats  # (1,)
    scratch: Floats  # (3, bands)
    by_bin: Floats  # (2 × sources, bins): the masks of the direct signals, then of the diffuse ones
    synthesis: Rtisi
    finished: Floats  # (2 × sources, hop); empty where no sides are wanted


def make_sides(strips: int, synthesis: Rtisi, step_seconds: float) -> Sides:
    def above(hertz: tuple[float, float]) -> Floats:
        return np.interp(CENTRES, hertz, (0, 1))

    fan = _FAN_GAIN * np.clip(2 * np.sin(np.pi * np.log2(CENTRES / _BASS_HZ[0]) / _TURN_OCTAVES), -1, 1)
    return Sides(
        movable=aligned([np.ones(BANDS), above(_SEATED_BASS_HZ)]),
        fans=aligned(fan * [above(_BASS_HZ), _CYMBALS_GAIN * above(_CYMBALS_HZ)]),
        no_rumble=aligned(above(_RUMBLE_HZ)),
        widths=aligned(WIDTHS),
        smoothing=min(step_seconds / _SMOOTHING_SECONDS, 1.0),
        rise=10 ** (_FLOOR_RISE_DB * step_seconds / 20),
        release=float(np.exp(-step_seconds / _RELEASE_SECONDS)),
        held=aligned_zeros(strips, BANDS),
        level=aligned_zeros(BANDS),
        floor=aligned_zeros(BANDS),
        steps=aligned_zeros(1),
        scratch=aligned_zeros(3, BANDS),
        by_bin=aligned_zeros(len(synthesis.spectra), synthesis.fourier.bins),
        synthesis=synthesis,
        finished=aligned_zeros(len(synthesis.spectra), synthesis.hop),
    )


@inner
def make_side_masks(sides: Sides, staging: Staging, masks: Floats, scene: int, framer: Framer) -> None:
    """`masks` are the sources', by band."""
    clear, guard, mask, roles = sides.scratch[0], sides.scratch[1], sides.scratch[2], staging.roles[scene]
    sources = members(sides.synthesis.roster)[: sides.synthesis.roster[0] // 2]
    _find_clear(sides, framer.V[0], clear)
    for source in sources:
        for band in range(BANDS):
            sides.held[source, band] = max(
                masks[source, band], f32(sides.release) * sides.held[source, band], f32(1e-9)
            )
    for source in sources:
        for band in range(BANDS):
            guard[band] = 1
        for other in sources:
            if is_guarded(roles[other]) and other != source:
                for band in range(BANDS):
                    guard[band] = max(guard[band] - sides.held[other, band], f32(0))
        for band in range(BANDS):
            mask[band] = (
                masks[source, band] * guard[band] * clear[band] * sides.movable[int(roles[source] == SEATED_BASS), band]
            )
        to_bins(framer.bands, mask, sides.by_bin[source])
        for band in range(BANDS):
            mask[band] *= guard[band] * guard[band] * guard[band] * sides.fans[int(roles[source] == KIT), band]
        to_bins(framer.bands, mask, sides.by_bin[len(masks) + source])


@inner
def _find_clear(sides: Sides, V: Floats, clear: Floats) -> None:
    """Track the noise floor by minimum statistics (after Martin, 2001), and take it out as a Wiener filter would."""
    level, floor = sides.level, sides.floor
    sides.steps[0] = min(sides.steps[0] + f32(1), f32(1e6))
    starting = sides.steps[0] * sides.smoothing < 2  # the level has yet to rise from nothing
    for band in range(BANDS):
        level[band] += f32(sides.smoothing) * (V[band] / sides.widths[band] + f32(1e-15) - level[band])
        floor[band] = level[band] if starting else min(floor[band] * f32(sides.rise), level[band])
    for band in range(BANDS):
        noise = floor[band]
        for near in range(max(band - _FLOOR_REACH, 0), min(band + _FLOOR_REACH + 1, BANDS)):
            noise = min(noise, floor[near])
        ratio = _OVER_FLOOR * noise / level[band]
        clear[band] = sides.no_rumble[band] * max(f32(1) - ratio * ratio, f32(0))
