"""What each `--latency` means in samples. Sizes are set in time, so that every sample rate behaves alike."""

from typing import NamedTuple

from rtsep.config.settings import Settings

# hop in ms, synthesis window in hops, frames of look-ahead; the delay is the last two, in hops, less one sample
_LATENCIES = {"low": (5.99, 2, 0), "normal": (11.65, 2, 1), "high": (11.65, 6, 3)}


class Timing(NamedTuple):
    hop: int
    span: int  # of the synthesis window
    lookahead: int


def choose_timing(settings: Settings, sample_rate: int) -> Timing:
    hop_ms, hops, lookahead = _LATENCIES[settings.latency]
    hop = max(1, int((settings.hop_ms or hop_ms) * sample_rate / 1000))
    if settings.lookahead is not None:
        lookahead = settings.lookahead
    return Timing(hop, hops * hop, 0 if settings.phase in ("mixture", "rtisi") else lookahead)
