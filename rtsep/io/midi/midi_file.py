"""Reading the channel messages of a Standard MIDI File, with their times.

Only tempo is taken from the meta events. The others, and chunks of unknown kinds, are stepped over as the standard
asks. mido refuses a file for a key signature that it does not know, and loses the time of an unknown meta event.
"""

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rtsep.errors import RtsepError

MAX_BYTES = 16 << 20

_DEFAULT_TEMPO = 500_000  # microseconds a beat
_META, _SYSEX, _SYSEX_ESCAPE = 0xFF, 0xF0, 0xF7
_END_OF_TRACK, _SET_TEMPO = 0x2F, 0x51
_ONE_DATA_BYTE = (0xC0, 0xD0)  # program change and channel pressure; the other channel messages have two
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}  # these do not belong in a file, but recorders leave them in


class _Event(NamedTuple):
    tick: int
    message: list[int] | None = None
    tempo: int | None = None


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
        file_type, division, events = _parse(data)
    except (EOFError, ValueError):
        raise RtsepError(f"{path} is not a Standard MIDI File, or is damaged. Export it again as .mid.") from None
    if file_type == 2:
        raise RtsepError(f"{path} is a type 2 MIDI file, whose tracks share no timeline. Export it as type 0 or 1.")
    return list(_in_seconds(events, division))


def _parse(data: bytes) -> tuple[int, int, list[_Event]]:
    """The file's type, its time division, and the events of all its tracks in order."""
    stream = io.BytesIO(data)
    stream.seek(data.index(b"MThd\0\0") + 4)  # a RIFF or MacBinary wrapper may come first
    header = _take(stream, int.from_bytes(_take(stream, 4)))
    file_type, tracks_left, division = struct.unpack(">HHh", _take(io.BytesIO(header), 6))
    if division <= 0 and not division & 0xFF:
        raise ValueError
    events: list[_Event] = []
    while tracks_left:
        name, size = struct.unpack(">4sI", _take(stream, 8))
        body = stream.read(size)
        if name == b"MTrk":
            events += _track_events(body, size)
            tracks_left -= 1
    return file_type, division, sorted(events, key=lambda event: event.tick)


def _track_events(body: bytes, stated_size: int) -> Iterator[_Event]:
    stream, tick, running_status = io.BytesIO(body), 0, None
    while stream.tell() < stated_size:
        tick += _variable_length(stream)
        status = _take(stream, 1)[0]
        if status == _META:
            kind, content = _take(stream, 1)[0], _take(stream, _variable_length(stream))
            if kind == _END_OF_TRACK:
                return
            if kind == _SET_TEMPO and len(content) >= 3:
                yield _Event(tick, tempo=int.from_bytes(content[:3]))
        elif status in (_SYSEX, _SYSEX_ESCAPE):
            _take(stream, _variable_length(stream))
        elif status > _SYSEX:
            _take(stream, _SYSTEM_DATA_BYTES.get(status, 0))
        else:
            if status & 0x80:
                running_status = status
            else:
                stream.seek(-1, io.SEEK_CUR)  # that was the first data byte
            if running_status is None:
                raise ValueError
            values = _take(stream, 1 if running_status & 0xF0 in _ONE_DATA_BYTE else 2)
            yield _Event(tick, message=[running_status, *(min(value, 127) for value in values)])


def _in_seconds(events: list[_Event], division: int) -> Iterator[tuple[float, list[int]]]:
    """A positive division is the ticks of a beat. A negative one holds an SMPTE frame rate and the ticks of a frame."""
    tempo, tick, seconds = _DEFAULT_TEMPO, 0, 0.0
    frame_rate, frame_ticks = -(division >> 8), division & 0xFF
    for event in events:
        if division > 0:
            seconds += (event.tick - tick) * tempo / 1e6 / division
        else:
            seconds += (event.tick - tick) / (30_000 / 1001 if frame_rate == 29 else frame_rate) / frame_ticks
        tick = event.tick
        if event.tempo is not None:
            tempo = event.tempo
        elif event.message:
            yield seconds, event.message


def _variable_length(stream: io.BytesIO) -> int:
    """Seven bits a byte, in at most four bytes. The top bit says that another follows."""
    value = 0
    for _ in range(4):
        byte = _take(stream, 1)[0]
        value = value << 7 | byte & 0x7F
        if not byte & 0x80:
            return value
    raise ValueError


def _take(stream: io.BytesIO, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise EOFError
    return data
