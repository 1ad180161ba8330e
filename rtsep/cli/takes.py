"""`rtsep learn --live`: prompting for each take, and judging it while its player is still there to play again."""

import functools
import sys
from collections.abc import Mapping, Sequence

from rtsep.cli.clips import Take
from rtsep.engine.sources import learning
from rtsep.errors import RtsepError
from rtsep.hosts.live.capture import Capture
from rtsep.io import console

_AGAIN = ("again", "a", "r")


def record_takes(capture: Capture, names: Sequence[str], seconds: int, kinds: Mapping[str, str]) -> list[Take]:
    """At any prompt, a player's name or "again" repeats an earlier take. One that fails leaves the earlier one."""
    console.note(f"Listening to {capture.name}.")
    is_attended = bool(sys.stdin and sys.stdin.isatty())
    takes: dict[int, Take] = {}  # by place in `names`, where a player may stand twice
    repeat, last = None, 0
    while (place := len(takes) if repeat is None else repeat) < len(names) or is_attended:
        action = f"then play {names[place]} alone for {seconds} s" if place < len(names) else "to save the model"
        offer = f" Or type a player's name to repeat a take, such as {names[last]}." if takes and is_attended else ""
        console.note(f"Press Enter, {action}.{offer}")
        line = sys.stdin.readline() if sys.stdin else ""
        if takes and (answer := line.strip().casefold()):
            places = dict.fromkeys(_AGAIN, last) | {take.source.casefold(): place for place, take in takes.items()}
            if answer in places:
                repeat = places[answer]
                continue
            if is_attended:
                console.warn(f"There is no take of {line.strip()!r} yet.")
                continue
        if place == len(names):
            break
        try:
            takes[place], last = _take(capture, names[place], seconds, kinds), place
        except RtsepError as error:
            if not (line and is_attended):
                raise
            console.warn(str(error) + " The earlier take is kept." * (place in takes))
        repeat = None
    return list(takes.values())


def _take(capture: Capture, name: str, seconds: int, kinds: Mapping[str, str]) -> Take:
    # Each take's warnings name its player, so that one which recurs is not passed over as a repeat.
    with (
        console.advice_to(functools.partial(_warn_of_take, name)),
        console.progress(f"Recording {name}", seconds) as advance,
    ):
        heard = capture.record(seconds, advance)
    clip = heard[:, 0] if heard.shape[1] == 1 else heard
    with console.progress(f"Checking {name}"):
        (lesson,) = learning.lessons({name: clip}, capture.sample_rate, {name: kinds[name]} if name in kinds else {})
    console.note(str(lesson))
    return Take(name, clip, capture.sample_rate)


def _warn_of_take(name: str, advice: str) -> None:
    console.warn(f"In the take of {name}: {advice}")
