"""Recording a few seconds from an input, for a soundcheck or to count the sources."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.counters import acquire, release
from rtsep.engine.samples import checked_rate
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.hosts.live.alerts import find_silence
from rtsep.io.devices.card import STALL_SECONDS, Card
from rtsep.io.devices.link import read_input


class Capture:
    def __init__(self, card: Card) -> None:
        self.name, self.sample_rate = str(card.choice), int(card.link.sample_rate)
        self._link, self._how_to_feed = card.link, card.how_to_feed

    def record(self, seconds: float, advance: Callable[[float], object] = lambda seconds: None) -> Floats:
        """The next `seconds` of the input, as (frames, channels). `advance` is told the seconds as they pass."""
        link, xruns = self._link, self._link.xruns
        position, heard_at = acquire(link.captured), time.monotonic()
        start = position
        end, pieces = position + round(seconds * self.sample_rate), [np.zeros((0, link.width), np.float32)]
        while position < end:
            time.sleep(0.05)
            if (captured := min(acquire(link.captured), end)) > position:
                pieces.append(read_input(link, position, captured))
                advance((captured - position) / self.sample_rate)
                position, heard_at = captured, time.monotonic()
            elif time.monotonic() - heard_at > STALL_SECONDS:
                raise RtsepError(f"Lost {self.name} while listening. Reconnect it, and start again.")
        if link.xruns > xruns:
            advice = f"{self.name} dropped out while listening, so the clip has a gap. A longer period avoids that."
            warnings.warn(advice, RtsepWarning, stacklevel=2)
        if seconds and (silence := find_silence(link, start, self._how_to_feed)):
            warnings.warn(silence.advice, RtsepWarning, stacklevel=2)
        return np.concatenate(pieces)


@contextmanager
def open_capture(
    device: str | None, channels: Sequence[int], sample_rate: int | None = None, kind: type[Card] = Card
) -> Iterator[Capture]:
    """Open an input by name or number, or the default one, at its own rate unless another is given."""
    with closing(kind({"input": device}, name="rtsep-listening")) as card:
        card.prepare(checked_rate(card.choice.sample_rate if sample_rate is None else sample_rate), channels, [])
        card.open()
        release(card.link.running, 1)
        yield Capture(card)
