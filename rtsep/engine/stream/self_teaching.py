"""Strips that have had no lesson learn from their own stems.

Each keeps its share of V in a take. Once it has played clearly for long enough, templates are fitted to that take as to
a soundcheck, and stand in for the factory's. It then begins another take, so that it follows the music.

A source that learns from itself would in time learn its own mistakes. So all go back to the factory's templates after a
gap, when the sound of the music changes, and at the latest after two minutes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp.bands import BANDS, FRAME_LAGS
from rtsep.engine.dsp.framing import Framer
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import copy, zero
from rtsep.engine.jit.record import Record
from rtsep.engine.jit.roster import members
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.jit.state_table import State
from rtsep.engine.sources.library import Library, self_taught_row, store_templates
from rtsep.engine.sources.profile import CHORDAL, NONE, PERCUSSIVE
from rtsep.engine.sources.source import MAX_SOURCES
from rtsep.engine.sources.take import COLUMNS, Take, add_column, drop_inaudible, make_take, start_take
from rtsep.engine.sources.template_fit import DONE, SIFTED, TILES_A_SECOND, TemplateFit, make_template_fit, run_fit
from rtsep.engine.stream.masking import Masking
from rtsep.engine.stream.strips import Strips

f32 = np.float32

# All were chosen on the benchmark.
_FIRST_SECONDS, _LATER_SECONDS = 7.0, 12.0  # of music in a take
_LONGEST_SECONDS = 120.0
_ITERATIONS = 10  # of a fit: a stem is too rough to be worth as many as a soundcheck
# A source that is absent still takes notes from its neighbours, but seldom wins them outright. Chords lie under the
# others, and so are less pure; drums sound for only a third of the time.
_PURE, _PURE_CHORDS, _STROKE_WEIGHT = 0.6, 0.4, 3
_CLEAR_SECONDS, _CLEAR_SHARE = 3.0, 0.25  # that a take needs
_TIMBRE_BANDS = 12  # are summed into one, so that a change of chord is no change of sound
_RECENT_SECONDS, _USUAL_SECONDS, _CHANGED = 3.0, 20.0, 0.55


class Tally(Record):
    row: int  # of the library: the source that its take is of, or NONE
    seconds: float  # of music in the take
    clear_seconds: float  # in which it played clearly


class Schedule(Record):
    enabled: bool
    only_listens: bool  # in a first pass over a file, whose takes are fitted at its end
    fitting_strip: int  # or NONE
    seconds: float  # of music, since all went back to the factory's templates
    scatter: float  # the usual distance of one step's spectrum from the recent one


@dataclass(frozen=True)
class SelfTeaching(State):
    now: Schedule
    tallies: Sequence[Tally]  # of each strip's take
    takes: tuple[Take, ...]  # as many whatever the strips, so that the stream has one type
    template_fit: TemplateFit
    stems: Floats  # (strips, steps, bands): a ring of each one's share of V
    column: Floats  # (τ, bands), scratch
    timbre: Doubles  # (2, bands / _TIMBRE_BANDS): the mixture's spectrum of late, and as it usually is


def make_self_teaching(strips: int, framer: Framer, highest_hz: float, *, enabled: bool) -> SelfTeaching:
    takes = tuple(make_take(COLUMNS * (enabled and strip < strips)) for strip in range(MAX_SOURCES))
    fit = make_template_fit(takes[0], trusts_name=True, iterations=_ITERATIONS)
    fit.profile["highest_hz"] = highest_hz
    return SelfTeaching(
        now=Schedule.one(enabled=enabled, fitting_strip=NONE),
        tallies=Tally.rows(strips, row=NONE),
        takes=takes,
        template_fit=fit,
        stems=aligned_zeros(strips, *framer.history.shape),
        column=aligned_zeros(len(FRAME_LAGS), BANDS),
        timbre=np.zeros((2, BANDS // _TIMBRE_BANDS)),
    )


@inner
def listen_to_stems(
    teaching: SelfTeaching,
    strips: Strips,
    library: Library,
    masking: Masking,
    framer: Framer,
    seconds: float,
    is_playing: bool,
    is_gap: bool,
) -> None:
    """Once a step, after its masks. The faders play no part."""
    now, total = teaching.now, masking.scratch[0]
    is_new = is_playing and _has_changed(teaching, masking.mixture, seconds)
    if not now.only_listens and (is_new or is_gap or now.seconds > _LONGEST_SECONDS):
        now.seconds, now.fitting_strip = 0, NONE
        for strip in range(len(teaching.tallies)):
            strips.self_taught[strip], teaching.tallies[strip].row = False, NONE
    zero(total)
    for strip in members(masking.roster):
        for band in range(BANDS):
            total[band] += masking.refined[strip, band] + f32(1e-30)
    for strip in members(masking.roster):
        tally, row = teaching.tallies[strip], strips.chosen[strip]
        if tally.row != row:
            _begin_take(teaching, strip, row)
        if row == NONE or library.profiles[row].learned or strip == now.fitting_strip:
            continue
        purity = _take_column(teaching, strip, masking.refined[strip], total, framer, seconds)
        kind, enough = library.profiles[row].kind, _LATER_SECONDS if strips.self_taught[strip] else _FIRST_SECONDS
        tally.seconds += seconds * is_playing
        if is_playing and purity > (_PURE_CHORDS if kind == CHORDAL else _PURE):
            tally.clear_seconds += seconds * (_STROKE_WEIGHT if kind == PERCUSSIVE else 1)
        if tally.seconds > enough and now.fitting_strip == NONE and not now.only_listens:
            if _has_played(teaching, strip):
                _begin_fit(teaching, library, strip)
            elif tally.seconds > 2 * enough:
                _begin_take(teaching, strip, row)


@inner
def _has_changed(teaching: SelfTeaching, mixture: Floats, seconds: float) -> bool:
    """Whether the recent spectrum has left the usual one, by more than this music's own notes would move it."""
    now, recent, usual, scatter, change = teaching.now, teaching.timbre[0], teaching.timbre[1], 0.0, 0.0
    now.seconds += seconds
    quickly, slowly = seconds / min(now.seconds, _RECENT_SECONDS), seconds / min(now.seconds, _USUAL_SECONDS)
    for part in range(len(recent)):
        heard = mixture[part * _TIMBRE_BANDS : (part + 1) * _TIMBRE_BANDS].sum()
        recent[part] += (heard - recent[part]) * quickly
        usual[part] += (heard - usual[part]) * slowly
        scatter, change = scatter + abs(heard - recent[part]), change + abs(recent[part] - usual[part])
    now.scatter += (scatter - now.scatter) * slowly
    return bool(change > _CHANGED * now.scatter)


