"""A live session in plain lines, for logs and for terminals without the mixer."""

import time
from typing import TYPE_CHECKING

from rtsep.engine.mixer.controls import Control, Controls
from rtsep.hosts.live.indicators import clock, dropouts
from rtsep.hosts.live.status import Status
from rtsep.io import console
from rtsep.io.devices.devices import JACK
from rtsep.io.devices.link import chosen_inputs

if TYPE_CHECKING:
    from rtsep.hosts.live.session import Session

FACE = "terminal"  # the mixer and the plain lines take turns, so what one has shown the other does not
QR_STYLE = "#ffffff on #000000"  # whatever the terminal's own colours are, or a camera may not read it

_STATUS_SECONDS = 5
_NOTABLE_SHARE = 0.01


def opening_lines(session: "Session") -> list[str]:
    status = session.status()
    parts = status.engine_samples, status.buffer_samples, status.device_samples
    if session.card.is_silent:
        return [f"Running silently, at {status.sample_rate} Hz: {', '.join(status.sources)}. Ctrl-C stops."]
    return [
        f"Live on {session.card.choice} at {status.sample_rate} Hz: {_route(session.controls)}.",
        *_input_lines(session),
        *([f"MIDI from {session.midi.name}."] if session.midi else []),
        *([f"MIDI to {session.midi_out.name}."] if session.midi_out else []),
        *([f"Notes to {session.notes_out.name}: {_channels(status.sources)}."] if session.notes_out else []),
        *_device_lines(session),
        f"Total latency {status.milliseconds(status.latency_samples):.1f} ms, or {status.latency_samples} samples: "
        + "engine {}, buffer {}, device {}. Ctrl-C stops.".format(*parts),
    ]


def _channels(sources: tuple[str, ...]) -> str:
    return f"channels 1 to {len(sources)} in the sources' order, but 10 for drums"


def _route(controls: Controls) -> str:
    if controls.stereo:
        named = controls.speaker_pairs > 1  # sound cards differ in the order of those
        *others, last = (f"{at} ({name})" if named else str(at) for name, at in controls.speakers.items())
        return f"{', '.join(controls.sources)} in {controls.route} on outputs {', '.join(others)} and {last}"
    firsts = {name: int(controls[Control("output", index)]) for index, name in enumerate(controls.sources)}
    if controls.source_width == 1:
        return ", ".join(f"{name} on output {first}" for name, first in firsts.items())
    return ", ".join(f"{name} on outputs {first} and {first + 1}" for name, first in firsts.items())


def _input_lines(session: "Session") -> list[str]:
    if session.card.how_to_feed:
        return [session.card.how_to_feed]
    left, *others = chosen_inputs(session.card.link)
    return [f"The input is stereo: channel {left} is its left, and channel {right} its right." for right in others]


def _device_lines(session: "Session") -> list[str]:
    card, period = session.card, session.status().period_samples
    lines = [f"The JACK client is {card.name}."] if card.choice.api == JACK else []
    if session.status().xruns is None:
        lines.append(f"{card.choice.api} does not report xruns, so the count of dropouts shows +? in their place.")
    if card.asked_period not in (None, period):
        lines.append(f"The period is {period} samples: the device or its server does not give {card.asked_period}.")
    return lines


def follow(session: "Session") -> None:
    """Print notices as they come, and the status now and then, until the session has finished."""
    printed_at = time.monotonic()
    while not session.finished:
        print_notices(session)
        if time.monotonic() - printed_at >= _STATUS_SECONDS and not session.watchdog.lost:
            status, printed_at = session.status(), time.monotonic()
            console.note(f"{clock(status.seconds)}  {_figures(status, session.supervisor.load)}")
        time.sleep(0.05)


def print_notices(session: "Session") -> None:
    for text, is_warning in session.notices.read(FACE):
        (console.warn if is_warning else console.note)(text)


def print_qr_code(rows: list[str]) -> None:
    for row in rows:
        console.stderr.print(row, style=QR_STYLE, soft_wrap=True)


def summary(status: Status) -> str:
    return f"Played {clock(status.seconds)}: {_figures(status, status.load)}."


def _figures(status: Status, load: float) -> str:
    figures = [f"latency {status.milliseconds(status.latency_samples):.1f} ms", f"load {load:.0%}"]
    figures.append(dropouts(status))
    if status.unseparated_share >= _NOTABLE_SHARE:
        figures.append(f"{status.unseparated_share:.0%} unseparated")
    if status.clipped_input_samples:
        figures.append(f"{status.clipped_input_samples} input samples clipped")
    if status.limited_output_samples:
        figures.append(f"{status.limited_output_samples} output samples limited")
    return ", ".join(figures)
