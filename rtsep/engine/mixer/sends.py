"""From the controls to the gain with which each signal is sent to each output.

A source with the level a, the mid M and the side S goes to the left and the right as a (M ∓ side), where

    side = pan × M + kept × S + upmix × (seat × direct + spread × diffuse + copy × delayed)

A mono source has no S. While a lead or a bass is heard, the pan of an upmix also acts on the direct signal, and not
on M, which holds some of their sound. Where the input's own image is kept, the lowest level g is taken from the input
x itself: Σ aᵢ sᵢ = g x + Σ (aᵢ - g) sᵢ. So a mix in which nothing is moved equals the input to the last bit, whatever
the method.

In surround, whatever the centre or a surround gets is taken from the left and the right, and sent 3 dB louder. So the
downmix of ITU-R BS.775, L + 0.707 C + 0.707 Ls and its mirror, is the stereo mix.
"""

import math
from typing import NamedTuple

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.jit.compiler import inlined, inner
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import Roster, members
from rtsep.engine.mixer import controls
from rtsep.engine.mixer.controls import BYPASS, GAIN, MASTER, MUTE, OUTPUT, SOLO, WIDTH
from rtsep.engine.mixer.placement import Placement, clamp
from rtsep.engine.mixer.side_signals import DIFFUSE, DIRECT, REAR_LEFT
from rtsep.engine.mixer.staging import CENTRE_ROW, DEPTH_ROW, SEAT_ROW, SPREAD_ROW, is_guarded
from rtsep.engine.sources.profile import NONE

# The routes: to loudspeakers; to outputs of each source's own, in its channels or as their mean; back into the
# input's channels, with no pans.
STEREO, SOURCES, MONO_SOURCES, CHANNELS = range(4)
LEFT, RIGHT, CENTRE, LFE, LEFT_SURROUND, RIGHT_SURROUND = range(6)
DELAYED = -1  # after the side signals: the direct one again, a little later
OWN, SHARE = range(2)  # a stem output's gains: of the stem, and of the input under bypass

_UP_3_DB = math.sqrt(2)
_LFE_GAIN = 10 ** (-10 / 20)  # that channel is played 10 dB louder than the others


class Sends(NamedTuple):
    roster: Roster  # the sources that are not silent
    route: int
    speakers: Ints  # the output of each, from 0, or NONE
    delayed_copy: float
    main: Doubles
    strips: Doubles
    automatic: Doubles  # (3, sources): the seats, spreads and depths in use, for display
    pans: Doubles  # (sources,) as the user has set them, read once for each stretch of audio
    upmix: Doubles  # (1,): 1 for a mono input, and 0 for one that keeps its own image
    levels: Doubles  # (sources + 1,): each one's amplitude, and then the input's
    to_mix: Floats  # (signals, sources + 1, outputs): the result
    to_stems: Floats  # (2, sources)
    dry_gains: Floats  # (channels, outputs): the gains for the unseparated input that come nearest to this mix


@inner
def find_sends(sends: Sends, placement: Placement) -> None:
    to_mix, sources, channels = sends.to_mix, len(sends.strips), len(sends.dry_gains)
    zero(to_mix)
    _find_levels(sends)
    for source in range(sources):
        sends.to_stems[OWN, source], sends.to_stems[SHARE, source] = sends.levels[source], 0
    for source in members(sends.roster):
        sends.to_stems[SHARE, source] = sends.levels[-1] / sends.roster[0]
    if sends.route == STEREO:
        for source in range(sources):
            _place(sends, placement.weights, source, _needs_guard(sends, placement.roles[placement.scene[0]], source))
            if sends.speakers[LEFT_SURROUND] != NONE:
                _surround(sends, placement.weights, source)
    if sends.route in (STEREO, CHANNELS):
        _keep_image(sends)
    else:
        _send_apart(sends)
    for channel in range(channels):
        for output in range(to_mix.shape[2]):
            sends.dry_gains[channel, output] = to_mix[channel, sources, output]
            for source in members(sends.roster) if output != sends.speakers[LFE] else sends.roster[:0]:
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
def _needs_guard(sends: Sends, roles: Ints, source: int) -> bool:
    is_heard = False
    for other in members(sends.roster):
        is_heard |= other != source and is_guarded(roles[other]) and sends.levels[other] > 0
    return is_heard


