"""From a take to a source, in pieces small enough for the audio thread. `rtsep.learn` runs them back to back."""

from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.dsp.stereo import Pooling, dot, make_pooling, pool_places, vector
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import copy, zero
from rtsep.engine.jit.quantiles import quantile, weighted_mean
from rtsep.engine.jit.roster import Roster, empty_roster, enrol, members
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.jit.state_table import State
from rtsep.engine.sources.kinds import is_unpitched, judge_kind
from rtsep.engine.sources.pitch import combs, likeliest_note
from rtsep.engine.sources.playing import (
    FLOOR_PASSES,
    Floor,
    count_under_floor,
    make_floor,
    mark_playing,
    move_floor,
    noise_power,
    start_floor,
)
from rtsep.engine.sources.profile import NONE, PERCUSSIVE, Profiles, make_profiles
from rtsep.engine.sources.reverberance import reverberance
from rtsep.engine.sources.source import LESSON_HOLD, LESSON_REACH, LESSON_TEMPLATES
from rtsep.engine.sources.take import (
    COLUMN_SIZE,
    EARLIER_ROWS,
    IS_HUM,
    LEVEL,
    POWER,
    SQUARES,
    STEP_SECONDS,
    STEPS,
    STRIDE,
    Take,
    drop_inaudible,
)
from rtsep.engine.sources.templates import ITERATIONS, TILE, Fit, fit_tile, make_fit

# The stages. At SIFTED the caller can tell whether the take is worth going on with.
STARTING, FLOOR, PLAYING, SIFTED, FITTING, NOTES, DESCRIBING, DONE = range(8)
STAGE, PASSES_DONE, POSITION = range(3)  # Study.progress
# Study.found: seconds of sound and of playing; the noise's power against the playing's; the SQUARES of the loudest
# columns; the lowest and the highest note; 1 if much of the take is mains hum.
AUDIBLE_SECONDS, PLAYING_SECONDS, NOISE_SHARE, LOUDEST, LOWEST_NOTE, HIGHEST_NOTE, HUMS = FINDINGS = range(7)
SHORTEST_SECONDS = 0.5

_HUMS_ABOVE = 0.4  # of the columns: a player may pass through the mains' pitch, but does not stay there
_MARGIN = 4  # semitones: a soundcheck seldom shows the whole range
_FAR_OUTSIDE = 6  # semitones, of a named instrument's range
_WHOLE_STAGE, _LIGHT_TILE = 3.0, 0.15  # costs, against that of one tile of an NMF update


@dataclass(frozen=True)
class Study(State):
    """The caller sets the profile's kind, families, range and `seconds` to what is known, or its kind to NONE."""

    trusts_name: bool  # or a take that plainly is something else is judged by its sound
    progress: Ints
    found: Doubles
    rows: Roster  # of the take's, for the present stage
    playing: Floats  # (rows,)
    floor: Floor
    fit: Fit  # its W is the result
    profile: Profiles  # (1,)
    notes: Floats  # (templates,)
    place: Floats  # (bands, 3)
    combs: Floats
    pooling: Pooling
    pooled: Doubles  # (bands, 4), scratch
    roots: Floats  # (bands,), scratch
    usage: Floats  # (templates,), scratch


def make_study(take: Take, *, trusts_name: bool) -> Study:
    """For takes of this one's size."""
    profile, rows = make_profiles(1), len(take.kept)
    profile["kind"], profile["learned"], profile["hold"], profile["count"] = NONE, True, LESSON_HOLD, LESSON_TEMPLATES
    return Study(
        trusts_name=trusts_name,
        progress=np.zeros(3, np.int64),
        found=np.zeros(len(FINDINGS)),
        rows=empty_roster(rows),
        playing=aligned_zeros(rows),
        floor=make_floor(),
        fit=make_fit(rows, COLUMN_SIZE, LESSON_TEMPLATES),
        profile=profile,
        notes=aligned_zeros(LESSON_TEMPLATES),
        place=aligned_zeros(BANDS, 3),
        combs=combs(),
        # Narrower than a stream's: a room colours each note in its own way, and a take is clean enough to show it.
        pooling=make_pooling(reach_hz=100, own=20.0, everywhere=0.002),
        pooled=np.zeros((BANDS, 4)),
        roots=aligned_zeros(BANDS),
        usage=aligned_zeros(LESSON_TEMPLATES),
    )


