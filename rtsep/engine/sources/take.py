"""A take: what is kept of one player alone, to be learned from. However long it is, it fits the same memory."""

from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp.bands import BANDS, FRAME_LAGS, PITCHES, WIDTHS
from rtsep.engine.dsp.framing import Framer
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import copy, zero
from rtsep.engine.jit.record import Record
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.jit.state_table import State
from rtsep.engine.jit.vector_math import sigmoid
from rtsep.engine.pitch.detector import ANY, DRUMS, FAMILIES
from rtsep.engine.pitch.texture import DRUM_PITCHES
from rtsep.engine.sources.profile import NONE
from rtsep.engine.sources.reverberance import Decays, make_decays, note_decay

f32 = np.float32

COLUMN_SIZE = len(FRAME_LAGS) * BANDS
COLUMNS = 640  # of a take in a stream: 15 s, after which it is thinned
EARLIER_ROWS = 64  # after the columns, for the templates that a take adds to; each has a LEVEL of 1
# Take.features: the sum of V; the newest frame's sum of squares, and its true power; the chances of the three clearest
# notes, and of drums; 1 if it is mains hum; and how many notes of each family sound.
LEVEL, SQUARES, POWER, CLEAREST, SECOND_NOTE, THIRD_NOTE, DRUM_CHANCE, IS_HUM, FIRST_FAMILY = range(9)
_CLIPPED_SHARE = 5e-4
_HUM_SHARES = 0.2, 1.5  # of a step's power; more than that is the resonators ringing after a drum
_HUM_CHANGE = 2.0  # the most that hum's power changes across a column
_AUDIBLE = 0.1  # of the mean level
_FIRST_STRIDE = 2  # neighbouring steps are much alike
_LOWEST_DRUM, _END_DRUM = DRUM_PITCHES
_MAINS_HZ, _HALF_WIDTH = (50, 60), 0.004
_HARMONICS = 16
_LOW_HARMONICS, _LOW_SHARE = 4, 0.04  # hum has some of those, unlike a note that lies on a higher one, as F4 does


class Counts(Record):
    steps: int
    stride: int  # steps from one kept column to the next
    next_row: int
    step_seconds: float
    level_sum: float


class Clipping(Record):
    peak: float
    flat_samples: float  # at the peak
    samples: float


@dataclass(frozen=True)
class Take(State):
    columns: Floats  # (rows, τ × bands): V at every `stride` steps, in no order
    kept: Floats  # (rows,): 1 for one that is in use
    features: Floats  # (features, rows)
    counts: Counts
    decays: Decays
    widths: Floats  # of the bands
    covariances: Doubles  # (bands, 4): a sum of those heard, as `pool_covariances` takes it
    resonators: Doubles
    clipping: Clipping


def make_take(columns: int) -> Take:
    rows = columns + EARLIER_ROWS
    return Take(
        columns=aligned_zeros(rows, COLUMN_SIZE),
        kept=aligned_zeros(rows),
        features=aligned_zeros(FIRST_FAMILY + len(FAMILIES), rows),
        counts=Counts.one(stride=_FIRST_STRIDE),
        decays=make_decays(),
        widths=aligned(WIDTHS),
        covariances=np.zeros((BANDS, 4)),
        resonators=make_resonators(),
        clipping=Clipping.one(),
    )


@inner
def start_take(take: Take) -> None:
    zero(take.kept)
    zero(take.features[LEVEL])
    zero(take.covariances)
    zero(take.resonators)
    take.clipping.peak = take.clipping.flat_samples = take.clipping.samples = take.counts.level_sum = 0
    take.counts.steps, take.counts.stride, take.counts.next_row = 0, _FIRST_STRIDE, 0


@inner
def copy_take(take: Take, to: Take) -> None:
    """All that a fit reads."""
    copy(take.columns, to.columns)
    copy(take.kept, to.kept)
    copy(take.features, to.features)
    to.counts.steps, to.counts.stride = take.counts.steps, take.counts.stride
    to.counts.step_seconds, to.counts.level_sum = take.counts.step_seconds, take.counts.level_sum
    copy(take.decays.powers, to.decays.powers)
    copy(take.decays.left, to.decays.left)
    copy(take.covariances, to.covariances)


@kernel
def hear(take: Take, framer: Framer, logits: Floats, stokes: Floats, frames: int, step_seconds: float) -> None:
    """Take one step of the note detector, of so many frames. `stokes` is that of `find_stokes`, or empty for mono."""
    V, squares, earlier, power = framer.V, f32(1e-30), f32(0), f32(1e-30)
    for band in range(BANDS):
        square = V[0, band] * V[0, band]
        squares, power, earlier = squares + square, power + square / take.widths[band], earlier + V[2, band] ** 2
    hum = hum_power(take.resonators, framer.samples, frames, step_seconds)
    hum_share = hum / (framer.power.sum() * framer.to_mean_square + 1e-30)
    is_steady = max(squares, earlier) < _HUM_CHANGE * min(squares, earlier)
    for channel in range(len(framer.samples)):
        _count_clipping(take.clipping, framer.samples[channel, : frames + 2])
    for row in range(len(stokes)):
        for band in range(BANDS):
            take.covariances[band, row] += stokes[row, band] / np.sqrt(abs(stokes[3, band]) + 1e-30)
    row = add_column(take, V, step_seconds)
    if row != NONE:
        take.features[POWER, row], take.features[SQUARES, row] = power, squares
        take.features[IS_HUM, row] = is_steady and _HUM_SHARES[0] < hum_share < _HUM_SHARES[1]
        _note_what_sounds(logits, take.features, row)


