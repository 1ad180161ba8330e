"""What a performer must be told, though nothing has failed: a silent input, unseparated output or a new latency."""

import sys
from collections import deque
from typing import NamedTuple

import numpy as np

from rtsep.io.devices.link import METERED_INPUTS, Link, chosen_inputs

SILENT_SECONDS = 4

_WINDOWS, _DRY_WINDOWS = 4, 3  # one stall touches two windows at most
_SETTLED_WINDOWS = 3
_DRIFT = 0.25  # of the latency: a sound server's estimate wanders, even while the true delay stands still
_MICROPHONE_DENIED = (
    "The input is silent: macOS gives only zeros to a program that may not use the microphone. "
    "Allow your terminal in System Settings, under Privacy & Security, Microphone, and start it again."
)


class Silence(NamedTuple):
    what: str  # "input", or the dead side of a stereo one: "left" or "right"
    advice: str
    signal_elsewhere: bool = False


def find_silence(link: Link, since: int, how_to_feed: str | None = None) -> Silence | None:
    """Whether the chosen input, or one side of it, has had no signal after the position `since`."""
    chosen = chosen_inputs(link)
    if not link.inputs or max(chosen) > METERED_INPUTS:
        return None
    heard_until = dict(enumerate(link.heard_until[: link.inputs].tolist(), start=1))
    heard = [channel for channel, position in heard_until.items() if position > since]
    silent = [channel for channel in chosen if channel not in heard]
    if not silent:
        return None
    if how_to_feed:  # there is no cable, and a record may have one side silent
        return None if heard else Silence("input", f"Nothing is playing. {how_to_feed}")
    found = f"Input {_channels(silent, 'is', 'are')} silent"
    if len(silent) < len(chosen):
        dead, alive = sorted(chosen, key=heard.__contains__)
        if heard_until[alive] - heard_until[dead] < (link.captured[0] - since) / 2:  # the sides only fade out unevenly
            return None
        remedy = f"Check its cable and gain, or give --input-channel {alive} for a mono source."
        side = "left" if dead == chosen[0] else "right"
        return Silence(side, f"{found}, but channel {alive} has signal. {remedy}", signal_elsewhere=True)
    if heard:
        remedy = f"Try --input-channel {','.join(map(str, heard[: len(chosen)]))}."
        advice = f"{found}, but {_channels(heard, 'has', 'have')} signal. {remedy}"
        return Silence("input", advice, signal_elsewhere=True)
    if sys.platform == "darwin" and not link.input_peaks.any():
        return Silence("input", _MICROPHONE_DENIED)
    return Silence("input", f"{found}. Check the cable and the gain, and that the right --device is chosen.")


def _channels(numbers: list[int], singular_verb: str, plural_verb: str) -> str:
    *others, last = map(str, numbers)
    return f"channels {', '.join(others)} and {last} {plural_verb}" if others else f"channel {last} {singular_verb}"


class SilenceAlert:
    def __init__(self, link: Link, how_to_feed: str | None = None) -> None:
        self.silent: str | None = None  # the `what` of a silence, while it lasts
        self._link, self._how_to_feed = link, how_to_feed
        self._told: Silence | None = None

    def update(self) -> str | None:
        """Returns what to tell the user: once for each silence, and again if signal turns up on another channel."""
        since = int(self._link.captured[0] - SILENT_SECONDS * self._link.sample_rate)
        silence = find_silence(self._link, since, self._how_to_feed) if since >= 0 else None
        if silence is None:
            self.silent = self._told = None
            return None
        self.silent, told = silence.what, self._told
        if told and (not silence.signal_elsewhere or (told.signal_elsewhere and told.what == silence.what)):
            return None
        self._told = silence
        return silence.advice


class FallbackAlert:
    """On while the dry signal keeps standing in for the mix."""

    def __init__(self) -> None:
        self.is_on = False
        self._shares: deque[float] = deque(maxlen=_WINDOWS)

    def update(self, dry_share: float) -> str | None:
        """Take the share of one window that was dry. Returns what to tell the user, if anything."""
        self._shares.append(dry_share)
        dry_windows = sum(share > 0 for share in self._shares)
        if not self.is_on and dry_windows >= _DRY_WINDOWS:
            self.is_on = True
            return (
                f"The output is unseparated {np.mean(self._shares):.0%} of the time: the engine is late, so the dry "
                "input plays, and muted sources are heard. Give a longer --buffer, or close other programs."
            )
        if self.is_on and not dry_windows:
            self.is_on = False
            return "The output is separated again."
        return None


class LatencyAlert:
    """A server's own delay jumps at each dropout, so a new latency is told once it has settled."""

    def __init__(self, link: Link, latency: int) -> None:
        self._link, self._told, self._told_sizes = link, latency, (int(link.period), int(link.buffer[0]))
        self._recent = deque([latency], maxlen=_SETTLED_WINDOWS)

    def update(self, latency: int) -> str | None:
        """Take one window's latency, in frames. Returns what to tell the user, if anything."""
        link, recent = self._link, self._recent
        recent.append(latency)
        sizes, jitter = (int(link.period), int(link.buffer[0])), link.period // 2
        is_settled = max(recent) - min(recent) <= jitter
        tolerance = max(jitter, _DRIFT * self._told) if sizes == self._told_sizes else jitter
        if not is_settled or abs(latency - self._told) <= tolerance:
            return None
        self._told, self._told_sizes = latency, sizes
        milliseconds = 1000 * latency / link.sample_rate
        return f"The period is {link.period} samples, and the latency is now {milliseconds:.1f} ms."
