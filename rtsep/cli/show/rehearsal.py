"""`rtsep devices --test`: a short show, and a report on it."""

from rtsep.cli.show.advice import level_lines, timing_lines
from rtsep.hosts.live.session import Session
from rtsep.io import console
from rtsep.io.devices.link import chosen_inputs


def report(session: Session) -> None:
    link = session.card.link
    levels = level_lines(link.input_peaks[: link.inputs].tolist(), chosen_inputs(link))
    timing = timing_lines(session.status(), int(link.most_behind), session.card.choice.api, session.dsp.has_priority)
    for line in levels + timing:
        console.say(line)
