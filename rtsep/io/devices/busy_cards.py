"""ALSA's cards that another program has open. PortAudio lists only what it can open, so it leaves them out."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

PROC = Path("/proc")

_CARD = re.compile(r"^ *(\d+) \[.*\]: .*? - (.*)$", re.MULTILINE)  # " 1 [USB    ]: USB-Audio - Scarlett 2i2 USB"


class BusyCard(NamedTuple):
    name: str
    holder: str

    def __str__(self) -> str:
        return (
            f"{self.name} is in use by {self.holder}, and ALSA lists no card that is in use. "
            "Close that program; or, if it is a sound server, go through it with --device default or its JACK device."
        )


def busy_cards() -> list[BusyCard]:
    """There are none on a system without ALSA."""
    cards = []
    with suppress(OSError):
        for number, name in _CARD.findall((PROC / "asound/cards").read_text(errors="replace")):
            states = "".join(path.read_text() for path in PROC.glob(f"asound/card{number}/pcm*/sub*/status"))
            if owner := re.search(r"owner_pid\s*: (\d+)", states):
                cards.append(BusyCard(name.strip(), _program(owner[1])))
    return cards


def _program(thread: str) -> str:
    """ALSA names the thread that started the stream, and a thread may have a name of its own."""
    with suppress(OSError):
        if process := re.search(r"Tgid:\s*(\d+)", (PROC / thread / "status").read_text(errors="replace")):
            return (PROC / process[1] / "comm").read_text(errors="replace").strip()
    return "another program"