@inner
def _begin_take(teaching: SelfTeaching, strip: int, row: int) -> None:
    tally = teaching.tallies[strip]
    tally.row, tally.seconds, tally.clear_seconds = row, 0, 0
    start_take(teaching.takes[strip])
    zero(teaching.stems[strip])
    if strip == teaching.now.fitting_strip:
        teaching.now.fitting_strip = NONE


@inner
def _take_column(
    teaching: SelfTeaching, strip: int, part: Floats, total: Floats, framer: Framer, seconds: float
) -> float:
    """Returns the stem's purity: the mean of its mask, weighted by its power."""
    ring, step, power, pure = teaching.stems[strip], framer.columns_made[0], f32(1e-30), f32(0)
    stem = ring[step % len(ring)]
    for band in range(BANDS):
        mask = part[band] / total[band]
        stem[band] = mask * framer.V[0, band]
        power, pure = power + stem[band] * stem[band], pure + mask * stem[band] * stem[band]
    for frame in range(len(framer.lags)):
        copy(ring[(step - framer.lags[frame]) % len(ring)], teaching.column[frame])
    add_column(teaching.takes[strip], teaching.column, seconds)
    return float(pure / power)


@inner
def _has_played(teaching: SelfTeaching, strip: int) -> bool:
    tally = teaching.tallies[strip]
    return bool(tally.clear_seconds > max(_CLEAR_SECONDS, _CLEAR_SHARE * tally.seconds))


@inner
def _begin_fit(teaching: SelfTeaching, library: Library, strip: int) -> None:
    """A stem has no room noise to sift out, and what kind of source it is, is known."""
    fit, row = teaching.template_fit, teaching.tallies[strip].row
    profile, like = fit.profile[0], library.profiles[row]
    profile.kind, profile.family, profile.families, profile.label = like.kind, like.family, like.families, like.label
    profile.hints, profile.seconds, profile.taught_from = like.hints, 0, row
    drop_inaudible(teaching.takes[strip])
    fit.progress.stage, fit.progress.passes_done, fit.progress.position = SIFTED, 0, 0
    teaching.now.fitting_strip = strip


@inner
def advance_self_teaching(teaching: SelfTeaching, strips: Strips, library: Library, seconds: float) -> None:
    """Do as much of the fit as is due in so many seconds. At its end the strip has its lesson."""
    fit, strip = teaching.template_fit, teaching.now.fitting_strip
    run_fit((fit, teaching.takes[strip], TILES_A_SECOND * seconds))
    if fit.progress.stage == DONE:
        store_templates(library, self_taught_row(strip), fit.profile, fit.nmf.W, fit.notes, fit.covariance)
        strips.self_taught[strip] = True
        _begin_take(teaching, strip, teaching.tallies[strip].row)


@kernel
def teach_at_once(teaching: SelfTeaching, strips: Strips, library: Library) -> None:
    """At the end of a first pass."""
    for strip in members(strips.roster):
        if _has_played(teaching, strip):
            _begin_fit(teaching, library, strip)
            advance_self_teaching(teaching, strips, library, np.inf)
