"""The options of the file commands: what to take from an input, and how to name and encode the outputs."""

import re
from typing import Annotated

import typer

from rtsep.errors import RtsepError

TrackOption = Annotated[
    int | None, typer.Option("--track", min=1, metavar="N", help="A video's audio track; its default if not given.")
]
ChannelOption = Annotated[
    str | None, typer.Option("--channel", metavar="N|left|right", help="Use this channel of the input alone.")
]
NameOption = Annotated[
    str | None,
    typer.Option(
        "--name", metavar="PATTERN", help="Name the outputs from {input}, {title}, {artist}, {album} and {track}."
    ),
]
FormatOption = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="FORMAT",
        help="wav (the default), flac, ogg, mp3, opus or m4a; for a video mkv, mp4, mov or webm.",
    ),
]
BitrateOption = Annotated[
    str | None, typer.Option("--bitrate", metavar="KBPS", help="Of MP3, Opus or M4A, in kbit/s, such as 192.")
]


def chosen_channel(text: str | None) -> int | None:
    """A channel's number, from 1."""
    if text is None:
        return None
    number = {"left": "1", "l": "1", "right": "2", "r": "2"}.get(text.strip().lower(), text.strip())
    if not re.fullmatch(r"[1-9][0-9]{0,3}", number):
        raise RtsepError(f"--channel cannot be {text!r}: give left, right or a number from 1.")
    return int(number)


def chosen_bitrate(text: str | None) -> int | None:
    """A bit rate in kbit/s, however other tools would have it written: 192, 192k or 192000."""
    if text is None:
        return None
    if not (found := re.fullmatch(r"([0-9]{1,4}?)(?:000| ?k(?:bps|bit/s)?)?", text.strip().lower())):
        raise RtsepError(f"--bitrate cannot be {text!r}: give kbit/s, such as 192.")
    return int(found[1])
