"""From a take to a source, in pieces small enough for the audio thread. `rtsep.learn` runs them back to back."""

from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.dsp.stereo import Pooling, dot, make_pooling, pool_covariances, vector
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import copy, zero
from rtsep.engine.jit.quantiles import quantile, weighted_mean
from rtsep.engine.jit.record import Record
from rtsep.engine.jit.roster import Roster, empty_roster, enrol, members
from rtsep.engine.jit.shared_kernels import by_symbol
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
from rtsep.engine.sources.source import LESSON_ANCHOR_WEIGHT, LESSON_MAX_SHIFT, LESSON_TEMPLATES
from rtsep.engine.sources.take import COLUMN_SIZE, EARLIER_ROWS, IS_HUM, LEVEL, POWER, SQUARES, Take, drop_inaudible
from rtsep.engine.sources.templates import ITERATIONS, TILE, Fit, fit_tile, make_fit

# The stages. At SIFTED the caller can tell whether the take is worth going on with.
STARTING, FLOOR, PLAYING, SIFTED, FITTING, NOTES, DESCRIBING, DONE = range(8)
SHORTEST_SECONDS = 0.5
TILES_A_SECOND = 1400  # of fitting in a stream: the longest take then needs 1.3 s

_HUMS_ABOVE = 0.4  # of the columns: a player may pass through the mains' pitch, but does not stay there
_MARGIN = 4  # semitones: a soundcheck seldom shows the whole range
_FAR_OUTSIDE = 6  # semitones, of a named instrument's range
_WHOLE_STAGE, _LIGHT_TILE = 3.0, 0.15  # costs, against that of one tile of an NMF update


class Progress(Record):
    stage: int
    passes_done: int
    position: int  # in the rows


class Findings(Record):
    audible_seconds: float
    playing_seconds: float
    noise_share: float  # its power against the playing's
    loudest: float  # the SQUARES of the loudest columns
    lowest_note: float
    highest_note: float
    hums: bool  # whether much of the take is mains hum


@dataclass(frozen=True)
class TemplateFit(State):
    """The caller sets the profile's kind, families, range and `seconds` to what is known, or its kind to NONE."""

    trusts_name: bool  # or a take that plainly is something else is judged by its sound
    iterations: int
    progress: Progress
    found: Findings
    rows: Roster  # of the take's, for the present stage
    playing: Floats  # (rows,)
    floor: Floor
    nmf: Fit  # its W is the result
    profile: Profiles  # (1,)
    notes: Floats  # (templates,)
    covariance: Floats  # (bands, 3)
    combs: Floats
    pooling: Pooling
    pooled: Doubles  # (bands, 4), scratch
    roots: Floats  # (bands,), scratch
    usage: Floats  # (templates,), scratch


def make_template_fit(take: Take, *, trusts_name: bool, iterations: int = ITERATIONS) -> TemplateFit:
    """For takes of this one's size."""
    profile, rows = make_profiles(1), len(take.kept)
    profile["kind"] = NONE
    profile["learned"] = True
    profile["anchor_weight"] = LESSON_ANCHOR_WEIGHT
    profile["count"] = LESSON_TEMPLATES
    return TemplateFit(
        trusts_name=trusts_name,
        iterations=iterations,
        progress=Progress.one(),
        found=Findings.one(),
        rows=empty_roster(rows),
        playing=aligned_zeros(rows),
        floor=make_floor(),
        nmf=make_fit(rows, COLUMN_SIZE, LESSON_TEMPLATES),
        profile=profile,
        notes=aligned_zeros(LESSON_TEMPLATES),
        covariance=aligned_zeros(BANDS, 3),
        combs=combs(),
        # Narrower than a stream's: a room colours each note in its own way, and a take is clean enough to show it.
        pooling=make_pooling(reach_hz=100, own=20.0, everywhere=0.002),
        pooled=np.zeros((BANDS, 4)),
        roots=aligned_zeros(BANDS),
        usage=aligned_zeros(LESSON_TEMPLATES),
    )


@kernel
def advance_fit(fit: TemplateFit, take: Take, budget: float) -> None:
    """Do about `budget` tiles' worth of work, but stop on reaching SIFTED or DONE."""
    progress = fit.progress
    while budget > 0 and progress.stage != DONE:
        stage, done, first, rows = progress.stage, progress.passes_done, progress.position, members(fit.rows)
        passes, length, cost = 1, 0, _WHOLE_STAGE
        if stage == STARTING:
            _start(fit, take)
        elif stage == FLOOR:
            passes, length, cost = FLOOR_PASSES, len(rows), _LIGHT_TILE
            count_under_floor(fit.floor, take, rows[first : first + TILE])
            if first + TILE >= length:
                move_floor(fit.floor, length)
        elif stage == PLAYING:
            length, cost = len(rows), _LIGHT_TILE
            loudest, hums = fit.found.loudest, fit.found.hums
            mark_playing(fit.floor, take, rows[first : first + TILE], loudest, hums, fit.playing)
            if first + TILE >= length:
                _sift(fit, take)
                budget = 0.0
        elif stage == SIFTED:
            _add_earlier(fit, take)
        elif stage == FITTING:
            passes = LESSON_TEMPLATES + fit.iterations
            length = len(rows)
            cost = 1.0 if done >= LESSON_TEMPLATES else _LIGHT_TILE
            fit_tile(fit.nmf, take.columns, rows, done, first)
        elif stage == NOTES:
            passes, cost = LESSON_TEMPLATES, 2 * _LIGHT_TILE
            _find_note(fit, done)
        else:
            _describe(fit, take)
        progress.position, budget = first + TILE if first + TILE < length else 0, budget - cost
        if progress.position == 0:
            progress.stage, progress.passes_done = (stage + 1, 0) if done + 1 == passes else (stage, done + 1)