@kernel
def advance_study(study: Study, take: Take, budget: float) -> None:
    """Do about `budget` tiles' worth of work, but stop on reaching SIFTED or DONE."""
    progress = study.progress
    while budget > 0 and progress[STAGE] != DONE:
        stage, done, first, rows = progress[STAGE], progress[PASSES_DONE], progress[POSITION], members(study.rows)
        passes, length, cost = 1, 0, _WHOLE_STAGE
        if stage == STARTING:
            _start(study, take)
        elif stage == FLOOR:
            passes, length, cost = FLOOR_PASSES, len(rows), _LIGHT_TILE
            count_under_floor(study.floor, take, rows[first : first + TILE])
            if first + TILE >= length:
                move_floor(study.floor, length)
        elif stage == PLAYING:
            length, cost = len(rows), _LIGHT_TILE
            loudest, hums = study.found[LOUDEST], study.found[HUMS] != 0
            mark_playing(study.floor, take, rows[first : first + TILE], loudest, hums, study.playing)
            if first + TILE >= length:
                _sift(study, take)
                budget = 0.0
        elif stage == SIFTED:
            _add_earlier(study, take)
        elif stage == FITTING:
            passes, length, cost = (
                LESSON_TEMPLATES + ITERATIONS,
                len(rows),
                1.0 if done >= LESSON_TEMPLATES else _LIGHT_TILE,
            )
            fit_tile(study.fit, take.columns, rows, done, first)
        elif stage == NOTES:
            passes, cost = LESSON_TEMPLATES, 2 * _LIGHT_TILE
            _find_note(study, done)
        else:
            _describe(study, take)
        progress[POSITION], budget = first + TILE if first + TILE < length else 0, budget - cost
        if progress[POSITION] == 0:
            progress[STAGE], progress[PASSES_DONE] = (stage + 1, 0) if done + 1 == passes else (stage, done + 1)


@inner
def _enlist(study: Study, take: Take) -> float:
    """Return the seconds that the kept columns stand for."""
    study.rows[0] = 0
    for row in range(len(take.kept)):
        enrol(study.rows, row, take.kept[row] > 0)
    return float(study.rows[0] * take.counts[STRIDE] * take.numbers[STEP_SECONDS])


@inner
def _start(study: Study, take: Take) -> None:
    drop_inaudible(take)
    zero(study.playing)
    study.found[HUMS] = weighted_mean(take.features[IS_HUM], take.kept) > _HUMS_ABOVE
    start_floor(study.floor, weighted_mean(take.features[LEVEL], take.kept))
    study.found[AUDIBLE_SECONDS], study.found[LOUDEST] = (
        _enlist(study, take),
        quantile(take.features[SQUARES], take.kept, 0.99),
    )


@inner
def _sift(study: Study, take: Take) -> None:
    """Keep only the playing, unless it has no pitch: that may be the very noise that the user wants to mute."""
    profile, found = study.profile[0], study.found
    found[PLAYING_SECONDS] = found[AUDIBLE_SECONDS] * weighted_mean(study.playing, take.kept)
    found[NOISE_SHARE] = noise_power(study.floor) / (weighted_mean(take.features[POWER], study.playing) + 1e-30)
    unpitched = found[PLAYING_SECONDS] < SHORTEST_SECONDS or is_unpitched(take.features, study.playing)
    if not study.trusts_name and unpitched != (profile.kind == PERCUSSIVE):
        profile.kind = profile.label = NONE
    if not (unpitched if profile.kind == NONE else profile.kind == PERCUSSIVE):
        copy(study.playing, take.kept)


@inner
def _add_earlier(study: Study, take: Take) -> None:
    """The templates in the take's last rows count as much as the seconds that they were learned from."""
    profile, seconds, count = study.profile[0], _enlist(study, take), 0
    first, level = len(take.kept) - EARLIER_ROWS, weighted_mean(take.features[LEVEL], take.kept) * study.rows[0]
    for row in range(first, len(take.kept)):
        count += take.features[LEVEL, row] > 0
    for row in range(first, first + count):
        enrol(study.rows, row, True)
        for k in range(COLUMN_SIZE):
            take.columns[row, k] *= np.float32(level * profile.seconds / seconds / count)
    profile.seconds += seconds


@inner
def _find_note(study: Study, template: int) -> None:
    W = study.fit.W[template]
    for band in range(BANDS):
        study.roots[band] = np.sqrt(W[band] + W[BANDS + band] + W[2 * BANDS + band])
    study.notes[template], study.usage[template] = likeliest_note(study.combs, study.roots), 0
    for column in range(study.rows[0]):
        study.usage[template] += study.fit.H[column, template]


@inner
def _describe(study: Study, take: Take) -> None:
    profile, notes, usage = study.profile[0], study.notes, study.usage
    low, high = quantile(notes, usage, 0.15), quantile(notes, usage, 0.85)
    study.found[LOWEST_NOTE], study.found[HIGHEST_NOTE] = quantile(notes, usage, 0.02), quantile(notes, usage, 0.98)
    is_outside = not profile.low - _FAR_OUTSIDE <= (low + high) / 2 <= profile.high + _FAR_OUTSIDE
    if not study.trusts_name and profile.kind != PERCUSSIVE and is_outside:
        profile.kind = profile.label = NONE
    if profile.kind == NONE:
        judge_kind(take.features, take.kept, high, profile)
    profile.reach, profile.low, profile.high = LESSON_REACH, low - _MARGIN, high + _MARGIN
    if profile.kind == PERCUSSIVE:
        profile.reach, profile.low, profile.high = 0, 0, 0
        zero(notes)
    profile.reverberance, profile.has_place = reverberance(take.decays, take.counts[STEPS]), False
    pool_places(study.pooling, take.places, study.pooled)
    for band in range(BANDS):
        place = vector(study.pooled[band])
        profile.has_place |= take.places[band, 3] > 0
        for axis in range(3):  # rounding may take one past the unit ball
            study.place[band, axis] = place[axis] / np.sqrt(max(dot(place, place), 1.0))
