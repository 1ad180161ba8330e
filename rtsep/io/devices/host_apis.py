"""What to ask of PortAudio on each host API, which all read the same request differently."""

import math
from typing import NamedTuple

from rtsep.io.devices.devices import ALSA, JACK, WASAPI, Choice
from rtsep.io.devices.link import METERED_INPUTS

# Behind a desktop's sound server, which takes the period as a wish for its own cycle.
SERVER_PERIOD, SHORT_SERVER_PERIOD = 512, 256

_CARD_PERIODS, _SERVER_PERIODS = 3, 4  # in ALSA's ring
_SERVER_INPUTS = 2  # it claims dozens that it lacks; and asked for one, it mixes a card's two together
_SHORTEST_PERIOD = 128  # or the longest cycle would overflow the log of callbacks
_LONGEST_CYCLE = 8192  # PipeWire's default quantum-limit


class Buffering(NamedTuple):
    blocksize: int = 0  # 0 takes the driver's own periods; where it has another size, PortAudio adds a buffer
    latency: float | str = "low"
    periods: int | None = None  # in ALSA's ring


def channels_to_open(choice: Choice, highest_input: int, outputs: int) -> tuple[int, int]:
    """How many inputs and outputs. They are counted from channel 1, since no other set opens on every host API.

    All the inputs are opened, to tell the user which has signal.
    WASAPI's shared mode takes only a device's whole set of channels, or else mixes them.
    """
    inputs = 0
    if device := choice.input:
        most = _SERVER_INPUTS if device.is_plugin else METERED_INPUTS
        inputs = max(highest_input, min(device.channels["input"], most))
    if choice.output and choice.api == WASAPI:
        outputs = choice.output.channels["output"]
    return inputs, outputs


def buffering(api: str, sample_rate: int, period: int | None) -> Buffering:
    """For a sound card or JACK, given any period that the user asked for."""
    if period is None or api == JACK:
        return Buffering()
    if api == ALSA:
        return _ring(sample_rate, period, _CARD_PERIODS)
    if api == WASAPI:  # in shared mode the system sets the period, and only the buffer can grow
        return Buffering(latency=period / sample_rate)
    return Buffering(blocksize=period, latency=period / sample_rate)


def server_buffering(sample_rate: int, period: int, cycle: int | None) -> Buffering:
    """For an ALSA plugin. Its ring must hold two of the server's cycles: the one being played, and the next.

    While the cycle is not known, the ring suits any.
    """
    period = 1 << (max(period, _SHORTEST_PERIOD) - 1).bit_length()  # as PortAudio rounds it for a stream with two sides
    return _ring(sample_rate, period, max(_SERVER_PERIODS, math.ceil(2 * (cycle or _LONGEST_CYCLE) / period)))


def _ring(sample_rate: int, period: int, periods: int) -> Buffering:
    """On ALSA, PortAudio takes the latency for the whole ring, rounds it down to frames, and divides it in periods."""
    return Buffering(latency=(periods * period + 0.5) / sample_rate, periods=periods)
