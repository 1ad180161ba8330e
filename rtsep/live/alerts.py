"""What a performer must be told, though nothing has failed: a silent input, unseparated output or a new latency."""

import sys
from collections import deque

import numpy as np

from rtsep.drivers.link import METERED_INPUTS, Link

SILENT_SECONDS = 4

_WINDOWS, _DRY_WINDOWS = 4, 3  # one stall touches two windows at most
_SETTLED_WINDOWS = 3
_DRIFT = 0.25  # of the latency: a sound server's estimate wanders, even while the true delay stands still


def silence_advice(link: Link, since: int) -> str | None:
    """What to say if the chosen input has had no signal after the position `since`."""
    index = int(link.input_index)
    heard = link.heard_until[: link.inputs] > since
    if not link.inputs or index >= METERED_INPUTS or heard[index]:
        return None
    if others := (np.flatnonzero(heard) + 1).tolist():
        named = f"channel {others[0]} has" if len(others) == 1 else f"channels {', '.join(map(str, others))} have"
        return f"Input channel {index + 1} is silent, but {named} signal. Try --input-channel {others[0]}."
    if sys.platform == "darwin" and not link.input_peaks.any():
        return (
            "The input is silent: macOS gives only zeros to a program that may not use the microphone. "
            "Allow your terminal in System Settings, under Privacy & Security, Microphone, and start it again."
        )
    return f"Input channel {index + 1} is silent. Check its cable and gain, and that the right --device is chosen."


class SilenceAlert:
    def __init__(self, link: Link) -> None:
        self.is_on = False
        self._link, self._advice = link, ""

    def update(self) -> str | None:
        """Returns what to tell the user: once for each silence, and again if signal turns up on another channel."""
        since = int(self._link.captured[0] - SILENT_SECONDS * self._link.sample_rate)
        advice = silence_advice(self._link, since) if since >= 0 else None
        is_news = advice and (not self.is_on or ("Try" in advice and "Try" not in self._advice))
        self.is_on = advice is not None
        if advice and is_news:
            self._advice = advice
            return advice
        return None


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
