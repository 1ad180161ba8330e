"""`rtsep devices --test`: what a short show says about a set-up."""

import math
from collections.abc import Sequence

from rtsep.hosts.live.limits import LONGEST_BUFFER_MS, LONGEST_PERIOD
from rtsep.hosts.live.session import Session
from rtsep.hosts.live.status import Status
from rtsep.io import console
from rtsep.io.devices.devices import JACK
from rtsep.io.devices.link import SIGNAL_DB, chosen_inputs

_HEADROOM_DB = 6  # what a source gains when it is panned fully to one side
_HEAVY_LOAD = 0.5


def report(session: Session) -> None:
    link = session.card.link
    levels = level_lines(link.input_peaks[: link.inputs].tolist(), chosen_inputs(link))
    timing = timing_lines(session.status(), int(link.most_behind), session.card.choice.api, session.dsp.has_priority)
    for line in levels + timing:
        console.say(line)


def level_lines(peaks: Sequence[float], chosen: Sequence[int]) -> list[str]:
    """The peaks of the chosen channels, which count from 1, and then those of any others that have signal."""
    levels = {channel: 20 * math.log10(peak) if peak else -math.inf for channel, peak in enumerate(peaks, start=1)}
    own = {channel: levels.pop(channel) for channel in chosen if channel in levels}
    lines = []
    for channel, level in own.items():
        if level <= SIGNAL_DB:
            remark = ", so the engine had little to do." if max(own.values()) <= SIGNAL_DB else ". Check its cable."
            lines.append(f"Input level: channel {channel} is silent{remark}")
        else:
            remark = f" Turn it down, to leave {_HEADROOM_DB} dB of headroom." if level > -_HEADROOM_DB else ""
            lines.append(f"Input level: channel {channel} peaks at {level:.1f} dBFS.{remark}")
    return lines + [
        f"  Channel {channel} peaks at {level:.1f} dBFS: --input-channel {channel} takes it."
        for channel, level in levels.items()
        if level > SIGNAL_DB
    ]


def timing_lines(status: Status, most_behind: int, api: str, has_priority: bool) -> list[str]:
    """`most_behind` is the shortest buffer, in frames, with which the engine would never have been late."""
    period = status.period_samples
    buffer = most_behind + period if status.late else status.buffer_samples
    if status.xruns:
        period = min(2 * period, LONGEST_PERIOD)
        buffer = max(buffer, 2 * period)
    # Rounded down, since `--buffer` is rounded up to whole periods.
    milliseconds = min(math.floor(status.milliseconds(math.ceil(buffer / period) * period)), LONGEST_BUFFER_MS)
    if api == JACK:
        options = f"a JACK period of {period} (jack_bufsize {period}) and --buffer {milliseconds}"
    else:
        options = f"--period {period} --buffer {milliseconds}"
    if status.dropouts:
        verdict = f"Use {options}, and test again."
    elif status.xruns is None:
        verdict = f"The engine kept up. If you heard no clicks, use {options}; if you did, give a longer --period."
    else:
        verdict = f"It played cleanly. Use {options}."
    xruns = "not reported by this driver" if status.xruns is None else status.xruns
    lines = [
        f"Dropouts: {status.dropouts} in {status.seconds:.0f} s "
        f"(xruns {xruns}, engine late {status.late}, device lost {status.device_losses}).",
        f"Load: {status.load:.0%}, and {status.peak_load:.0%} at most, "
        + ("with real-time priority." if has_priority else "without real-time priority, which the system refused."),
        f"Latency: {status.milliseconds(status.latency_samples):.1f} ms, with a period of {status.period_samples} "
        f"samples and a buffer of {status.milliseconds(status.buffer_samples):.1f} ms.",
        verdict,
    ]
    if status.load > _HEAVY_LOAD:
        lines.append("That load leaves little room. Use fewer sources or a lower --rate.")
    return lines