@inner
def _place(sends: Sends, weights: Doubles, source: int, needs_guard: bool) -> None:
    to_mix, channels, left, right = sends.to_mix, len(sends.dry_gains), sends.speakers[LEFT], sends.speakers[RIGHT]
    level, width, upmix = sends.levels[source], sends.main[WIDTH], sends.upmix[0]
    automatic, spread = math.isnan(sends.pans[source]), sends.strips[source, controls.SPREAD]
    pan = 0.0 if automatic else sends.pans[source]
    seat, fan = weights[SEAT_ROW, source] * automatic, weights[SPREAD_ROW, source] * automatic
    own_width = 1 - abs(pan)  # a stereo stem narrows as it nears one side
    sends.automatic[SEAT_ROW, source] = upmix * seat
    sends.automatic[SPREAD_ROW, source] = upmix * min(fan, 1.0) + (1 - upmix) * own_width

    kept, pan = width * (own_width if math.isnan(spread) else spread), clamp(width * pan, -1.0, 1.0)
    for channel in range(channels):  # M = (L + R) / 2, and S = (R - L) / 2
        mid, side = (
            level / channels,
            level / channels * (pan * (1 - upmix * needs_guard) + kept * (2 * channel + 1 - channels)),
        )
        to_mix[channel, source, left], to_mix[channel, source, right] = mid - side, mid + side
    for signal, weight in (
        (channels + DIRECT, clamp(width * seat, -1.0, 1.0) + pan * needs_guard),
        (channels + DIFFUSE, width * (fan if math.isnan(spread) else spread)),
        (DELAYED, width * sends.delayed_copy if seat != 0 or fan > 0 else 0.0),
    ):
        side = upmix * level * weight
        to_mix[signal, source, left], to_mix[signal, source, right] = -side, side


@inner
def _surround(sends: Sends, weights: Doubles, source: int) -> None:
    """Up to a depth of 0.5 a source's rear signals move to the surrounds, and from there on the rest follows."""
    to_mix, channels, speakers, level = sends.to_mix, len(sends.dry_gains), sends.speakers, sends.levels[source]
    depth, pan = sends.strips[source, controls.DEPTH], sends.pans[source]
    # An automatic depth never passes 0.5. For a faint accompaniment it sends more of the rear signals instead.
    rear = 2 * weights[DEPTH_ROW, source] if math.isnan(depth) else min(2 * depth, 2 - 2 * depth)
    behind = 0.0 if math.isnan(depth) else max(2 * depth - 1, 0.0)
    sends.automatic[DEPTH_ROW, source] = min(weights[DEPTH_ROW, source], 0.5)
    # A spread has made the source louder on each side, in the very bands that its rear signal there holds.
    rear *= level + to_mix[channels + DIFFUSE, source, speakers[RIGHT]]
    for side in range(2):
        front, back = speakers[LEFT + side], speakers[LEFT_SURROUND + side]
        for signal in range(len(to_mix)):
            gains = to_mix[signal, source]
            moved = rear if signal == channels + REAR_LEFT + side else behind * gains[front]
            gains[front], gains[back] = gains[front] - moved, _UP_3_DB * moved
    if speakers[CENTRE] != NONE:
        centred = weights[CENTRE_ROW, source] * (1 if math.isnan(pan) else 1 - min(sends.main[WIDTH] * abs(pan), 1.0))
        for signal in range(len(to_mix)):
            gains = to_mix[signal, source]
            moved = centred * (gains[speakers[LEFT]] + gains[speakers[RIGHT]]) / 2
            gains[speakers[LEFT]] -= moved
            gains[speakers[RIGHT]] -= moved
            gains[speakers[CENTRE]] = _UP_3_DB * moved
            gains[speakers[LFE]] = _LFE_GAIN * level / channels * (signal < channels)


@inner
def _keep_image(sends: Sends) -> None:
    to_mix, sources, channels = sends.to_mix, len(sends.strips), len(sends.dry_gains)
    lowest = math.inf if sends.roster[0] else 0.0
    for source in members(sends.roster):
        lowest = min(lowest, sends.levels[source] * (1 - sends.upmix[0]))
    for output in range(channels if sends.route == CHANNELS else 2):
        channel, column = min(output, channels - 1), output
        if sends.route == STEREO:
            column = sends.speakers[LEFT + output]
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
