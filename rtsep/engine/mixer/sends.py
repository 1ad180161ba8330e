"""From the controls to the gain with which each signal is sent to each output.

A source with the level a, the mid M and the side S goes to the left and the right as a (M ∓ side), where

    side = pan × M + kept × S + upmix × (seat × direct + spread × diffuse + copy × delayed)

A mono source has no S. Where the input's own image is kept, the lowest level g is taken from the input x itself:
Σ aᵢ sᵢ = g x + Σ (aᵢ - g) sᵢ. So a mix in which nothing is moved equals the input to the last bit, whatever the method.
"""

import math
from typing import NamedTuple

from rtsep.arrays import Doubles, Floats
from rtsep.engine.jit.compiler import inlined, inner
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import Roster, members
from rtsep.engine.mixer import controls
from rtsep.engine.mixer.controls import BYPASS, GAIN, MASTER, MUTE, OUTPUT, SOLO, WIDTH
from rtsep.engine.mixer.placement import clamp
from rtsep.engine.mixer.side_signals import DIFFUSE, DIRECT
from rtsep.engine.mixer.staging import SEAT_ROW, SPREAD_ROW

# The routes: to a left and a right; to outputs of each source's own, in its channels or as their mean; back into the
# input's channels, with no pans.
STEREO, SOURCES, MONO_SOURCES, CHANNELS = range(4)
DELAYED = 2  # after DIRECT and DIFFUSE: the direct signal again, a little later
OWN, SHARE = range(2)  # a stem output's gains: of the stem, and of the input under bypass


class Sends(NamedTuple):
    roster: Roster  # the sources that are not silent
    route: int
    left: int  # the stereo route's outputs, from 0
    right: int
    delayed_copy: float
    main: Doubles
    strips: Doubles
    automatic: Doubles  # (2, sources): the seats and spreads in use, for display
    pans: Doubles  # (sources,) as the user has set them, read once for each stretch of audio
    upmix: Doubles  # (1,): 1 for a mono input, and 0 for one that keeps its own image
    levels: Doubles  # (sources + 1,): each one's amplitude, and then the input's
    to_mix: Floats  # (channels + 3, sources + 1, outputs): the result, for the signals of `mixer.signals`
    to_stems: Floats  # (2, sources)
    dry_gains: Floats  # (channels, outputs): the gains for the unseparated input that come nearest to this mix


@inner
def find_sends(sends: Sends, weights: Doubles) -> None:
    """`weights` are the automatic seats and spreads."""
    to_mix, sources, channels = sends.to_mix, len(sends.strips), len(sends.dry_gains)
    zero(to_mix)
    _find_levels(sends)
    for source in range(sources):
        sends.to_stems[OWN, source], sends.to_stems[SHARE, source] = sends.levels[source], 0
    for source in members(sends.roster):
        sends.to_stems[SHARE, source] = sends.levels[-1] / sends.roster[0]
    if sends.route == STEREO:
        for source in range(sources):
            _place(sends, weights, source)
    if sends.route in (STEREO, CHANNELS):
        _keep_image(sends)
    else:
        _send_apart(sends)
    for channel in range(channels):
        for output in range(to_mix.shape[2]):
            sends.dry_gains[channel, output] = to_mix[channel, sources, output]
            for source in members(sends.roster):
                sends.dry_gains[channel, output] += to_mix[channel, source, output] / sends.roster[0]


@inlined
def amplitude(decibels: float) -> float:
    return math.exp(decibels * (math.log(10) / 20)) if decibels > -200 else 0.0


@inner
def _find_levels(sends: Sends) -> None:
    strips, master, bypass, soloing = sends.strips, amplitude(sends.main[MASTER]), sends.main[BYPASS] != 0, False
    for strip in strips:
        soloing |= strip[SOLO] != 0
    for source, strip in enumerate(strips):
        heard = not bypass and strip[MUTE] == 0 and (strip[SOLO] != 0 or not soloing)
        sends.levels[source] = master * amplitude(strip[GAIN]) if heard else 0.0
        sends.pans[source] = strip[controls.PAN]
    sends.levels[-1] = master * bypass


@inner
def _place(sends: Sends, weights: Doubles, source: int) -> None:
    to_mix, channels, left, right = sends.to_mix, len(sends.dry_gains), sends.left, sends.right
    level, width, upmix = sends.levels[source], sends.main[WIDTH], sends.upmix[0]
    automatic, spread = math.isnan(sends.pans[source]), sends.strips[source, controls.SPREAD]
    pan = 0.0 if automatic else sends.pans[source]
    seat, fan = weights[SEAT_ROW, source] * automatic, weights[SPREAD_ROW, source] * automatic
    own_width = 1 - abs(pan)  # a stereo stem narrows as it nears one side
    sends.automatic[SEAT_ROW, source] = upmix * seat
    sends.automatic[SPREAD_ROW, source] = upmix * min(fan, 1.0) + (1 - upmix) * own_width

    kept, pan = width * (own_width if math.isnan(spread) else spread), clamp(width * pan, -1.0, 1.0)
    for channel in range(channels):  # M = (L + R) / 2, and S = (R - L) / 2
        mid, side = level / channels, level / channels * (pan + kept * (2 * channel + 1 - channels))
        to_mix[channel, source, left], to_mix[channel, source, right] = mid - side, mid + side
    for signal, weight in (
        (DIRECT, clamp(width * seat, -1.0, 1.0)),
        (DIFFUSE, width * (fan if math.isnan(spread) else spread)),
        (DELAYED, width * sends.delayed_copy if seat != 0 or fan > 0 else 0.0),
    ):
        side = upmix * level * weight
        to_mix[channels + signal, source, left], to_mix[channels + signal, source, right] = -side, side


@inner
def _keep_image(sends: Sends) -> None:
    to_mix, sources, channels = sends.to_mix, len(sends.strips), len(sends.dry_gains)
    lowest = math.inf if sends.roster[0] else 0.0
    for source in members(sends.roster):
        lowest = min(lowest, sends.levels[source] * (1 - sends.upmix[0]))
    for output in range(channels if sends.route == CHANNELS else 2):
        channel, column = min(output, channels - 1), output
        if sends.route == STEREO:
            column = sends.right if output else sends.left
        for source in range(sources):
            to_mix[channel, source, column] += sends.levels[source] * (sends.route == CHANNELS) - lowest
        to_mix[channel, sources, column] = lowest + sends.levels[-1]


@inner
def _send_apart(sends: Sends) -> None:
    """Under bypass each source's outputs have a share of the input, so that their sum is unchanged."""
    to_mix, sources, channels = sends.to_mix, len(sends.strips), len(sends.dry_gains)
    folds = sends.route == MONO_SOURCES
    for source in range(sources):
        for channel in range(channels):
            column = min(int(sends.strips[source, OUTPUT]) + (0 if folds else channel), to_mix.shape[2]) - 1
            share = 1 / channels if folds else 1.0
            to_mix[channel, source, column] += share * sends.to_stems[OWN, source]
            to_mix[channel, sources, column] += share * sends.to_stems[SHARE, source]