run_fit = by_symbol(advance_fit)  # for kernels, so that it is compiled only once


@inner
def _enlist(fit: TemplateFit, take: Take) -> float:
    """Return the seconds that the kept columns stand for."""
    fit.rows[0] = 0
    for row in range(len(take.kept)):
        enrol(fit.rows, row, take.kept[row] > 0)
    return float(fit.rows[0] * take.counts.stride * take.counts.step_seconds)


@inner
def _start(fit: TemplateFit, take: Take) -> None:
    drop_inaudible(take)
    zero(fit.playing)
    fit.found.hums = weighted_mean(take.features[IS_HUM], take.kept) > _HUMS_ABOVE
    start_floor(fit.floor, weighted_mean(take.features[LEVEL], take.kept))
    fit.found.audible_seconds = _enlist(fit, take)
    fit.found.loudest = quantile(take.features[SQUARES], take.kept, 0.99)


@inner
def _sift(fit: TemplateFit, take: Take) -> None:
    """Keep only the playing, unless it has no pitch: that may be the very noise that the user wants to mute."""
    profile, found = fit.profile[0], fit.found
    found.playing_seconds = found.audible_seconds * weighted_mean(fit.playing, take.kept)
    found.noise_share = noise_power(fit.floor) / (weighted_mean(take.features[POWER], fit.playing) + 1e-30)
    unpitched = found.playing_seconds < SHORTEST_SECONDS or is_unpitched(take.features, fit.playing)
    if not fit.trusts_name and unpitched != (profile.kind == PERCUSSIVE):
        profile.kind = profile.label = NONE
    if not (unpitched if profile.kind == NONE else profile.kind == PERCUSSIVE):
        copy(fit.playing, take.kept)


@inner
def _add_earlier(fit: TemplateFit, take: Take) -> None:
    """The templates in the take's last rows count as much as the seconds that they were learned from."""
    profile, seconds, count = fit.profile[0], _enlist(fit, take), 0
    first, level = len(take.kept) - EARLIER_ROWS, weighted_mean(take.features[LEVEL], take.kept) * fit.rows[0]
    for row in range(first, len(take.kept)):
        count += take.features[LEVEL, row] > 0
    for row in range(first, first + count):
        enrol(fit.rows, row, True)
        for k in range(COLUMN_SIZE):
            take.columns[row, k] *= np.float32(level * profile.seconds / seconds / count)
    profile.seconds += seconds


@inner
def _find_note(fit: TemplateFit, template: int) -> None:
    W = fit.nmf.W[template]
    for band in range(BANDS):
        fit.roots[band] = np.sqrt(W[band] + W[BANDS + band] + W[2 * BANDS + band])
    fit.notes[template], fit.usage[template] = likeliest_note(fit.combs, fit.roots), 0
    for column in range(fit.rows[0]):
        fit.usage[template] += fit.nmf.H[column, template]


@inner
def _describe(fit: TemplateFit, take: Take) -> None:
    profile, notes, usage = fit.profile[0], fit.notes, fit.usage
    low, high = quantile(notes, usage, 0.15), quantile(notes, usage, 0.85)
    fit.found.lowest_note, fit.found.highest_note = quantile(notes, usage, 0.02), quantile(notes, usage, 0.98)
    is_outside = not profile.low - _FAR_OUTSIDE <= (low + high) / 2 <= profile.high + _FAR_OUTSIDE
    if not fit.trusts_name and profile.kind != PERCUSSIVE and is_outside:
        profile.kind = profile.label = NONE
    if profile.kind == NONE:
        judge_kind(take.features, take.kept, high, profile)
    profile.max_shift, profile.low, profile.high = LESSON_MAX_SHIFT, low - _MARGIN, high + _MARGIN
    if profile.kind == PERCUSSIVE:
        profile.max_shift, profile.low, profile.high = 0, 0, 0
        zero(notes)
    profile.reverberance, profile.has_covariance = reverberance(take.decays, take.counts.steps), False
    pool_covariances(fit.pooling, take.covariances, fit.pooled)
    for band in range(BANDS):
        covariance = vector(fit.pooled[band])
        profile.has_covariance |= take.covariances[band, 3] > 0
        for axis in range(3):  # rounding may take one past the unit ball
            fit.covariance[band, axis] = covariance[axis] / np.sqrt(max(dot(covariance, covariance), 1.0))
