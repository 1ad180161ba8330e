"""Writing notes as a Standard MIDI File, or as a table."""

import csv
import heapq
import io
import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from rtsep.engine.transcription.parts import Part
from rtsep.io.audio.tags import FINGERPRINT
from rtsep.io.spreadsheets import as_text

NOTE_FORMATS = {"mid": "mid", "midi": "mid", "csv": "csv"}  # by a file's ending

_TICKS_A_BEAT, _BEAT_MICROSECONDS = 960, 500_000  # 120 beats a minute, which a DAW assumes too
_TICKS_A_SECOND = _TICKS_A_BEAT * 1_000_000 // _BEAT_MICROSECONDS
_LONGEST_DELTA = (1 << 28) - 1
_NOTE_OFF, _NOTE_ON, _PROGRAM_CHANGE = 0x80, 0x90, 0xC0
_TEXT, _TRACK_NAME, _END_OF_TRACK, _SET_TEMPO = 0x01, 0x03, 0x2F, 0x51
_MARKED_WITHIN = 256  # bytes from the start


class Track(NamedTuple):
    name: str
    program: int  # General MIDI's, from 0
    channel: int  # the program's
    notes: Part


def write_midi(file: BinaryIO, tracks: Sequence[Track], seconds: float, mark: str | None) -> None:
    """Type 1. The first track has only the tempo, and the `mark` of the input."""
    file.write(b"MThd" + struct.pack(">IHHH", 6, 1, 1 + len(tracks), _TICKS_A_BEAT))
    marks = [_meta(_TEXT, f"{FINGERPRINT}={mark};".encode())] if mark else []
    tempo = ((0, message) for message in (*marks, _meta(_SET_TEMPO, _BEAT_MICROSECONDS.to_bytes(3))))
    for messages in (tempo, *map(_messages, tracks)):
        _write_track(file, messages, round(seconds * _TICKS_A_SECOND))


def mark_of(path: Path) -> str:
    """That of the input from which rtsep made this MIDI file, or nothing."""
    with path.open("rb") as file:
        found = re.match(f"MThd.*?{FINGERPRINT}=([ -:<-~]+);".encode(), file.read(_MARKED_WITHIN), re.DOTALL)
    return found[1].decode() if found else ""


def write_table(file: BinaryIO, tracks: Sequence[Track]) -> None:
    def rows(track: Track) -> Iterator[tuple]:
        for start, end, key, velocity, _ in map(np.void.item, track.notes):
            yield as_text(track.name), f"{start:.3f}", f"{end:.3f}", key, velocity

    text = io.TextIOWrapper(file, "utf-8", newline="")
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["source", "start", "end", "note", "velocity"])
    table.writerows(heapq.merge(*map(rows, tracks), key=lambda row: float(row[1])))
    text.detach()


def _messages(track: Track) -> Iterator[tuple[int, bytes]]:
    yield 0, _meta(_TRACK_NAME, track.name.encode())
    yield 0, bytes([_PROGRAM_CHANGE | track.channel, track.program])
    notes = track.notes
    ticks = np.rint(np.concatenate([notes["end"], notes["start"]]) * _TICKS_A_SECOND).astype(np.int64)
    for index in np.argsort(ticks, kind="stable"):  # at one tick, ends come first
        *_, key, velocity, channel = notes[index % len(notes)].item()
        message = (_NOTE_ON | channel, key, velocity) if index >= len(notes) else (_NOTE_OFF | channel, key, 0)
        yield int(ticks[index]), bytes(message)


def _write_track(file: BinaryIO, messages: Iterator[tuple[int, bytes]], end: int) -> None:
    body, now = bytearray(), 0
    for tick, message in heapq.merge(messages, [(end, _meta(_END_OF_TRACK, b""))], key=lambda each: each[0]):
        while tick - now > _LONGEST_DELTA:
            body += _number(_LONGEST_DELTA) + _meta(_TEXT, b"")
            now += _LONGEST_DELTA
        body += _number(tick - now) + message
        now = tick
    file.write(b"MTrk" + len(body).to_bytes(4) + body)


def _meta(kind: int, content: bytes) -> bytes:
    return bytes([0xFF, kind]) + _number(len(content)) + content


def _number(value: int) -> bytes:
    """Seven bits a byte, the highest first. The top bit says that another follows."""
    shifts = range((max(value.bit_length(), 1) - 1) // 7 * 7, -1, -7)
    return bytes(value >> shift & 0x7F | (0x80 if shift else 0) for shift in shifts)
