"""Reading the channel messages of a Standard MIDI File, with their times."""

import io
from collections.abc import Iterator
from pathlib import Path

import mido
from mido.midifiles import meta

from rtsep.errors import RtsepError

MAX_BYTES = 16 << 20

_DEFAULT_TEMPO = 500_000  # microseconds a beat
_KEY_SIGNATURE = 0x59


class _IgnoredEvent(meta.MetaSpec):
    """mido loses the time of a meta event that it does not know, and refuses a file for an unusual key signature."""

    attributes = defaults = ()

    def decode(self, message: mido.MetaMessage, data: list[int]) -> None:
        pass


_READ_BY_MIDO = {getattr(spec, "type_byte", None) for spec in vars(meta).values()} - {_KEY_SIGNATURE}
for _kind in set(range(128)) - _READ_BY_MIDO:
    meta.add_meta_spec(type(f"ignored_{_kind}", (_IgnoredEvent,), {"type_byte": _kind}))


def timed_messages(path: Path) -> list[tuple[float, list[int]]]:
    """Every channel message with its time in seconds, in order."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise RtsepError(f"Cannot read {path}: {error.strerror}. Give a MIDI file.") from None
    if len(data) > MAX_BYTES:
        raise RtsepError(f"{path} is over {MAX_BYTES >> 20} MiB, too large for automation. Give a MIDI file.")
    try:
        song = mido.MidiFile(file=io.BytesIO(data[data.index(b"MThd") :]), clip=True)  # a RIFF wrapper may come first
        messages = list(_in_seconds(song))
    except (EOFError, OSError, ValueError, LookupError, ZeroDivisionError):
        raise RtsepError(f"{path} is not a Standard MIDI File, or is damaged. Export it again as .mid.") from None
    if song.type == 2:
        raise RtsepError(f"{path} is a type 2 MIDI file, whose tracks share no timeline. Export it as type 0 or 1.")
    return messages


def _in_seconds(song: mido.MidiFile) -> Iterator[tuple[float, list[int]]]:
    """A negative division, which mido does not know, holds an SMPTE frame rate and the ticks of a frame."""
    tempo, seconds, division = _DEFAULT_TEMPO, 0.0, song.ticks_per_beat
    frame_rate, frame_ticks = -(division >> 8), division & 0xFF
    for message in mido.merge_tracks(song.tracks, skip_checks=True):
        if division > 0:
            seconds += message.time * tempo / 1e6 / division
        else:
            seconds += message.time / (30_000 / 1001 if frame_rate == 29 else frame_rate) / frame_ticks
        if message.type == "set_tempo":
            tempo = message.tempo
        elif not message.is_meta and hasattr(message, "channel"):
            yield seconds, message.bytes()