@inner
def add_column(take: Take, V: Floats, step_seconds: float) -> int:
    """Give it every step, its rests too. Returns the row that V is kept in, or NONE."""
    level, step = V.sum(), take.counts.steps
    take.counts.steps, take.counts.step_seconds = step + 1, step_seconds
    take.counts.level_sum += float(level)
    note_decay(take.decays, V[0], step, step_seconds)
    if step % take.counts.stride:
        return NONE
    row = _free_row(take)
    copy(V, take.columns[row])
    take.kept[row], take.features[LEVEL, row] = 1, level
    return row


@kernel
def is_clipped(take: Take) -> bool:
    return bool(take.clipping.flat_samples > _CLIPPED_SHARE * take.clipping.samples)


@inner
def _count_clipping(clipping: Clipping, samples: Floats) -> None:
    """Runs of equal samples at the peak, wherever that is: a clipped signal may have been turned down since."""
    peak, flat = clipping.peak, clipping.flat_samples
    for n in range(2, len(samples)):
        size = abs(samples[n])
        peak, flat = max(peak, size), flat * (0.999 * size <= peak)
        flat += size >= 0.999 * peak and samples[n] == samples[n - 1] == samples[n - 2]
    clipping.peak, clipping.flat_samples, clipping.samples = peak, flat, clipping.samples + len(samples) - 2


@inner
def drop_inaudible(take: Take) -> int:
    """Return how many columns are left."""
    least, count = _AUDIBLE * take.counts.level_sum / max(take.counts.steps, 1), 0
    for row in range(len(take.kept)):
        take.kept[row] *= take.features[LEVEL, row] > least
        count += take.kept[row] > 0
    return count


@inner
def _free_row(take: Take) -> int:
    """A full take loses its rests, and if that is not enough, every second column."""
    rows, row = len(take.kept) - EARLIER_ROWS, take.counts.next_row
    while row == rows or take.kept[row]:
        if row == rows and drop_inaudible(take) > 0.75 * rows:
            take.counts.stride, seen = 2 * take.counts.stride, 0
            for each in range(rows):
                seen += take.kept[each] > 0
                take.kept[each] *= seen % 2
        row = (row + 1) % (rows + 1)
    take.counts.next_row = row
    return int(row)


@inner
def _note_what_sounds(logits: Floats, features: Floats, row: int) -> None:
    first = second = third = drums = f32(0)
    for family in range(len(FAMILIES)):
        features[FIRST_FAMILY + family, row] = 0
    for pitch in range(1, PITCHES - 1):
        logit = logits[ANY, pitch]
        drums += logits[DRUMS, pitch] * f32(_LOWEST_DRUM <= pitch < _END_DRUM)
        if logits[ANY, pitch - 1] < logit >= logits[ANY, pitch + 1]:
            chance = sigmoid(logit)
            first, second, third = max(first, chance), max(second, min(first, chance)), max(third, min(second, chance))
            for family in range(len(FAMILIES) if logit > 0 else 0):
                features[FIRST_FAMILY + family, row] += sigmoid(logits[family, pitch])
    features[CLEAREST, row], features[SECOND_NOTE, row], features[THIRD_NOTE, row] = first, second, third
    features[DRUM_CHANCE, row] = sigmoid(drums / f32(_END_DRUM - _LOWEST_DRUM))


def make_resonators() -> Doubles:
    """(channels, mains, harmonics, 2): the real and imaginary parts of z."""
    return np.zeros((2, len(_MAINS_HZ), _HARMONICS, 2))


@inner
def hum_power(resonators: Doubles, samples: Floats, frames: int, seconds: float) -> float:
    """Measure mains hum, which the note detector takes for a held note.

    Only its tuning gives it away: the mains keep within 0.4% of 50 or 60 Hz, and the nearest notes are 2% off. So each
    harmonic has a one-pole resonator of that width, z ← p z + (1 - |p|) x, whose 2 |z|² is the power found there.

    Feed them the first frames of `samples`, (channels, any), which last so long. Returns the hum's mean square.
    """
    most, channels = 0.0, min(len(samples), len(resonators))
    for mains in range(len(_MAINS_HZ)):
        power = low = 0.0
        for harmonic in range(_HARMONICS):
            angle = 2 * np.pi * _MAINS_HZ[mains] * (harmonic + 1) * seconds / frames
            radius = np.exp(-_HALF_WIDTH * angle)
            cos, sin = radius * np.cos(angle), radius * np.sin(angle)
            for channel in range(channels):
                z = resonators[channel, mains, harmonic]
                real, imaginary = z[0] + 1e-30, z[1]  # which keeps it from denormals in a silence
                for x in samples[channel, :frames]:
                    real, imaginary = cos * real - sin * imaginary + (1 - radius) * x, sin * real + cos * imaginary
                z[0], z[1] = real, imaginary
                power += 2 * (real * real + imaginary * imaginary) / channels
            low = power if harmonic < _LOW_HARMONICS else low
        most = max(most, power * (low > _LOW_SHARE * power))
    return most
