"""Each source's signals for an upmix. With m its mask, and l and b the masks of the lead and the bass:

    guarded = m (1 - l)² (1 - b) × X
    direct = guarded × clear × m (1 - l)¹⁰ (1 - b)
    diffuse = guarded × clear × fan
    rear = guarded × max(around × clear, room)

Whatever may be the lead's thus stays in the centre. What is left of it in `direct` would all move one way, hence the
further factors; a single line takes up less of others' sound, and does without them. l is released slowly, to cover the
ends of the lead's notes, and b is 1 all through the bass's range. `clear` falls to 0 at the noise floor and under the
music's range, so hiss and rumble stay in the centre too. `fan` is a pan that turns from left to right every fifth of an
octave, so that one accompanist's notes fill both sides, as in Botka's upmix; it leaves the lowest notes alone.

Each surround gets `rear` only in the bands that the fan turns its way, so the two have nothing in common. `around` is
what belongs there, such as chords and cymbals, and `room` is how far a band has died away.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import BANDS, CENTRES, WIDTHS, to_bins
from rtsep.engine.dsp.framing import Framer
from rtsep.engine.dsp.rtisi import Rtisi
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import fill
from rtsep.engine.jit.roster import members
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.mixer.staging import Staging
from rtsep.engine.mixer.upmix_roles import BASS, CHORDAL, KIT, LEAD, LINE, ROLES, SEATED_BASS

f32 = np.float32

# These were chosen on the benchmark and the validation pieces.
_RUMBLE_HZ, _BASS_HZ = (40, 65), (145, 230)  # each from none to all
_SEATED_BASS_HZ = (65, 100)  # likewise: a bass's lowest octave ends at 82 Hz
_KIT_HZ = (250, 500)  # above the kick, and the body of the snare
_TURN_OCTAVES = 1 / 5  # so that a stray note's first two partials go to opposite sides
_FAN_GAIN, _KIT_GAIN = 1.25, 0.8  # at a spread of 1; more than a hard pan, since the guard takes some back
_LINES_AROUND = 0.15  # for the reflections that sound while a note is held
_RELEASE_SECONDS = 0.12
_SMOOTHING_SECONDS = 0.15
_FLOOR_RISE_DB = 0.5  # a second
_FLOOR_REACH = 4  # bands either side: a held note is narrower than this, and hiss is wider
_OVER_FLOOR = f32(1.5)  # the mean of a noise, against its least values


class Sides(NamedTuple):
    movable: Floats  # (roles, bands): how much may leave the centre
    fans: Floats  # (roles, bands)
    around: Floats  # (roles, bands)
    combs: Floats  # (2, bands): the left surround's bands, and the right's
    above_bass: Floats  # (bands,)
    no_rumble: Floats  # (bands,)
    widths: Floats
    smoothing: float  # the newest step's share in `level`
    rise: float  # of `floor`, in one step
    release: float  # of `held`, in one step
    held: Floats  # (sources, bands): the masks, each falling no faster than that
    level: Floats  # (bands,): V for each hertz, smoothed
    floor: Floats  # its least values of late
    steps: Floats  # (1,)
    scratch: Floats  # (7, bands)
    by_bin: Floats  # (2 × sources, bins): the masks of the direct signals, then of the diffuse ones
    synthesis: Rtisi
    finished: Floats  # (2 × sources, hop); empty where no sides are wanted
    rear_by_bin: Floats  # (2, sources, bins); empty but in surround
    rear_synthesis: Rtisi


def make_sides(strips: int, synthesis: Rtisi, rear_synthesis: Rtisi, step_seconds: float) -> Sides:
    def above(hertz: tuple[float, float]) -> Floats:
        return np.interp(CENTRES, hertz, (0, 1))

    def by_role(usual: Floats | float, special: dict[int, Floats | float]) -> Floats:
        return aligned([np.broadcast_to(special.get(role, usual), BANDS) for role in ROLES])

    turn = np.clip(2 * np.sin(np.pi * np.log2(CENTRES / _BASS_HZ[0]) / _TURN_OCTAVES), -1, 1)
    return Sides(
        movable=by_role(1, {SEATED_BASS: above(_SEATED_BASS_HZ)}),
        fans=by_role(_FAN_GAIN * turn * above(_BASS_HZ), {KIT: _FAN_GAIN * _KIT_GAIN * turn * above(_KIT_HZ)}),
        around=by_role(0, {CHORDAL: 1, KIT: above(_KIT_HZ), LINE: _LINES_AROUND, SEATED_BASS: _LINES_AROUND}),
        combs=aligned(np.maximum([-turn, turn], 0) * above(_BASS_HZ)),
        above_bass=aligned(above(_BASS_HZ)),
        no_rumble=aligned(above(_RUMBLE_HZ)),
        widths=aligned(WIDTHS),
        smoothing=min(step_seconds / _SMOOTHING_SECONDS, 1.0),
        rise=10 ** (_FLOOR_RISE_DB * step_seconds / 20),
        release=float(np.exp(-step_seconds / _RELEASE_SECONDS)),
        held=aligned_zeros(strips, BANDS),
        level=aligned_zeros(BANDS),
        floor=aligned_zeros(BANDS),
        steps=aligned_zeros(1),
        scratch=aligned_zeros(7, BANDS),
        by_bin=aligned_zeros(len(synthesis.spectra), synthesis.fourier.bins),
        synthesis=synthesis,
        finished=aligned_zeros(len(synthesis.spectra), synthesis.hop),
        rear_by_bin=aligned_zeros(len(rear_synthesis.signals), strips, synthesis.fourier.bins),
        rear_synthesis=rear_synthesis,
    )


@inner
def make_side_masks(sides: Sides, staging: Staging, masks: Floats, scene: int, framer: Framer) -> None:
    """`masks` are the sources', by band."""
    clear, room, no_lead, no_bass = sides.scratch[0], sides.scratch[1], sides.scratch[2], sides.scratch[3]
    guarded, mask, diffuse = sides.scratch[4], sides.scratch[5], sides.scratch[6]
    sources, roles = members(sides.synthesis.roster)[: sides.synthesis.roster[0] // 2], staging.roles[scene]
    _find_clear(sides, framer.V[0], clear)
    for band in range(BANDS):
        room[band] = f32(1) - framer.V[0, band] / (sides.widths[band] * sides.level[band])
    for source in sources:
        for band in range(BANDS):
            sides.held[source, band] = max(
                masks[source, band], f32(sides.release) * sides.held[source, band], f32(1e-9)
            )
    for source in sources:
        role = roles[source]
        _find_guards(sides, masks, sources, roles, source, no_lead, no_bass)
        for band in range(BANDS):
            square = no_lead[band] * no_lead[band]
            guarded[band] = masks[source, band] * square * no_bass[band]
            movable = guarded[band] * clear[band] * sides.movable[role, band]
            sure = f32(1) if role == LINE else masks[source, band] * square**5 * no_bass[band]
            mask[band], diffuse[band] = movable * sure, movable * sides.fans[role, band]
        to_bins(framer.bands, mask, sides.by_bin[source])
        to_bins(framer.bands, diffuse, sides.by_bin[len(masks) + source])
        for side in range(len(sides.rear_by_bin)):
            for band in range(BANDS):
                rear = max(sides.around[role, band] * clear[band], room[band])
                mask[band] = guarded[band] * rear * sides.combs[side, band]
            to_bins(framer.bands, mask, sides.rear_by_bin[side, source])


@inner
def _find_guards(
    sides: Sides, masks: Floats, sources: Ints, roles: Ints, source: int, no_lead: Floats, no_bass: Floats
) -> None:
    """1 - l and 1 - b, as this source has them."""
    fill(no_lead, 1)
    fill(no_bass, 1)
    for other in sources:
        if roles[other] == LEAD and other != source:
            for band in range(BANDS):
                no_lead[band] = max(no_lead[band] - sides.held[other, band], f32(0))
        if roles[other] == BASS and roles[source] != BASS:
            for band in range(BANDS):
                no_bass[band] = max(no_bass[band] - masks[other, band], f32(0)) * sides.above_bass[band]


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
